"""The `history` market: the exchange's settlement prices, replayed."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from simulator.arrays import Dates, Floats, Ints
from simulator.conventions import Calendar, sessions
from simulator.errors import InputError, Notice
from simulator.market.accrual import NO_ACCRUAL, Accrual
from simulator.market.curve import Curve, FormulaCurve
from simulator.market.meetings import Meetings
from simulator.market.shocks import idle_shocks, schedule, vol_multiple, with_rate_shocks
from simulator.market.source import ONE_DAY, Market, MarketSource, MissingData
from simulator.market.sources.bonds import BondHistory
from simulator.market.sources.cdi import IDI_2009, CdiHistory, IndexAnchor
from simulator.market.sources.copom import CopomHistory
from simulator.market.sources.option_prices import OptionPrices
from simulator.market.sources.proxy_vols import ProxyVols
from simulator.market.sources.quoting import Quoting
from simulator.market.sources.settlements import Settlements
from simulator.market.state import Context, Listing, MarketState
from simulator.market.tables import MarketTables
from simulator.market.vols.premiums import Board
from simulator.market.vols.priced import PricedVols
from simulator.market.vols.quoted import QuotedRateVols
from simulator.market.vols.surface import FlatVol, VolSurface, scaled
from simulator.spec import Rate, Whole, resolve_maturity
from simulator.spec.fields import LARGEST_BARE_IDI_VOL, NUMBER_OR_TEXT, parse_idi_vol, signed_from


def _parse_vols(value: Any) -> Any:
    if value in ("proxy", "quoted"):
        return value
    if isinstance(value, str) and value.isalpha():
        raise ValueError(f'{value!r} is not known; write "proxy", "quoted" or one flat vol, like "0.18%"')
    if (vol := parse_idi_vol(value)) < 0:
        raise ValueError(f"{value!r} is negative; give a vol of zero or more")
    return vol


VolSource = Annotated[
    Literal["proxy", "quoted"] | float, BeforeValidator(_parse_vols), signed_from(LARGEST_BARE_IDI_VOL), NUMBER_OR_TEXT
]


def has_typed_idi_quotes(market: Market, vols: str | float | None) -> bool:
    """Whether the scenario types IDI smiles. A flat vol beside them is refused."""
    typed = any(quote.product == "idi" for quote in market.quotes)
    if typed and isinstance(vols, float):
        raise ValueError("both `vols` and `quotes` give the IDI vol; remove one of them")
    return typed


class History(Market):
    """Real DI1 settlements and CDI from a data directory."""

    vols: VolSource | None = None
    """Where IDI vols come from: "proxy", "quoted", or one flat vol. Unset takes quotes if they cover the run."""
    proxy_decay: Annotated[Rate, Field(gt=0, lt=1)] = 0.99
    """The daily decay of the proxy's average."""
    skew: Annotated[Rate, Field(ge=-0.5, le=0.5)] = 0.0
    """The proxy's 25-delta call vol less its 75-delta one, as a share of the vol at the money."""
    max_quote_age: Whole = 5
    """For how many sessions the last quotes stand in for missing ones."""
    rounding: Literal["none", "exchange"] = "none"
    """Whether margins and accruals are rounded as on the exchange's statements."""
    max_gap: Whole = 5
    """How many missing sessions in a row are stepped over, with a warning. A trade that meets a longer gap is refused,
    and a rolling start that does is dropped."""
    extrapolate: bool = False
    """Whether the last forward rate is extended past the last contract."""
    idi: IndexAnchor = IDI_2009
    """A date and value from which the index is chained. By default 100,000 on 2009-01-02 or, where the CDI does not
    reach that, 483,031.7588 on 2026-01-02."""

    @model_validator(mode="after")
    def _check_vols(self) -> Self:
        typed = has_typed_idi_quotes(self, self.vols)
        if self.skew and (typed or self.vols not in (None, "proxy")):
            raise ValueError("`skew` shapes the proxy, and the IDI vols here come from elsewhere; remove it")
        return self

    def open(self, tables: MarketTables) -> "HistorySource":
        return HistorySource(self, tables)


