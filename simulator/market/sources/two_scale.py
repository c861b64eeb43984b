"""The `two_scale` market: Vasicek whose vol has a fast and a slow factor, with the first-order curve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from math import exp, sqrt
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats, Ints, grid
from simulator.conventions import YEAR
from simulator.errors import Notice
from simulator.kernels.normals import Normals
from simulator.market.curve import LONGEST_DAYS
from simulator.market.sources.synthetic import MARKET_STREAM, ModelDay, RandomMarket, SyntheticSource
from simulator.market.tables import MarketTables
from simulator.market.vols.surface import VolSurface
from simulator.models import vasicek
from simulator.models.hull_white import daily_variance
from simulator.models.two_scale import vasicek_corrections, vasicek_log_bond
from simulator.models.two_scale_vol import VolFactor, group_parameters, mean_square_from_zero
from simulator.spec import Count, Percent, Speed
from simulator.spec.fields import CorrelationCoefficient, InterestRate, RateSigma

CAVEAT = Notice(
    "The two_scale market's vols are an approximation: the variance expected from that day's vol factors, and no smile."
)
_LEAST_ALPHA = 0.01  # the group parameters divide by α²
_TENORS = np.arange(LONGEST_DAYS + 1) / YEAR
_NODES = np.unique(np.append(0, np.geomspace(1, LONGEST_DAYS, 57).round().astype(np.int64)))
"""The days ahead, about 20% apart, between which the effect of today's factors on E[f²] is taken as linear."""

Spread = Annotated[Percent, Field(le=1)]


class TwoScale(RandomMarket):
    """Vasicek with stochastic vol on two time scales. Its curve is free of arbitrage to first order."""

    r0: InterestRate
    """The short rate on the first day, continuously compounded."""
    alpha: Speed
    """The speed of mean reversion, which must be 0.01 or more."""
    theta: InterestRate
    """The long-run rate, continuously compounded."""
    sigma: RateSigma
    """The short rate's vol on the first day, and the median of its effective vol."""
    fast_days: Count = 5
    """The fast factor's time scale, in business days."""
    fast_spread: Spread = 0.3
    """The long-run standard deviation that the fast factor gives to ln vol."""
    fast_correlation: CorrelationCoefficient = 0.0
    """Between the shocks to the fast factor and to the rate."""
    slow_days: Count = 504
    """The slow factor's time scale, in business days."""
    slow_spread: Spread = 0.3
    """The long-run standard deviation that the slow factor gives to ln vol."""
    slow_correlation: CorrelationCoefficient = 0.0
    """Between the shocks to the slow factor and to the rate."""

    @model_validator(mode="after")
    def _check_scales(self) -> Self:
        if self.alpha < _LEAST_ALPHA:
            raise ValueError(f"the two-scale curve needs mean reversion; give an `alpha` of {_LEAST_ALPHA} or more")
        if self.fast_days >= self.slow_days:
            raise ValueError(
                f"`fast_days` ({self.fast_days}) is not below `slow_days` ({self.slow_days}); set them far apart"
            )
        return self

    def open(self, tables: MarketTables) -> "TwoScaleSource":
        return TwoScaleSource(self, tables)


class _Tables:
    """What all days and paths share, by business days: ln P = level − loading·r + σ̄²·square + σ̄³·cube."""

    def __init__(self, market: TwoScale) -> None:
        self.alpha = alpha = market.alpha
        self.fast = VolFactor(market.fast_days, market.fast_spread, market.fast_correlation)
        self.slow = VolFactor(market.slow_days, market.slow_spread, market.slow_correlation)
        self.unit_shock = sqrt(daily_variance(alpha, 1.0))
        group, (_, c1, c3) = group_parameters(alpha, self.fast, self.slow), vasicek_corrections(alpha, _TENORS)
        self.level = vasicek_log_bond(0.0, alpha, alpha * market.theta, 0.0, _TENORS)
        self.loading = vasicek.loading(alpha, _TENORS)
        self.square = vasicek.variance(alpha, 1.0, _TENORS) / 2
        self.cube = group.v1 * c1 + group.v3 * c3 + group.extra_variance * self.square
        self._weights: dict[tuple[int, bool], Floats] = {}

    def weights(self, days: int, of_index: bool) -> Floats:
        """Each node's part in the variance of ln IDI, or else of r, after so many days, at σ = 1 and Y = Z = 0."""
        if (days, of_index) not in self._weights:
            moves = np.arange(days)
            left = days - 1 - moves
            effects = self.loading[left] if of_index else np.exp(-self.alpha * _TENORS[left])
            variances = (self.unit_shock * effects) ** 2 * mean_square_from_zero(self.fast, self.slow, moves)
            share, below = np.modf(np.interp(moves, _NODES, np.arange(len(_NODES), dtype=float)))
            nodes, parts = np.append(below, below + 1), np.append(variances * (1 - share), variances * share)
            self._weights[days, of_index] = np.bincount(nodes.astype(np.int64), parts, len(_NODES)).astype(float)
        return self._weights[days, of_index]


