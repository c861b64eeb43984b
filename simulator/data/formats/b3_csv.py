"""B3's consolidated trades CSV, and the CSV export of its daily bulletin (Boletim Diário do Mercado)."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice

from simulator.conventions import Calendar, di1_maturity, exchange_pu
from simulator.data.formats.b3_text import DI1_FUTURE, DOWNLOAD_AGAIN, Rows, day, lines, number, settlements
from simulator.data.raw import BLANKS
from simulator.data.reading import Hints, InputFile, Reading
from simulator.errors import InputError, located

_TITLE_LINES = 30
_KINDS = {
    "B3 consolidated trades file": {
        "rptdt": "date",
        "tckrsymb": "ticker",
        "adjstdqt": "PU",
        "adjstdqttax": "rate",
        "fininstrmqty": "volume",
    },
    "B3 daily bulletin": {
        "tickersymbol": "ticker",
        "adjustedquote": "PU",
        "adjustedquotetax": "rate",
        "financialinstrumentquantity": "volume",
    },
}


@dataclass(frozen=True)
class Header:
    line: int
    separator: str
    names: list[str]
    """In lower case, without spaces or punctuation."""


def headers(head: str) -> Iterator[Header]:
    """Each way in which one of the first lines could be a header."""
    for index, line in enumerate(re.split(r"\r\n|\r|\n", head, maxsplit=_TITLE_LINES)[:_TITLE_LINES]):
        for separator in ";\t,|":
            if separator in line:
                yield Header(index + 1, separator, [re.sub(r"[\W_]", "", n.lower()) for n in line.split(separator)])


def records(source: InputFile, header: Header) -> Iterator[tuple[int, list[str], str]]:
    """The line number, trimmed cells and text of each line below the header that is not empty."""
    named = max(index for index, name in enumerate(header.names, 1) if name)
    for count, line in enumerate(islice(lines(source), header.line, None), header.line + 1):
        cells = line.split(header.separator)
        if '"' in line:
            if line.count('"') % 2:
                raise InputError(f"{source.name}, line {count}: a quotation mark is not closed; {DOWNLOAD_AGAIN}")
            cells = next(csv.reader([line], delimiter=header.separator, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        if not any(cells):
            continue
        if len(cells) < named or any(cells[named:]):
            raise InputError(
                f"{source.name}, line {count}: has {len(cells)} fields, but the header has {named}; "
                f"delete the line if it is not data, and otherwise {DOWNLOAD_AGAIN}"
            )
        yield count, cells, line


def read_b3_csv(source: InputFile, head: str, hints: Hints) -> Reading | None:
    for header in headers(head):
        for kind, roles in _KINDS.items():
            if all(name in header.names for name, role in roles.items() if role != "volume"):
                if re.search(r"status do arquivo:\s*parcial", head, re.IGNORECASE):
                    raise InputError(f"{source.name}: is marked Parcial; download the Final file, after the close")
                if repeated := [name for name in roles if header.names.count(name) > 1]:
                    raise InputError(f"{source.name}: more than one column is called {repeated[0]}; keep only one")
                columns = {role: header.names.index(name) for name, role in roles.items() if name in header.names}
                return _read(source, kind, header, columns, hints)
    return None


def _read(source: InputFile, kind: str, header: Header, columns: dict[str, int], hints: Hints) -> Reading:
    if "date" not in columns and hints.date is None:
        raise InputError(f"{source.name}: is a {kind}, which does not say its date; give it with --date YYYY-MM-DD")
    found = {}
    for count, fields, line in records(source, header):
        if DI1_FUTURE.fullmatch(fields[columns["ticker"]].upper()):
            if not line.endswith(("\n", '"')) and len(fields) - 1 in columns.values():
                raise InputError(
                    f"{source.name}, line {count}: has no line end, so its last value may be cut short; "
                    "check the value, and end the line"
                )
            found[count] = {role: fields[at] for role, at in columns.items() if fields[at] not in ("-", *BLANKS)}
    priced = {count: cells for count, cells in found.items() if "PU" in cells or "rate" in cells}
    mark = _decimal_mark(list(priced.values()))
    rows = Rows(source.name)
    for count, cells in priced.items():
        where = f"{source.name}, line {count}:"
        values: dict[str, Decimal] = {
            role: number(cells[role], mark, f"{where} {role}") for role in ("PU", "rate", "volume") if role in cells
        }
        if values.get("volume", 0) % 1 or cells.get("volume", "").endswith(f"{mark}000"):  # 278,000 is not 278
            raise InputError(f"{where} volume {cells['volume']} has decimals; import the file as it was downloaded")
        rows.add(
            f"line {count}",
            date=day(cells.get("date", ""), f"{where} date", hints.date_order) if "date" in columns else hints.date,
            ticker=cells["ticker"].upper(),
            settlement_pu=values.get("PU"),
            settlement_rate=values["rate"] / 100 if "rate" in values else None,
            volume=values.get("volume"),
        )
    if "date" not in columns and hints.date:
        _check_date(rows, hints.date)
    return settlements(kind, rows, len(found) - len(priced))


def _decimal_mark(rows: list[dict[str, str]]) -> str:
    """A mark before a PU's cents is the decimal one. So is any in a rate, which never reaches a thousand."""
    for role, pattern in (("PU", r"([.,])\d\d?$"), ("rate", r"([.,])\d+$")):
        for cells in rows:
            if match := re.search(pattern, cells.get(role, "")):
                return match[1]
    return ","


def _check_date(rows: Rows, given: date) -> None:
    """A PU and its rate fix the days to run, so they expose a wrong --date: one day moves a PU by several points."""
    misses = []
    for row in rows.rows:
        pu, rate = row["settlement_pu"], row["settlement_rate"]
        if pu is not None and rate is not None and 0 < rate < 1:
            with located(rows.source):
                days = Calendar.as_of(given).days(given, max(given, di1_maturity(row["ticker"], given)))
            misses.append(abs(exchange_pu(rate, days) - pu) > 0.5)
    if 2 * sum(misses) > len(misses):
        raise InputError(f"{rows.source}: its PUs do not match its rates on {given}; give the session's own --date")
