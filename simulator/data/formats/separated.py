"""Finding the header of a published CSV file below its prose, and the lines under it."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from simulator.data.formats.b3_text import DOWNLOAD_AGAIN, lines
from simulator.data.notation import plain
from simulator.data.reading import InputFile
from simulator.errors import InputError

_TITLE_LINES = 30
_NO_ROWS = re.compile(r"\W*(nenhum resultado|no results?)[^0-9]*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    names: list[str]
    """In lower case, without accents, spaces or punctuation."""


def headers(head: str) -> Iterator[Header]:
    """Each way in which one of the first lines could be a header."""
    for index, line in enumerate(re.split(r"\r\n|\r|\n", head, maxsplit=_TITLE_LINES)[:_TITLE_LINES]):
        for separator in ";\t,|":
            if separator in line:
                yield Header(index + 1, separator, [re.sub(r"[\W_]", "", plain(n)) for n in line.split(separator)])


def records(source: InputFile, header: Header) -> Iterator[tuple[int, list[str], str]]:
    """The line number, trimmed cells and text of each line below the header that is not empty."""
    named = max(index for index, name in enumerate(header.names, 1) if name)
    for count, line in enumerate(islice(lines(source), header.line, None), header.line + 1):
        cells = line.split(header.separator)
        if '"' in line:
            if line.count('"') % 2:
                raise InputError(f"{source.name}, line {count}: a quotation mark is not closed; {DOWNLOAD_AGAIN}")
            cells = next(csv.reader([line], delimiter=header.separator, skipinitialspace=True))
        cells = list(map(str.strip, cells))
        if not any(cells) or _NO_ROWS.fullmatch(line):
            continue
        if len(cells) < named or any(cells[named:]):
            raise InputError(
                f"{source.name}, line {count}: has {len(cells)} fields, but the header has {named}; "
                f"delete the line if it is not data, and otherwise {DOWNLOAD_AGAIN}"
            )
        yield count, cells, line
