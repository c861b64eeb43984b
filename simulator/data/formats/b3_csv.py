"""B3's consolidated trades CSV, and the same table as its daily bulletin (Boletim Diário do Mercado) exports it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from simulator.conventions import Calendar, di1_maturity, exchange_pu
from simulator.conventions.options import OPTION_TICKER
from simulator.data.delimited import Header
from simulator.data.formats.b3_text import DI1_FUTURE, Rows, day, number, unpriced_notes
from simulator.data.formats.separated import find_header, records, title_key
from simulator.data.notation import file_name, plain
from simulator.data.raw import BLANKS
from simulator.data.reading import UNKNOWN_TICKERS, Hints, InputFile, LeftOut, Reading
from simulator.errors import InputError, located

BULLETIN = "B3 daily bulletin"

_TRADES_FILE = "B3 consolidated trades file"
# Each column's title in the trades file, in the English bulletin and in the Portuguese one.
_TITLES = {
    "ticker": ("TckrSymb", "Ticker symbol", "Instrumento financeiro"),
    "PU": ("AdjstdQt", "Adjusted quote", "Ajuste"),
    "rate": ("AdjstdQtTax", "Adjusted quote tax", "Ajuste de referência"),
    "premium": ("RefPric", "Reference price", "Preço de referência"),
    "average": ("TradAvrgPric", "Trade average price", "Preço médio"),
    "volume": ("FinInstrmQty", "Financial instrument quantity", "Quantidade de contratos"),
    "date": ("RptDt", "Date", "Data"),
}
_OURS = re.compile(r"(DI1|IDI|CPM|D1[1-9])[A-Z][0-9]")
_EMPTY = frozenset(("-", *BLANKS))
_NO_ROWS = "files with no DI1 settlement or option premium, as on a holiday or before the close"
_NO_PREMIUMS = "files saved before their IDI premiums were out"
_BULLETINS_NAME = re.compile(r"consolidated.?trades|negocios.?consolidados")

Cells = dict[int, dict[str, str]]
"""By line, the cells that are filled."""


class _Layout(NamedTuple):
    kind: str
    titles: dict[str, str]  # by role
    columns: dict[str, int]  # the position of each role that the file has


def is_named_as_bulletin(name: str) -> bool:
    return bool(_BULLETINS_NAME.search(plain(file_name(name))))


def read_b3_csv(source: InputFile, head: str, hints: Hints) -> Reading | None:
    """Read the DI1 settlements and option premiums of such a file, or return None for any other."""
    header = find_header(source, _layout_of)
    layout = _layout_of(header.titles) if header else None
    if header is None or layout is None:
        if is_named_as_bulletin(source.name) and not re.search(r"[0-9]", re.sub(r"http\S*", "", head)):
            return Reading(BULLETIN, [], left_out=[LeftOut(_NO_ROWS, 1, source.name)])
        return None
    if re.search(r"status do arquivo:\s*parcial", head, re.IGNORECASE):
        raise InputError(f"{source.name}: is marked Parcial; download the Final file, after the close")
    for title in layout.titles.values():
        if header.titles.count(title_key(title)) > 1:
            raise InputError(f"{source.name}: more than one column is called {title}; keep only one")
    if "ticker" not in layout.columns:
        raise InputError(
            f"{source.name}: is a {layout.kind} without its column {layout.titles['ticker']}; download it again"
        )
    return _read(source, layout, dict(_our_rows(source, header, layout.columns)), hints)


def _layout_of(keys: list[str]) -> _Layout | None:
    """Return the published layout that has these title keys, if one does."""
    for index, kind in enumerate((_TRADES_FILE, BULLETIN, BULLETIN)):
        titles = {role: choices[index] for role, choices in _TITLES.items()}
        columns = {role: keys.index(key) for role, title in titles.items() if (key := title_key(title)) in keys}
        # A user's table may share two or three of these titles, but has no reason to add the ISIN.
        is_published = {"ticker", "PU", "rate"} <= columns.keys() or (len(columns) > 2 and "isin" in "".join(keys))
        if is_published and (kind == BULLETIN or "date" in columns):
            return _Layout(kind, titles, columns)
    return None


def _read(source: InputFile, layout: _Layout, listed: Cells, hints: Hints) -> Reading:
    kind, titles, columns = layout
    futures = {line: cells for line, cells in listed.items() if DI1_FUTURE.fullmatch(cells["ticker"])}
    settled = {line: cells for line, cells in futures.items() if "PU" in cells or "rate" in cells}
    priced = {line: cells for line, cells in listed.items() if "premium" in cells and line not in futures}
    options = {line: cells for line, cells in priced.items() if OPTION_TICKER.fullmatch(cells["ticker"])}
    lists_options = len(listed) > len(futures)

    needed = ["PU", "rate"] if futures else []
    if lists_options:
        needed.append("premium")
    left_out = [
        LeftOut(f"files without the column {titles[role]}", 1, source.name) for role in needed if role not in columns
    ]
    if unknown := sorted(priced.keys() - options.keys()):
        place = f"{source.name}, line {unknown[0]} ({priced[unknown[0]]['ticker'][:40]})"
        left_out.append(LeftOut(UNKNOWN_TICKERS, len(unknown), place))
    if not (settled or options):
        return Reading(kind, [], left_out=left_out or [LeftOut(_NO_ROWS, 1, source.name)])
    expects_idi = _has_idi(listed) or (kind == BULLETIN and lists_options)
    if "premium" in columns and expects_idi and not _has_idi(options):
        left_out.append(LeftOut(_NO_PREMIUMS, 1, source.name))

    mark = _decimal_mark([*settled.values(), *options.values()])
    settlements = _rows(source, settled, mark, {"settlement_pu": "PU", "settlement_rate": "rate", "volume": "volume"})
    premiums = _rows(source, options, mark, {role: role for role in ("premium", "average", "volume")})
    session = None if "date" in columns else _session(source, settlements, hints.date)
    order = hints.date_order or ("dmy" if kind == BULLETIN and mark == "," else None)
    read_day = cache(lambda text: day(text, "date", order))
    for row, line in zip([*settlements.rows, *premiums.rows], [*settled, *options], strict=True):
        with located(f"{source.name}, line {line}"):
            row["date"] = session or read_day(listed[line].get("date", ""))
    tables = {"di1_settlements": settlements, "option_prices": premiums}
    notes = unpriced_notes(len(futures) - len(settled))
    return Reading(kind, [(name, rows.table()) for name, rows in tables.items() if rows.rows], notes, left_out=left_out)


def _has_idi(rows: Cells) -> bool:
    return any(cells["ticker"].startswith("IDI") for cells in rows.values())


def _our_rows(source: InputFile, header: Header, columns: dict[str, int]) -> Iterator[tuple[int, dict[str, str]]]:
    for count, fields, line in records(source, header):
        if _OURS.match(ticker := fields[columns["ticker"]].upper()):
            if not line.endswith(("\n", '"')) and len(fields) - 1 in columns.values():
                raise InputError(
                    f"{source.name}, line {count}: has no line end, so its last value may be cut short; "
                    "check the value, and end the line"
                )
            filled = {role: fields[at] for role, at in columns.items() if fields[at] not in _EMPTY}
            yield count, filled | {"ticker": ticker}


def _rows(source: InputFile, listed: Cells, mark: str, roles: dict[str, str]) -> Rows:
    rows = Rows(source.name)
    for line, cells in listed.items():
        where = f"{source.name}, line {line}:"
        values: dict[str, Decimal] = {
            role: number(cells[role], mark, f"{where} {role}") for role in roles.values() if role in cells
        }
        if values.get("volume", 0) % 1 or cells.get("volume", "").endswith(f"{mark}000"):  # 278,000 is not 278
            raise InputError(f"{where} volume {cells['volume']} has decimals; import the file as it was downloaded")
        if "rate" in values:
            values["rate"] /= 100
        rows.add(f"line {line}", ticker=cells["ticker"], **{name: values.get(role) for name, role in roles.items()})
    return rows


def _decimal_mark(rows: list[dict[str, str]]) -> str:
    """Return the mark that stands before a price's cents, or in a rate, which never reaches a thousand."""
    for role, pattern in (("PU", r"([.,])\d\d?$"), ("rate", r"([.,])\d+$"), ("premium", r"([.,])\d\d?$")):
        for cells in rows:
            if match := re.search(pattern, cells.get(role, "")):
                return match[1]
    return ","


