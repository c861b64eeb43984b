"""A `[[trades]]` table with a `file`: one trade for each row, with the table's other keys as defaults."""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from simulator.conventions import is_di1_ticker
from simulator.errors import InputError, Notice, located
from simulator.instruments import TRADES, TradeSpec
from simulator.spec import Name, Spec, suggestion

if TYPE_CHECKING:
    from simulator.data.tabular.trade_table import Row

_IN_A_TICKER = ("maturity", "fixing", "type", "strike", "meeting", "change")
_KIND_OF_TICKER = {"IDI": "idi_option", "DI1": "di1_future", "CPM": "copom_option"}


class TradeFile(Spec):
    """The keys that say how the file is read."""

    file: Name
    """A CSV file or an .xlsx workbook."""
    sheet: Name | None = None
    decimal: Literal["comma", "point"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    unit: Literal["decimal", "percent"] | None = None
    """What a percentage, spread or fixed rate without a % sign is in."""
    ignore: tuple[str, ...] = ()
    """The titles of columns that change no payment, such as the counterparty."""


def shipped_file(name: str) -> Path | None:
    """The trade file of this name that comes with a shipped scenario."""
    folder = Path(str(resources.files("dihedge_scenarios")))
    return next((path for path in folder.glob("*.csv") if path.name == name), None)


def trades_from_file(
    table: dict[str, Any], place: str, folder: Path, user_files: dict[str, str]
) -> tuple[list[TradeSpec], dict[str, str], list[Notice]]:
    """The trades, the file's SHA-256 under its name, and what was assumed. One error lists every faulty row."""
    from simulator.data.reading import Hints
    from simulator.data.tabular.sides import is_side_title
    from simulator.data.tabular.trade_table import COLUMNS, read_rows, unread_side

    own = TradeFile.known_keys()
    reading = TradeFile.parse({key: value for key, value in table.items() if key in own}, place)
    defaults = {key: value for key, value in table.items() if key not in own}
    with located(f"{place}.kind"):
        more = TRADES.find(str(defaults["kind"]), folder, user_files).known_keys() if "kind" in defaults else []
    for key, value in defaults.items():
        if (key not in COLUMNS or key in ("rate", "index")) and key not in more:
            raise InputError(f"{place}: unknown key '{key}'; {suggestion(key, {*own, *COLUMNS, *more})}")
        if isinstance(value, list) and key != "coupons":
            raise InputError(f"{place}.{key}: a default for the rows of a file cannot be a list; give one value")
    with located(place):
        content = _content(reading.file, folder)
        hints = Hints(unit=reading.unit, decimal=reading.decimal, date_order=reading.date_order, sheet=reading.sheet)
        rows, is_day_first, hinting = read_rows(reading.file, content, hints, reading.ignore, more)
        if not rows:
            raise InputError(f"{reading.file}: has a header but no trades; add a row for each")
        is_signed = any(row.sides or str(row.cells.get("quantity")).startswith("-") for row in rows)
        hinting = [] if is_signed else hinting
        if unread := next(filter(is_side_title, hinting), None):
            raise InputError(f"{reading.file}: {unread_side(unread)}")
        stem = defaults.pop("id", Path(reading.file).stem)
        read, faults, places = [], [], dict[str, str]()
        for row in rows:
            name = row.cells.setdefault("id", f"{stem}:{row.place.split()[-1]}")
            if places.setdefault(name, row.place) != row.place:
                row.faults["id"] = f"{places[name]} has the id '{name}' too; give each its own"
            if "" not in row.faults and (trade := _trade(row, defaults, folder, user_files)):
                read.append((row, trade))
            if row.faults:
                faults.append(f"{row.place}: {'; '.join(row.faults.values())}")
        if len(faults) == 1:
            raise InputError(f"{reading.file}, {faults[0]}")
        if faults:
            raise InputError("\n  ".join([f"{reading.file}: {len(faults):,} rows have faults", *faults]))
        trades, notices = _signed(read, reading)
    notices += [
        Notice(
            "In {file}, {title} seems to speak of buying and selling, but signs no quantity.",
            file=reading.file,
            title=title,
        )
        for title in hinting
    ]
    if is_day_first:
        notices.append(Notice(
            'The dates of {file} were read with the day first; if the month comes first, set date_order = "mdy".',
            file=reading.file,
        ))  # fmt: skip
    return trades, {reading.file: hashlib.sha256(content).hexdigest()}, [*notices, *_defaulted(read, reading.file)]


def _defaulted(read: list[tuple["Row", TradeSpec]], file: str) -> Iterator[Notice]:
    for key in ("strike", "type", "fixed_rate"):
        if ids := [
            t.id for row, t in read if key in row.blanks and key in t.known_keys() and key not in t.model_fields_set
        ]:
            yield Notice(
                "In {file}, {key} is empty on {count} of the rows that need one, and takes its default. "
                "The first is '{id}'.", file=file, key=key, count=len(ids), id=ids[0],
            )  # fmt: skip


def _signed(read: list[tuple["Row", TradeSpec]], reading: TradeFile) -> tuple[list[TradeSpec], list[Notice]]:
    """A side column signs the quantities, unless they have signs of their own that match it."""
    from simulator.data.tabular.sheet import header_key
    from simulator.data.tabular.sides import is_side_title, sign_of

    trades, notices, ignored = [trade for _, trade in read], [], set(map(header_key, reading.ignore))
    titles = list(dict.fromkeys(title for row, _ in read for title in row.sides))
    for row, trade in read:
        if (
            len({sign_of(side, trade.kind) for title, side in row.sides.items() if header_key(title) not in ignored})
            > 1
        ):
            raise InputError(f"{reading.file}, {row.place}: {' and '.join(row.sides)} disagree; keep one side column")
    for title in sorted(titles, key=lambda title: header_key(title) in ignored):
        sided = [
            (row, trade, row.sides[title]) for (row, _), trade in zip(read, trades, strict=True) if title in row.sides
        ]
        signs = [sign_of(side, trade.kind) for _, trade, side in sided]
        is_ignored, held = header_key(title) in ignored, [math.copysign(1, trade.quantity) for _, trade, _ in sided]
        if is_ignored and -1 not in signs and all(side != "sell" for _, _, side in sided):
            continue
        for row, trade, _ in sided if header_key(title) == "tipo" else ():
            if "type" in trade.known_keys() and "type" not in trade.model_fields_set:
                raise InputError(
                    f"{reading.file}, {row.place}: {title} may be the option's type or its side; "
                    "title it type, with call or put, or side"
                )
        if None in signs:
            row, trade, _ = sided[signs.index(None)]
            raise InputError(
                f"{reading.file}, {row.place}: tomado and dado have no meaning for a {trade.kind}; use compra or venda"
            )
        # A sale of DI1 is of the rate, and so long PU. A desk that signs its quantities may still call it negative.
        as_worded = [{"buy": 1, "sell": -1}.get(side, sign) for (_, _, side), sign in zip(sided, signs, strict=True)]
        if held == signs:
            if signs != as_worded and -1 not in held:
                notices.append(_rate_notice(reading.file))
        elif -1 in held and held == as_worded:
            notices.append(Notice(
                "In {file}, the signs of the DI1 quantities stand, so a purchase is long PU. "
                "If it is a purchase of the rate, remove the signs.", file=reading.file,
            ))  # fmt: skip
        else:
            place = next(row.place for (row, _, _), one, other in zip(sided, held, signs, strict=True) if one != other)
            if -1 in held:
                raise InputError(
                    f"{reading.file}, {place}: {title} disagrees with the sign of the quantity; "
                    "correct one of them, or if the column is no side, remove it"
                )
            if is_ignored:
                raise InputError(
                    f"{reading.file}, {place}: ignoring {title} would lose a sale; take it out of `ignore`"
                )
            trades = [
                trade.model_copy(update={"quantity": trade.quantity * sign})  # type: ignore[operator]
                for trade, sign in zip(trades, signs, strict=True)
            ]
            notices += [_rate_notice(reading.file)] * (signs != as_worded)
            if not is_side_title(title):
                notices.append(
                    Notice(
                        "In {file}, {title} was read as the side, and signs the quantities.",
                        file=reading.file,
                        title=title,
                    )
                )
    return trades, notices


def _rate_notice(file: str) -> Notice:
    return Notice(
        "In {file}, a purchase of DI1 was read as buying the rate, which is short PU, and a sale as long PU.", file=file
    )


def _content(name: str, folder: Path) -> bytes:
    from simulator.data.limits import LARGEST_TABLE

    path = folder / Path(name).expanduser()
    try:
        with (path if path.exists() else shipped_file(name) or path).open("rb") as file:
            return file.read(LARGEST_TABLE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); a path is relative to the scenario file") from None


def _trade(row: "Row", defaults: Mapping[str, Any], folder: Path, user_files: dict[str, str]) -> TradeSpec | None:
    """What is wrong with it is added to the row's faults."""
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
    spec = TRADES.find(kind, folder, user_files)
    keys = spec.known_keys()
    for key in [key for key in cells if key not in keys]:
        if cells.pop(key) is not None:
            row.faults[key] = f"{kind} has no {key}; leave that cell empty"
    usable = {key: value for key, value in defaults.items() if key in keys and not (ticker and key in _IN_A_TICKER)}
    size = "notional" if "notional" in keys else "quantity"
    if size in row.blanks and size not in usable:
        row.faults[size] = f"{size} is empty; fill it in, or give a default beside `file`"
    for key, written in row.blanks.items():
        if key in keys and written.startswith("#"):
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
