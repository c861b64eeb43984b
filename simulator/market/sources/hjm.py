"""The `hjm` market: curves that twist, with factors from real history and an optional calm/crisis regime."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import count
from statistics import NormalDist
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from simulator.arrays import Floats, Ints, frozen, take_lanes
from simulator.conventions import YEAR
from simulator.errors import Notice, located
from simulator.kernels.normals import Normals
from simulator.market.factors import DEFAULT_TENORS, Moves, factors_of
from simulator.market.sources.history import History
from simulator.market.sources.synthetic import (
    MARKET_STREAM,
    FittedMarket,
    ModelDay,
    RandomMarket,
    SyntheticSource,
)
from simulator.market.tables import MarketTables
from simulator.market.vols.surface import VolSurface, scaled
from simulator.models.hjm import Curves, gaussian_variance
from simulator.models.pca import Basis, Factors
from simulator.spec import Count, Rate, Spec
from simulator.spec.fields import Multiple, Window
from simulator.spec.tenors import Tenors

CAVEAT = Notice(
    "The hjm market's vols are an approximation: the model's variance with each forward's vol frozen at that day's "
    "curve, and no smile."
)
_DEFAULT_SESSIONS = 2 * YEAR
_FORWARDS_AT_ONCE = 2**17  # days × lanes, which bounds the memory that a quote takes

Flags = NDArray[np.bool_]


class Regime(Spec):
    """Calm and crisis, as a Markov chain on business days that is independent of the curve."""

    multiple: Multiple = 3.0
    """What a crisis multiplies `gamma` by."""
    calm_days: Annotated[Count, Field(ge=2)] = 504
    """The mean length of a calm spell, in business days."""
    crisis_days: Annotated[Count, Field(ge=2)] = 42
    """The mean length of a crisis, in business days."""
    start: Literal["calm", "crisis"] = "calm"
    """The state on the first day."""

    def next_states(self, in_crisis: Flags, normals: Floats) -> Flags:
        """Whether each lane is in crisis on the next day, given one standard normal draw per lane."""
        enter, leave = (NormalDist().inv_cdf(1 / days) for days in (self.calm_days, self.crisis_days))
        return np.where(in_crisis, normals >= leave, normals < enter)

    def expected_multiples(self, in_crisis: bool, steps: int) -> Floats:
        """The root mean square of the regime's vol multiplier on each of the next `steps` days, today first."""
        enter, leave = 1 / self.calm_days, 1 / self.crisis_days
        in_the_long_run = enter / (enter + leave)
        chance = in_the_long_run + (in_crisis - in_the_long_run) * (1 - enter - leave) ** np.arange(steps)
        return np.sqrt(np.maximum(1 + (self.multiple**2 - 1) * chance, 0))


class HjmMarket(FittedMarket, RandomMarket):
    """Heath, Jarrow and Morton (1992), with proportional vols from the principal components of real DI1 curves."""

    window: Window | None = None
    """The first and last day of the history that gives the factors. By default, the 504 sessions up to the start."""
    basis: Basis = "zero"
    """Whether the components are those of zero rates or of forward rates."""
    tenors: Tenors | None = None
    """The tenors of those rates: monthly up to four years."""
    moves: Moves | None = None
    """Whether rates move at a fixed "maturity" or "tenor". The second is the default with `tenors`."""
    spline: bool = False
    """Whether past curves are read by a cubic spline, rather than by flat forwards."""
    factors: Annotated[Count, Field(le=len(DEFAULT_TENORS))] = 3
    """How many components move the curve."""
    gamma: Multiple = 1.0
    """Multiplies the window's vols."""
    cap: Annotated[Rate, Field(gt=0)] | None = None
    """The continuous forward rate above which its vol stops growing."""
    regime: Regime | None = None
    """Lets `gamma` switch between calm and crisis."""

    def open(self, tables: MarketTables) -> "HjmSource":
        return HjmSource(self, tables)


