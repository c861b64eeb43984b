"""A `[[trades]]` table with a `file`: one trade for each row, with the table's other keys as defaults."""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from simulator.conventions import is_di1_ticker
from simulator.data.limits import LARGEST_TABLE
from simulator.data.raw import DASHES
from simulator.data.reading import Hints
from simulator.data.tabular.sheet import header_key
from simulator.data.tabular.sides import is_side_title, sign_of, unsettled_side
from simulator.data.tabular.trade_table import COLUMNS, Row, read_rows, unread_side
from simulator.errors import InputError, Notice, located
from simulator.instruments import TRADES, TradeSpec
from simulator.scenario.file import shipped_file
from simulator.spec import Name, Spec, suggestion

_IN_A_TICKER = ("maturity", "fixing", "type", "strike", "meeting", "change")
_KIND_OF_TICKER = {"IDI": "idi_option", "DI1": "di1_future", "CPM": "copom_option"}
# A trade may well lack these, so an empty cell says that it has none.
_NONE_IF_EMPTY = ("book", "end", "ticker", "spread", "discount_spread", "discount_percent", "coupons", "amortisation")
_OF_EVERY_KIND = ("start", "quantity")
_QUOTES = ("price", "yield", "discount_spread")
_IN_A_RATE_COLUMN = ("percent", "fixed_rate", "yield", "price")
_OTHER_REMEDIES = {
    "strike": "write atm if it is at the money",
    "fixed_rate": "write par if a swap is struck at the market's rate",
    "price": "write - if it is traded at its value",
    "yield": "write - if it is marked on the DI curve",
}


class TradeFile(Spec):
    """A sheet of trades. Any other key of a trade is a default for its empty cells."""

    file: Name
    """A CSV file or an .xlsx workbook."""
    sheet: Name | None = None
    """The sheet to read, in a workbook with several tables."""
    decimal: Literal["comma", "point"] | None = None
    """The decimal mark, where a cell such as 100.000 leaves a doubt."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether the day or the month comes first. A sheet with semicolons or Portuguese titles is read day first, with a
    warning."""
    unit: Literal["decimal", "percent"] | None = None
    """What a percentage, spread or rate without a % sign is in, a DI1's `price` among them."""
    ignore: tuple[str, ...] = ()
    """The titles of columns that change no payment, such as the counterparty. Any other unknown column is refused."""


@dataclass
class _Entry:
    """A row of the sheet, and the trade made of it."""

    row: Row
    trade: TradeSpec


def trades_from_file(
    table: dict[str, Any], place: str, folder: Path, user_files: dict[str, str]
) -> tuple[list[TradeSpec], dict[str, str], list[Notice]]:
    """Return a sheet's trades, its SHA-256 under its name, and what was assumed. One error lists every faulty row."""
    keys = TradeFile.known_keys()
    reading = TradeFile.parse({key: value for key, value in table.items() if key in keys}, place)
    defaults = {key: value for key, value in table.items() if key not in keys}
    with located(f"{place}.kind"):
        kind_keys = TRADES.find(str(defaults["kind"]), folder, user_files).known_keys() if "kind" in defaults else []
    for key, value in defaults.items():
        if (key not in COLUMNS or key in ("rate", "index")) and key not in (*kind_keys, "size"):
            raise InputError(f"{place}: unknown key '{key}'; {suggestion(key, {*keys, *COLUMNS, *kind_keys})}")
        if isinstance(value, list) and key != "coupons":
            raise InputError(f"{place}.{key}: a default for the rows of a file cannot be a list; give one value")

    file = reading.file
    with located(place):
        content = _content(file, folder)
        hints = Hints(unit=reading.unit, decimal=reading.decimal, date_order=reading.date_order, sheet=reading.sheet)
        rows, is_day_first, possible_sides = read_rows(file, content, hints, reading.ignore, kind_keys)
        if not rows:
            raise InputError(f"{file}: has a header but no trades; add a row for each")
        side_notices = _unread_sides(rows, possible_sides, file)
        entries = _make_trades(rows, reading, defaults, folder, user_files)
        notices = _apply_sides(entries, reading) + side_notices
    if is_day_first:
        notices.append(
            Notice(
                'The dates of {file} were read with the day first; if the month comes first, set date_order = "mdy".',
                file=file,
            )
        )
    notices += _par_swaps(entries, file)
    return [entry.trade for entry in entries], {file: hashlib.sha256(content).hexdigest()}, notices


