"""A desk's list of trades: its columns, and each row's cells as a scenario would spell them."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import pyarrow as pa

from simulator.data.notation import plain, rate_period
from simulator.data.raw import BLANKS, DASHES, RawTable
from simulator.data.reading import Hints
from simulator.data.tabular.cells import Parsed, parse_cells
from simulator.data.tabular.reader import read_sheet
from simulator.data.tabular.sheet import Column, Sheet, aliased, header_key, match_header
from simulator.data.tabular.sides import Side, hints_at_sides, is_side_title, sides_in
from simulator.data.tabular.spelling import AmbiguousDates, not_a_number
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
    "quantity": aliased("amount", "qty, contracts, quantidade, qtd, qtde, contratos"),
    "notional": aliased("amount", "principal, nocional, valor nocional, valor base, valor de emissão"),
    "price": aliased("amount", "premium, preço, prêmio, pu, preço unitário"),
    "strike": aliased("amount", "exercício, preço de exercício"),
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
_LARGEST_DECIMAL = {
    "percent": 5.0,
    "discount_percent": 5.0,
    "fixed_rate": 1.0,
    "yield": 1.0,
    "rate": 1.0,
    "spread": 0.1,
    "discount_spread": 0.1,
    "change": 0.05,
}
_ABSURD_RATE = 0.5  # a bare 0.95 is neither 95% a year nor, for certain, 0.95%
_NAMES = ("id", "book")
_MAY_BE_WORDS = ("strike", "rate", "change")  # such as atm, CDI + 2% and -25bp


@dataclass
class Row:
    """One trade of a sheet, as far as it could be read."""

    place: str
    """Such as "line 12"."""
    cells: dict[str, Any] = field(default_factory=dict)
    """Those that are filled and readable."""
    faults: dict[str, str] = field(default_factory=dict)
    """By column, or under "" for the row as a whole."""
    blanks: dict[str, str] = field(default_factory=dict)
    """What stands in each cell that has no value: nothing, a dash, "NA" or a failed lookup's "#N/A"."""
    sides: dict[str, Side] = field(default_factory=dict)
    """By the title of each column that says whether it was bought or sold."""


class Trades(NamedTuple):
    rows: list[Row]
    is_day_first: bool
    """Whether the dates were so taken for want of proof."""
    possible_sides: list[str]
    """The titles of ids and ignored columns whose words suggest a side."""


def unread_side(title: str) -> str:
    """Return the fault of a column that looks like a side but cannot be read as one."""
    return (
        f"column '{title}' looks like a side, but its values are not known; write only compra or venda in it, "
        "or make the quantity of a short trade negative and remove it"
    )


def read_rows(source: str, content: bytes, hints: Hints, ignored: Collection[str], more: Iterable[str]) -> Trades:
    """Read a trade sheet, with `more` columns than the usual ones and without the `ignored` titles.

    A fault of the whole file is raised, and a cell's fault stays with its row.
    """
    columns = dict.fromkeys(more, Column("amount")) | COLUMNS
    try:
        sheet = read_sheet(source, content, lambda header: len(match_header(header, columns)), hints)
        return _read_trades(sheet, columns, hints, set(map(header_key, ignored)))
    except InputError as error:
        # The shared readers advise the flags of `dihedge data import`, which here are keys of the scenario.
        message = _FLAG.sub(lambda flag: f'{flag[1].replace("-", "_")} = "{flag[2]}" beside `file`', str(error))
        raise InputError(message.replace("give --sheet", "give `sheet`")) from None


def _read_trades(sheet: Sheet, columns: dict[str, Column], hints: Hints, ignored: set[str]) -> Trades:
    if sheet.columns and not (len(sheet.columns[0]) or sheet.errors or sheet.footnotes):
        return Trades([], False, [])
    sides = _side_columns(sheet, columns)
    positions = _positions(sheet, columns, ignored, sides)
    raw = RawTable(sheet.source, pa.table({name: sheet.columns[at] for name, at in positions.items()}), sheet.place)
    if any(cells.type != pa.string() for cells in raw.cells.columns):  # Parquet's numbers are cast with a point
        hints = replace(hints, decimal=hints.decimal or "point")
    raw = replace(raw, cells=pa.table({name: raw.text(name) for name in positions}))
    is_day_first = False
    try:
        parsed = parse_cells(raw, columns, hints, sheet.separator)
    except AmbiguousDates:
        if not _looks_brazilian(sheet, [at for name, at in positions.items() if columns[name].kind == "date"]):
            raise
        is_day_first = True
        parsed = parse_cells(raw, columns, replace(hints, date_order="dmy"), sheet.separator)

    rows = [Row(sheet.place(row)) for row in range(len(raw))]
    for name, at in positions.items():
        is_number = name in parsed.has_percent_sign
        _add_column(rows, name, (raw.cells[name] if is_number else parsed.columns[name]).to_pylist(), sheet, at)
        if is_number:
            _read_numbers(rows, name, parsed)
        if columns[name].kind == "fraction":
            _settle_unit(rows, name, sheet.header[at], hints.unit)
    _fault_blank_books(rows)
    _translate_rows(rows, sheet, positions, parsed.order == "mdy")
    _add_sides(rows, sheet, sides, ignored)
    rows += _lost_rows(sheet, positions, rows)
    return Trades(rows, is_day_first, _possible_sides(sheet, positions, sides))


