"""The daily table of each combination's first kept lane, packed for daily.js.

A column is stored once, however many tables share it, as whole units of its last decimal, each less the one before.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simulator.reporting.columns import column
from simulator.reporting.language import Language
from simulator.reporting.numbers import decimals_for
from simulator.reporting.views.days import FUTURE
from simulator.results.tables import KEYS, LINES, RunTables

_MOST_FUTURES = 4  # more are shown as one net column
_FIGURES = ("value", "vol", "delta", "dv01", "gamma", "vega", *LINES)
_RISKS = ("delta", "dv01", "gamma", "vega")  # whose decimals follow their size


def daily_tables(tables: RunTables, shown: pd.DataFrame, language: Language, budget: int) -> dict[str, Any]:
    """The tables that fit in `budget` bytes of JSON, by row of `shown`, each trade's best ranks first."""
    ledger, holdings = tables.ledger, tables.holdings
    days_of, held_of = _rows_by_key(ledger), _rows_by_key(holdings)
    pool: dict[str, int] = {}
    packed = {}
    for row in shown.sort_values("rank", kind="stable").itertuples():
        key = tuple(getattr(row, name) for name in KEYS)
        if key not in days_of:
            continue
        lanes = ledger["lane"].to_numpy()[days_of[key]]
        days, held = ledger.iloc[days_of[key][lanes == lanes[0]]], holdings.iloc[held_of.get(key, [])]
        columns = list(_columns(days, held[held["lane"] == lanes[0]] if len(held) else held, language))
        texts = [_packed(values, decimals or 0) for _, values, decimals in columns]
        new = [text for text in dict.fromkeys(texts) if text not in pool]
        headings = [[name, decimals, len(pool) + len(new)] for name, _, decimals in columns]
        budget -= sum(len(text) + 3 for text in new) + len(json.dumps({str(row.Index): headings}))
        if budget < 0:
            break
        pool.update({text: len(pool) + n for n, text in enumerate(new)})
        packed[str(row.Index)] = [[*heading[:2], pool[text]] for heading, text in zip(headings, texts, strict=True)]
    return {"tables": packed, "columns": list(pool)}


def _rows_by_key(table: pd.DataFrame) -> dict[Any, Any]:
    return table.groupby(list(KEYS), observed=True).indices if len(table) else {}


def _columns(
    days: pd.DataFrame, held: pd.DataFrame, language: Language
) -> Iterator[tuple[str, np.ndarray, int | None]]:
    """Each column's heading, values and decimals. Dates are days since 1970, with no decimals."""
    dates = days["date"].to_numpy().astype("datetime64[D]")
    yield column("date", language).heading, dates.astype(float), None
    for name in _FIGURES:
        if name == "dv01":
            for heading, contracts in _hedge(dates, held, language.words["daily"]):
                yield heading, contracts, decimals_for(contracts)
        if name in days:
            shown = column(name, language)
            values = days[name].to_numpy(float) * shown.factor
            heading = f"{shown.heading} (%)" if shown.unit == "%" else shown.heading
            yield heading, values, decimals_for(values) if name in _RISKS else shown.decimals


def _hedge(dates: np.ndarray, held: pd.DataFrame, words: dict[str, str]) -> Iterator[tuple[str, np.ndarray]]:
    """The contracts held each day: a column for each of a few DI1s, and one for all options."""
    if held.empty:
        return
    day, quantity = dates.searchsorted(held["date"].to_numpy().astype(dates.dtype)), held["quantity"].to_numpy(float)
    names = held["instrument"].to_numpy(str)
    futures = [str(name) for name in dict.fromkeys(names) if FUTURE.fullmatch(name)]
    is_future = np.isin(names, futures)
    groups = (
        {name: names == name for name in futures} if len(futures) <= _MOST_FUTURES else {words["futures"]: is_future}
    )
    for name, rows in (groups | {words["options"]: ~is_future}).items():
        if rows.any():
            yield name, np.bincount(day[rows], quantity[rows], minlength=len(dates))


def _packed(values: np.ndarray, decimals: int) -> str:
    """The steps, separated by commas; an absent value is empty."""
    known = np.isfinite(values)
    steps = iter(np.diff(np.rint(values[known] * 10.0**decimals), prepend=0.0).tolist())
    return ",".join([str(int(next(steps))) if is_known else "" for is_known in known.tolist()])