def _make_trades(
    rows: list[Row], reading: TradeFile, defaults: Mapping[str, Any], folder: Path, user_files: dict[str, str]
) -> list[_Entry]:
    """Make a trade of every row, or raise one error that lists the faulty rows."""
    stem = defaults.get("id", Path(reading.file).stem)
    specs = [None if "" in row.faults else _spec_of(row, defaults, folder, user_files) for row in rows]
    filled = _filled_cells(rows)
    places: dict[str, str] = {}
    entries = []
    for row, spec in zip(rows, specs, strict=True):
        name = row.cells.setdefault("id", f"{stem}:{row.place.split()[-1]}")
        if places.setdefault(name, row.place) != row.place:
            row.faults["id"] = f"{places[name]} has the id '{name}' too; give each its own"
        if reading.unit == "percent":
            _rate_in_percent(row)
        if (
            not reading.unit
            and row.cells.get("kind") == "lft"
            and isinstance(rate := row.cells.get("yield"), float)
            and rate
        ):
            row.faults["yield"] = f"an LFT's rate of {rate:g} is ambiguous; add a % sign, or put `unit` beside `file`"
        if spec and (trade := _trade(row, spec, defaults, filled[_family(row)])):
            entries.append(_Entry(row, trade))
    faults = [f"{row.place}: {'; '.join(row.faults.values())}" for row in rows if row.faults]
    if len(faults) == 1:
        raise InputError(f"{reading.file}, {faults[0]}")
    if faults:
        raise InputError("\n  ".join([f"{reading.file}: {len(faults):,} rows have faults", *faults]))
    return entries


def _par_swaps(entries: list[_Entry], file: str) -> Iterator[Notice]:
    """Tell of swaps that are struck at par because no swap of the sheet fills the column of fixed rates."""
    blank = [entry.trade for entry in entries if "fixed_rate" in entry.row.blanks]
    if ids := [trade.id for trade in blank if _takes_default(trade, "fixed_rate")]:
        yield Notice(
            "In {file}, {key} is empty on {count} of the rows that need one, and takes its default. "
            "The first is '{id}'.",
            file=file,
            key="fixed_rate",
            count=len(ids),
            id=ids[0],
        )


def _takes_default(trade: TradeSpec, key: str) -> bool:
    return key in trade.known_keys() and key not in trade.model_fields_set


def _unread_sides(rows: list[Row], titles: list[str], file: str) -> list[Notice]:
    """Warn of columns that speak of buying and selling, if nothing else marks a sale. Refuse a side's title."""
    if any(row.sides or str(row.cells.get("quantity")).startswith("-") for row in rows):
        return []
    if unread := next(filter(is_side_title, titles), None):
        raise InputError(f"{file}: {unread_side(unread)}")
    return [
        Notice(
            "In {file}, {title} seems to speak of buying and selling, but signs no quantity.", file=file, title=title
        )
        for title in titles
    ]


def _apply_sides(entries: list[_Entry], reading: TradeFile) -> list[Notice]:
    """Sign the quantities by the side columns, which must agree with each other."""
    titles = dict.fromkeys(title for entry in entries for title in entry.row.sides)
    ignored = [title for title in titles if header_key(title) in map(header_key, reading.ignore)]
    heeded = [title for title in titles if title not in ignored]
    for entry in entries:
        sides = entry.row.sides
        if len({sign_of(sides[title], entry.trade.kind) for title in heeded}) > 1:
            raise InputError(f"{reading.file}, {entry.row.place}: {' and '.join(sides)} disagree; keep one side column")
    notices: list[Notice] = []
    for title in heeded + ignored:
        sided = [entry for entry in entries if title in entry.row.sides]
        notices += _apply_side(sided, title, reading.file, is_ignored=title in ignored)
    return notices


