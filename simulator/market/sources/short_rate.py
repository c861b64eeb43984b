"""The `vasicek` and `cir` markets: a short rate with exact daily transitions, and the model's own curve."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from math import exp, sqrt
from typing import Self

import numpy as np
from pydantic import model_validator

from simulator.arrays import Floats, Ints, grid
from simulator.conventions import YEAR
from simulator.errors import Notice
from simulator.kernels.affine import affine_exp
from simulator.kernels.normals import BLOCK, Normals
from simulator.market.curve import LONGEST_DAYS
from simulator.market.sources.synthetic import MARKET_STREAM, ModelDay, RandomMarket, SyntheticSource
from simulator.market.tables import MarketTables
from simulator.market.vols.surface import FormulaVols, VolSurface, one_factor, scaled
from simulator.models import cir, vasicek
from simulator.models.hull_white import daily_variance
from simulator.spec import Speed
from simulator.spec.fields import CirSigma, InterestRate, RateSigma

_TENORS = np.arange(LONGEST_DAYS + 1) / YEAR
_CIR_CAVEAT = Notice(
    "the cir market quotes a flat smile at the true variance of ln IDI, which leaves out the model's skew"
)

Step = Callable[[float], Floats]
"""Moves the paths on by a day at the σ given, and returns their short rates as `(1, lanes)`."""


class _ShortRateMarket(RandomMarket):
    r0: InterestRate
    """The short rate on the first day, continuously compounded."""
    alpha: Speed
    """The speed of mean reversion."""
    theta: InterestRate
    """The long-run rate, continuously compounded."""
    sigma: RateSigma
    """The vol of the short rate; under CIR it multiplies √r."""


class VasicekMarket(_ShortRateMarket):
    """Vasicek (1977), with its true vols as quotes."""

    def open(self, tables: MarketTables) -> "VasicekSource":
        return VasicekSource(self, tables)


class CirMarket(_ShortRateMarket):
    """Cox, Ingersoll and Ross (1985). It quotes a flat smile at the true variance of ln IDI."""

    sigma: CirSigma
    """The short rate's vol, over the square root of the rate."""

    @model_validator(mode="after")
    def _check_signs(self) -> Self:
        if min(self.r0, self.theta) < 0:
            raise ValueError(
                'CIR rates cannot be negative; give `r0` and `theta` of 0 or more, or use kind = "vasicek"'
            )
        return self

    def open(self, tables: MarketTables) -> "CirSource":
        return CirSource(self, tables)


class _ShortRateSource(SyntheticSource):
    def __init__(self, market: _ShortRateMarket, tables: MarketTables) -> None:
        super().__init__(market, tables)
        self._model = market
        self._bonds: dict[float, tuple[Floats, Floats]] = {}

    @abstractmethod
    def _bond(self, sigma: float) -> tuple[Floats, Floats]:
        """ln P = level − slope·r, for each number of days."""

    @abstractmethod
    def _stepper(self, paths: Ints) -> Step: ...

    @abstractmethod
    def _vols(self, rate: Floats) -> VolSurface:
        """The quotes before any shock."""

    def simulate(self, paths: Ints) -> Iterator[ModelDay]:
        advance = self._stepper(paths)
        rate, idi, growth = grid(self._model.r0), self.first_idi, None
        for step in count():
            scale = self.vol_factor(step)
            sigma = self._model.sigma * scale
            if sigma not in self._bonds:
                self._bonds[sigma] = self._bond(sigma)
            level, slope = self._bonds[sigma]
            yield ModelDay(partial(_discount, level, slope, rate), scaled(self._vols(rate), scale), idi, growth)
            growth = affine_exp(grid(-level[1]), grid(-slope[1]), np.broadcast_to(rate, (1, len(paths))))
            rate, idi = advance(sigma), idi * growth


def _discount(level: Floats, slope: Floats, rate: Floats, days: Ints) -> Floats:
    return affine_exp(level[days], slope[days], rate)


