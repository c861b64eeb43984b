"""A desk's list of trades: its columns, and each row's cells as a scenario would spell them."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import pyarrow as pa

from simulator.data.notation import TYPED, plain, rate_period
from simulator.data.raw import BLANKS, DASHES, RawTable
from simulator.data.reading import Hints
from simulator.data.tabular.reader import read_sheet
from simulator.data.tabular.sheet import Column, Sheet, aliased, header_key, match_header
from simulator.data.tabular.sides import Side, hints_at_sides, is_side_title, sides_in
from simulator.data.tabular.spelling import (
    AmbiguousDates,
    AmbiguousNumbers,
    Mark,
    date_order,
    decimal_mark,
    plain_numbers,
    spelt_dates,
)
from simulator.data.tabular.trade_words import not_covered, translate
from simulator.errors import InputError
from simulator.spec import suggestion

COLUMNS = {
    "id": aliased("text", "trade, trade id, name, nome, operação, boleta, identificador"),
    "kind": aliased("text", "product, instrument, produto, instrumento, tipo de operação, título, papel"),
    "book": aliased("text", "portfolio, carteira, livro"),
    "ticker": aliased("text", "symbol, código, código de negociação, ativo, série"),
    "type": aliased("text", "option type, call/put, tipo, tipo de opção"),
    "start": aliased("date", "start date, trade date, início, data de início, data, emissão, data de emissão"),
    "end": aliased("date", "end date, saída, data de saída, encerramento, data de encerramento"),
    "maturity": aliased("date", "maturity date, vencimento, data de vencimento, venc, vcto, vencto, prazo"),
    "fixing": aliased("date", "fixing date, fixação, data de fixação, vencimento da opção"),
    "meeting": aliased("date", "meeting date, reunião, data da reunião"),
    "change": aliased("fraction", "variação da selic, variação da meta, decisão"),
    "quantity": aliased("number", "qty, contracts, quantidade, qtd, qtde, contratos"),
    "notional": aliased("number", "principal, nocional, valor nocional, valor base, valor de emissão"),
    "price": aliased("number", "premium, preço, prêmio, pu, preço unitário"),
    "strike": aliased("number", "exercício, preço de exercício"),
    "percent": aliased("fraction", "percent cdi, percentual, percentual do cdi, % do cdi, % do di"),
    "discount_percent": aliased("fraction", "percentual de desconto"),
    "spread": aliased("fraction", "sobretaxa"),
    "fixed_rate": aliased("fraction", "taxa pré, taxa fixa, taxa prefixada, pré"),
    "yield": aliased("fraction", "ytm, tir, taxa indicativa, taxa de mercado"),
    "yield_date": aliased("date", "data da taxa, data da taxa indicativa"),
    "discount_spread": aliased("fraction", "spread de desconto, spread de mercado"),
    "coupons": aliased(
        "text", "coupon, cupom, cupons, juros, pagamento de juros, periodicidade, frequência, frequency"
    ),
    "amortisation": aliased("text", "amortization, amortização, amortizações"),
    "rate": aliased("fraction", "taxa, remuneração"),
    "index": aliased("text", "indexador, índice"),
}
_CASH_FLOWS = re.compile(r"coupon|cupo[mn]|amorti|juros|frequen|periodicidade")
_PORTUGUESE = re.compile(r"inicio|data|emissao|saida|encerramento|ve?n?ct?o|venc|prazo|fixacao")
_FLAG = re.compile(r"`dihedge data import FILE --([a-z-]+) (\w+)`")
_MULTIPLES = ("percent", "discount_percent")
# From this size on, a number without a % sign is more likely a percentage than a decimal.
_LARGEST_DECIMAL = {"percent": 5.0, "discount_percent": 5.0, "fixed_rate": 1.0, "spread": 0.1}
_LARGEST_DECIMAL |= {"yield": 1.0, "rate": 1.0, "discount_spread": 0.1, "change": 0.05}
_ABSURD_RATE = 0.5  # a bare 0.95 is neither 95% a year nor, for certain, 0.95%
_NAMES = ("id", "book")


@dataclass
class Row:
    place: str
    """Such as "line 12"."""
    cells: dict[str, Any] = field(default_factory=dict)
    """Those that are filled and readable."""
    faults: dict[str, str] = field(default_factory=dict)
    """By column."""
    blanks: dict[str, str] = field(default_factory=dict)
    """What stands in each cell that has no value: nothing, a dash, "NA" or a failed lookup's "#N/A"."""
    sides: dict[str, Side] = field(default_factory=dict)
    """By the title of each column that says whether it was bought or sold."""


