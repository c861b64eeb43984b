"""Lays a user's quotes over the vols that a market has of its own."""

from collections.abc import Callable
from datetime import date
from functools import partial
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from simulator.arrays import DAY
from simulator.conventions import Calendar, is_di1_ticker, sessions
from simulator.errors import InputError, Notice
from simulator.market.curve import Curve
from simulator.market.source import ONE_DAY, Market, VolOrigin
from simulator.market.sources.cdi import CdiHistory
from simulator.market.sources.option_prices import DI1, IDI, OptionPrices
from simulator.market.sources.settlements import Settlements
from simulator.market.tables import MarketTables
from simulator.market.vols.priced import PricedVols
from simulator.market.vols.quoted import QuotedRateVols, QuotedVols
from simulator.market.vols.quotes import Clock, QuoteSheet, Smile
from simulator.market.vols.surface import VolSurface

Sheets = Callable[[date], QuoteSheet]


def typed_sheets(
    market: Market, product: str, start: date | None, calendar_of: Callable[[date], Calendar]
) -> Sheets | None:
    """The product's `market.quotes`, if it has any. Without a start they are read afresh each day."""
    quotes = {f"market.quotes.{n}": quote for n, quote in enumerate(market.quotes) if quote.product == product}
    if not quotes:
        return None

    def sheet(day: date) -> QuoteSheet:
        calendar = calendar_of(day)
        smiles = [quote.smile(name, day, calendar, market.option_clock) for name, quote in quotes.items()]
        smiles.sort(key=lambda smile: (smile.expiry, smile.maturity))
        for one, other in pairwise(smiles):
            if not (calendar.days(one.expiry, other.expiry) or calendar.days(one.maturity, other.maturity)):
                raise InputError(f"{one.name} and {other.name} quote the same option, of {one.expiry}; keep one")
        return QuoteSheet(day, calendar, tuple(smiles))

    if start:
        first = sheet(start)
        if first.calendar.days(start, (earliest := first.smiles[0]).expiry) <= 0:
            raise InputError(f"{earliest.name} expires on {earliest.expiry}, not after the start, {start}; remove it")
        return lambda day: first
    if product == "idi" and market.short_end == "decay" and market.quote_ageing == "maturity":
        raise InputError(
            "a vol decays from the day on which it was quoted; give that day as market.start, "
            'or set market.short_end = "flat"'
        )
    for name, quote in quotes.items():
        for term in filter(None, (quote.expiry, quote.maturity)):
            dated = isinstance(term, date) or is_di1_ticker(term)
            if dated != (market.quote_ageing == "maturity"):
                raise InputError(
                    f"{name} needs the day on which {term} was quoted; give it as market.start, "
                    f'or set market.quote_ageing = "{"maturity" if dated else "tenor"}"'
                )
    return sheet


class TableSheets:
    """A vol table. A day without quotes takes the last ones, for up to `max_age` sessions."""

    def __init__(self, name: str, table: pd.DataFrame, max_age: int, clock: Clock) -> None:
        self._name, self._max_age, self._clock = name, max_age, clock
        table = table.assign(expiry=table.get("expiry", table["maturity"]))
        table = table[table["expiry"] > table["date"]].sort_values(["date", "expiry", "maturity", "delta"])
        self._dates = table["date"].to_numpy().astype(DAY)
        self._terms = table[["expiry", "maturity"]].to_numpy().astype(DAY)
        self._points = table[["delta", "vol"]].to_numpy(float)

    def latest(self, day: date) -> date:
        end = self._dates.searchsorted(np.datetime64(day, "D"), side="right")
        return self._dates[end - 1].item() if end else date.min

    def __call__(self, day: date) -> QuoteSheet:
        end = self._dates.searchsorted(np.datetime64(day, "D"), side="right")
        lack = f"the {self._name} table has no quotes for {day}"
        if not end:
            return QuoteSheet(day, Calendar.as_of(day), (), lack=f"{lack} or before; add them, or start later")
        quoted = self._dates[end - 1].item()
        age = len(sessions(quoted + ONE_DAY, day + ONE_DAY)) if quoted < day else 0
        if age > self._max_age:
            lack += (
                f", and those of {quoted} are older than max_quote_age = {self._max_age} sessions; "
                "add that day's quotes, or raise market.max_quote_age"
            )
            return QuoteSheet(day, Calendar.as_of(day), (), lack=lack)
        carried = Notice(
            "The {table} quotes of {day} are carried forward over the next sessions, which have none.",
            table=self._name,
            day=quoted,
        )
        smiles = self._smiles(quoted, slice(self._dates.searchsorted(self._dates[end - 1]), end))
        lack += f", and those of {quoted} have expired; add that day's quotes"
        return QuoteSheet(quoted, Calendar.as_of(quoted), smiles, (carried,) if quoted < day else (), lack)

    def _smiles(self, day: date, rows: slice) -> tuple[Smile, ...]:
        smiles = []
        quotes = zip(self._terms[rows].tolist(), self._points[rows].tolist(), strict=True)
        for (expiry, maturity), group in groupby(quotes, key=lambda quote: quote[0]):
            deltas, vols = zip(*(point for _, point in group), strict=True)
            option = expiry if expiry == maturity else Notice("{expiry} into {end}", expiry=expiry, end=maturity)
            name = Notice("{table} of {day} for {option}", table=self._name, day=day, option=option)
            smiles.append(Smile(name, expiry, maturity, deltas, vols, self._clock))
        return tuple(smiles)


