"""One day of a market: all that a method or a strategy may know."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from typing import Any, TypeVar

import numpy as np

from simulator.arrays import DAY, Dates, Floats, Ints, frozen, grid
from simulator.conventions import Calendar
from simulator.conventions.dates import FIRST_YEAR, LAST_YEAR
from simulator.errors import InputError, Notice, Warnings, as_notice
from simulator.market.accrual import Accrual
from simulator.market.bonds import NO_BONDS, BondMarket
from simulator.market.curve import Curve, FormulaCurve, shift_discount
from simulator.market.meetings import CopomDay, Meetings
from simulator.market.past import Past
from simulator.market.vols.premiums import Board
from simulator.market.vols.quoted import QuotedRateVols
from simulator.market.vols.surface import ATM_ONLY, VolSurface
from simulator.models.deltas import delta_at_strike, strike_at_delta
from simulator.models.roots import bracketed_root
from simulator.models.smile import rate_vol_ratio, variance_at_strike

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Listing:
    """The DI1 contracts that can be traded today, shortest first."""

    maturity: Dates  # (contracts,)
    volume: Floats | None = None  # contracts traded today; NaN where the data does not say
    previous_volume: Floats | None = None  # the same for the session before: all that is known when an order is given


@dataclass(eq=False)
class Context:
    """What lasts from one day to the next within a chunk of lanes."""

    paths: Ints | None = None
    """The path that each lane follows, on a random market."""
    past_sessions: int = 0
    memory: dict[Hashable, Any] = field(default_factory=dict)
    warnings: Warnings = field(default_factory=Counter)


@dataclass(eq=False, slots=True, kw_only=True)
class MarketState:
    """Today's prices. Arrays are `(1, lanes)`, with a single lane on history. Treat it as read-only."""

    date: date
    calendar: Calendar
    """As known today."""
    curve: Curve
    vols: VolSurface
    forward_vols: VolSurface | QuotedRateVols | None = None
    """The vols of forward rates, where they do not come from `vols`."""
    accrual: Accrual
    """The CDI since the last session. Today's own is not yet published."""
    context: Context
    get_idi: Callable[[], Floats]
    get_cdi: Callable[[], Floats]
    get_past: Callable[[], Past]
    get_option_prices: Callable[[], Board | None] = lambda: None
    get_copom: Callable[[], CopomDay] | None = None
    """None leaves the published calendar, and no Copom options."""
    bonds: BondMarket = NO_BONDS
    listed: Listing | None = None
    """None where there is a contract for every business day."""
    exchange_rounding: bool = False
    delta_convention: str = "forward"
    is_idi_assumed: bool = False
    """Whether the index starts from a default level, which says nothing of the base that a strike is on."""
    quoted_curve: Curve | None = None
    """In a what-if, the curve that the vols were quoted on, so that each strike keeps its vol."""
    day: np.datetime64 = field(init=False)
    """Today, for comparing with arrays of dates."""
    _today: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.day = np.datetime64(self.date, "D")

    @property
    def idi(self) -> Floats:
        return self.get_idi()

    @property
    def cdi(self) -> Floats:
        """The last published CDI: that of the banking day before today."""
        return self.get_cdi()

    @property
    def vna(self) -> Floats:
        """An LFT's face, with the Selic accrued up to today."""
        return self.bonds.vna(self.date, self.get_idi)

    @property
    def option_prices(self) -> Board | None:
        """The listed IDI options, on history with `vols = "quoted"`. None where the data has none for these days."""
        return self.once("option prices", self.get_option_prices)

    @property
    def copom(self) -> CopomDay:
        return self.once("copom", self.get_copom or (lambda: CopomDay(self.date, Meetings.published())))

    @property
    def meetings(self) -> Dates:
        """The days from today on when COPOM's decisions take effect, as scheduled today."""
        return self.once("meetings", lambda: frozen(self.copom.meetings.ahead(self.date)))

    @property
    def memory(self) -> dict[Hashable, Any]:
        """Where methods keep estimates from one day to the next."""
        return self.context.memory

    def past(self, sessions: int | None = None) -> Past:
        """The last sessions, today included. A synthetic market keeps only as many as were declared."""
        past = self.kept_past()
        if past.is_cut and sessions is None:
            self.warn(
                "`state.past()` gives only the last {kept} sessions of this synthetic market; declare more in "
                "`past_sessions`.",
                kept=len(past),
            )
        elif past.is_cut and sessions and sessions > len(past):
            raise InputError(
                f"`state.past({sessions})` needs more than the {len(past)} that this synthetic market keeps; "
                f"give your strategy, method, trade or observer a `past_sessions()` that returns {sessions}"
            )
        return past if sessions is None else past.last(sessions)

    def kept_past(self) -> Past:
        return self.once("past", self.get_past)

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something once today, however many ask for it."""
        if key not in self._today:
            self._today[key] = compute()
        return self._today[key]

    def forget(self) -> None:
        """Drop what `once` kept. It may refer back to this state, and would else wait for the garbage collector."""
        for kept in self._today.values():
            if isinstance(kept, MarketState):
                kept.forget()
        self._today.clear()

    def warn(self, message: str, count: int = 1, **values: Any) -> None:
        """Add a warning to the run, with `values` in its `{fields}`. Repeats are merged, and `{count}` is their sum."""
        self.context.warnings[Notice(message, **values) if values else as_notice(message)] += count

    def idi_forward(self, maturity: Any) -> Floats:
        return frozen(self.idi / self.curve.discount(maturity))

    def idi_variance(self, maturity: Any, strike: Floats | None = None) -> Floats:
        """The market's W for an IDI option: at a strike, or at the money."""
        days = self.curve.days(maturity)
        if strike is None or len(deltas := self.vols.deltas) == 1:
            return self._read(self.vols.variance(days), days)
        discount = (self.quoted_curve or self.curve).discount(maturity)
        if (variance := self.vols.strike_variance(days, strike * discount / self.idi)) is not None:
            return self._read(variance, days)
        smile = self.idi_smile(maturity, deltas)
        return variance_at_strike(deltas, smile, self.idi / discount, strike, self._delta_discount(discount))

    def idi_strike(self, maturity: Any, call_delta: Floats | float) -> Floats:
        """The strike whose N(d₁), at the smile's vol for that very strike, is `call_delta`."""
        forward = self.idi_forward(maturity)
        smile = self.idi_smile(maturity, self.vols.deltas)
        ends = [strike_at_delta(forward, variance, call_delta) for variance in smile]
        if len(ends) == 1:
            return ends[0]
        widest = np.maximum.reduce([np.abs(np.log(end / forward)) for end in ends])

        def excess_delta(strike: Floats) -> Floats:
            return delta_at_strike(forward, self.idi_variance(maturity, strike), strike) - call_delta

        return bracketed_root(excess_delta, forward * np.exp(-2 * widest), forward * np.exp(2 * widest))

    def smile_deltas(self) -> tuple[float, ...]:
        """The IDI smile's call deltas, rising; if it is flat, those of the options on DI1; (0.5,) if both are."""
        deltas = self.vols.deltas
        return deltas if len(deltas) > 1 else (self.forward_vols or self.vols).deltas

    def idi_smile(self, maturity: Any, deltas: Sequence[float]) -> list[Floats]:
        """W at each call delta, in the market's convention."""
        days = self.curve.days(maturity)
        return self._read(self.vols.smile(days, deltas), days)

    def forward_pu_smile(self, expiry: Any, maturity: Any, deltas: Sequence[float]) -> list[Floats]:
        """The variance of ln(forward PU) up to the expiry, at each delta of the call on the rate."""
        smile = self._forward_smile(expiry, maturity, deltas)
        if not isinstance(self.forward_vols, QuotedRateVols):
            return smile
        rate = self._quoted_forward_rate(expiry, maturity)
        return [variance * (rate / (1 + rate)) ** 2 for variance in smile]

    def rate_variance(self, expiry: Any, maturity: Any, strike: Floats | None = None) -> Floats:
        """w², the total variance of the simple forward rate: at a strike, simple over the period, or at the money."""
        vols, rate = self.forward_vols or self.vols, self._quoted_forward_rate(expiry, maturity)
        deltas = ATM_ONLY if strike is None else vols.deltas
        smile, of_rate = self._forward_smile(expiry, maturity, deltas), isinstance(vols, QuotedRateVols)
        if strike is None:
            return smile[0] if of_rate else smile[0] * (1 + 1 / rate) ** 2
        self.require(strike > 0, "a strike rate of zero or less has no lognormal vol; raise the strike")
        discount = self._delta_discount((self.quoted_curve or self.curve).discount(maturity))
        if of_rate:
            return variance_at_strike(deltas, smile, rate, strike, discount)
        return variance_at_strike(deltas, smile, 1 + rate, 1 + strike, discount) * rate_vol_ratio(rate, strike) ** 2

    def _forward_smile(self, expiry: Any, maturity: Any, deltas: Sequence[float]) -> list[Floats]:
        """In the source's own terms: the rate's variance from quotes, and else the PU's."""
        vols = self.forward_vols or self.vols
        read = vols.rate_smile if isinstance(vols, QuotedRateVols) else vols.forward_smile
        smile = read(self.curve.days(expiry), self.curve.days(maturity), deltas)
        for message in vols.warnings:
            self.warn(message)
        return smile

    def _quoted_forward_rate(self, expiry: Any, maturity: Any) -> Floats:
        """P₁/P₂ − 1 where the vols were quoted. From the expiry on there is no variance left, and any rate will do."""
        curve = self.quoted_curve or self.curve
        rate = np.where(curve.days(expiry) > 0, curve.discount(expiry) / curve.discount(maturity) - 1, 1.0)
        self.require(
            rate > 0,
            "the forward rate is zero or negative, which a lognormal rate vol cannot price; "
            "use a market with higher rates or less vol",
        )
        return rate

    def _delta_discount(self, discount: Floats) -> Floats | None:
        return discount if self.delta_convention == "discounted" else None

    def _read(self, answer: T, days: Ints) -> T:
        """An answer of the IDI surface, with its warnings passed on."""
        for message in self.vols.warnings_at(days):
            self.warn(message)
        return answer

    def idi_at(self, day: Any) -> Floats:
        """The index on a day between the last session and today."""
        day = grid(day, DAY)
        return self.idi if day.min() >= self.day else self.idi / self.accrual.growth(since=day)

    def what_if(self, discount_after: Callable[[Ints], Floats]) -> "MarketState":
        """The same day on another curve. Strikes keep their vols, and warnings are not repeated."""
        return replace(
            self,
            curve=FormulaCurve(self.date, self.calendar, discount_after),
            quoted_curve=self.quoted_curve or self.curve,
            context=replace(self.context, warnings=Counter()),
        )

    def with_spreads_of(self, other: "MarketState") -> "MarketState":
        """The same day, with federal bonds at another state's spreads."""
        return replace(self, bonds=replace(self.bonds, spread=other.bonds.spread))

    def shifted(self, shift: Floats | float) -> "MarketState":
        """The same day with `shift` added to every annual zero rate."""
        curve = self.curve
        return self.what_if(lambda days: shift_discount(curve.discount_after(days), days, shift))

    def require(self, valid: Any, problem: str) -> None:
        """Stop, naming the day and the path, unless `valid` holds in every row and lane."""
        if not np.all(valid):
            by_lane = np.atleast_2d(valid).all(axis=0)
            paths = self.context.paths
            lane = f", lane {paths[by_lane.argmin()]}" if paths is not None else ""
            raise InputError(f"on {self.date}{lane}: {problem}")


def listed_maturities(state: MarketState) -> Dates:
    """The exchange's maturities today; on a market that lists every day, the first banking day of each month."""
    if state.listed is not None:
        return state.listed.maturity
    starts = _month_starts(state.calendar)
    return starts[starts.searchsorted(state.day, side="right") :]


@cache
def _month_starts(calendar: Calendar) -> Dates:
    months = np.arange(np.datetime64(str(FIRST_YEAR), "M"), np.datetime64(str(LAST_YEAR + 1), "M"))
    return frozen(calendar.following(months.astype(DAY)))