class Trades(NamedTuple):
    rows: list[Row]
    is_day_first: bool
    """Whether the dates were so taken for want of proof."""
    hinting: list[str]
    """The titles of ids and ignored columns whose words suggest a side."""


def unread_side(title: str) -> str:
    return (
        f"column '{title}' looks like a side, but its values are not known; write only compra or venda in it, "
        "or make the quantity of a short trade negative and remove it"
    )


def read_rows(source: str, content: bytes, hints: Hints, ignored: Collection[str], more: Iterable[str]) -> Trades:
    """`more` names columns beyond the usual ones. A fault of the whole file is raised; a cell's stays with its row."""
    columns = dict.fromkeys(more, Column("number")) | COLUMNS
    try:
        sheet = read_sheet(source, content, lambda header: len(match_header(header, columns)), hints)
        if sheet.columns and not (len(sheet.columns[0]) or sheet.errors or sheet.footnotes):
            return Trades([], False, [])
        sides = _side_columns(sheet, columns)
        positions, is_assumed = _positions(sheet, columns, ignored, sides), False
        try:
            rows = _rows(sheet, positions, columns, hints)
        except AmbiguousDates:
            if not (
                is_assumed := _is_brazilian(
                    sheet, [at for name, at in positions.items() if columns[name].kind == "date"]
                )
            ):
                raise
            rows = _rows(sheet, positions, columns, replace(hints, date_order="dmy"))
        for at, found in sides.items():
            title = sheet.header[at].strip() or f"column {at + 1}"
            for number, (row, side) in enumerate(zip(rows, found, strict=False)):
                if side:
                    row.sides[title] = side
                elif header_key(title) not in map(header_key, ignored):
                    row.faults[title] = (
                        f"{title} {sheet.written(at, number)[:40]!r} is no side; write it like the others"
                    )
        taken = {*sides, *(at for name, at in positions.items() if name != "id")}
        hinting = [
            title.strip()
            for at, title in enumerate(sheet.header)
            if at not in taken
            and (at == positions.get("id") or is_side_title(title))
            and hints_at_sides(title, _texts(sheet, at), at == positions.get("id"))
        ]
        return Trades(rows, is_assumed, hinting)
    except InputError as error:
        message = _FLAG.sub(lambda flag: f'{flag[1].replace("-", "_")} = "{flag[2]}" beside `file`', str(error))
        raise InputError(message.replace("give --sheet", "give `sheet`")) from None


def _side_columns(sheet: Sheet, columns: dict[str, Column]) -> dict[int, list[Side | None]]:
    titled = {at: name for name, own in match_header(sheet.header, columns).items() for at in own}
    # Books may well be called "Ativo" and "Passivo", and an option's type is "compra" for a call.
    spared = [
        at
        for at, name in titled.items()
        if name == "book" or (name == "type" and header_key(sheet.header[at]) != "tipo")
    ]
    found = {at: sides_in(title, _texts(sheet, at), titled.get(at) == "id") for at, title in enumerate(sheet.header)}
    return {at: sides for at, sides in found.items() if sides and at not in spared}


def _texts(sheet: Sheet, at: int) -> list[str]:
    return [str(cell or "") for cell in sheet.columns[at].to_pylist()]


def _is_brazilian(sheet: Sheet, dates: list[int]) -> bool:
    """US programs write 1/2/2026, with no leading zeros."""
    is_padded = not any(re.match(r"\d[-/.]|\d\d[-/.]\d[-/.]", cell) for at in dates for cell in sheet.sample(at))
    return is_padded and (
        sheet.separator == ";" or any(_PORTUGUESE.match(header_key(sheet.header[at])) for at in dates)
    )