@dataclass(frozen=True, eq=False)
class _FrozenVols(VolSurface):
    """Each lane's Gaussian variances, from its own curve and from the γ² that it expects in its state."""

    market: HjmMarket
    factors: Factors
    curves: Curves
    in_crisis: Flags  # (lanes,)
    _known: dict[tuple[object, ...], Floats] = field(default_factory=dict)

    caveat = CAVEAT

    def variance(self, days: Ints) -> Floats:
        return self._variance(days, np.zeros_like(days), days)

    def variance_in(self, lanes: Ints, days: Ints) -> Floats:
        if len(self.in_crisis) in (1, len(lanes)):
            return super().variance_in(lanes, days)
        own = replace(self, curves=self.curves.in_lanes(lanes), in_crisis=self.in_crisis[lanes], _known={})
        return own.variance(take_lanes(days, lanes))

    def forward_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        return [self._variance(expiry_days, expiry_days, maturity_days)] * len(deltas)

    def correlation(self, short_days: Ints, long_days: Ints) -> Floats:
        """The correlation of the next day's moves in two log discount factors, or 1 if either has no variance."""
        near, far = np.minimum(short_days, long_days), np.maximum(short_days, long_days)
        today, tomorrow = np.zeros_like(near), np.ones_like(near)
        short, long, gap = (self._variance(tomorrow, *days) for days in ((today, near), (today, far), (near, far)))
        scale = 2 * np.sqrt(short * long)
        return np.divide(short + long - gap, scale, out=np.ones_like(scale), where=scale > 0).clip(-1, 1)

    def _variance(self, expiry: Ints, start: Ints, end: Ints) -> Floats:
        """The cached variance of ln(P(start)/P(end)) up to `expiry`, all in business days from today."""
        days = np.maximum(np.broadcast_arrays(expiry, start, end), 0)
        key = (days.shape, days.tobytes())
        if key not in self._known:
            self._known[key] = frozen(self._uncached_variance(days))
        return self._known[key]

    def _uncached_variance(self, days: Ints) -> Floats:
        lanes, longest = len(self.in_crisis), int(days.max(initial=0))
        tenors = np.arange(longest + 1)[:, None]
        if lanes == 1:  # one curve may serve lanes of different days
            return self._variance_in_one_regime(np.zeros(1, np.int64), tenors, days)
        days = np.broadcast_to(days, (*days.shape[:2], lanes))
        variances = np.empty(days.shape[1:])
        most = max(_FORWARDS_AT_ONCE // len(tenors), 1)
        for alike in (np.flatnonzero(~self.in_crisis), np.flatnonzero(self.in_crisis)):
            for low in range(0, len(alike), most):
                chosen = alike[low : low + most]
                variances[:, chosen] = self._variance_in_one_regime(chosen, tenors, days[:, :, chosen])
        return variances

    def _variance_in_one_regime(self, chosen: Ints, tenors: Ints, days: Ints) -> Floats:
        gamma, regime = np.full(len(tenors), self.market.gamma), self.market.regime
        if regime:
            gamma *= regime.expected_multiples(bool(self.in_crisis[chosen[0]]), len(tenors))
        logs = self.curves.in_lanes(chosen).log_discount(tenors)
        return gaussian_variance(YEAR * (logs[:-1] - logs[1:]), self.factors, gamma, *days)


class HjmSource(SyntheticSource):
    def __init__(self, market: HjmMarket, tables: MarketTables) -> None:
        super().__init__(market, tables)
        self._model = market
        settlements = (self.history or History().open(tables)).settlements
        whole = settlements.past(len(settlements.days) - 1)
        past = whole.between(*(market.window or (date.min, self.start)))
        self._past_used = past if market.window else past.last(_DEFAULT_SESSIONS)
        with located("window"):
            self._factors = factors_of(
                self._past_used, market.basis, market.factors, market.tenors, market.cap, market.spline, market.moves
            )
        self._first_logs = np.log(market.first_discounts(self))
        self._first = Curves.start(self._first_logs, self._factors, 1)

    def curve_size(self) -> int:
        return self._first.levels.size + self._first.slopes.size

    def assumptions(self, horizon: date) -> Iterator[Notice]:
        yield from super().assumptions(horizon)
        if (last := self._past_used.dates[-1].item()) > self.start:
            yield Notice(
                "Look-ahead: the hjm market starts on {start}, and its factors use the sessions up to {last}.",
                start=self.start,
                last=last,
            )
        if (np.diff(self._first_logs[: max(self._calendar.days(self.start, horizon), 0) + 1]) >= 0).any():
            yield Notice("The first curve has forward rates at or below zero, which have no vol in the hjm market.")

    def simulate(self, paths: Ints) -> Iterator[ModelDay]:
        market, regime = self._model, self._model.regime
        normals = Normals(market.seed, MARKET_STREAM, paths)
        in_crisis = np.full(len(paths), regime is not None and regime.start == "crisis")
        yield self._day(self._first, in_crisis[:1], self.first_idi, None)
        curves, idi = Curves.start(self._first_logs, self._factors, len(paths)), self.first_idi
        for step in count():
            # The regime's row is drawn even without one, so that adding it leaves the curve's shocks as they were.
            shocks = normals.draw(market.factors + 1)
            gamma: Floats | float = market.gamma * self.vol_factor(step)
            if regime:
                gamma = gamma * np.where(in_crisis, regime.multiple, 1.0)
                in_crisis = regime.next_states(in_crisis, shocks[-1])
            growth = np.exp(-curves.log_discount([[1]]))
            curves, idi = curves.step(shocks[:-1], gamma), idi * growth
            yield self._day(curves, in_crisis, idi, growth)

    def _day(self, curves: Curves, in_crisis: Flags, idi: Floats, growth: Floats | None) -> ModelDay:
        vols = _FrozenVols(self._model, self._factors, curves, in_crisis)
        return ModelDay(partial(_discount, curves), scaled(vols, self.vol_factor(curves.day)), idi, growth)


def _discount(curves: Curves, days: Ints) -> Floats:
    if curves.day == 0:  # one curve for all, while the days may differ by lane
        return np.exp(curves.first_curve[days])
    return np.exp(curves.log_discount(days))