@dataclass(frozen=True, eq=False)
class _Day(VolSurface):
    """The rate and the vol factors, each `(1, lanes)`, with the curve and the quotes that follow from them."""

    tables: _Tables
    sigma: float
    rate: Floats
    fast: Floats
    slow: Floats

    caveat = CAVEAT

    @cached_property
    def effective_vol(self) -> Floats:
        return self.sigma * np.exp(self.slow)

    @cached_property
    def rate_shock(self) -> Floats:
        """The standard deviation of the rate's move to tomorrow."""
        return self.tables.unit_shock * self.effective_vol * np.exp(self.fast - self.tables.fast.spread**2)

    def discount_after(self, days: Ints) -> Floats:
        tables, vol = self.tables, self.effective_vol
        convexity = vol * vol * (tables.square[days] + vol * tables.cube[days])
        return np.exp(tables.level[days] - tables.loading[days] * self.rate + convexity)

    def variance(self, days: Ints) -> Floats:
        return self._expected(days, of_index=True)

    def forward_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        loading = self.tables.loading[maturity_days - expiry_days]
        return [loading**2 * self._expected(expiry_days, of_index=False)] * len(deltas)

    def correlation(self, short_days: Ints, long_days: Ints) -> Floats:
        """That of the next day's moves; 1 where either is still."""
        (a, b), (c, d) = self._exposures(short_days), self._exposures(long_days)
        scale = np.sqrt((a * a + b * b) * (c * c + d * d))
        return np.divide(a * c + b * d, scale, out=np.ones_like(scale), where=scale > 0).clip(-1, 1)

    def _exposures(self, days: Ints) -> tuple[Floats, Floats]:
        """Those of tomorrow's ln P to the rate's normal, and to the slow factor's own."""
        tables, vol, left = self.tables, self.effective_vol, np.maximum(days - 1, 0)
        to_slow = tables.slow.daily_shock * vol * vol * (2 * tables.square[left] + 3 * vol * tables.cube[left])
        shared = tables.slow.correlation
        return shared * to_slow - tables.loading[left] * self.rate_shock, sqrt(1 - shared**2) * to_slow

    def _expected(self, days: Ints, of_index: bool) -> Floats:
        tables = self.tables
        counts, positions = np.unique(np.maximum(days, 0), return_inverse=True)
        weights = np.array([tables.weights(n, of_index) for n in counts.tolist()]).reshape(-1, len(_NODES))
        positions = positions.reshape(days.shape)
        total = np.zeros(np.broadcast_shapes(days.shape, self.fast.shape))
        # Node by node, since a matrix product would round a path differently in different company.
        for node in np.flatnonzero(weights.any(axis=0)).tolist():
            fast, slow = (2 * exp(-_NODES[node] / factor.days) for factor in (tables.fast, tables.slow))
            total += weights[positions, node] * np.exp(fast * self.fast + slow * self.slow)
        return self.sigma**2 * total


class TwoScaleSource(SyntheticSource):
    def __init__(self, market: TwoScale, tables: MarketTables) -> None:
        super().__init__(market, tables)
        self._model, self._tables = market, _Tables(market)

    def simulate(self, paths: Ints) -> Iterator[ModelDay]:
        market, tables = self._model, self._tables
        normals, decay = Normals(market.seed, MARKET_STREAM, paths), exp(-market.alpha / YEAR)
        rate, fast, slow = grid(market.r0), grid(market.fast_spread**2), grid(0.0)  # so that the first vol is σ
        idi, growth = self.first_idi, None
        for step in count():
            day = _Day(tables, market.sigma * self.vol_factor(step), rate, fast, slow)
            yield ModelDay(day.discount_after, day, idi, growth)
            growth = 1 / day.discount_after(np.ones((1, 1), np.int64)) * np.ones((1, len(paths)))
            of_rate, of_fast, of_slow = normals.draw(3)[:, None]
            rate = market.theta + decay * (rate - market.theta) + day.rate_shock * of_rate
            fast, slow = tables.fast.step(fast, of_rate, of_fast), tables.slow.step(slow, of_rate, of_slow)
            idi = idi * growth