def _positions(
    sheet: Sheet, columns: dict[str, Column], ignored: Collection[str], sides: Collection[int]
) -> dict[str, int]:
    skipped = {header_key(title) for title in ignored}
    # Without its punctuation, "CDI +" would pass for "% CDI".
    header = ["spread" if "+" in title and header_key(title) in ("cdi", "di") else title for title in sheet.header]
    found = match_header(
        ["" if header_key(title) in skipped or at in sides else title for at, title in enumerate(header)], columns
    )
    if not found:
        raise InputError(f"{sheet.source}: has no header; start it with titles such as id, kind, maturity, percent")
    names = {at: name for name, positions in found.items() for at in positions}
    faults = [f"more than one column is called {name}; keep only one" for name, at in found.items() if len(at) > 1]
    for at, title in enumerate(map(str.strip, sheet.header)):
        key = header_key(title)
        if at in sides:
            continue
        if at in names:
            if rate_period(title) in ("day", "month") and columns[names[at]].kind == "fraction":
                faults.append(f"column '{title}' is not a rate a year; give annual rates")
        elif _CASH_FLOWS.search(key):
            faults.append(
                f"column '{title}' speaks of payments, and cannot be honoured; "
                "give them in columns called coupons and amortisation, and remove this one"
            )
        elif not title:
            if any(str(cell or "").strip() for cell in sheet.columns[at].to_pylist()):
                faults.append(f"column {at + 1} has no title; give it one, or remove it")
        elif key not in skipped:
            remedy = f'if it changes no payment, add ignore = ["{title}"] beside `file`'
            if is_side_title(title) and hints_at_sides(title, _texts(sheet, at)):
                faults.append(unread_side(title))
                continue
            if sheet.mostly(at, lambda cell: len(cell) == 1 and cell.isalpha()):
                remedy = f"if it says who bought and who sold, title it side; {remedy}"
            faults.append(f"unknown column '{title}' ({suggestion(title, columns)}); {remedy}")
    if faults:
        raise InputError(f"{sheet.source}: " + "\n  ".join(faults))
    return {name: at for at, name in names.items()}


def _rows(sheet: Sheet, positions: dict[str, int], columns: dict[str, Column], hints: Hints) -> list[Row]:
    raw = RawTable(sheet.source, pa.table({name: sheet.columns[at] for name, at in positions.items()}), sheet.place)
    if sheet.separator is None and any(cells.type != pa.string() for cells in raw.cells.columns):
        hints = Hints(unit=hints.unit, decimal=hints.decimal or "point", date_order=hints.date_order)  # Parquet
    dates, amounts, fractions = (
        [name for name in positions if columns[name].kind == kind] for kind in ("date", "number", "fraction")
    )
    mark = hints.decimal or _mark(raw, amounts, fractions, sheet.separator)
    order = hints.date_order or date_order(raw, dates)
    rows = [Row(sheet.place(row)) for row in range(len(raw))]
    for name, at in positions.items():
        texts = (spelt_dates(raw, name, order) if name in dates else raw.text(name)).to_pylist()
        for row, text, written in zip(rows, texts, map(str.strip, _texts(sheet, at)), strict=True):
            if name in _NAMES and text is None and written[:1].isalpha():
                row.cells[name] = written  # such as NA
            elif text is None or text in DASHES:
                row.blanks[name] = sheet.errors.get((row.place, at)) or written
            else:
                row.cells[name] = text.removeprefix(TYPED)
                if name == "book" and text.startswith("'"):  # how ticket.csv keeps a name such as 2026 as text
                    row.cells[name] = text[1:]
        if name in amounts or name in fractions:
            _read_numbers(rows, name, plain_numbers(raw, name, mark), mark)
        if name in fractions:
            _read_unit(rows, name, "%" in sheet.header[at] or "percentual" in plain(sheet.header[at]), hints.unit)
    _refuse_blank_books(rows)
    terms = {at for name, at in positions.items() if name in ("kind", "type", "ticker", "rate", "index")}
    columns_of_text = [
        (at, title, _texts(sheet, at)) for at, title in enumerate(sheet.header) if at != positions.get("book")
    ]
    fault_of = cache(not_covered)
    for number, row in enumerate(rows):
        try:
            translate(row.cells, order == "mdy")
        except ValueError as error:
            row.faults[""] = str(error)
        is_fixed = row.cells.get("kind") in ("ltn", "ntnf", "fixed_note") or "yield" in row.cells
        faults = (fault_of(title, texts[number], at in terms, is_fixed) for at, title, texts in columns_of_text)
        if fault := next(filter(None, faults), None):
            row.faults[""] = fault
    naming = [at for name, at in positions.items() if name in ("kind", "maturity", "ticker")]
    for place, cells in sheet.footnotes:
        if any(cells[at].strip() for at in naming if 0 < at < len(cells)):
            rows.append(Row(place, faults={"": "it starts like a total but has a trade's terms; rename or delete it"}))
    seen = {row.place for row in rows} | {place for place, _ in sheet.footnotes}
    lost = {place: text for (place, at), text in sheet.errors.items() if place not in seen and at in positions.values()}
    for place, text in lost.items():
        rows.append(Row(place, faults={"": f"it holds only formulas that failed ({text}); correct or delete it"}))
    return rows


