"""Merging the chunks' results into a run's tables."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simulator.engine.record.moves import MOVES
from simulator.engine.record.outcomes import Table
from simulator.engine.record.recorder import RISKS
from simulator.errors import Notice, Warnings, worded
from simulator.pricing import PricingMethod
from simulator.results.tables import KEYS, LINES
from simulator.runner.chunk import QUANTILES, BandSample, ChunkResult, quantiles
from simulator.runner.job import Job
from simulator.runner.path_table import PathTable
from simulator.scenario.case import marker_of, priced_by

_PARTS = ("theta", "delta", "gamma", "vega", "costs", "inception", "residual", "cross", "higher", "spread")

# The columns that a table always has, even when it has no rows. Others follow them.
_COLUMNS = {
    "outcomes": ("lane", "start", "end", "sessions", "matured", "priced_by", "marked_by"),
    "ledger": ("lane", "date", "value", *LINES, "rate", "idi", "vol", *RISKS, *(f"explain_{part}" for part in _PARTS)),
    "holdings": ("lane", "date", "instrument", "quantity", "price"),
    "positions": ("lane", "member", "value", "mtm", "carry"),
    "moves": ("lane", *MOVES),
    "equity": ("date", "pnl", "open"),
    "bands": ("session", *LINES, *QUANTILES),
}
_EMPTY_TYPES = {"lane": "int64", "date": "datetime64[s]", "instrument": "object", "member": "object"}
_ORDER = (*KEYS, "lane", "date", "session")


class Collector:
    def __init__(self, job: Job, folder: Path | None = None) -> None:
        """Chunks must be added in order. With a `folder`, long tables of paths wait in files there, not in memory."""
        self._job = job
        by_path = ("outcomes", "positions") if job.cases[0].source.paths else ()
        self._by_path = {name: PathTable(job, name == "positions", folder) for name in by_path}
        self._tables: dict[str, list[Table]] = defaultdict(list)
        self._bands: dict[tuple[int, ...], list[BandSample]] = defaultdict(list)
        self._warnings: Warnings = Counter()
        for case in job.cases:
            self._warnings.update(case.warnings)

    def add(self, index: int, result: ChunkResult) -> None:
        case = self._job.chunks[index].case
        for name, tables in result.tables.items():
            if name in self._by_path:
                for table in tables:
                    self._by_path[name].add(case, table)
                continue
            self._tables[name] += [
                table | {"case": np.broadcast_to(np.int32(case), np.size(table["trade"]))} for table in tables
            ]
        for key, sample in result.bands.items():
            self._bands[case, *key].append(sample)
        self._warnings.update(result.warnings)

    def warnings(self) -> list[Notice]:
        return worded(self._warnings)

    def frame(self, name: str) -> pd.DataFrame:
        """One of the run's tables, in order of its keys. Its parts are let go as it is built."""
        columns: dict[str, Any]
        repeats: Any
        if name in self._by_path:
            keys, repeats, columns = self._by_path.pop(name).columns()
        else:
            parts = self._band_tables() if name == "bands" else self._tables.pop(name, [])
            columns, repeats = _stacked(parts) if parts else {key: np.empty(0, np.int32) for key in KEYS}, 1
            keys = {key: columns.pop(key) for key in KEYS}
        cases = self._job.cases
        if name == "outcomes":
            left = columns.pop("left_to_market", None)
            columns["priced_by"], columns["marked_by"] = self._pricers(keys, repeats, left)
        if "member" in columns:
            names = [[member.id for book in case.books for member in book.members] for case in cases]
            firsts = [np.cumsum([0] + [len(book.members) for book in case.books])[:-1] for case in cases]
            first = np.concatenate(firsts)[_offsets(firsts)[keys["case"]] + keys["trade"]]
            columns["member"] = _chosen(names, keys["case"], first, repeats, columns["member"])
        for key, names in (
            ("trade", [[book.name for book in case.books] for case in cases]),
            ("method", [[method.id for method in case.scenario.methods] for case in cases]),
            ("strategy", [[strategy.id for strategy in case.scenario.strategies] for case in cases]),
            ("case", [[case.name] for case in cases]),
        ):
            columns[key] = _chosen(names, keys["case"], 0 if key == "case" else keys[key], repeats)
        size = len(columns["case"])
        for column in _COLUMNS[name]:
            if column not in columns:
                columns[column] = np.full(size, np.nan) if size else np.empty(0, _EMPTY_TYPES.get(column, "float64"))
        return pd.DataFrame({column: columns[column] for column in (*KEYS, *_COLUMNS[name], *columns)}, copy=False)

    def _pricers(self, keys: Table, repeats: Any, left: Any) -> tuple[pd.Categorical, pd.Categorical]:
        """`left` is each lane's share of days on which the method left the trade to `market`."""
        cases = self._job.cases
        counts = np.array([len(case.scenario.methods) for case in cases])[keys["case"]]
        number = keys["trade"] * counts + keys["method"]

        def names(
            methods_of: Callable[[Sequence[PricingMethod]], Sequence[PricingMethod]], left: Any
        ) -> pd.Categorical:
            shares = (0.0,) if left is None else (0.0, 0.5, 1.0)
            pricers = [
                [
                    priced_by(method, book.members, share)
                    for book in case.books
                    for method in methods_of(case.scenario.methods)
                    for share in shares
                ]
                for case in cases
            ]
            if left is None:
                return _chosen(pricers, keys["case"], number, repeats)
            which = (left > 0).astype(np.int8) + (left >= 1)
            return _chosen(pricers, keys["case"], 3 * number, repeats, which).remove_unused_categories()

        return names(list, left), names(lambda methods: [marker_of(method, methods) for method in methods], None)

    def _band_tables(self) -> list[Table]:
        tables = []
        for key, samples in self._bands.items():
            means = np.sum([sample.line_sums for sample in samples], axis=0) / sum(part.lanes for part in samples)
            totals = np.concatenate([part.totals for part in samples], axis=1)
            levels = (totals if any(part.has_quantiles for part in samples) else quantiles(totals)).T
            life = self._job.cases[key[0]].books[key[1]].longest_life
            tables.append(
                {
                    **{name: np.full(len(totals), number, np.int32) for name, number in zip(KEYS, key, strict=True)},
                    "session": np.minimum(np.arange(len(totals)) * samples[0].stride, life),
                    **dict(zip(LINES, (*means.T, means.sum(axis=1)), strict=True)),
                    **dict(zip(QUANTILES, levels, strict=True)),
                }
            )
        return tables


