"""B3's "Ajustes do pregão" web page, as saved by a browser."""

import html
import re

from simulator.data.formats.b3_text import DOWNLOAD_AGAIN, Rows, day, number, settlements
from simulator.data.reading import CURVE_BY_TENOR, Hints, InputFile, Reading
from simulator.data.text import decode
from simulator.errors import InputError

_LARGEST_PAGE = 16 << 20  # real ones take 150 kB
_TABLE = re.compile(r"<table[^<>]{0,500}tblDadosAjustes", re.IGNORECASE)
_UPDATED = re.compile(r"Atualizado em:(?:\s|&nbsp;)*([\d/]+)")
_TAG = re.compile(r"<[^<>]*>")
_NUMBER_CELL = re.compile(r">\s*[0-9]+[.,][0-9.,]+%?\s*</(td|font|span|div)", re.IGNORECASE)
_COLUMNS = 6  # product, maturity code, previous settlement, settlement, change, value per contract


def read_settlement_page(source: InputFile, head: str, hints: Hints) -> Reading | None:
    """Read B3's page of settlements, and refuse any other web page."""
    if not head.startswith("<") or not re.search(
        r"<(!doctype html|html|head|body|table)\b|tblDadosAjustes", head, re.I
    ):
        return None
    with source.open() as stream:
        page = decode(stream.read(_LARGEST_PAGE))
    table = _TABLE.search(page)
    if table is None:
        raise InputError(f"{source.name}: {_other_page(page)}")
    body, *after = re.split(r"</table", page[table.end() :], maxsplit=1, flags=re.IGNORECASE)
    if not after:
        raise InputError(f"{source.name}: the table of settlements does not end; {DOWNLOAD_AGAIN}")
    updated = _UPDATED.search(page)
    session = day(updated[1], f"{source.name}: the date") if updated else hints.date
    if session is None:
        raise InputError(f"{source.name}: has no 'Atualizado em' date; give it with --date YYYY-MM-DD")
    rows, product = Rows(source.name), ""
    for count, row in enumerate(re.split(r"<tr\b", body, flags=re.IGNORECASE)[1:], 1):
        cells = [
            html.unescape(_TAG.sub("", "<" + cell)).strip() for cell in re.split(r"<td\b", row, flags=re.IGNORECASE)[1:]
        ]
        if not cells:
            continue
        product = cells[0] or product  # named on its first row only
        if product.partition("-")[0].strip() == "DI1":
            where = f"{source.name}, table row {count}:"
            if len(cells) != _COLUMNS:
                raise InputError(f"{where} has {len(cells)} cells, not {_COLUMNS}; {DOWNLOAD_AGAIN}")
            pu = number(cells[3], ",", f"{where} settlement")
            rows.add(f"table row {count}", date=session, ticker=cells[1], settlement_pu=pu)
    return settlements("B3 settlement page (Ajustes do pregão)", rows)


def _other_page(page: str) -> str:
    """Say what a page without B3's table of settlements is, and what to do with it."""
    if len(_NUMBER_CELL.findall(page)) >= 2:
        if re.search(r"dias\s+(corridos|[uú]teis)", html.unescape(_TAG.sub(" ", page)), re.IGNORECASE):
            return CURVE_BY_TENOR
        return (
            "is an HTML table, but not B3's page of settlements; open it in a spreadsheet, and save it as CSV or .xlsx"
        )
    title = re.search(r"<title>([^<]{1,100})", page, re.IGNORECASE)
    called = f" ({html.unescape(title[1]).strip()!r})" if title else ""
    return (
        f"is an HTML page{called} with no table of numbers, probably an error page saved in place of the data; "
        "download the data again"
    )
