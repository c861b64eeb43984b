"""How files write words, numbers and dates. Every reader goes by these rules."""

import re
import unicodedata

import numpy as np

from simulator.arrays import Floats

TYPED = "\ue000"
"""The prefix of a workbook cell that holds a true number, and so has no decimal mark to decide."""

THOUSANDS = {".": ",", ",": "."}
"""The separator that goes with each decimal mark."""

_MIDNIGHT = re.compile(r"[ t]+(0?0:00(:00([.,]0+)?)?|12:00(:00)? ?am) ?(z|[+-]\d\d:?\d\d)?$")
YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)")
YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_DAY_MONTH = re.compile(r"(?P<d>\d\d?)(?:[-/. ]| de )(?P<m>[a-z]{3})[a-z]*\.?(?:[-/. ]| de )(?P<y>\d{4}|\d\d)")
_MONTH_DAY = re.compile(r"(?P<m>[a-z]{3})[a-z]*\.? (?P<d>\d\d?),? (?P<y>\d{4})")
_ANY_NUMBER = re.compile(rf"{TYPED}?(R\$)?\s*[-+\u2212]?[0-9.,\s]*[0-9][.,]?([eE][-+]?[0-9]+)?\s*%?")
_PERIODS = {
    "year": "a ?a|p [ay]|ao ano|anual|anualizad[ao]|annual|annuali[sz]ed",
    "month": "a ?m|p m|[an]o mes|mensal|monthly",
    "day": "a ?d|p d|ao dia|diari[ao]|daily",
}
MONTHS = {
    name: number
    for names in ("jan feb mar apr may jun jul aug sep oct nov dec", "jan fev mar abr mai jun jul ago set out nov dez")
    for number, name in enumerate(names.split(), 1)
}


def plain(text: str) -> str:
    """Return the text trimmed, in lower case and without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).lower().strip()


def number_pattern(mark: str) -> str:
    """Return the regular expression of a number with this decimal mark, whose thousands may be grouped."""
    return rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}([{THOUSANDS[mark]}][0-9]{{3}})+)([{mark}][0-9]*)?|[{mark}][0-9]+)"


def with_point(number: str, mark: str) -> str:
    return number.replace(THOUSANDS[mark], "").replace(mark, ".")


def day_part(text: str) -> str:
    """Return a cell in plain form, without the midnight that a spreadsheet adds to a date."""
    return _MIDNIGHT.sub("", plain(text[:60]))


def iso_date(text: str, order: str) -> str | None:
    """Rewrite a `day_part` as YYYY-MM-DD, which may be no real day. `order` is "dmy" or "mdy"."""
    if match := YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in match.groups() if part)
    elif match := YEAR_LAST.fullmatch(text):
        day, month, year = match.groups() if order == "dmy" else match.group(2, 1, 3)
    elif (match := _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text)) and match["m"] in MONTHS:
        day, year = match.group("d", "y")
        month = str(MONTHS[match["m"]])
    else:
        return None
    if len(year) == 2:
        year = ("19" if int(year) >= 90 else "20") + year
    return f"{year}-{int(month):02}-{int(day):02}"


def is_number(text: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch(text.strip()))


def is_day(text: str) -> bool:
    return iso_date(day_part(text), "dmy") is not None


def from_percent(values: Floats) -> Floats:
    """Move the decimal point, so that 11.65 gives the same float as 0.1165 does. Division may miss it by a bit."""
    distinct, codes = np.unique(values, return_inverse=True)
    moved = [float(f"{value / 100:.15g}") for value in distinct.tolist()]
    return np.array(moved, np.float64)[codes]


def words_of(title: str) -> list[str]:
    """Split a title into plain words, at capitals too: "dtDate" gives dt and date."""
    return re.findall(r"[a-z0-9]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200])))


def plain_words(title: str) -> str:
    """Return a title's plain words with one space between them, to be searched by a regular expression."""
    return " ".join(words_of(title))


def file_name(source: str) -> str:
    """Return a file's name without the folders and archives that hold it."""
    return re.split(r"[/\\!]", source)[-1]


def rate_period(title: str) -> str | None:
    """Return the period that a title gives its rates, "day", "month" or "year", if it gives one."""
    text = plain_words(title)
    return next((period for period, words in _PERIODS.items() if re.search(rf"\b({words})\b", text)), None)


def with_flag(flag: str) -> str:
    return f"`dihedge data import FILE {flag}`"