class Quoting:
    """Each product's quotes. Typed ones come first. On a day that has both, a vol table wins over option prices."""

    def __init__(self, market: Market, start: date | None, calendar_of: Callable[[date], Calendar]) -> None:
        self._market, self._calendar_of = market, calendar_of
        self._idi: Sheets | None = typed_sheets(market, "idi", start, calendar_of)
        self._rates: Sheets | None = typed_sheets(market, "di1_option", start, calendar_of)
        self.prices: OptionPrices | None = None
        self._frozen: date | None = None

    def origin(self, vols: str | float | None) -> VolOrigin | None:
        """Where the IDI vols come from under this setting; None if they are the market's own."""
        if any(quote.product == "idi" for quote in self._market.quotes):
            return "typed"
        if isinstance(vols, float):
            return "flat"
        return "quoted" if vols == "quoted" else None

    def read_tables(self, tables: MarketTables, max_age: int, settlements: Settlements, cdi: CdiHistory) -> None:
        if tables.has("option_prices"):
            self.prices = OptionPrices(tables.table("option_prices"), settlements.curve_on, cdi.index, max_age)
        if not self._rates and tables.has(name := "di1_option_vols"):
            self._rates = TableSheets(name, tables.table(name), max_age, self._market.option_clock)
        if not self._idi and tables.has("idi_vols"):
            self._idi = TableSheets("idi_vols", tables.table("idi_vols"), max_age, "business_252")

    def require_quotes(self) -> None:
        """Refuse data with no vols at all. Where it has those of forward rates alone, asking for an IDI vol fails."""
        if self._idi or (self.prices and self.prices.has(IDI)):
            return
        lack = (
            'vols = "quoted" finds no IDI vols; import B3\'s daily bulletins, or add an idi_vols table, '
            'or [[market.quotes]] with product = "idi"'
        )
        if not (self._rates or (self.prices and self.prices.has(DI1))):
            raise InputError(lack)
        self._idi = lambda day: QuoteSheet(day, self._calendar_of(day), (), lack=lack)

    def standing(self, day: date, curve: Curve) -> tuple[PricedVols | QuotedVols | None, QuotedRateVols | None]:
        """The quoted vols of the IDI and of forward rates; None for a product that has none on this session."""
        idi, rates = self.idi_vols(day, curve, 1.0), self.rate_vols(day, curve, 1.0)
        return (idi if _has_smiles(idi) else None), (rates if _has_smiles(rates) else None)

    def freeze(self, day: date) -> None:
        """Keep one day's quotes for every later day."""
        self._frozen = day

    def idi_vols(
        self, day: date, curve: Curve, scale: float, unquoted: VolSurface | None = None
    ) -> PricedVols | QuotedVols | None:
        if not (self._idi or self.prices):
            return None
        quoted, market = self._frozen or day, self._market
        view = day, self._calendar_of(day), market.quote_ageing, scale, self._delta_curve(curve)
        if prices := self._fresher_prices(IDI, self._idi, quoted):
            return PricedVols(partial(prices.idi_sheet, quoted), *view, unquoted, market.short_end)
        return QuotedVols(partial(self._idi, quoted), *view, unquoted, market.short_end) if self._idi else None

    def rate_vols(self, day: date, curve: Curve, scale: float) -> QuotedRateVols | None:
        quoted = self._frozen or day
        prices = self._fresher_prices(DI1, self._rates, quoted)
        if not (sheets := prices.di1_sheet if prices else self._rates):
            return None
        calendar, ageing, delta_curve = self._calendar_of(day), self._market.quote_ageing, self._delta_curve(curve)
        if prices and delta_curve:
            sheets = partial(prices.di1_sheet, discounted=True)
        return QuotedRateVols(partial(sheets, quoted), day, calendar, ageing, scale, delta_curve)

    def _fresher_prices(self, product: str, sheets: Sheets | None, day: date) -> OptionPrices | None:
        prices = self.prices
        if not (prices and prices.has(product)):
            return None
        is_fresher = isinstance(sheets, TableSheets) and prices.latest(product, day) > sheets.latest(day)
        return prices if sheets is None or is_fresher else None

    def _delta_curve(self, curve: Curve) -> Curve | None:
        return curve if self._market.delta_convention == "discounted" else None


def _has_smiles(vols: PricedVols | QuotedVols | QuotedRateVols | None) -> bool:
    try:
        return bool(vols and vols.sheet.smiles)
    except InputError:  # premiums give no vol without that day's index
        return False
