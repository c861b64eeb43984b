"""The `hull_white` market: one Gaussian factor around a given curve, with its true vols as quotes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import count
from math import exp, log, sqrt
from typing import Annotated

import numpy as np
from pydantic import Field

from simulator.arrays import Floats, Ints, grid
from simulator.conventions import YEAR, Calendar
from simulator.errors import Notice
from simulator.kernels.affine import affine_exp, gaussian_step
from simulator.kernels.normals import Normals
from simulator.market.sources.synthetic import (
    LONGEST_DAYS,
    MARKET_STREAM,
    FittedMarket,
    ModelDay,
    RandomMarket,
    SyntheticSource,
)
from simulator.market.tables import MarketTables
from simulator.market.vols.surface import FormulaVols, VolSurface, one_factor, scaled
from simulator.models import vasicek
from simulator.models.hull_white import Moments, daily_loadings, daily_variance, weighted_variance
from simulator.spec import Percent, Speed
from simulator.spec.fields import RateSigma


class HullWhite(FittedMarket, RandomMarket):
    """Hull and White (1990), fitted to the first curve."""

    alpha: Speed
    """The speed of mean reversion."""
    sigma: RateSigma
    """The vol of the short rate."""
    meeting_share: Annotated[Percent, Field(le=1)] = 0.0
    """The part of a year's variance that falls on the days when COPOM's decisions take effect."""

    def open(self, tables: MarketTables) -> "HullWhiteSource":
        return HullWhiteSource(self, tables)


@dataclass(frozen=True, eq=False)
class _DatedVols(VolSurface):
    """The true vols when each day's shock has its own variance."""

    start: date
    shock_variances: Floats
    """Of the move from each day to the next, counted from `start`."""
    squared_loadings: Floats
    squared_decays: Floats
    step: int = 0

    def variance(self, days: Ints) -> Floats:
        return weighted_variance(self.shock_variances[self.step :], self.squared_loadings, days)

    def forward_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        factor_variance = weighted_variance(self.shock_variances[self.step :], self.squared_decays, expiry_days)
        return [self.squared_loadings[maturity_days - expiry_days] * factor_variance] * len(deltas)

    def correlation(self, short_days: Ints, long_days: Ints) -> Floats:
        return one_factor(short_days, long_days)

    def aged(self, day: date, calendar: Calendar) -> VolSurface:
        return replace(self, step=calendar.days(self.start, day))


class HullWhiteSource(SyntheticSource):
    def __init__(self, market: HullWhite, tables: MarketTables) -> None:
        super().__init__(market, tables)
        self._model = market
        self._first_discounts = market.first_discounts(self)
        self._loadings = daily_loadings(market.alpha, LONGEST_DAYS)
        self._shock_variance = daily_variance(market.alpha, market.sigma)
        # W(n) = s²·Σ b(k)² over k < n: the last day adds nothing, since its CDI is already in the curve.
        self._variances = self._shock_variance * np.append(0.0, np.cumsum(self._loadings**2))
        self._dated: _DatedVols | None = None
        if market.meeting_share:
            weights = self.meetings.weights(market.meeting_share, self.start, self._calendar, LONGEST_DAYS)
            decays = np.exp(-2 * market.alpha * np.arange(LONGEST_DAYS + 1) / YEAR)
            self._dated = _DatedVols(self.start, self._shock_variance * weights, self._loadings**2, decays)

    def assumptions(self, horizon: date) -> Iterator[Notice]:
        yield from super().assumptions(horizon)
        if self._dated:
            yield from self.meetings.doubts(self.start, horizon)

    def simulate(self, paths: Ints) -> Iterator[ModelDay]:
        dated = self._dated
        vols = dated or FormulaVols(self._variances.take, None, self._forward_variance, one_factor)
        factor, idi = np.zeros((1, len(paths))), np.repeat(self.first_idi, len(paths), axis=1)
        yield ModelDay(self._first_discounts.take, scaled(vols, self.vol_factor(0)), self.first_idi)
        alpha, first, moments = self._model.alpha, self._first_discounts, Moments()
        normals = Normals(self._model.seed, MARKET_STREAM, paths)
        for step in count():
            variance = float(dated.shock_variances[step]) if dated else self._shock_variance
            variance *= self.vol_factor(step) ** 2
            level = log(first[step] / first[step + 1]) + float(moments.convexity(self._loadings[1]))
            moments = moments.after(alpha, variance)
            factor, growth, idi = gaussian_step(
                factor, idi, normals.draw(), exp(-alpha / YEAR), sqrt(variance), level, 1 / YEAR
            )
            if dated:
                vols = replace(dated, step=step + 1)
            discount_after = partial(self._discount, step + 1, moments, factor)
            yield ModelDay(discount_after, scaled(vols, self.vol_factor(step + 1)), idi, growth)

    def _forward_variance(self, expiry_days: Ints, maturity_days: Ints) -> Floats:
        """b(period)² times the factor's variance at the expiry."""
        factor_variance = self._model.sigma**2 * vasicek.loading(2 * self._model.alpha, expiry_days / YEAR)
        return self._loadings[maturity_days - expiry_days] ** 2 * factor_variance

    def _discount(self, step: int, moments: Moments, factor: Floats, days: Ints) -> Floats:
        loading = self._loadings[days]
        forward = self._first_discounts[days + step] / self._first_discounts[step]
        return affine_exp(grid(np.log(forward) - moments.convexity(loading)), loading, factor)
