"""What the readers of published formats share: lines, numbers, dates, and rows that know their place."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import pyarrow as pa

from simulator.conventions import MONTH_LETTERS
from simulator.conventions.dates import FIRST_YEAR, LAST_YEAR
from simulator.data.notation import YEAR_LAST, day_part, iso_date, number_pattern, with_point
from simulator.data.raw import RawTable
from simulator.data.reading import InputFile, Reading
from simulator.data.text import encoding_of
from simulator.errors import InputError

DI1_FUTURE = re.compile(rf"DI1[{''.join(MONTH_LETTERS)}][0-9]{{2}}")
DOWNLOAD_AGAIN = "the file is damaged or cut short, so download it again"

_LONGEST_LINE = 1 << 16
_LONGEST_NUMBER = 50
_NUMBERS = {mark: re.compile(number_pattern(mark)) for mark in ".,"}


def open_text(source: InputFile) -> io.TextIOWrapper:
    # A Latin-1 accent beyond the head becomes one replacement character, so fixed positions hold.
    return io.TextIOWrapper(source.open(), encoding_of(source.head, is_whole=False), errors="replace")


def lines(source: InputFile) -> Iterator[str]:
    """Yield each line, with its line end if it has one."""
    with open_text(source) as stream:
        for count, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise InputError(f"{source.name}, line {count}: is too long to be a record; {DOWNLOAD_AGAIN}")
            yield line


def number(text: str, mark: str, where: str) -> Decimal:
    """Parse a number whose decimal mark is `mark`. The other mark may group thousands."""
    if len(text) > _LONGEST_NUMBER or text.strip(mark) != text or not _NUMBERS[mark].fullmatch(text):
        raise InputError(
            f"{where} {text[:40]!r} is not a number with a decimal {'comma' if mark == ',' else 'point'}; "
            "correct it, or import the file as it was downloaded"
        )
    return Decimal(with_point(text, mark))


def day(text: str, where: str, order: str | None = "dmy") -> date:
    """Parse a date, year first or year last. Without an `order`, one that reads both ways is refused."""
    written = day_part(text)
    if match := YEAR_LAST.fullmatch(written):
        first, second = int(match[1]), int(match[2])
        if order is None and first != second and max(first, second) <= 12:
            raise InputError(f"{where} {text} can be read day first or month first; give --date-order dmy or mdy")
        order = order or ("mdy" if second > 12 else "dmy")
    with suppress(ValueError):
        parsed = date.fromisoformat(iso_date(written, order or "dmy") or "")
        if FIRST_YEAR <= parsed.year <= LAST_YEAR and not (match and len(match[3]) == 2):
            return parsed
    raise InputError(
        f"{where} {text[:40]!r} is not a date from {FIRST_YEAR} to {LAST_YEAR}; write it as "
        f"{'MM/DD/YYYY' if order == 'mdy' else 'DD/MM/YYYY'} or YYYY-MM-DD, or import the file as it was downloaded"
    )


@dataclass
class Rows:
    """Rows of one tidy table, gathered with the place where each was found."""

    source: str
    places: list[str] = field(default_factory=list)
    rows: list[dict[str, Any]] = field(default_factory=list)

    def add(self, place: str, **cells: Any) -> None:
        """Add a row with the same columns as the others. Decimals become floats here, so 13.587/100 is 0.13587."""
        self.places.append(place)
        self.rows.append({name: float(cell) if isinstance(cell, Decimal) else cell for name, cell in cells.items()})

    def table(self) -> RawTable:
        return RawTable(self.source, pa.Table.from_pylist(self.rows), self.places.__getitem__)


def settlements(kind: str, rows: Rows, unpriced: int = 0) -> Reading:
    """Return the reading of a file of DI1 settlements, of which `unpriced` more were listed without a price."""
    if not rows.rows:
        raise InputError(
            f"{rows.source}: is a {kind} with no DI1 settlement in it; "
            "download the end-of-day file that covers derivatives, for a day on which the exchange was open"
        )
    return Reading(kind, [("di1_settlements", rows.table())], unpriced_notes(unpriced))


def unpriced_notes(count: int) -> list[str]:
    return [f"DI1 rows left out for having no settlement price: {count}"] if count else []