class HistorySource(MarketSource):
    def __init__(self, market: History, tables: MarketTables) -> None:
        self.market = market
        self.settlements = Settlements(tables.table("di1_settlements"), market.max_gap)
        self.cdi = CdiHistory(tables.table("cdi"), market.idi, self.settlements)
        self._proxies: dict[float, ProxyVols] = {}
        self.proxy = self.proxy_at(market.proxy_decay)
        self.copom = CopomHistory(tables, self.cdi, market.max_quote_age)
        self.bonds = BondHistory(
            tables, self.settlements, self.cdi, market.max_quote_age, market.bond_marks == "anbima"
        )
        self.marks_bonds = self.bonds.has_marks
        self._quoting = Quoting(market, market.start, self.calendar)
        if market.vols == "quoted":
            self._quoting.read_tables(tables, market.max_quote_age, self.settlements, self.cdi)
            self._quoting.require_quotes()
        self.vol_origin = self._quoting.origin(market.vols) or "proxy"
        self.option_prices = self._quoting.prices
        self._tables, self._quotes = tables, self.option_prices
        self._long_gaps = np.flatnonzero(self.settlements.missing_before > market.max_gap)
        self.start, self.end = market.start, None
        if isinstance(market.end, date):
            self.end = market.end
        elif market.end:
            if not self.start:
                raise InputError(f'end = "{market.end}" counts from market.start; give a start, or a date as the end')
            self.end = resolve_maturity(market.end, self.start, self.calendar(self.start))
        self._shocks = schedule(market.shocks, self.start, self._shock_session)

    def proxy_at(self, decay: float) -> ProxyVols:
        if decay not in self._proxies:
            self._proxies[decay] = ProxyVols(self.settlements, self.cdi, decay)
        return self._proxies[decay]

    def calendar(self, day: date) -> Calendar:
        return Calendar.as_of(day)

    def sessions(self, first: date, last: date) -> Dates:
        return self.settlements.dates[self.settlements.position(first) : self.settlements.position(last + ONE_DAY)]

    def last_session(self, entry: date, expiry: date, end: date | None) -> date:
        days, first = self.settlements.days, self.settlements.find(entry)
        last = needed = self.settlements.position(expiry)
        if end is not None and (last == len(days) or end < days[last]):
            last = self.settlements.position(end + ONE_DAY) - 1
            needed = last + bool(len(sessions(days[last] + ONE_DAY, end + ONE_DAY)))
        if needed == len(days):
            raise MissingData(
                f"it runs until {min(expiry, end or expiry)}, but the data ends on {days[-1]}; "
                f"add data, or set market.end = {days[-1]} to mark it there",
                Notice("they outlive the data, which ends on {day}", day=days[-1]),
            )
        gaps = self._long_gaps[(self._long_gaps > first) & (self._long_gaps <= needed)]
        if len(gaps):
            gap = self.settlements.gap_before(gaps[0])
            raise MissingData(
                f"the data lacks {gap}, more than max_gap = {self.market.max_gap}; "
                f"add them, set market.end = {days[gaps[0] - 1]}, or raise market.max_gap",
                Notice("the data lacks {gap}", gap=gap),
            )
        self.cdi.check(entry, days[last])
        return days[last]

    def states(self, first: date, last: date, context: Context) -> Iterator[MarketState]:
        return self._shocked(self._unshocked(first, last, context))

    def _shocked(self, states: Iterable[MarketState]) -> Iterator[MarketState]:
        return with_rate_shocks(states, self._shocks, self.settlements.curve_on)

    def _shock_session(self, day: date) -> date:
        days = self.settlements.days
        if not days[0] <= day <= days[-1]:
            raise InputError(f"the shock of {day} is outside the data, {days[0]} to {days[-1]}; date it within them")
        return days[self.settlements.position(day)]

    def _unshocked(self, first: date, last: date, context: Context) -> Iterator[MarketState]:
        days, start = self.settlements.days, self.settlements.find(first)
        for session in range(start, self.settlements.position(last + ONE_DAY)):
            accrual = self.cdi.accrual(days[session - 1], days[session]) if session > start else NO_ACCRUAL
            state = self._state(days[session], session, accrual, context)
            context.warnings.update(self.settlements.doubts([state.date]))
            if session > start and self.settlements.missing_before[session]:
                state.warn(
                    "The data lacks {gap}; the run steps over the gap.", gap=self.settlements.gap_before(session)
                )
            yield state

    def missing_sessions(self, first: date, last: date) -> int:
        return len(np.setdiff1d(sessions(first, last + ONE_DAY), self.settlements.dates, assume_unique=True))

    def real_listing(self, day: date) -> Listing | None:
        return self.settlements.listing(self.settlements.find(day)) if self.settlements.has(day) else None

    def idle_events(self, last: date) -> Iterator[Notice]:
        return idle_shocks(self._shocks, last)

    def premium(self, ticker: str, state: MarketState) -> float | None:
        if not (self._is_real(state.date) and self._tables.has("option_prices")):
            return None
        self._quotes = self._quotes or OptionPrices(
            self._tables.table("option_prices"), self.settlements.curve_on, self.cdi.index
        )
        premium, fault = self._quotes.quote(ticker, state.date)
        if fault:
            state.context.warnings[fault] = 1
        return premium

    def can_take_quotes(self, days: Dates, needs_rate_vols: bool) -> bool:
        if self.market.vols is not None or self.market.skew:
            return False
        return self.has_quotes(days, needs_rate_vols)

    def has_quotes(self, days: Dates, needs_rate_vols: bool = False) -> bool:
        """Whether quotes stand on all of these sessions, be they the day's own or carried forward."""
        quoting = self._quoting if self.market.vols == "quoted" else self._with_tables(self.market)
        standing = (quoting.standing(day, self.settlements.curve_on(day)) for day in days.tolist())
        return all(idi and (rates or not needs_rate_vols) for idi, rates in standing)

    def data_quotes(self, session: int) -> tuple[VolSurface | None, QuotedRateVols | None]:
        """The data's vols of the IDI and of forward rates quoted on this very session, whatever the scenario takes."""
        return self._data_quoting.standing(self.settlements.days[session], self.settlements.curve(session, True))

    @cached_property
    def _data_quoting(self) -> Quoting:
        return self._with_tables(self.market.model_copy(update={"quotes": (), "max_quote_age": 0}))

    def _with_tables(self, market: History) -> Quoting:
        quoting = Quoting(market, market.start, self.calendar)
        quoting.read_tables(self._tables, market.max_quote_age, self.settlements, self.cdi)
        return quoting

    def _is_real(self, day: date) -> bool:
        return all(first > day for first, _ in self._shocks)

    def _has_real_rates(self, day: date) -> bool:
        return not any(first <= day and (shock.parallel or shock.slope) for first, shock in self._shocks)

    def read_copom(self) -> Meetings:
        _ = self.copom.quotes, self.copom.targets
        return self.copom.meetings

    def has_past(self, day: date) -> bool:
        return True

    def since(self, start: date, entry: date, context: Context) -> tuple[MarketState, Accrual]:
        session = self.settlements.position(start + ONE_DAY) - 1
        first = self._state(start, session, NO_ACCRUAL, context)
        today = self._state(entry, self.settlements.find(entry), self.cdi.accrual(start, entry), context)
        first, today = self._shocked((first, today))
        return first, today.accrual

    def _state(self, day: date, session: int, accrual: Accrual, context: Context) -> MarketState:
        scale = self.market.vol_scale * vol_multiple(self._shocks, day)
        curve, quoting, skew = self._curve(day, session), self._quoting, self.market.skew
        quoted = quoting.idi_vols(day, curve, scale, self.proxy.extension(session))
        vols = quoted or scaled(self._unquoted_vols(session), scale, skew)
        is_real = scale == 1 and isinstance(vols, PricedVols) and self._is_real(day)
        return MarketState(
            date=day,
            calendar=self.calendar(day),
            curve=curve,
            vols=vols,
            forward_vols=quoting.rate_vols(day, curve, scale)
            or scaled(self.proxy.forward_surface(session), scale, skew),
            accrual=accrual,
            context=context,
            get_idi=partial(self.cdi.index, day),
            get_cdi=partial(self.cdi.last_published, day),
            get_past=lambda: replace(self.settlements.past(session), _log_accruals=partial(self._log_accruals, day)),
            get_option_prices=partial(self._board, day, is_real),
            get_copom=partial(self.copom.on, day, self._has_real_rates(day), context.warnings),
            bonds=self.bonds.on(day, session, self._has_real_rates(day), context.warnings),
            listed=self.settlements.listing(max(session, 0)),
            exchange_rounding=self.market.rounding == "exchange",
            delta_convention=self.market.delta_convention,
        )

    def _log_accruals(self, today: date, starts: Dates, ends: Dates) -> Floats:
        return self.cdi.log_growth(starts, np.minimum(ends, np.datetime64(today, "D")))

    def _board(self, day: date, is_real: bool) -> Board | None:
        return self.option_prices.board(day, is_real) if self.option_prices else None

    def _curve(self, day: date, session: int) -> Curve:
        if self.settlements.days[session] == day:
            return self.settlements.curve(session, self.market.extrapolate)

        # A seasoned trade may have begun on a day without prices, and most need none.
        def no_prices(days: Ints) -> Floats:
            raise InputError(f"its terms depend on the curve of {day}, which the data lacks; state them as numbers")

        return FormulaCurve(day, self.calendar(day), no_prices)

    def _unquoted_vols(self, session: int) -> VolSurface:
        return FlatVol(self.market.vols) if isinstance(self.market.vols, float) else self.proxy.surface(session)
