"""How a file writes its numbers and dates. Each is decided once, from all its cells."""

import re
from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Mask
from simulator.data.notation import (
    THOUSANDS,
    TYPED,
    YEAR_FIRST,
    YEAR_LAST,
    day_part,
    iso_date,
    number_pattern,
    with_flag,
)
from simulator.data.raw import RawTable
from simulator.errors import InputError

Mark = Literal["comma", "point"]
Order = Literal["dmy", "mdy"]

_DECIMALS: dict[Mark, str] = {"point": ".", "comma": ","}


class AmbiguousNumbers(InputError):
    """Both decimal marks fit every number, and give different values."""


class AmbiguousDates(InputError):
    """Both orders fit every date, and give different days."""


def is_text(cells: pa.Array | pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def decimal_mark(raw: RawTable, columns: Sequence[str], with_decimal_points: Collection[str]) -> Mark:
    """Return the decimal mark of most of the numbers that can be read in only one way.

    If none can, a cell such as 1.234 is refused, except in the columns `with_decimal_points`.
    """
    votes = dict.fromkeys(_DECIMALS, 0)
    doubts = []
    for column in columns:
        cells = _bare(raw.text(column))
        fits_point = _fits(cells, "point")
        fits_comma = _fits(cells, "comma")
        votes["point"] += int((fits_point & ~fits_comma).sum())
        votes["comma"] += int((fits_comma & ~fits_point).sum())
        percentages = fits_point & fits_comma & _has(raw.text(column), "%$")  # nobody means 13,855 percent
        for mark, sign in _DECIMALS.items():
            votes[mark] += int((percentages & _has(cells, f"[{sign}]")).sum())
        doubtful = fits_point & fits_comma & _has(cells, "," if column in with_decimal_points else "[.,]")
        if doubtful.any():
            doubts.append((int(doubtful.argmax()), column))
    if doubts and not any(votes.values()):
        row, column = doubts[0]
        raise AmbiguousNumbers(
            f"{raw.source}, {raw.place(row)}: {column} {raw.text(column)[row].as_py()!r} may have a decimal mark or "
            f"a thousands separator, and no other number says which; use {with_flag('--decimal comma')}, or point"
        )
    return "comma" if votes["comma"] > votes["point"] else "point"


def standard_numbers(written: pa.Array, mark: Mark) -> tuple[pa.Array, Mask]:
    """Return each number's digits with a decimal point, null for any other cell, and mark those with a % sign."""
    cells = _bare(written)
    decimal = _DECIMALS[mark]
    digits = pc.replace_substring(pc.replace_substring(cells, THOUSANDS[decimal], ""), decimal, ".")
    digits = pc.if_else(_fits(cells, mark), digits, None)
    return pc.if_else(_has(cells, f"^{TYPED}"), pc.replace_substring(cells, TYPED, ""), digits), _has(written, "%$")


def not_a_number(column: str, text: str, mark: Mark) -> str:
    return f"{column} {text[:40]!r} is not a number with a decimal {mark}, which is how this file is read; correct it"


def date_order(raw: RawTable, columns: Sequence[str]) -> Order:
    """Return whether the day or the month comes first, which any day after the 12th shows."""
    seen: dict[str, tuple[str, str]] = {}
    for column in columns:
        for text in raw.text(column).drop_null().unique().to_pylist():
            if match := YEAR_LAST.fullmatch(day_part(text.removeprefix(TYPED))):
                first, second = int(match[1]), int(match[2])
                if len(match[3]) == 2:
                    seen.setdefault("short", (column, text))
                elif first != second and min(first, second) <= 12:
                    seen.setdefault("dmy" if first > 12 else "mdy" if second > 12 else "either", (column, text))

    def example(kind: str) -> str:
        column, text = seen[kind]
        return f"{raw.place(raw.text(column).index(text).as_py())}: {column} {text!r}"

    remedy = f"write dates as YYYY-MM-DD, or use {with_flag('--date-order dmy')}, or mdy"
    if "short" in seen:
        raise InputError(f"{raw.source}, {example('short')} has a two-digit year, so its order is unknown; {remedy}")
    if "dmy" in seen and "mdy" in seen:
        raise InputError(
            f"{raw.source}, {example('mdy')} has the month first, unlike {example('dmy')}; write all dates one way"
        )
    if seen.keys() == {"either"}:
        raise AmbiguousDates(
            f"{raw.source}, {example('either')} may have the day or the month first, and no other date says which; "
            + remedy
        )
    return "mdy" if "mdy" in seen else "dmy"


def standard_dates(raw: RawTable, column: str, order: Order) -> pa.Array:
    """Rewrite a column's dates as YYYY-MM-DD. What is no date stays as it is, for `RawTable.dates` to refuse."""
    cells = raw.text(column)
    distinct = cells.drop_null().unique()
    texts = distinct.to_pylist()
    days = [day_part(text.removeprefix(TYPED)) for text in texts]
    year_last = [text for text, day in zip(texts, days, strict=True) if YEAR_LAST.fullmatch(day)]
    if year_last and any(YEAR_FIRST.fullmatch(day) for day in days):
        # A spreadsheet set to another country turns the first twelve days into wrong dates and leaves the rest as text.
        raise raw.error(
            cells.index(year_last[0]).as_py(),
            f"{column} {year_last[0]!r} is not written like the other dates; write all dates one way, "
            "and check that a spreadsheet has not swapped their days and months",
        )
    if serials := [text for text, day in zip(texts, days, strict=True) if re.fullmatch(r"\d{5}", day)]:
        raise raw.error(
            cells.index(serials[0]).as_py(),
            f"{column} {serials[0].removeprefix(TYPED)} looks like a spreadsheet's day number; "
            "format the column as dates and save it again",
        )
    dates = [iso_date(day, order) or text.removeprefix(TYPED) for text, day in zip(texts, days, strict=True)]
    return pa.array(dates, pa.string()).take(pc.index_in(cells, distinct))


def _bare(cells: pa.Array) -> pa.Array:
    """Strip currency and % signs, and spaces between thousands."""
    cells = pc.replace_substring_regex(cells, "^R\\$[ \xa0]*|[ \xa0\u202f]*%$", "")
    grouped = pc.match_substring_regex(cells, "^[-+\u2212]?[0-9]{1,3}([ \xa0\u202f][0-9]{3})+([.,][0-9]*)?$")
    cells = pc.if_else(grouped, pc.replace_substring_regex(cells, "[ \xa0\u202f]", ""), cells)
    return pc.replace_substring(cells, "\u2212", "-")


def _fits(cells: pa.Array, mark: Mark) -> Mask:
    return _has(cells, f"^{number_pattern(_DECIMALS[mark])}([eE][+-]?[0-9]{{1,3}})?$")


def _has(cells: pa.Array, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(cells, pattern).fill_null(False), bool)
