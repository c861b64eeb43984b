"""Whether a column of DI1 rates, vols or deltas is in decimals or in percent."""

import numpy as np

from simulator.arrays import Dates, Floats
from simulator.data.notation import plain, rate_period, with_flag
from simulator.data.overnight import annual
from simulator.data.raw import RawTable
from simulator.data.reading import Hints
from simulator.data.schemas import BONDS, highest_rate
from simulator.data.tabular.cells import Cells
from simulator.errors import InputError

_LOWEST_PERCENT = 1.5  # the CDI's lowest is 1.9% a year
# The highest since then was 46%, in 2002. Earlier rates are held only to the schema's limit.
_HIGHEST_RATE, _HIGHEST_RATE_FROM = 0.5, np.datetime64("2000-01-01")


def in_decimals(cells: Cells, column: str, table: str, hints: Hints) -> tuple[Floats, str]:
    """Return a column as annual decimals, and the unit in which it was written."""
    raw, title = cells.raw, cells.titles[column]
    values = raw.numbers(column, required=False)
    if np.isnan(values).all():
        return values, "decimal"
    signed = column in cells.percent
    is_rate = column.endswith("rate")
    period = rate_period(title)
    if is_rate and period == "month":
        raise InputError(f"{raw.source}: {title} is a rate a month; give annual rates")
    unit = None if column == "delta" else hints.unit
    if unit and unit.endswith("daily") and not is_rate:
        raise InputError(f"{raw.source}: --unit {unit} is for rates, not for {column}; use percent or decimal")
    if unit and unit.endswith("daily") and period != "day":
        raise InputError(
            f"{raw.source}: --unit {unit} is for the CDI and Selic, while {title} is quoted by the year; "
            "import this file without that flag, or if its rates are a day's, add % a.d. to the column's title"
        )
    if unit is None and is_rate and period == "day" and (signed or "%" in title):
        unit = "percent-daily"
    unit = unit or _unit(cells, column, table, values, hints)
    return annual(values, unit.replace("percent", "decimal") if signed else unit, _dates(raw)), unit


def refuse_absurd_rates(raw: RawTable, column: str, rates: Floats) -> None:
    """Refuse annual rates that the market has never had, and that are too low for the schema to call percentages."""
    dates = _dates(raw)
    raw.refuse(
        (rates > _HIGHEST_RATE) & (rates < highest_rate(dates)) & (dates >= _HIGHEST_RATE_FROM),
        lambda row: (
            f"{column} would be {rates[row]:.2%} a year, which the market has not had since 1999; "
            "check that this is the right column and file"
        ),
    )


def _dates(raw: RawTable) -> Dates:
    return raw.dates(next(filter(raw.has, ("date", "effective_date", "decision_date")), "date"))


def _unit(cells: Cells, column: str, table: str, values: Floats, hints: Hints) -> str:
    raw, title = cells.raw, plain(cells.titles[column])
    filled = ~np.isnan(values)
    known = values[filled]
    if column in cells.percent:
        return "percent"
    if "%" in title:
        # A spreadsheet shows 11.65% and stores 0.1165, whatever the title says.
        if known.max() >= 1 or (table == "idi_vols" and column == "vol" and known.max() > 0.1):
            return "percent"
        if column != "vol":
            return "decimal"
        raise raw.error(
            int(filled.argmax()),
            f"{column} {known[0]:g} is small for the percentage that its title promises; "
            f"use {with_flag('--unit decimal')}, or percent",
        )
    if column == "delta":
        return "percent" if known.min() >= 1 and (cells.decimal_comma or hints.unit == "percent") else "decimal"
    if (title == column and not cells.decimal_comma) or table == "idi_vols":
        return "decimal"  # the tidy layout's promise; the table's checks refuse a percentage
    if table == BONDS:  # an LFT's rate is near zero in either unit
        return "percent" if known.max() >= _LOWEST_PERCENT else "decimal"
    ceiling = 3.0 if column == "vol" else highest_rate(_dates(raw))[filled]
    return "percent" if known.min() >= _LOWEST_PERCENT and np.mean(known >= ceiling) > 0.5 else "decimal"
