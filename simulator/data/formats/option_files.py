"""B3's option files: SupVol, DeltaOpcoes and Premio, and the option records of BD_Final and BD_Arbit."""

import re
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from simulator.conventions import MONTH_LETTERS, Calendar, di1_maturity, is_di1_ticker
from simulator.conventions.copom import PAYOFF_POINTS
from simulator.conventions.options import ListedOption, copom_ticker, option_ticker
from simulator.data.formats.b3_text import DOWNLOAD_AGAIN, Rows, day, lines
from simulator.data.formats.records import START, Record, records
from simulator.data.reading import Hints, InputFile, LeftOut, OptionQuote, Reading
from simulator.errors import InputError, located

_PRODUCT = re.compile(r"IDI3|D1[1-9]4")  # with its market: options on the spot index, or on a future
_NO_CHANGE, _LARGEST_CHANGE = 100, 10  # a Copom option is struck at 100 plus the change, in percentage points
_DELTA_START = r"\d{8}\w{3}\d"
_SURFACE_ROW = re.compile(r"\w{3};([^;]*);([0-9]{4});([0-9]{4});([0-9]{21})\s*")
_IDI_CURVE = re.compile(r"VOL IDI DELTA ([0-9]{1,2})\s*")


def read_option_file(source: InputFile, head: str, hints: Hints) -> Reading | None:
    if re.match(r"\d{8};[^\r\n]*\s+\w{3};VOL ", head[:2048]):
        return _surface(source)
    if re.match(_DELTA_START + r".{4}\d{8}.{20}[CV][AE].{3}\d{34}[+-]", head):
        return _listed(source, "B3 option vols (DeltaOpcoes)", _deltas(source))
    if re.match(START + r".{8}[CV][EA]\d{39}", head):
        return _premiums(source)
    return None


def bulletin_option(record: Record) -> OptionQuote | None:
    """Return the premium in a record of BD_Final or BD_Arbit, if it is of a rate option and has one."""
    if not _PRODUCT.fullmatch(record.text(22, 25)):
        return None
    premium = record.signed(231, 244, record.whole(317, 317))
    if not premium:
        return None
    strike = record.decimal(45, 57, record.whole(316, 316))
    terms = record.date(), record.text(22, 24), record.date(37), record.text(26, 26), strike
    return _quote(record, *terms, premium=float(premium), underlying=record.text(394, 397))


def _premiums(source: InputFile) -> Reading:
    quotes, copom = [], Rows(source.name)
    for record in records(source, 68):
        if record.text(20, 22) == "CPM":
            copom.add(record.place, date=record.date(), ticker=_copom_ticker(record), premium=_copom_premium(record))
        elif _PRODUCT.fullmatch(record.text(20, 23)):
            strike, premium = (record.decimal(first, first + 14, record.whole(68, 68)) for first in (38, 53))
            terms = record.date(), record.text(20, 22), record.date(30), record.text(28, 28), strike
            if premium:
                quotes.append(_quote(record, *terms, premium=float(premium)))
    kind = "B3 reference premiums (Premio)"
    if not copom.rows:
        return _listed(source, kind, quotes)
    return with_options(Reading(kind, [("option_prices", copom.table())]), quotes)


def _copom_ticker(record: Record) -> str:
    """Name a Copom option by the month of its decision, which is taken on the banking day before it expires."""
    # B3 wrote the strike with three decimals from 2020-08-07 to 2023-09-08, and with two otherwise. Its size tells.
    changes = (record.decimal(38, 52, decimals) - _NO_CHANGE for decimals in (2, 3))
    change = next((change for change in changes if abs(change) < _LARGEST_CHANGE), None)
    if change is None or record.text(28, 28) != "C":
        raise record.error("is a Copom option, but not a call struck near 100")
    with located(f"{record.source}, {record.place}"):
        decision = Calendar.latest().add(record.date(30), -1)
    return copom_ticker(decision, float(change / 100))


def _copom_premium(record: Record) -> Decimal:
    premium = record.decimal(53, 67, record.whole(68, 68))
    if premium > PAYOFF_POINTS:
        raise record.error(f"a Copom option pays {PAYOFF_POINTS:g} points at most, but its premium is {premium}")
    return premium


