"""Turn a sheet's cells into a typed table, for market data and trade sheets alike."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Mask
from simulator.data.notation import TYPED, from_percent
from simulator.data.raw import DASHES, RawTable
from simulator.data.reading import Hints
from simulator.data.tabular.sheet import Column, Positions, Sheet
from simulator.data.tabular.spelling import (
    Mark,
    Order,
    date_order,
    decimal_mark,
    is_text,
    not_a_number,
    standard_dates,
    standard_numbers,
)
from simulator.errors import InputError


@dataclass(frozen=True)
class Parsed:
    """Columns in standard notation, and the notation in which the file had them."""

    columns: dict[str, pa.Array]
    """Dates are YYYY-MM-DD. Numbers are digits with a decimal point, and null where the cell is no number."""
    has_percent_sign: dict[str, Mask]
    """For each column of numbers that was written as text."""
    mark: Mark
    order: Order


def parse_cells(raw: RawTable, columns: Mapping[str, Column], hints: Hints, separator: str | None) -> Parsed:
    """Decide a file's decimal mark and date order, and rewrite its cells by them.

    Raise AmbiguousNumbers or AmbiguousDates where neither the file nor the hints decide.
    """
    cells = dict(zip(raw.cells.column_names, raw.cells.columns, strict=True))
    kinds = {name: columns[name].kind for name in cells if is_text(cells[name])}
    dates = [name for name, kind in kinds.items() if kind == "date"]
    numbers = [name for name, kind in kinds.items() if kind not in ("date", "text")]
    # Between commas a point is decimal, but a notional of 100.000 is in doubt even there.
    with_decimal_points = [name for name in numbers if separator == "," and kinds[name] != "amount"]
    mark = hints.decimal or decimal_mark(raw, numbers, with_decimal_points)
    order = hints.date_order or date_order(raw, dates)
    has_percent_sign = {}
    for name in kinds:
        if name in dates:
            cells[name] = standard_dates(raw, name, order)
        elif name in numbers:
            cells[name], has_percent_sign[name] = standard_numbers(raw.text(name), mark)
        elif separator is None:
            cells[name] = pc.replace_substring(cells[name], TYPED, "")
    return Parsed(cells, has_percent_sign, mark, order)


@dataclass(frozen=True)
class Cells:
    """Columns of market data under their tidy names, with ISO dates and float numbers."""

    raw: RawTable
    titles: dict[str, str]
    """Each column's title in the file, which may state a unit."""
    percent: frozenset[str]
    """The fractions that were written with % signs. They are already divided by 100."""
    decimal_comma: bool


def market_cells(sheet: Sheet, columns: Mapping[str, Column], hints: Hints, positions: Positions) -> Cells:
    """Parse columns of market data, in which one unreadable number is a fault of the whole file."""
    for name, candidates in positions.items():
        if len(candidates) > 1:
            both = " and ".join(sheet.header[at].strip() for at in candidates[:3])
            raise InputError(f"{sheet.source}: more than one column is called {name} ({both}); keep only one")
    raw = RawTable(sheet.source, pa.table({name: sheet.columns[at] for name, (at,) in positions.items()}), sheet.place)
    parsed = parse_cells(raw, columns, hints, sheet.separator)
    floats = {name: _floats(raw, name, columns[name], parsed) for name in parsed.has_percent_sign}
    return Cells(
        raw=replace(raw, cells=pa.table(parsed.columns | floats)),
        titles={name: sheet.header[at] for name, (at,) in positions.items()},
        percent=frozenset(name for name, signed in parsed.has_percent_sign.items() if signed.any()),
        decimal_comma=parsed.mark == "comma",
    )


def _floats(raw: RawTable, name: str, column: Column, parsed: Parsed) -> pa.Array:
    """Return a column's numbers, with percentages as decimals. Refuse other text, and stray % signs."""
    written = raw.text(name)
    values = parsed.columns[name].cast(pa.float64()).to_numpy(zero_copy_only=False)
    is_blank = np.asarray(pc.is_in(written, pa.array([*DASHES, None])), bool)
    is_unread = np.asarray(parsed.columns[name].is_null(), bool)
    raw.refuse(is_unread & ~is_blank, lambda row: not_a_number(name, written[row].as_py(), parsed.mark))
    signed = parsed.has_percent_sign[name]
    if not signed.any():
        return pa.array(values, from_pandas=True)
    if column.kind != "fraction":
        raw.refuse(signed, lambda row: f"{name} {written[row].as_py()!r} cannot be a percentage; correct it")
    bare = ~np.isnan(values) & ~signed
    if bare.any():
        raw.refuse(
            bare if bare.sum() < signed.sum() else signed,
            lambda row: (
                f"{name} {written[row].as_py().removeprefix(TYPED)!r} is in a column where only some numbers "
                "have a % sign; write them all one way"
            ),
        )
    return pa.array(from_percent(values), from_pandas=True)