class VasicekSource(_ShortRateSource):
    def __init__(self, market: VasicekMarket, tables: MarketTables) -> None:
        super().__init__(market, tables)
        self._loadings = vasicek.loading(market.alpha, _TENORS)
        # W(n) = s²·Σ B(k days)² over k < n: the last day adds nothing, since its CDI is already in the curve.
        variances = daily_variance(market.alpha, market.sigma) * np.append(0.0, np.cumsum(self._loadings**2))
        self._quotes = FormulaVols(variances.take, None, self._forward_variance, one_factor)

    def _forward_variance(self, expiry_days: Ints, maturity_days: Ints) -> Floats:
        """B(period)² times the short rate's variance at the expiry."""
        rate_variance = self._model.sigma**2 * vasicek.loading(2 * self._model.alpha, expiry_days / YEAR)
        return self._loadings[maturity_days - expiry_days] ** 2 * rate_variance

    def _bond(self, sigma: float) -> tuple[Floats, Floats]:
        convexity = vasicek.variance(self._model.alpha, sigma, _TENORS) / 2
        return convexity - self._model.theta * (_TENORS - self._loadings), self._loadings

    def _stepper(self, paths: Ints) -> Step:
        model, normals = self._model, Normals(self._model.seed, MARKET_STREAM, paths)
        decay, unit_shock = exp(-model.alpha / YEAR), sqrt(daily_variance(model.alpha, 1.0))
        rates = grid(model.r0)

        def advance(sigma: float) -> Floats:
            nonlocal rates
            rates = model.theta + decay * (rates - model.theta) + (sigma * unit_shock) * normals.draw()
            return rates

        return advance

    def _vols(self, rate: Floats) -> VolSurface:
        return self._quotes


class CirSource(_ShortRateSource):
    def __init__(self, market: CirMarket, tables: MarketTables) -> None:
        super().__init__(market, tables)
        self._drift = market.alpha * market.theta
        self._variances = cir.daily_index_variance(market.alpha, self._drift, market.sigma, LONGEST_DAYS)

    def _bond(self, sigma: float) -> tuple[Floats, Floats]:
        bond = cir.transform(self._model.alpha, self._drift, sigma, _TENORS)
        return bond.level[0], bond.slope[0]

    def _stepper(self, paths: Ints) -> Step:
        # A draw takes a varying count of random numbers, so a block always steps whole, whichever paths are wanted.
        model = self._model
        blocks, owners = np.unique(paths // BLOCK, return_inverse=True)
        seeds = [np.random.SeedSequence(model.seed, spawn_key=(MARKET_STREAM, block)) for block in blocks.tolist()]
        generators = [np.random.default_rng(seed) for seed in seeds]
        rates, wanted = np.full((len(blocks), BLOCK), model.r0), owners * BLOCK + paths % BLOCK

        def advance(sigma: float) -> Floats:
            for block, generator in zip(rates, generators, strict=True):
                block[:] = cir.next_rates(block, model.alpha, self._drift, sigma, generator)
            return grid(rates.take(wanted))

        return advance

    def _vols(self, rate: Floats) -> VolSurface:
        level, slope = self._variances
        forward = partial(self._forward_variance, rate)
        return FormulaVols(lambda days: level[days] + slope[days] * rate, _CIR_CAVEAT, forward, one_factor)

    def _forward_variance(self, rate: Floats, expiry_days: Ints, maturity_days: Ints) -> Floats:
        """The bond's slope over the period, squared, times the short rate's variance at the expiry."""
        alpha, sigma, years = self._model.alpha, self._model.sigma, expiry_days / YEAR
        slope = cir.transform(alpha, self._drift, sigma, (maturity_days - expiry_days) / YEAR).slope
        loading = vasicek.loading(alpha, years)
        return (slope * sigma) ** 2 * loading * (np.exp(-alpha * years) * rate + self._drift * loading / 2)
