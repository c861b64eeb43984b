"""Split CSV text into records, and find its separator and its header."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from simulator.data.notation import TYPED, is_day, is_number
from simulator.errors import InputError

TITLE_ROWS = 100  # how far down a header is looked for

Record = tuple[int, list[str]]  # the line or row, and its cells
Score = Callable[[Sequence[str]], int]  # how many cells of a row are titles of wanted columns

_SEPARATORS = ",;\t|@"  # the last is ANBIMA's
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


@dataclass(frozen=True)
class Header:
    """The record that holds a table's column titles."""

    titles: list[str]
    line: int
    records_above: int
    score: int
    separator: str | None  # None in a workbook


def csv_records(source: str, text: str, separator: str) -> Iterator[Record]:
    """Yield each record that is not blank, with the line on which it starts."""
    lines = (match[0] for match in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: is not valid CSV ({error}); check its quotation marks") from error


def first_records(text: str, separator: str, count: int) -> Iterator[Record]:
    """Yield up to `count` records, and stop at one that is not valid CSV."""
    with suppress(InputError):  # under the wrong separator, quotation marks are out of place
        yield from islice(csv_records("", text, separator), count)


def sniff_header(text: str, score: Score, depth: int = TITLE_ROWS) -> Header | None:
    """Try each separator on the first `depth` records, and return the best header, or None if there is no record."""
    headers = []
    for separator in _SEPARATORS:
        if records := list(first_records(text, separator, depth)):
            headers.append(best_header(records, score, separator))
    return max(headers, key=lambda header: (header.score, len(header.titles)), default=None)


def best_header(records: Sequence[Record], score: Score, separator: str | None = None) -> Header:
    """Return the first record with the highest score or, failing known titles, the one above the first row of data."""
    is_data = [_has_date_and_number(cells) for _, cells in records]
    scores = [0 if data else score(cells) for data, (_, cells) in zip(is_data, records, strict=True)]
    best = max(scores)
    index = scores.index(best)
    if best < 2 and any(is_data) and not is_data[0]:
        best = 1
        index = is_data.index(True) - 1
    line, titles = records[index]
    return Header(titles, line, index, best, separator)


def _has_date_and_number(cells: list[str]) -> bool:
    days = [is_day(cell.removeprefix(TYPED)) for cell in cells[:50]]
    return any(days) and any(is_number(cell) and not day for cell, day in zip(cells, days, strict=False))
