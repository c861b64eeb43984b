"""Whether a column of rates, vols or deltas is in decimals or in percent."""

import numpy as np

from simulator.arrays import Floats
from simulator.conventions import YEAR
from simulator.data.notation import plain
from simulator.data.reading import Hints
from simulator.data.schemas import highest_rate
from simulator.data.tabular.cells import Cells
from simulator.data.tabular.sheet import rate_period
from simulator.data.tabular.spelling import from_percent, with_flag
from simulator.errors import InputError

_LOWEST_PERCENT = 1.5  # the CDI's lowest is 1.9% a year


def in_decimals(cells: Cells, column: str, table: str, hints: Hints) -> tuple[Floats, str]:
    """The column as annual decimals, and the unit in which it was found."""
    raw, title = cells.raw, plain(cells.titles[column])
    values = raw.numbers(column, required=False)
    if np.isnan(values).all():
        return values, "decimal"
    signed, is_rate = column in cells.percent, column.endswith("rate")
    if is_rate and rate_period(title) == "month":
        raise InputError(f"{raw.source}: {cells.titles[column]} is a rate a month; give annual rates")
    unit: str | None = None if column == "delta" else hints.unit
    if unit == "percent-daily" and not is_rate:
        raise InputError(f"{raw.source}: --unit percent-daily is for rates, not for {column}; use percent or decimal")
    if unit is None and is_rate and rate_period(title) == "day" and (signed or "%" in title):
        unit = "percent-daily"
    unit = unit or _unit(cells, column, table, values, hints)
    if unit != "decimal" and not signed:
        values = from_percent(values)
    return (_annual(values) if unit == "percent-daily" else values), unit


def _unit(cells: Cells, column: str, table: str, values: Floats, hints: Hints) -> str:
    raw, title = cells.raw, plain(cells.titles[column])
    filled = ~np.isnan(values)
    known = values[filled]
    overnight = table in ("cdi", "selic")

    def doubt(reason: str) -> InputError:
        choices = "percent or percent-daily" if overnight else "or percent"
        return raw.error(int(filled.argmax()), f"{column} {reason}; use {with_flag('--unit decimal')}, {choices}")

    if column in cells.percent:
        if overnight and known.max() < 0.01:
            raise doubt(f"{100 * known[0]:g}% may be a rate a day or a year")
        return "percent"
    if "%" in title:
        # A spreadsheet shows 11.65% and stores 0.1165, whatever the title says.
        if known.max() >= 1 or (table == "idi_vols" and column == "vol" and known.max() > 0.1):
            return "percent"
        if column == "delta":
            return "decimal"
        raise doubt(f"{known[0]:g} is small for the percentage that its title promises")
    if column == "delta":
        return "percent" if known.min() >= 1 and (cells.decimal_comma or hints.unit == "percent") else "decimal"
    if (title == column and not cells.decimal_comma) or table == "idi_vols":
        return "decimal"  # the tidy layout's promise; the table's checks refuse a percentage
    ceiling = 3.0 if column == "vol" else highest_rate(raw.dates("date"))[filled]
    if known.min() >= _LOWEST_PERCENT and np.mean(known >= ceiling) > 0.5:
        return "percent"
    # Annual overnight rates are published to 4 decimals, and daily percentages to 6.
    if overnight and title != column and np.mean(abs(known - known.round(4)) > 1e-9) > 0.5:
        raise doubt(f"{known[0]:g} may be a decimal a year or a percentage a day")
    return "decimal"


def _annual(daily: Floats) -> Floats:
    """The published annual rate, of 4 decimals, where one gives this daily rate; else the exact equivalent."""
    with np.errstate(all="ignore"):
        exact = np.where(daily > -1, (1 + daily) ** YEAR - 1, daily)
        published = exact.round(4)
        return np.where(abs((1 + published) ** (1 / YEAR) - 1 - daily) < 1e-8, published, exact)