def _joined(parts: Sequence[Table], sizes: Sequence[int], name: str) -> NDArray[Any]:
    """Remove a column from every part, and return it as one array, with NaN where a part lacks it."""
    column = np.concatenate(
        [part.pop(name) if name in part else np.full(size, np.nan) for part, size in zip(parts, sizes, strict=True)]
    )
    return column.astype("datetime64[s]", copy=False) if column.dtype.kind == "M" else column


def _stacked(parts: list[Table]) -> Table:
    """Join the parts into one table, sorted by its keys, a column at a time to save memory."""
    sizes = [len(part["case"]) for part in parts]
    names = dict.fromkeys(name for part in parts for name in part)
    keys = {name: _joined(parts, sizes, name) for name in _ORDER if name in names}
    order = np.lexsort(list(keys.values())[::-1])
    return {name: (keys.pop(name) if name in keys else _joined(parts, sizes, name))[order] for name in names}


def _offsets(lists: Iterable[Any]) -> NDArray[np.int64]:
    return np.cumsum([0, *map(len, lists)])


def _chosen(
    names: Sequence[Sequence[str]], case: NDArray[Any], number: Any, repeats: Any, further: Any = None
) -> pd.Categorical:
    """`names[case][number]`, each so many times and then `further` on, as categories in the scenario's order."""
    codes: dict[str, int] = {}
    flat = np.array([codes.setdefault(name, len(codes)) for of_case in names for name in of_case])
    flat, places = flat.astype(np.min_scalar_type(-len(codes) - 1)), (_offsets(names)[case] + number).astype(np.int32)
    chosen = flat[places].repeat(repeats) if further is None else flat[places.repeat(repeats) + further]
    return pd.Categorical.from_codes(chosen, list(codes), validate=False)
