"""A table as a reader found it, and the conversion of its cells to dates and numbers."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import DAY, Dates, Floats, Mask
from simulator.conventions.dates import FIRST_YEAR, LAST_YEAR
from simulator.errors import InputError

# How spreadsheets, R and pandas write a cell that has no value.
BLANKS = ("", "NA", "N/A", "#N/A", "#N/D", "N/D", "n/d", "n/a", "NaN", "nan", "null", "NULL")
DASHES = ("-", "–", "—")  # how people write one


@dataclass(frozen=True)
class RawTable:
    """Unchecked cells, as text or already typed. `place` turns a row's index into words such as "line 12"."""

    source: str
    cells: pa.Table
    place: Callable[[int], str]

    def __len__(self) -> int:
        return self.cells.num_rows

    def has(self, column: str) -> bool:
        return column in self.cells.column_names

    def rows(self, kept: Mask) -> "RawTable":
        """Return the rows that are marked, each still known by its place in the file."""
        indices = np.flatnonzero(kept)
        return RawTable(self.source, self.cells.take(indices), lambda row: self.place(int(indices[row])))

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.source}, {self.place(row)}: {message}")

    def refuse(self, bad: Mask, message: Callable[[int], str]) -> None:
        """Raise for the first bad row, if there is one."""
        if bad.any():
            row, count = int(bad.argmax()), int(bad.sum())
            raise self.error(row, message(row) + (f" ({count:,} rows have this fault)" if count > 1 else ""))

    def text(self, column: str) -> pa.Array:
        """Trimmed text, null where blank."""
        return self._cast(column, self._column(column), pa.string(), "is not text; save the column as text")

    def dates(self, column: str, required: bool = True) -> Dates:
        """datetime64[D], NaT where blank."""
        cells = self._column(column)
        if pa.types.is_timestamp(cells.type) and cells.type.tz:
            cells = pc.local_timestamp(cells)
        elif not (pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type)):
            cells = self.text(column)  # a number must not pass for a count of seconds
        remedy = "is not a date; write it as YYYY-MM-DD"
        moments = self._cast(column, cells, pa.timestamp("us"), remedy).to_numpy(zero_copy_only=False)
        days = moments.astype(DAY)
        if required:
            self.refuse(np.isnat(days), lambda _: f"{column} is empty; fill it in or delete the row")
        self.refuse(moments > days, lambda row: f"{column} {cells[row]} has a time of day; give the date alone")
        self.refuse(
            (days < np.datetime64(f"{FIRST_YEAR}-01-01")) | (days > np.datetime64(f"{LAST_YEAR}-12-31")),
            lambda row: f"{column} {days[row]} is outside the calendar; use a date from {FIRST_YEAR} to {LAST_YEAR}",
        )
        return days

    def numbers(self, column: str, required: bool = True) -> Floats:
        """A new array of floats, NaN where blank."""
        cells = self._column(column)
        if cells.type != pa.float64() and not pa.types.is_integer(cells.type):
            cells = self.text(column)  # through text, a float32 or a decimal keeps the digits that were meant
        remedy = "is not a number; write it with a decimal point, and no thousands separator or % sign"
        values = self._cast(column, cells, pa.float64(), remedy).to_numpy(zero_copy_only=False).copy()
        self.refuse(np.isinf(values), lambda row: f"{column} is {values[row]}; give a finite number")
        if required:
            self.refuse(np.isnan(values), lambda _: f"{column} is empty; fill it in or delete the row")
        return values

    def _column(self, column: str) -> pa.Array:
        if not self.has(column):
            return pa.nulls(len(self), pa.float64())
        if self.cells.column_names.count(column) > 1:
            raise InputError(f"{self.source}: more than one column is called {column}; keep only one")
        cells = self.cells[column].combine_chunks()
        if pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        if pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type):
            cells = pc.utf8_trim_whitespace(cells)
            blank = pc.is_in(cells, pa.array(BLANKS))
            if blank.true_count:
                return pc.if_else(blank, None, cells)
        return cells

    def _cast(self, column: str, cells: pa.Array, kind: pa.DataType, remedy: str) -> pa.Array:
        def converts(count: int) -> bool:
            try:
                cells[:count].cast(kind)
            except pa.ArrowException:
                return False
            return True

        try:
            return cells.cast(kind)
        except pa.ArrowException:
            # Arrow does not say which cell failed: find the shortest prefix that does.
            row = bisect_left(range(1, len(cells)), True, key=lambda count: not converts(count))
            raise self.error(row, f"{column} {cells[row].as_py()!r} {remedy}") from None