def _refuse_blank_books(rows: list[Row]) -> None:
    """Fault a book called NA, or the like, where the sheet writes the same for its empty cells."""
    markers = {written for row in rows for written in row.blanks.values()}.intersection(BLANKS)
    for row in rows:
        if (book := row.cells.get("book")) in markers:
            row.faults["book"] = (
                f"book is {book}, which this sheet also writes for an empty cell; empty the cell, or rename the book"
            )


def _mark(raw: RawTable, amounts: list[str], fractions: list[str], separator: str | None) -> Mark:
    with suppress(AmbiguousNumbers):
        return decimal_mark(raw, amounts + fractions)
    decimal_mark(raw, amounts)  # even between commas, a notional of 100.000 is in doubt
    return decimal_mark(raw, fractions, commas_separate=separator == ",")


def _read_numbers(rows: list[Row], name: str, numbers: list[str | None], mark: Mark) -> None:
    for row, number in zip(rows, numbers, strict=True):
        if name not in row.cells:
            continue
        if number is not None:
            row.cells[name] = number if number.endswith("%") else float(number)
        elif name == "fixed_rate" and plain(row.cells[name]) == "par":
            row.cells[name] = None  # and not the table's default
        elif name in COLUMNS and not (
            name in ("strike", "rate", "change") and re.search("[a-z]", row.cells[name], re.I)
        ):
            row.faults[name] = (
                f"{name} {row.cells.pop(name)[:40]!r} is not a number with a decimal {mark}, "
                "which is how this file is read; correct it"
            )


def _read_unit(rows: list[Row], name: str, titled_percent: bool, unit: str | None) -> None:
    """Settles the numbers that have no % sign. A spreadsheet shows 110% and stores 1.1, whatever the title says."""
    bare = [row for row in rows if isinstance(row.cells.get(name), float) and row.cells[name]]
    limit = _LARGEST_DECIMAL[name]
    in_percent = (titled_percent or name in ("yield", "rate")) and any(abs(row.cells[name]) >= limit for row in bare)
    for row in bare:
        number = row.cells[name]
        large = abs(number) >= limit
        is_doubtful = large or (name not in _MULTIPLES and abs(number) >= _ABSURD_RATE)
        if unit == "decimal" and is_doubtful:
            row.cells[name] = f"{Decimal(repr(number)).scaleb(2):f}%"
        elif unit == "percent" or (unit is None and in_percent and large):
            row.cells[name] = f"{Decimal(repr(number)):f}%"
        elif unit is None and (is_doubtful or in_percent or (titled_percent and name not in _MULTIPLES)):
            del row.cells[name]
            row.faults[name] = (
                f"{name} {number:g} is ambiguous; write it with {'bp or ' * (name == 'change')}a % sign, "
                'or put unit = "percent" or "decimal" beside `file`'
            )
