"""What all synthetic markets share: the calendar, the first curve, and the making of states from a model's days."""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, WithJsonSchema, model_validator

from simulator.arrays import Dates, Floats, Ints, frozen, grid
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError, Notice, located
from simulator.market.accrual import NO_ACCRUAL, Accrual
from simulator.market.bonds import NO_BONDS
from simulator.market.curve import LONGEST_DAYS, FlatForwardCurve, FormulaCurve
from simulator.market.meetings import CopomDay, Meetings
from simulator.market.past import Past
from simulator.market.shocks import idle_shocks, schedule, vol_multiple, with_rate_shocks
from simulator.market.source import ONE_DAY, Market, MarketSource
from simulator.market.sources.cdi import IDI_2009, IndexAnchor
from simulator.market.sources.history import History, HistorySource
from simulator.market.sources.quoting import Quoting
from simulator.market.state import Context, Listing, MarketState
from simulator.market.tables import MarketTables
from simulator.market.vols.surface import VolSurface, scaled
from simulator.spec import Count, Positive, Whole, resolve_maturity, tenor_days
from simulator.spec.fields import (
    LARGEST_BARE_RATE,
    InterestRate,
    looks_like_day,
    parse_day,
    parse_interest_rate,
    signed_from,
)
from simulator.spec.tenors import parse_term_rates

# Fixed, so that a scenario gives the same numbers whenever it is run.
DEFAULT_START = date(2026, 1, 2)
DEFAULT_IDI = 100_000.0
MARKET_STREAM = 0
"""The random stream of a market's paths. Monte Carlo methods draw from others."""

FirstCurve = Annotated[
    date | dict[str, float],
    BeforeValidator(
        lambda value: parse_day(value) if looks_like_day(value) else parse_term_rates(value, parse_interest_rate)
    ),
    signed_from(LARGEST_BARE_RATE),
    WithJsonSchema({"type": ["string", "object"]}),
]


@dataclass(frozen=True, eq=False, slots=True)
class ModelDay:
    """One simulated day. Its arrays are `(1, lanes)`, and must not change afterwards."""

    discount_after: Callable[[Ints], Floats]
    """P at a `(rows, lanes)` grid of business days."""
    vols: VolSurface
    idi: Floats
    growth: Floats | None = None
    """What the CDI paid since the day before: 1/P(1) of that day's curve. None on the first day."""


class SyntheticMarket(Market):
    """A market made by a model."""

    idi: Positive | None = None
    """The index on the first day: 100,000, or the real one when the market starts from a historical date."""

    def historical_day(self) -> date | None:
        """The real day that the market starts from, if any."""
        return None


class RandomMarket(SyntheticMarket):
    """A synthetic market with many paths."""

    paths: Count = 10_000
    """How many paths are simulated. More paths extend a shorter run of the same seed."""
    seed: Whole = 0
    """The seed of the random numbers."""


class FittedMarket(SyntheticMarket):
    """A synthetic market that starts from a given curve."""

    rate: InterestRate | None = None
    """A flat first curve. Give this or `curve`."""
    curve: FirstCurve | None = None
    """The first curve: rates by tenor, as `{ "1y" = "12%", "5y" = "13%" }`, or a historical date, which also brings
    that day's start, IDI and past."""

    @model_validator(mode="after")
    def _check_first_curve(self) -> Self:
        if (self.rate is None) == (self.curve is None):
            raise ValueError('give exactly one of `rate` ("12%") and `curve` (rates by tenor, or a historical date)')
        if isinstance(self.curve, date) and self.start not in (None, self.curve):
            raise ValueError(f"the curve of {self.curve} sets the start; remove start = {self.start}")
        if isinstance(self.curve, dict) and min(self.curve.values()) <= -1:
            raise ValueError("a rate of the curve is −100% or lower; correct it")
        return self

    def historical_day(self) -> date | None:
        return self.curve if isinstance(self.curve, date) else None

    def first_discounts(self, source: "SyntheticSource") -> Floats:
        """The first curve's P for each number of business days."""
        return self.first_curve(source).discount_after(np.arange(LONGEST_DAYS + 1))

    def first_curve(self, source: "SyntheticSource") -> FlatForwardCurve:
        if source.history:
            return source.history.settlements.curve_on(source.start)
        vertices: dict[str, Any] = self.curve if isinstance(self.curve, dict) else {"1y": self.rate}
        days = np.array([tenor_days(tenor) for tenor in vertices])
        discounts = (1 + np.array(list(vertices.values()))) ** (-days / YEAR)
        return FlatForwardCurve(source.start, source.calendar(source.start), days, discounts, extrapolate=True)


