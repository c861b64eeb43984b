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
from simulator.market.source import ONE_DAY, Market
from simulator.market.tables import MarketTables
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
    """Each product's quotes. Those typed in the scenario come before a table's."""

    def __init__(self, market: Market, start: date | None, calendar_of: Callable[[date], Calendar]) -> None:
        self._market, self._calendar_of = market, calendar_of
        self._idi: Sheets | None = typed_sheets(market, "idi", start, calendar_of)
        self._rates: Sheets | None = typed_sheets(market, "di1_option", start, calendar_of)

    def read_tables(self, tables: MarketTables, max_age: int) -> None:
        if not self._rates and tables.has(name := "di1_option_vols"):
            self._rates = TableSheets(name, tables.table(name), max_age, self._market.option_clock)
        if self._idi:
            return
        if tables.has("idi_vols") or not self._rates:
            self._idi = TableSheets("idi_vols", tables.table("idi_vols"), max_age, "business_252")
        else:
            lack = 'vols = "quoted" finds no IDI vols; add an idi_vols table, or [[market.quotes]] with product = "idi"'
            self._idi = lambda day: QuoteSheet(day, self._calendar_of(day), (), lack=lack)

    def freeze(self, day: date) -> None:
        """Keep one day's quotes for every later day."""
        idi, rates = self._idi, self._rates
        self._idi = (lambda _: idi(day)) if idi else None
        self._rates = (lambda _: rates(day)) if rates else None

    def idi_vols(self, day: date, curve: Curve, scale: float, model: VolSurface | None = None) -> QuotedVols | None:
        if not self._idi:
            return None
        calendar, ageing = self._calendar_of(day), self._market.quote_ageing
        return QuotedVols(partial(self._idi, day), day, calendar, ageing, scale, self._delta_curve(curve), model)

    def rate_vols(self, day: date, curve: Curve, scale: float) -> QuotedRateVols | None:
        if not self._rates:
            return None
        calendar, ageing = self._calendar_of(day), self._market.quote_ageing
        return QuotedRateVols(partial(self._rates, day), day, calendar, ageing, scale, self._delta_curve(curve))

    def _delta_curve(self, curve: Curve) -> Curve | None:
        return curve if self._market.delta_convention == "discounted" else None