def _apply_side(entries: list[_Entry], title: str, file: str, is_ignored: bool) -> Iterator[Notice]:
    """Sign the quantities by one column, unless their signs already match it. An ignored one may only confirm them."""
    sides = [(entry.row.sides[title], entry.trade.kind) for entry in entries]
    if is_ignored and not any(side == "sell" or sign_of(side, kind) == -1 for side, kind in sides):
        return
    signs = _signs(entries, title, file)
    if any(_trades_the_rate(entry, title) for entry in entries):
        yield Notice(
            "In {file}, a purchase of DI1 was read as buying the rate, which is short PU, and a sale as long PU.",
            file=file,
        )
    held = [math.copysign(1, entry.trade.quantity) for entry in entries]
    if held == signs:
        return
    at_odds = next(entry for entry, old, new in zip(entries, held, signs, strict=True) if old != new)
    place = f"{file}, {at_odds.row.place}"
    if -1 in held and _trades_the_rate(at_odds, title):
        raise InputError(
            f"{place}: {title} disagrees with the sign of the quantity, since a purchase of DI1 buys the rate and "
            f"is short PU; remove the signs, or if the sides are of the PU, title the column '{title} (PU)'"
        )
    if -1 in held:
        raise InputError(
            f"{place}: {title} disagrees with the sign of the quantity; "
            "correct one of them, or if the column is no side, remove it"
        )
    if is_ignored:
        raise InputError(f"{place}: ignoring {title} would lose a sale; take it out of `ignore`")
    for entry, sign in zip(entries, signs, strict=True):
        entry.trade = entry.trade.model_copy(update={"quantity": entry.trade.quantity * sign})
    if not is_side_title(title):
        yield Notice("In {file}, {title} was read as the side, and signs the quantities.", file=file, title=title)


def _signs(entries: list[_Entry], title: str, file: str) -> list[int]:
    """Return the sign that a side column gives each trade, and refuse a side that could mean two things."""
    signs = []
    for entry in entries:
        place = f"{file}, {entry.row.place}"
        if header_key(title) == "tipo" and _takes_default(entry.trade, "type"):
            raise InputError(
                f"{place}: {title} may be the option's type or its side; title it type, with call or put, or side"
            )
        side = entry.row.sides[title]
        sign = sign_of(side, entry.trade.kind)
        if sign is None:
            raise InputError(f"{place}: {unsettled_side(side, entry.trade.kind)}")
        signs.append(sign)
    return signs


def _trades_the_rate(entry: _Entry, title: str) -> bool:
    return entry.trade.kind == "di1_future" and entry.row.sides[title] in ("buy", "sell")


def _content(name: str, folder: Path) -> bytes:
    path = folder / Path(name).expanduser()
    try:
        with (path if path.exists() else shipped_file(name) or path).open("rb") as file:
            return file.read(LARGEST_TABLE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); a path is relative to the scenario file") from None


def _spec_of(row: Row, defaults: Mapping[str, Any], folder: Path, user_files: dict[str, str]) -> type[TradeSpec] | None:
    """Settle a row's kind and return its spec, or else add the fault to the row."""
    cells = row.cells
    ticker = cells.get("ticker", "").upper()
    by_ticker = "di1_option" if re.match("D1[1-9]", ticker) else _KIND_OF_TICKER.get(ticker[:3])
    kind = cells.setdefault("kind", by_ticker or defaults.get("kind"))
    # Only the scenario may name a Python file: a table of trades is data.
    if kind is None or (kind != defaults.get("kind") and kind not in TRADES.names()):
        what = f"unknown kind '{kind}'" if kind else "it has no kind"
        row.faults["kind"] = f"{what}; {suggestion(kind or '', TRADES.names())}"
        return None
    if kind == "di1_future" and is_di1_ticker(ticker):
        if cells.setdefault("maturity", ticker) != ticker:
            row.faults["ticker"] = "it has both a ticker and a maturity; keep one"
        del cells["ticker"]
    return TRADES.find(kind, folder, user_files)