def _deltas(source: InputFile) -> list[OptionQuote]:
    """Read the vols of DeltaOpcoes. Its deltas are not used: they are rounded, floored, and in places above 1."""
    quotes = []
    for record in records(source, 103, _DELTA_START):
        if _PRODUCT.fullmatch(record.text(9, 12)) and (percent := record.decimal(65, 83, 7)):
            terms = record.date(1), record.text(9, 11), record.date(17), record.text(45, 45), record.decimal(50, 64, 3)
            quotes.append(_quote(record, *terms, vol=float(percent / 100)))
    return quotes


def _quote(
    record: Record,
    session: date,
    product: str,
    expiry: date,
    side: str,
    strike: Decimal,
    premium: float | None = None,
    vol: float | None = None,
    underlying: str = "",
) -> OptionQuote:
    if side not in ("C", "V"):
        raise record.error(f"the option's type is {side!r}, not C or V")
    if not strike or (product != "IDI" and strike > 1000):
        raise record.error(f"a strike of {strike} is impossible")
    maturity = None
    with located(f"{record.source}, {record.place}"):
        if product == "IDI":
            maturity = expiry
        elif is_di1_ticker(underlying):
            maturity = di1_maturity(underlying, session)
        elif future := ListedOption(product, f"{MONTH_LETTERS[expiry.month - 1]}{expiry:%y}", 1, 0).future:
            maturity = di1_maturity(future, expiry)
        if product != "IDI" and maturity and maturity <= expiry:
            raise InputError(f"the option expires on {expiry}, but its DI1 on {maturity}; {DOWNLOAD_AGAIN}")
    level = float(strike if product == "IDI" else strike / 100)
    sign = 1 if side == "C" else -1
    return OptionQuote(record.source, record.place, session, product, expiry, maturity, level, sign, premium, vol)


def _listed(source: InputFile, kind: str, quotes: list[OptionQuote]) -> Reading:
    if not quotes:
        raise InputError(f"{source.name}: is a file of {kind} with no option on the IDI or on DI1; leave it out")
    return with_options(Reading(kind, []), quotes)


def with_options(reading: Reading, quotes: list[OptionQuote]) -> Reading:
    """Add quotes to a reading, for the vol tables, and their premiums as `option_prices` under today's tickers."""
    priced = [quote for quote in quotes if quote.premium]
    rows, unnamed = Rows(priced[0].source if priced else ""), []
    tickers = [option_ticker(quote.product, quote.expiry, quote.sign, quote.strike) for quote in priced]
    repeats = Counter(zip(tickers, (quote.day for quote in priced), strict=True))
    for quote, ticker in zip(priced, tickers, strict=True):
        if ticker and repeats[ticker, quote.day] == 1:
            rows.add(quote.place, date=quote.day, ticker=ticker, premium=quote.premium)
        else:
            unnamed.append(f"{quote.source}, {quote.place}")
    reason = "premiums not stored in option_prices, since no ticker tells their terms apart"
    return replace(
        reading,
        tables=reading.tables + ([("option_prices", rows.table())] if rows.rows else []),
        options=quotes,
        left_out=[LeftOut(reason, len(unnamed), unnamed[0])] if unnamed else [],
    )


def _surface(source: InputFile) -> Reading:
    rows, session = Rows(source.name), None
    for count, line in enumerate(lines(source), 1):
        where = f"{source.name}, line {count}:"
        if not line.strip().strip("\x1a"):
            continue
        if session is None:
            session = day(line.strip()[:8], where)
        elif not (row := _SURFACE_ROW.fullmatch(line)):
            raise InputError(f"{where} is not a curve, two terms and a vol of 21 digits; {DOWNLOAD_AGAIN}")
        elif (curve := _IDI_CURVE.fullmatch(row[1])) and int(row[4]):
            maturity = session + timedelta(int(row[3]))
            with located(where[:-1]):
                days = Calendar.as_of(session).days(session, maturity)
            if days != int(row[2]):
                raise InputError(f"{where} {maturity} is {days} business days away, not {row[2]}; {DOWNLOAD_AGAIN}")
            delta, vol = Decimal(curve[1]) / 100, Decimal(row[4]).scaleb(-9)
            rows.add(f"line {count}", date=session, maturity=maturity, delta=delta, vol=vol)
    if not rows.rows:
        raise InputError(f"{source.name}: is a B3 SupVol file with no IDI curve in it; leave it out")
    return Reading("B3 vol surfaces (SupVol)", [("idi_vols", rows.table())])