def _texts(sheet: Sheet, at: int) -> list[str]:
    return [str(cell or "") for cell in sheet.columns[at].to_pylist()]


def _side_columns(sheet: Sheet, columns: dict[str, Column]) -> dict[int, list[Side | None]]:
    """Return every row's side, by the position of each column that holds sides."""
    names = {at: name for name, positions in match_header(sheet.header, columns).items() for at in positions}
    side_columns = {}
    for at, title in enumerate(sheet.header):
        # Books may well be called "Ativo" and "Passivo", and an option's type is "compra" for a call.
        if names.get(at) == "book" or (names.get(at) == "type" and header_key(title) != "tipo"):
            continue
        if sides := sides_in(title, _texts(sheet, at), is_id=names.get(at) == "id"):
            side_columns[at] = sides
    return side_columns


def _positions(sheet: Sheet, columns: dict[str, Column], ignored: set[str], sides: Collection[int]) -> dict[str, int]:
    """Return the position of each known column, and refuse any other that is neither a side nor ignored."""
    # Without its punctuation, "CDI +" would pass for "% CDI".
    titles = ["spread" if "+" in title and header_key(title) in ("cdi", "di") else title for title in sheet.header]
    titles = ["" if header_key(title) in ignored or at in sides else title for at, title in enumerate(titles)]
    matched = match_header(titles, columns)
    if not matched:
        raise InputError(f"{sheet.source}: has no header; start it with titles such as id, kind, maturity, percent")
    names = {at: name for name, positions in matched.items() for at in positions}
    faults = [f"more than one column is called {name}; keep only one" for name, at in matched.items() if len(at) > 1]
    for at, title in enumerate(map(str.strip, sheet.header)):
        if at in names:
            if rate_period(title) in ("day", "month") and columns[names[at]].kind == "fraction":
                faults.append(f"column '{title}' is not a rate a year; give annual rates")
        elif at not in sides and (fault := _unknown_column_fault(sheet, at, columns, ignored)):
            faults.append(fault)
    if faults:
        raise InputError(f"{sheet.source}: " + "\n  ".join(faults))
    return {name: at for at, name in names.items()}


def _unknown_column_fault(sheet: Sheet, at: int, known: Iterable[str], ignored: set[str]) -> str | None:
    title = sheet.header[at].strip()
    if _CASH_FLOWS.search(header_key(title)):
        return (
            f"column '{title}' speaks of payments, and cannot be honoured; "
            "give them in columns called coupons and amortisation, and remove this one"
        )
    if not title:
        is_filled = any(map(str.strip, _texts(sheet, at)))
        return f"column {at + 1} has no title; give it one, or remove it" if is_filled else None
    if header_key(title) in ignored:
        return None
    if is_side_title(title) and hints_at_sides(title, _texts(sheet, at)):
        return unread_side(title)
    remedy = f'if it changes no payment, add ignore = ["{title}"] beside `file`'
    if sheet.mostly(at, lambda cell: len(cell) == 1 and cell.isalpha()):
        remedy = f"if it says who bought and who sold, title it side; {remedy}"
    return f"unknown column '{title}' ({suggestion(title, known)}); {remedy}"


def _looks_brazilian(sheet: Sheet, dates: list[int]) -> bool:
    """Tell whether a sheet has semicolons or Portuguese titles, and no dates like the 1/2/2026 of US programs."""
    if any(re.match(r"\d[-/.]|\d\d[-/.]\d[-/.]", cell) for at in dates for cell in sheet.sample(at)):
        return False
    return sheet.separator == ";" or any(_PORTUGUESE.match(header_key(sheet.header[at])) for at in dates)


def _add_column(rows: list[Row], name: str, texts: list[str | None], sheet: Sheet, at: int) -> None:
    """Put a column's texts among each row's cells, or among its blanks."""
    for row, text, written in zip(rows, texts, map(str.strip, _texts(sheet, at)), strict=True):
        if name in _NAMES and text is None and written[:1].isalpha():
            row.cells[name] = written  # such as NA
        elif text is None or text in DASHES:
            row.blanks[name] = sheet.errors.get((row.place, at)) or written
        elif name == "book":
            row.cells[name] = text.removeprefix("'")  # how ticket.csv keeps a name such as 2026 as text
        else:
            row.cells[name] = text