def _session(source: InputFile, settlements: Rows, given: date | None) -> date:
    """Return the day in the file's name, or else the one given, provided that the PUs bear it out."""
    days = list(dict.fromkeys([*_days_in(source.name), *filter(None, [given])]))
    if not days:
        raise InputError(
            f"{source.name}: is a {BULLETIN}, which does not say its date; give it with --date YYYY-MM-DD, "
            "or put it in the file's name"
        )
    fitting = [session for session in days if _fits(settlements, session)]
    if not fitting:
        raise InputError(
            f"{source.name}: its PUs do not match its rates on {' or '.join(map(str, days))}; "
            "give the session's own --date, or put it in the file's name"
        )
    if len(fitting) > 1 and not settlements.rows:
        raise InputError(
            f"{source.name}: may be of {' or '.join(map(str, fitting))}, and has no DI1 to tell which; "
            "name it with the session's date as YYYY-MM-DD, and leave out --date"
        )
    return fitting[0]


def _days_in(name: str) -> list[date]:
    """Return the days that a file's name may stand for or, failing any, the name of an archive that holds it."""
    for file in map(file_name, reversed(name.split("!"))):
        candidates = re.findall(r"(?<!\d)(20\d\d)[-_. ]?(\d\d)[-_. ]?(\d\d)(?!\d)", file)
        for first, second, year in re.findall(r"(?<!\d)(\d\d)[-_. ]?(\d\d)[-_. ]?(20\d\d)(?!\d)", file):
            candidates += [(year, second, first), (year, first, second)]
        days = []
        for parts in candidates:
            with suppress(ValueError):
                days.append(date(*map(int, parts)))
        if days:
            return days
    return []


def _fits(rows: Rows, session: date) -> bool:
    """Tell whether most PUs match their rates on this day. One day more or less moves a PU by several points."""
    calendar = Calendar.as_of(session)
    misses = []
    for row in rows.rows:
        pu, rate = row["settlement_pu"], row["settlement_rate"]
        if pu is not None and rate is not None and 0 < rate < 1:
            with located(rows.source):
                days = calendar.days(session, max(session, di1_maturity(row["ticker"], session)))
            misses.append(abs(exchange_pu(rate, days) - pu) > 0.5)
    return 2 * sum(misses) <= len(misses)
