"""A table with rows for every path. Its layout is known beforehand, so each chunk goes to its place as it arrives."""

import itertools
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Ints
from simulator.engine.record.outcomes import Table
from simulator.results.large import Columns
from simulator.results.tables import KEYS
from simulator.runner.job import Job


class PathTable:
    def __init__(self, job: Job, by_member: bool, folder: Path | None) -> None:
        sizes: Counter[tuple[int, ...]] = Counter()
        for chunk in job.chunks:
            case = job.cases[chunk.case]
            strategies = range(len(case.scenario.strategies))
            for ((trade, _),), method, strategy in itertools.product(chunk.groups, chunk.methods, strategies):
                book = case.books[trade]
                if book.is_book or not by_member:
                    rows = len(chunk.paths or ()) * (len(book.members) if by_member else 1)
                    sizes[chunk.case, trade, method, strategy] += rows
        self._sizes = dict(sorted(sizes.items()))
        self._next = dict(zip(self._sizes, itertools.accumulate(self._sizes.values(), initial=0), strict=False))
        self._columns = Columns(sizes.total(), folder)

    def add(self, case: int, table: Table) -> None:
        """Put a chunk's rows, which are grouped by key, after the rows already added for each key."""
        keys = np.array([table[name] for name in KEYS[1:]])
        bounds = [0, *(np.flatnonzero((keys[:, 1:] != keys[:, :-1]).any(axis=0)) + 1).tolist(), keys.shape[1]]
        places = []
        for low, high in itertools.pairwise(bounds):
            key = case, *keys[:, low].tolist()
            places.append((self._next[key], slice(low, high)))
            self._next[key] += high - low
        for name in [name for name in table if name not in KEYS]:
            values = np.asarray(table[name])
            if values.dtype.kind == "M":
                values = values.astype("datetime64[s]", copy=False)
            for first, rows in places:
                self._columns.put(name, first, values[rows])

    def columns(self) -> tuple[Table, Ints, dict[str, Any]]:
        """Return the distinct keys, the number of rows of each, and the other columns."""
        keys = np.array(list(self._sizes), np.int32).reshape(-1, len(KEYS)).T
        repeats = np.array(list(self._sizes.values()), np.int64)
        return dict(zip(KEYS, keys, strict=True)), repeats, dict(self._columns.arrays())