def _rate_in_percent(row: Row) -> None:
    """Read a DI1's price, which is a rate, in percent."""
    # A PU is left to be refused later, and a workbook's 0.145 is a cell that shows 14.5%.
    price = row.cells.get("price")
    if row.cells.get("kind") == "di1_future" and isinstance(price, float) and 0.5 <= price < 100:
        row.cells["price"] = f"{price}%"


def _family(row: Row) -> str | None:
    """Return the row's kind, with fixed and floating notes as one, as a desk lists them."""
    kind: str | None = row.cells.get("kind")
    return "percent_cdi_note" if kind == "fixed_note" else kind


def _filled_cells(rows: list[Row]) -> dict[str | None, dict[str, str]]:
    """For each family of trades, map every key that some row states to the first such row's place.

    Every kind has a start and a quantity, so for those a row of any family counts.
    """
    shared = {key: row.place for row in reversed(rows) for key in _OF_EVERY_KIND if key in row.cells}
    filled: dict[str | None, dict[str, str]] = defaultdict(shared.copy)
    for row in rows:
        for key in row.cells:
            filled[_family(row)].setdefault(key, row.place)
    return filled


def _unexplained_blanks(row: Row, keys: Collection[str], filled: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Yield each of `keys` whose empty cell could make the row another trade, with the fault."""
    never_assumed = ("type", "strike", "notional" if "notional" in keys else "quantity")
    is_quoted = any(key in row.cells for key in _QUOTES)
    for key in keys:
        columns = (key, "rate", "index") if key in _IN_A_RATE_COLUMN else (key,)
        blanks = [row.blanks[column] for column in columns if column in row.blanks]
        if not blanks or key in _NONE_IF_EMPTY or (key in _IN_A_TICKER and "ticker" in row.cells):
            continue
        if key in _QUOTES and (is_quoted or any(blank in DASHES for blank in blanks)):
            continue
        if key == "yield_date" and "yield" not in row.cells:
            continue
        if key in never_assumed or key in filled or (key in _OF_EVERY_KIND and any(blanks)):  # such as N/A
            contrast = f", though {filled[key]} has one" if key in filled else ""
            remedies = ["fill it in", _OTHER_REMEDIES.get(key), "or give a default beside `file`"]
            yield key, f"{key} is empty{contrast}; {', '.join(filter(None, remedies))}"


def _trade(row: Row, spec: type[TradeSpec], defaults: Mapping[str, Any], filled: Mapping[str, str]) -> TradeSpec | None:
    """Make a row's trade, and add whatever is wrong with it to the row's faults."""
    cells = row.cells
    keys = spec.known_keys()
    for key in [key for key in cells if key not in keys]:
        if cells.pop(key) is not None:
            row.faults[key] = f"{cells['kind']} has no {key}; leave that cell empty"
    named = _IN_A_TICKER if "ticker" in cells else ()
    usable = {key: value for key, value in defaults.items() if key in keys and key not in named}
    if "yield" not in usable | cells:
        usable.pop("yield_date", None)  # the table's default is for the rows that have a yield
    for key, fault in _unexplained_blanks(row, keys, filled):
        if key not in usable and key not in cells:
            row.faults.setdefault(key, fault)
    for key, written in row.blanks.items():
        if (key in keys or key in ("rate", "index")) and written.startswith("#"):
            row.faults[key] = f"{key} is {written}, a formula that failed; correct it, or empty the cell"
    try:
        return spec.parse(usable | cells)
    except InputError as error:
        message = str(error)
        for key in row.faults:  # a cell that could not be read is not missing as well
            message = message.replace(f"{key}: this key is required; add it", "").replace("; ; ", "; ").strip("; ")
        if message:
            row.faults["terms"] = message.replace("this key is required; add it", "it is empty; fill it in")
        return None