@lru_cache(maxsize=1)
def _history(tables: MarketTables, anchor: IndexAnchor, **settings: Any) -> HistorySource:
    """The real market behind a synthetic one. It is kept, since `validate` starts hundreds from the same data."""
    return History(idi=anchor, extrapolate=True).model_copy(update=settings).open(tables)


class SyntheticSource(MarketSource):
    """Steps every business day of the calendar known at the start. A model supplies `simulate`."""

    start: date
    is_synthetic = True

    def __init__(self, market: SyntheticMarket, tables: MarketTables) -> None:
        self._market = market
        self._market_tables = tables
        self.paths = getattr(market, "paths", None)
        self.start = market.historical_day() or market.start or DEFAULT_START
        self._calendar = Calendar.as_of(self.start)
        self.end = resolve_maturity(market.end, self.start, self._calendar) if market.end else None
        self.history = None
        self.first_idi = grid(market.idi or DEFAULT_IDI)
        if market.historical_day():
            anchor = IndexAnchor(date=self.start, value=market.idi) if market.idi else IDI_2009
            shared = {name: getattr(market, name) for name in ("vol_scale", "delta_convention", "bond_marks")}
            self.history = _history(tables, anchor, **shared)
            self.marks_bonds = self.history.marks_bonds
            with located("curve"):
                self.history.settlements.find(self.start)
            if missing := self.history.cdi.lacking_for_index(self.start):
                raise InputError(
                    f"the IDI of {self.start} cannot be chained from {self.history.cdi.last_anchor(self.start)}, since "
                    f"the CDI of {missing} is missing; add the CDI, or give that day's index as market.idi"
                )
            self.first_idi = self.history.cdi.index(self.start)
        self._require_business_day(self.start)
        self._shocks = schedule(market.shocks, self.start, self._calendar.following)
        self._quoting = Quoting(market, self.start, self.calendar)
        self.vol_origin = self._quoting.origin(None) or "model"

    @abstractmethod
    def simulate(self, paths: Ints) -> Iterator[ModelDay]:
        """The days of these paths, from the start on, without end."""

    def vol_factor(self, step: int) -> float:
        """What shocks have multiplied the true vol by, for the move from day `step` to the next.

        A model applies it to its paths and to that day's vols. Shocks to rates are laid over its states for it.
        """
        return vol_multiple(self._shocks, self._calendar.add(self.start, step)) if self._shocks else 1.0

    def calendar(self, day: date) -> Calendar:
        return self.history.calendar(day) if self.history and day < self.start else self._calendar

    def sessions(self, first: date, last: date) -> Dates:
        return self._calendar.business_days(max(first, self.start), last + ONE_DAY)

    def last_session(self, entry: date, expiry: date, end: date | None) -> date:
        self._require_business_day(entry)
        settles = self._calendar.following(expiry)
        return settles if end is None or end >= settles else self.sessions(entry, end)[-1].item()

    def real_listing(self, day: date) -> Listing | None:
        return self.history.real_listing(day) if self.history and day <= self.start else None

    def assumptions(self, horizon: date) -> Iterator[Notice]:
        if isinstance(self._market, FittedMarket) and self._market.curve is not None:
            yield from filter(None, [self._market.first_curve(self).doubt()])
        listing = self.real_listing(self.start)
        if listing and horizon > (longest := listing.maturity[-1].item()):
            yield Notice(
                "A trade runs past {maturity}, the last DI1 listed on {day}; "
                "from there on its curve extends the last forward rate.",
                maturity=longest,
                day=self.start,
            )

    def idle_events(self, last: date) -> Iterator[Notice]:
        return idle_shocks(self._shocks, last)

    def state_on(self, day: date, context: Context) -> MarketState:
        if day < self.start:
            return super().state_on(day, context)
        if day > self.start and self.paths:
            raise InputError(f"a random market has known prices only on its first day, {self.start}, not on {day}")
        self._require_business_day(day)
        return next(self.states(day, day, replace(context, paths=None)))

    def since(self, start: date, entry: date, context: Context) -> tuple[MarketState, Accrual]:
        return self.history.since(start, entry, context) if self.history else super().since(start, entry, context)

    def states(self, first: date, last: date, context: Context) -> Iterator[MarketState]:
        context.warnings.update(self.assumptions(last))
        shock_curves: dict[date, FormulaCurve] = {}
        states = self._unshocked(first, last, context, shock_curves)
        return with_rate_shocks(states, self._shocks, shock_curves.__getitem__)

    def _unshocked(
        self, first: date, last: date, context: Context, shock_curves: dict[date, FormulaCurve]
    ) -> Iterator[MarketState]:
        shock_days = {day for day, _ in self._shocks}
        days = self.sessions(self.start, last)
        curves: deque[FormulaCurve] = deque(maxlen=max(context.past_sessions, 1))
        bonds = NO_BONDS
        if self.history:  # bonds keep the spreads of the start
            bonds = self.history.bonds.on(self.start, self.history.settlements.find(self.start), True, context.warnings)
        paths = np.zeros(1, np.int64) if context.paths is None else context.paths
        for step, (day, model) in enumerate(zip(days.tolist(), self.simulate(paths), strict=False)):
            curves.append(FormulaCurve(day, self._calendar, model.discount_after))
            if day in shock_days:
                shock_curves[day] = curves[-1]
            if day < first:
                continue
            own_vols = scaled(model.vols, self._market.vol_scale)
            scale = self._market.vol_scale * vol_multiple(self._shocks, day)
            yield MarketState(
                date=day,
                calendar=self._calendar,
                curve=curves[-1],
                vols=self._quoting.idi_vols(day, curves[-1], scale, own_vols) or own_vols,
                forward_vols=self._quoting.rate_vols(day, curves[-1], scale) or own_vols,
                accrual=NO_ACCRUAL if model.growth is None else Accrual.over(days[step - 1 : step], model.growth),
                context=context,
                get_idi=partial(frozen, model.idi),
                get_cdi=partial(self._last_cdi, model),
                get_past=partial(self._past, tuple(curves)),
                get_copom=partial(self._copom, day, context),
                bonds=bonds,
                delta_convention=self._market.delta_convention,
                is_idi_assumed=not (self._market.idi or self.history),
            )
        if len(days) and (not curves or curves[-1].date < days[-1]):
            raise InputError(f"the market's `simulate` stops before {days[-1]}; make it yield days without end")

    @cached_property
    def meetings(self) -> Meetings:
        return Meetings.read(self._market_tables)

    def _copom(self, day: date, context: Context) -> CopomDay:
        if self.history and day == self.start:
            return self.history.copom.on(day, all(first > day for first, _ in self._shocks), context.warnings)
        return CopomDay(day, self.meetings)

    def _last_cdi(self, model: ModelDay) -> Floats:
        if model.growth is not None:
            return model.growth**YEAR - 1
        if self.history:
            return self.history.cdi.last_published(self.start)
        return model.discount_after(np.ones((1, 1), np.int64)) ** -YEAR - 1

    def _past(self, curves: tuple[FormulaCurve, ...]) -> Past:
        if self.history and curves[0].date == self.start:
            settlements = self.history.settlements
            return Past.of_curves(curves[1:], settlements.past(settlements.find(self.start)))
        return replace(Past.of_curves(curves), is_cut=curves[0].date > self.start)

    def _require_business_day(self, day: date) -> None:
        if not self._calendar.is_business_day(day):
            raise InputError(f"the start, {day}, is not a business day; use {self._calendar.following(day)}")
