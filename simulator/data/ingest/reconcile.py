"""Joining two accounts of one table: what is new, what fills a blank, and what disagrees."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Floats, Mask
from simulator.conventions import exchange_pu, rate_from_pu
from simulator.conventions.calendar import days_as_known
from simulator.data.schemas import PU, RATE

SOURCE = "source"  # an optional column: the file that a row came from
MAYBE_DERIVED = "maybe_derived"  # an optional column: the PU is the rate's, and may never have been stated

_NOT_VALUES = ("ticker", SOURCE, MAYBE_DERIVED)
_SAME = 1e-9  # far below any quoted digit, and above the noise of turning a percentage into a decimal
_HALF_CENT, _BASIS_POINT = 0.005, 1e-4
EXACT_RATES_FROM = np.datetime64("2010-01-01")  # earlier published rates give the PU only to a basis point
MOST_EXAMPLES = 10


@dataclass(frozen=True)
class Joined:
    rows: pd.DataFrame
    """The old rows in their order, then the added ones."""
    filled: pd.Index
    conflicting: pd.Index
    examples: list[str]


def join(old: pd.DataFrame, new: pd.DataFrame, replace: bool) -> Joined:
    """Merge new rows into old ones, both indexed by a unique key. A row in conflict changes only if `replace`."""
    at = old.index.get_indexer(new.index)
    shared, at = new[at >= 0], at[at >= 0]
    held = old.iloc[at]
    columns = [column for column in new.columns if column not in _NOT_VALUES]
    before = {column: _numbers(held[column]) for column in columns}
    after = {column: _numbers(shared[column]) for column in columns}
    differs = {column: np.abs(before[column] - after[column]) > _SAME for column in columns}
    if PU in differs:
        differs[PU] = differs[RATE] = _prices_differ(held, shared)

    conflict, filled = np.zeros(len(at), bool), np.zeros(len(at), bool)
    for column in columns:
        conflict |= differs[column]
    rows = old.copy()
    for column in columns:
        fills = np.isnan(before[column]) & ~np.isnan(after[column])
        taken = (fills | differs[column]) & (replace | ~conflict)
        filled |= fills & ~conflict
        values = old[column].to_numpy(copy=True)
        values[at[taken]] = shared[column].to_numpy()[taken]
        rows[column] = values
    if replace:
        for column in {SOURCE, MAYBE_DERIVED} & set(rows.columns) & set(new.columns):
            rows.iloc[at[conflict], rows.columns.get_loc(column)] = shared[column].to_numpy()[conflict]

    examples = [
        _describe(held.iloc[row], shared.iloc[row], [column for column in columns if differs[column][row]])
        for row in np.flatnonzero(conflict)[:MOST_EXAMPLES]
    ]
    added = new[~new.index.isin(shared.index)]
    return Joined(pd.concat([rows, added]) if len(added) else rows, held.index[filled], held.index[conflict], examples)


def _numbers(column: pd.Series) -> Floats:
    """Return a column as floats, with a date as its day number and a blank as NaN."""
    values = column.to_numpy()
    return np.where(pd.isna(values), np.nan, (values.astype(DAY) if values.dtype.kind == "M" else values).astype(float))


def mark_derived(rows: pd.DataFrame) -> pd.DataFrame:
    """For settlements whose blanks were filled by the schema: blank the derived rates, and flag the PUs that may be."""
    derived = rows[RATE].to_numpy() == _rate(rows.assign(**{RATE: np.nan}))
    rows = rows.assign(**{RATE: rows[RATE].mask(derived)})
    return rows.assign(**{MAYBE_DERIVED: _pu_of_rate(rows) == rows[PU].to_numpy()})


def _prices_differ(old: pd.DataFrame, new: pd.DataFrame) -> Mask:
    """Mark the rows whose prices disagree. A PU and its rate are one fact, so each side counts as it is stated."""
    old_pu, new_pu, old_rate, new_rate = (side[column].to_numpy(float) for column in (PU, RATE) for side in (old, new))
    old_implied, new_implied = _pu_of_rate(old), _pu_of_rate(new)
    same_rate = np.abs(old_rate - new_rate) <= _SAME
    if MAYBE_DERIVED in new:
        new_pu = np.where(new[MAYBE_DERIVED].to_numpy(bool) & same_rate, np.nan, new_pu)
    early = old.index.get_level_values("date").to_numpy() < EXACT_RATES_FROM
    near_rate = same_rate | (early & (np.abs(_rate(old) - _rate(new)) <= _BASIS_POINT + _SAME))
    gap = np.where(np.isnan(old_pu), old_implied, old_pu) - np.where(np.isnan(new_pu), new_implied, new_pu)
    other_pu = np.abs(gap) > _HALF_CENT
    other_rate = ~near_rate & (np.abs(old_implied - new_implied) > _HALF_CENT)
    return np.where(np.isnan(old_pu) | np.isnan(new_pu), other_pu & ~near_rate, other_pu | other_rate)


def _days(rows: pd.DataFrame) -> np.ndarray:
    dates, maturities = (rows.index.get_level_values(level).to_numpy().astype(DAY) for level in ("date", "maturity"))
    return days_as_known(dates, maturities) if len(rows) else np.zeros(0, np.int64)


def _pu_of_rate(rows: pd.DataFrame) -> Floats:
    values = rows[RATE].to_numpy(float, copy=True)
    known = ~np.isnan(values)
    values[known] = exchange_pu(values[known], _days(rows)[known])
    return values


def _rate(rows: pd.DataFrame) -> Floats:
    rates, days = rows[RATE].to_numpy(float, copy=True), _days(rows)
    derivable = np.isnan(rates) & (days > 0)
    rates[derivable] = rate_from_pu(rows[PU].to_numpy(float)[derivable], days[derivable])
    return rates


def _describe(old: pd.Series, new: pd.Series, columns: list[str]) -> str:
    def account(row: pd.Series) -> str:
        values = ", ".join(f"{column} {_spelt(row[column])}" for column in columns if pd.notna(row[column]))
        return f"{values} in {row.get(SOURCE, 'the new data')}"

    key = new.name if isinstance(new.name, tuple) else (new.name,)
    parts = list(map(_spelt, key))
    place = f"{parts[0]} {new['ticker']}" if "ticker" in new else " ".join(parts)
    return f"{place}: {account(old)}, but {account(new)}"


def _spelt(value: str | float | pd.Timestamp) -> str:
    return value if isinstance(value, str) else format(value, "%Y-%m-%d" if isinstance(value, pd.Timestamp) else ".10g")