def _read_numbers(rows: list[Row], name: str, parsed: Parsed) -> None:
    """Replace a column's texts with floats, or with percentages such as "12.5%"."""
    for row, digits, signed in zip(rows, parsed.columns[name].to_pylist(), parsed.has_percent_sign[name], strict=True):
        if name not in row.cells:
            continue
        text = row.cells[name]
        if digits is not None:
            row.cells[name] = f"{digits}%" if signed else float(digits)
        elif name == "fixed_rate" and plain(text) == "par":
            row.cells[name] = None  # and not the table's default
        elif name in COLUMNS and not (name in _MAY_BE_WORDS and re.search("[a-z]", text, re.IGNORECASE)):
            del row.cells[name]
            row.faults[name] = not_a_number(name, text, parsed.mark)


def _settle_unit(rows: list[Row], name: str, title: str, unit: str | None) -> None:
    """Decide whether a column's numbers without a % sign are percentages, and fault those that stay in doubt.

    The title cannot decide alone: a spreadsheet shows 110% and stores 1.1.
    """
    bare = [row for row in rows if isinstance(row.cells.get(name), float) and row.cells[name]]
    limit = _LARGEST_DECIMAL[name]
    titled_percent = "%" in title or "percentual" in plain(title)
    in_percent = (titled_percent or name in ("yield", "rate")) and any(abs(row.cells[name]) >= limit for row in bare)
    for row in bare:
        number = row.cells[name]
        is_large = abs(number) >= limit
        is_doubtful = is_large or (name not in _MULTIPLES and abs(number) >= _ABSURD_RATE)
        if unit == "decimal" and is_doubtful:
            row.cells[name] = f"{Decimal(repr(number)).scaleb(2):f}%"
        elif unit == "percent" or (unit is None and in_percent and is_large):
            row.cells[name] = f"{Decimal(repr(number)):f}%"
        elif unit is None and (is_doubtful or in_percent or (titled_percent and name not in _MULTIPLES)):
            del row.cells[name]
            suffix = "bp or a % sign" if name == "change" else "a % sign"
            row.faults[name] = (
                f'{name} {number:g} is ambiguous; write it with {suffix}, or put unit = "percent" or "decimal" '
                "beside `file`"
            )


def _fault_blank_books(rows: list[Row]) -> None:
    """Fault a book called NA, or the like, where the sheet writes the same for its empty cells."""
    markers = {written for row in rows for written in row.blanks.values()}.intersection(BLANKS)
    for row in rows:
        if (book := row.cells.get("book")) in markers:
            row.faults["book"] = (
                f"book is {book}, which this sheet also writes for an empty cell; empty the cell, or rename the book"
            )


def _translate_rows(rows: list[Row], sheet: Sheet, positions: dict[str, int], is_month_first: bool) -> None:
    """Put a desk's words into a scenario's terms, and fault the rows of products that cannot be priced."""
    terms = {at for name, at in positions.items() if name in ("kind", "type", "ticker", "rate", "index")}
    texts = {at: _texts(sheet, at) for at in range(len(sheet.header)) if at != positions.get("book")}
    fault_of = cache(not_covered)
    for index, row in enumerate(rows):
        try:
            translate(row.cells, is_month_first)
        except ValueError as error:
            row.faults[""] = str(error)
        is_fixed = row.cells.get("kind") in ("ltn", "ntnf", "fixed_note") or "yield" in row.cells
        for at, column in texts.items():
            if fault := fault_of(sheet.header[at], column[index], at in terms, is_fixed):
                row.faults[""] = fault
                break


def _add_sides(rows: list[Row], sheet: Sheet, sides: dict[int, list[Side | None]], ignored: set[str]) -> None:
    for at, column in sides.items():
        title = sheet.title(at)
        for index, (row, side) in enumerate(zip(rows, column, strict=True)):
            if side:
                row.sides[title] = side
            elif header_key(title) not in ignored:
                row.faults[title] = f"{title} {sheet.written(at, index)[:40]!r} is no side; write it like the others"


def _lost_rows(sheet: Sheet, positions: dict[str, int], rows: list[Row]) -> Iterator[Row]:
    """Yield a faulty row for each that the reader left out, as a total or as empty, but that may be a trade."""
    naming = [at for name, at in positions.items() if name in ("kind", "maturity", "ticker")]
    seen = {row.place for row in rows} | {place for place, _ in sheet.footnotes}
    for place, cells in sheet.footnotes:
        if any(cells[at].strip() for at in naming if 0 < at < len(cells)):
            yield Row(place, faults={"": "it starts like a total but has a trade's terms; rename or delete it"})
    lost = {place: text for (place, at), text in sheet.errors.items() if place not in seen and at in positions.values()}
    for place, text in lost.items():
        yield Row(place, faults={"": f"it holds only formulas that failed ({text}); correct or delete it"})


def _possible_sides(sheet: Sheet, positions: dict[str, int], sides: Collection[int]) -> list[str]:
    """Return the titles of the id and of ignored columns, where their cells speak of buying and selling."""
    titles = []
    for at, title in enumerate(sheet.header):
        is_id = at == positions.get("id")
        is_unread = at not in sides and at not in positions.values()
        if (is_id or (is_unread and is_side_title(title))) and hints_at_sides(title, _texts(sheet, at), is_id):
            titles.append(title.strip())
    return titles
