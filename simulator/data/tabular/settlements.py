"""A user's DI1 prices, judged by their values: which column is the PU, and whether the rest agree with it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from simulator.arrays import DAY, Floats
from simulator.conventions import YEAR, Calendar, rate_from_pu
from simulator.conventions.calendar import days_as_known
from simulator.data.notation import is_number, with_flag, words_of
from simulator.data.overnight import usual_percents
from simulator.data.raw import RawTable
from simulator.data.reading import Hints
from simulator.data.schemas import DI1, PU, RATE, settlement_columns
from simulator.data.tabular.cells import Cells, market_cells
from simulator.data.tabular.columns import is_another_figure, unused
from simulator.data.tabular.layout import QUOTE
from simulator.data.tabular.sheet import TABLE_COLUMNS, Positions, Sheet
from simulator.data.tabular.units import refuse_absurd_rates
from simulator.errors import InputError

_LOWEST_TYPICAL_PU, _HIGHEST_TYPICAL_PERCENT = 1000, 50
_SAME_DAY_COUNT_FROM = np.datetime64("2001-01-01")  # earlier rates were published on other bases
_TYPICAL_GAP, _WIDEST_GAP = 1e-4, 1e-3  # of rates: rounding to two decimals; and a holiday that a vendor lacks
_LOWEST_RATE = 0.015  # the record low is 1.9%
_USUAL_LEVELS_FROM = np.datetime64("2000-01-01")
_MOST_CONTRACTS = 1e8  # the busiest day saw a few million


def named_by_values(cells: Cells, hints: Hints) -> Cells:
    """Name a column of quotes, or one titled "price" or "ajuste", as PUs or as rates, by the size of its values."""
    names = cells.raw.cells.column_names
    old = QUOTE if QUOTE in names else PU
    if old not in names or RATE in names or (old == PU and {"pu", "unitario"} & set(words_of(cells.titles[PU]))):
        return cells
    values, is_marked = cells.raw.numbers(old, required=False), old in cells.percent
    if old == QUOTE:
        are_pus = not (is_marked or hints.unit or "%" in cells.titles[old]) and _mostly(values > _LOWEST_TYPICAL_PU)
    else:
        are_pus = not _mostly((values < _HIGHEST_TYPICAL_PERCENT) & (abs(values - 1) > 0.5))  # near 1 is a discount
    new = PU if are_pus else RATE
    raw = replace(cells.raw, cells=cells.raw.cells.rename_columns([new if name == old else name for name in names]))
    titles = {new if name == old else name: title for name, title in cells.titles.items()}
    return replace(cells, raw=raw, titles=titles, percent=frozenset([new] if is_marked else []))


def _mostly(mask: np.ndarray) -> bool:
    return 2 * int(mask.sum()) > len(mask)


def untitled_pu(sheet: Sheet, positions: Positions, raw: RawTable, hints: Hints) -> tuple[int, RawTable] | None:
    """In a table of rates, find an unused column that holds their PUs, and return its position and the new table."""
    for at in unused(sheet, positions) if raw.has(RATE) and not raw.has(PU) else ():
        if sheet.mostly(at, is_number) and not is_another_figure(sheet.header[at]):
            with suppress(InputError):
                pus = market_cells(sheet, TABLE_COLUMNS[DI1], hints, {PU: [at]}).raw.cells[PU]
                both = replace(raw, cells=raw.cells.append_column(PU, pus))
                if _mostly(_gaps(both)[0] <= _TYPICAL_GAP):
                    return at, both
    return None


def _gaps(raw: RawTable) -> tuple[Floats, Floats]:
    """Return each rate's distance from the rate that its PU implies, less rounding, and that rate. Both may be NaN."""
    columns = settlement_columns(raw)
    days = days_as_known(columns["date"], columns["maturity"])
    pus, rates = (raw.numbers(name, required=False) for name in (PU, RATE))
    rows = (days > 0) & (columns["date"] >= _SAME_DAY_COUNT_FROM) & ~np.isnan(pus)
    implied = np.full(len(days), np.nan)
    implied[rows] = rate_from_pu(pus[rows], days[rows])
    return np.abs(implied - rates) - 0.02 / pus * YEAR / np.maximum(days, 1), implied


def refuse_other_behaviour(raw: RawTable) -> None:
    """Refuse maturities that no DI1 has, and rates that are mostly far from those of their time."""
    columns, remedy = settlement_columns(raw), f"only if they are DI1 settlements, use {with_flag(f'--table {DI1}')}"
    dates, maturities, percents = columns["date"], columns["maturity"], 100 * columns["settlement_rate"]
    raw.refuse(
        maturities != Calendar.latest().following(maturities.astype("datetime64[M]").astype(DAY)),
        lambda row: (
            f"matures on {maturities[row]}, while a DI1 matures on the first banking day of a month, "
            f"so these may be another product's prices; {remedy}"
        ),
    )
    lowest, highest = usual_percents(dates)
    # Every DI1 since 2000 has lain within these bounds of the overnight rate's.
    is_far = ((percents < lowest - 1) | (percents > 2 * highest + 4)) & (dates >= _USUAL_LEVELS_FROM)
    if _mostly(is_far):
        row = int(is_far.argmax())
        raise raw.error(
            row,
            f"{percents[row]:.2f}% a year is far from the DI1 rates of {dates[row]}, "
            f"so these may be spreads or another product's rates; {remedy}",
        )


def check_prices(sheet: Sheet, positions: Positions, raw: RawTable, hints: Hints) -> None:
    """Refuse volumes that look like money, unbelievable rates, and PUs that disagree with their rates."""

    def cell(name: str, row: int) -> str:
        at = positions[name][0]
        return f"{sheet.header[at].strip()} {sheet.written(at, row)}"

    for name in {"volume", "open_interest"} & positions.keys():
        counts = raw.numbers(name, required=False)
        if _mostly(counts > _MOST_CONTRACTS) or (counts[counts % 1 > 0] > _LOWEST_TYPICAL_PU).any():
            row = int(((counts > _MOST_CONTRACTS) | (counts % 1 > 0)).argmax())
            raise raw.error(row, f"{cell(name, row)} looks like money, not a number of contracts; remove that column")
    rates = raw.numbers(RATE, required=False)
    refuse_absurd_rates(raw, RATE, rates)
    if raw.has(RATE) and _mostly((rates > 0) & (rates < _LOWEST_RATE)):
        row = int(np.nanargmin(rates))
        is_decimal = hints.unit == "percent" and np.nanmax(rates) < _HIGHEST_TYPICAL_PERCENT / 1e4
        remedy = f"use {with_flag('--unit decimal')}" if is_decimal else "check that this is the right column and file"
        raise raw.error(row, f"the rate would be {rates[row]:.4%} a year, which no DI1 has had; {remedy}")
    if raw.has(PU) and raw.has(RATE):
        gaps, implied = _gaps(raw)
        is_typical = _mostly(gaps[~np.isnan(gaps)] > _TYPICAL_GAP)
        raw.refuse(
            gaps > (_TYPICAL_GAP if is_typical else _WIDEST_GAP),
            lambda row: (
                f"{cell(PU, row)} is a rate of {implied[row]:.3%}, but the row has {cell(RATE, row)}; "
                "check its date and contract, or remove the column that is not the settlement"
            ),
        )
