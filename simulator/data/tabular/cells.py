"""From the bytes of a CSV file, workbook or Parquet file to named columns of dates, numbers and text."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Mask
from simulator.data.notation import TYPED, from_percent
from simulator.data.raw import RawTable
from simulator.data.reading import Hints
from simulator.data.tabular.sheet import Column, Positions, Sheet, match_header
from simulator.data.tabular.spelling import date_order, decimal_mark, is_text, spelt_dates, spelt_numbers
from simulator.errors import InputError


@dataclass(frozen=True)
class Cells:
    """The columns that were found, under their own names, with ISO dates and float numbers."""

    raw: RawTable
    titles: dict[str, str]
    """Each column's title in the file, which may state a unit."""
    percent: frozenset[str]
    """The fractions that were written with % signs. They are already divided by 100."""
    decimal_comma: bool


def spell(sheet: Sheet, columns: Mapping[str, Column], hints: Hints, found: Positions | None = None) -> Cells:
    """Raises AmbiguousNumbers or AmbiguousDates where neither the file nor the hints decide."""
    found = found or match_header(sheet.header, columns)
    for name, positions in found.items():
        if len(positions) > 1:
            both = " and ".join(sheet.header[at].strip() for at in positions[:3])
            raise InputError(f"{sheet.source}: more than one column is called {name} ({both}); keep only one")
    cells = {name: sheet.columns[at] for name, (at,) in found.items()}
    raw = RawTable(sheet.source, pa.table(cells), sheet.place)
    written = [name for name in cells if is_text(cells[name])]
    dates = [name for name in written if columns[name].kind == "date"]
    numbers = [name for name in written if columns[name].kind in ("number", "fraction")]
    mark = hints.decimal or decimal_mark(raw, numbers, commas_separate=sheet.separator == ",")
    order = hints.date_order or date_order(raw, dates)
    percent = set()
    for name in written:
        if name in dates:
            cells[name] = spelt_dates(raw, name, order)
        elif name in numbers:
            values, signed = spelt_numbers(raw, name, mark)
            if signed.any():
                _refuse_stray_percent(raw, name, columns[name], signed, ~np.isnan(values))
                values = from_percent(values)
                percent.add(name)
            cells[name] = pa.array(values, from_pandas=True)
        elif sheet.separator is None:
            cells[name] = pc.replace_substring(cells[name], TYPED, "")
    titles = {name: sheet.header[at] for name, (at,) in found.items()}
    return Cells(replace(raw, cells=pa.table(cells)), titles, frozenset(percent), mark == "comma")


def _refuse_stray_percent(raw: RawTable, name: str, column: Column, signed: Mask, filled: Mask) -> None:
    if column.kind != "fraction":
        raw.refuse(signed, lambda row: f"{name} {raw.text(name)[row].as_py()!r} cannot be a percentage; correct it")
    bare = filled & ~signed
    raw.refuse(
        bare if bare.sum() < signed.sum() else signed & bare.any(),
        lambda row: (
            f"{name} {raw.text(name)[row].as_py().removeprefix(TYPED)!r} is in a column where only some numbers "
            "have a % sign; write them all one way"
        ),
    )
