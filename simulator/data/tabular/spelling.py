"""How a file writes its numbers and dates. Each is decided once, from all its cells."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Floats, Mask
from simulator.data.raw import RawTable
from simulator.data.tabular.sheet import TYPED, plain
from simulator.errors import InputError

Mark = Literal["comma", "point"]
Order = Literal["dmy", "mdy"]

_MARKS: dict[Mark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}  # decimal, thousands
_NUMBER = r"^[+-]?(([0-9]+|[1-9][0-9]{0,2}(T[0-9]{3})+)(D[0-9]*)?|D[0-9]+)([eE][+-]?[0-9]{1,3})?$"
_MIDNIGHT = re.compile(r"[ t]+(0?0:00(:00([.,]0+)?)?|12:00(:00)? ?am) ?(z|[+-]\d\d:?\d\d)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_DAY_MONTH = re.compile(r"(?P<d>\d\d?)(?:[-/. ]| de )(?P<m>[a-z]{3})[a-z]*\.?(?:[-/. ]| de )(?P<y>\d{4}|\d\d)")
_MONTH_DAY = re.compile(r"(?P<m>[a-z]{3})[a-z]*\.? (?P<d>\d\d?),? (?P<y>\d{4})")
_MONTHS = {
    name: number
    for names in ("jan feb mar apr may jun jul aug sep oct nov dec", "jan fev mar abr mai jun jul ago set out nov dez")
    for number, name in enumerate(names.split(), 1)
}


class AmbiguousNumbers(InputError):
    """Both decimal marks fit every number, and give different values."""


class AmbiguousDates(InputError):
    """Both orders fit every date, and give different days."""


def with_flag(flag: str) -> str:
    return f"`dihedge data import FILE {flag}`"


def is_text(cells: pa.Array | pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def decimal_mark(raw: RawTable, columns: Sequence[str], commas_separate: bool = False) -> Mark:
    """The mark that most of the telling cells use. `spelt_numbers` then refuses the others."""
    votes = dict.fromkeys(_MARKS, 0)
    doubts = []
    for column in columns:
        cells = _bare(raw.text(column))
        point, comma = _fits(cells, "point"), _fits(cells, "comma")
        votes["point"] += int((point & ~comma).sum())
        votes["comma"] += int((comma & ~point).sum())
        doubtful = point & comma & _has(cells, "," if commas_separate else "[.,]")
        doubts += [(int(doubtful.argmax()), column)] if doubtful.any() else []
    if doubts and not any(votes.values()):
        row, column = doubts[0]
        raise AmbiguousNumbers(
            f"{raw.source}, {raw.place(row)}: {column} {raw.text(column)[row].as_py()!r} may have a decimal mark or "
            f"a thousands separator, and no other number says which; use {with_flag('--decimal comma')}, or point"
        )
    return "comma" if votes["comma"] > votes["point"] else "point"


def spelt_numbers(raw: RawTable, column: str, mark: Mark) -> tuple[Floats, Mask]:
    """The numbers as written, NaN where blank, and which of them have a % sign."""
    written = raw.text(column)
    cells = _bare(written)
    blank, typed = ~_has(written, "^") | _has(written, "^[-–—]$"), _has(cells, f"^{TYPED}")
    raw.refuse(
        ~(blank | typed | _fits(cells, mark)),
        lambda row: (
            f"{column} {written[row].as_py()[:40]!r} is not a number with a decimal {mark}, "
            "which is how this file is read; correct it"
        ),
    )
    decimal, thousands = _MARKS[mark]
    spelt = pc.replace_substring(pc.replace_substring(cells, thousands, ""), decimal, ".")
    digits = pc.if_else(typed, pc.replace_substring(cells, TYPED, ""), spelt)
    values = pc.if_else(blank, None, digits).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return values, _has(written, "%$")


def plain_numbers(raw: RawTable, column: str, mark: Mark) -> list[str | None]:
    """Each number with a decimal point, no thousands separator, and its % sign; None for any other cell."""
    written = raw.text(column)
    cells, (decimal, thousands) = _bare(written), _MARKS[mark]
    numbers: list[str | None] = []
    for text, fits, signed in zip(cells.to_pylist(), _fits(cells, mark), _has(written, "%$"), strict=True):
        if fits:
            numbers.append(text.replace(thousands, "").replace(decimal, ".") + "%" * int(signed))
        else:
            numbers.append(text[1:] if text and text.startswith(TYPED) else None)
    return numbers


def from_percent(values: Floats) -> Floats:
    """Moves the decimal point, so that 11.65 gives the same float as 0.1165 does. Division may miss it by a bit."""
    distinct, codes = np.unique(values, return_inverse=True)
    moved = [float(f"{value / 100:.15g}") for value in distinct.tolist()]
    return np.array(moved, np.float64)[codes]


def date_order(raw: RawTable, columns: Sequence[str]) -> Order:
    """Told by any day after the 12th."""
    seen: dict[str, tuple[str, str]] = {}
    for column in columns:
        for text in raw.text(column).drop_null().unique().to_pylist():
            if match := _YEAR_LAST.fullmatch(_day_part(text)):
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


def spelt_dates(raw: RawTable, column: str, order: Order) -> pa.Array:
    """Text as YYYY-MM-DD. What is no date stays as it is, for `RawTable.dates` to refuse."""
    cells = raw.text(column)
    distinct = cells.drop_null().unique()
    texts = distinct.to_pylist()
    days = [_day_part(text) for text in texts]
    year_last = [text for text, day in zip(texts, days, strict=True) if _YEAR_LAST.fullmatch(day)]
    if year_last and any(_YEAR_FIRST.fullmatch(day) for day in days):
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
    spelt = [_iso(day, order) or text.removeprefix(TYPED) for text, day in zip(texts, days, strict=True)]
    return pa.array(spelt, pa.string()).take(pc.index_in(cells, distinct))


def _day_part(text: str) -> str:
    return _MIDNIGHT.sub("", plain(text[:60]).removeprefix(TYPED))


def _iso(text: str, order: Order) -> str | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = match.groups() if order == "dmy" else match.group(2, 1, 3)
    elif (match := _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text)) and match["m"] in _MONTHS:
        day, month, year = match["d"], str(_MONTHS[match["m"]]), match["y"]
    else:
        return None
    if len(year) == 2:
        year = ("19" if int(year) >= 90 else "20") + year
    return f"{year}-{int(month):02}-{int(day):02}"


def _bare(cells: pa.Array) -> pa.Array:
    """Without a currency or % sign, or spaces between thousands."""
    cells = pc.replace_substring_regex(cells, "^R\\$[ \xa0]*|[ \xa0\u202f]*%$", "")
    grouped = pc.match_substring_regex(cells, "^[-+\u2212]?[0-9]{1,3}([ \xa0\u202f][0-9]{3})+([.,][0-9]*)?$")
    cells = pc.if_else(grouped, pc.replace_substring_regex(cells, "[ \xa0\u202f]", ""), cells)
    return pc.replace_substring(cells, "\u2212", "-")


def _fits(cells: pa.Array, mark: Mark) -> Mask:
    decimal, thousands = _MARKS[mark]
    return _has(cells, _NUMBER.replace("D", f"[{decimal}]").replace("T", f"[{thousands}]"))


def _has(cells: pa.Array, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(cells, pattern).fill_null(False), bool)
