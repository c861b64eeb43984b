"""Stream a published CSV file, and refuse one whose download was damaged or cut short."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from simulator.data.delimited import Header, sniff_header
from simulator.data.formats.b3_text import DOWNLOAD_AGAIN, lines
from simulator.data.notation import plain
from simulator.data.reading import InputFile
from simulator.data.text import decode
from simulator.errors import InputError

_TITLE_LINES = 30
_NO_ROWS = re.compile(r"\W*(nenhum resultado|no results?)[^0-9]*", re.IGNORECASE)


@lru_cache(maxsize=1024)
def title_key(title: str) -> str:
    """Return a title in lower case, without accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", plain(title))


def find_header(source: InputFile, fits: Callable[[list[str]], object]) -> Header | None:
    """Return the first line whose title keys pass `fits`, with those keys as its titles."""
    # The prose above a header is not CSV, and may leave a quotation mark open.
    head = decode(source.head, is_whole=False).replace('"', "")
    header = sniff_header(head, lambda titles: len(titles) if fits(list(map(title_key, titles))) else 0, _TITLE_LINES)
    if header is None or header.score < 2:
        return None
    return replace(header, titles=list(map(title_key, header.titles)))


def records(source: InputFile, header: Header) -> Iterator[tuple[int, list[str], str]]:
    """Yield the line number, trimmed cells and text of each line below the header that is not empty."""
    separator = header.separator or ","
    named = max(index for index, title in enumerate(header.titles, 1) if title)
    for count, line in enumerate(islice(lines(source), header.line, None), header.line + 1):
        cells = line.split(separator)
        if '"' in line:
            if line.count('"') % 2:
                raise InputError(f"{source.name}, line {count}: a quotation mark is not closed; {DOWNLOAD_AGAIN}")
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        cells = list(map(str.strip, cells))
        if not any(cells) or _NO_ROWS.fullmatch(line):
            continue
        if len(cells) < named or any(cells[named:]):
            raise InputError(
                f"{source.name}, line {count}: has {len(cells)} fields, but the header has {named}; "
                f"delete the line if it is not data, and otherwise {DOWNLOAD_AGAIN}"
            )
        yield count, cells, line
