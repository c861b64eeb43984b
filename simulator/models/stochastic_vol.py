"""Hull-White with one stochastic multiplier m on every vol, on a daily grid.

Each day the log of a PU over the CDI account, with k days then left, moves by −m·s(k)·ε − m²·s(k)²/2. The loading is a
sum s(k) = Σ Lᵢ(k) of Hull-White's shapes, each of which decays by φᵢ a day. So the curve follows from a few numbers:

    ln P(t, t+n) = ln P(0, t+n)/P(0, t) − Σ Lᵢ(n)·xᵢ − Σ Lᵢ(n)·Lⱼ(n)·yᵢⱼ/2
    xᵢ ← φᵢ·(xᵢ + Σ yᵢⱼ·Lⱼ(1)) + m·ε,     yᵢⱼ ← φᵢ·φⱼ·yᵢⱼ + m²
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import ndtr

from simulator.arrays import ONE, Floats, grid
from simulator.conventions import YEAR
from simulator.kernels.black import black
from simulator.kernels.normals import Normals
from simulator.kernels.stochastic_vol import (
    LARGEST_BURST_NORMAL,
    LEAST_LOG_VOL,
    LOG_VOL_ROWS,
    LOG_VOL_STEP,
    STRIKE_COLUMNS,
    STRIKE_SQUEEZE,
    STRIKE_STEP,
)
from simulator.models.deltas import implied_variance
from simulator.models.hull_white import daily_loadings

FITTED_SPEEDS = (0.1, 1.5, 6.0)
LOG_VOLS = LEAST_LOG_VOL + LOG_VOL_STEP * np.arange(LOG_VOL_ROWS)
_SQUEEZED = STRIKE_STEP * (np.arange(STRIKE_COLUMNS) - STRIKE_COLUMNS // 2)
DISTANCES = _SQUEEZED / (1 - np.abs(_SQUEEZED) / STRIKE_SQUEEZE)
"""The x of each column of a smile's table."""

_FIRST_FITTED_DAY = 63
_SMILE_STREAM = 101
_SMILE_PAIRS = 4096
_SMILE_DAYS = np.array([2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 252, 400, 630, 1008, 1600, 2520])
_SMILE_LOG_VOLS = np.array([-7.0, -4.0, -2.75, -2.0, -1.25, -0.6, 0.0, 0.75, 1.75, 3.5])  # from the log of the cap


@dataclass(frozen=True)
class StochasticVolModel:
    speeds: tuple[float, ...]
    sizes: tuple[float, ...]
    """Of each of Hull-White's shapes in the loading."""
    vol_of_vol: float
    vol_days: int
    correlation: float
    vol_cap: float
    burst: float

    @property
    def decay(self) -> float:
        """What is left of the log vol after a day."""
        return math.exp(-1 / self.vol_days)

    @property
    def vol_shock(self) -> float:
        return self.vol_of_vol * math.sqrt(1 - self.decay**2)

    def shapes(self, days: int) -> Floats:
        """Lᵢ(n) for n = 0..days, as `(factors, days + 1)`."""
        return np.array(
            [size * daily_loadings(speed, days) for speed, size in zip(self.speeds, self.sizes, strict=True)]
        )

    def loadings(self, days: int) -> Floats:
        """s(k) for k = 0..days."""
        return self.shapes(days).sum(axis=0)

    def curve_coefficients(self, days: int) -> Floats:
        """What multiplies each row of the state in −ln P(n), as `(rows, days + 1)`. The x come first, then the y."""
        shapes = self.shapes(days)
        return np.array([*shapes, *(shapes[i] * shapes[j] / (2 if i == j else 1) for i, j in self._pairs())])

    def transition(self) -> Floats:
        """The matrix that takes the state a day on, before that day's shock is added."""
        factors, overnight = len(self.speeds), self.shapes(1)[:, 1]
        decays = np.exp(-np.array(self.speeds) / YEAR)
        matrix = np.diag([*decays, *(decays[i] * decays[j] for i, j in self._pairs())])
        for row, (i, j) in enumerate(self._pairs(), factors):
            matrix[i, row] = decays[i] * overnight[j]
            matrix[j, row] = decays[j] * overnight[i]
        return matrix

    def log_expected_variance(self, loadings: Floats) -> Floats:
        """ln E Σ m²·loading² over the next days, from each of LOG_VOLS."""
        squares = _mean_squares(self, 2 ** len(loadings).bit_length())[: len(loadings)]
        return np.log(np.maximum(np.einsum("j,jz->z", loadings**2, squares), 1e-300))

    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations_with_replacement(range(len(self.speeds)), 2))


def fitted_sizes(variances: Floats) -> tuple[float, ...]:
    """The sizes at FITTED_SPEEDS whose W(n) = Σ s(k)² best matches, in relative terms, the given W from 0 days on."""
    from scipy.optimize import least_squares

    loadings = np.sqrt(np.diff(variances))
    shapes = np.array([daily_loadings(speed, len(loadings) - 1) for speed in FITTED_SPEEDS])
    days = np.geomspace(_FIRST_FITTED_DAY, len(loadings) - 1, 24).astype(int)
    first_guess = np.linalg.lstsq((shapes[:, days] / loadings[days]).T, np.ones(len(days)))[0]

    def errors(sizes: Floats) -> Floats:
        return np.log(np.cumsum((sizes @ shapes) ** 2)[days - 1] / variances[days])

    return tuple(least_squares(errors, first_guess, x_scale="jac").x.tolist())


@lru_cache(maxsize=16)
def _mean_squares(model: StochasticVolModel, days: int) -> Floats:
    """E m² on each of the next days, from each of LOG_VOLS: the mean of a capped lognormal, as `(days, log vols)`."""
    left = model.decay ** np.arange(days)[:, None]
    mean, spread = left * LOG_VOLS, np.maximum(model.vol_of_vol * np.sqrt(1 - left**2), 1e-12)
    room = (math.log(model.vol_cap) - mean) / spread
    capped = np.exp(2 * mean + 2 * spread**2) * ndtr(room - 2 * spread) + model.vol_cap**2 * ndtr(-room)
    edge, twice = LARGEST_BURST_NORMAL, 2 * model.burst
    at_the_edges = 2 * ndtr(-edge) * math.cosh(twice * edge) * math.exp(-(twice**2) / 2)
    return capped * (ndtr(edge - twice) - ndtr(-edge - twice) + at_the_edges)


@lru_cache(maxsize=64)
def smile_table(model: StochasticVolModel, days: int) -> tuple[Floats, Floats]:
    """For an IDI option with so many days to run: ln of the expected variance, and ln of each strike's W over that."""
    log_expected = model.log_expected_variance(model.loadings(days)[:days][::-1])
    position = float(np.interp(math.log(max(days, 1)), np.log(_SMILE_DAYS), np.arange(len(_SMILE_DAYS))))
    shorter, longer = (_log_ratios(model, int(_SMILE_DAYS[node(position)])) for node in (math.floor, math.ceil))
    return log_expected, shorter + position % 1 * (longer - shorter)


@lru_cache(maxsize=256)
def _log_ratios(model: StochasticVolModel, days: int) -> Floats:
    """ln of the fair W over the expected variance, by Monte Carlo at a few log vols and interpolated between them.

    Given the path of the vol, the PU over the account is lognormal, so each path gives a Black price (Romano and
    Touzi, 1997). The sample is scaled to have the exact variance and mean.
    """
    loadings = model.loadings(days)[:days][::-1]
    if not (loadings.any() and (model.vol_of_vol or model.burst)):
        return np.zeros((LOG_VOL_ROWS, STRIKE_COLUMNS))
    starts = np.clip(math.log(model.vol_cap) + _SMILE_LOG_VOLS, LOG_VOLS[0], LOG_VOLS[-1])
    expected = np.exp(np.interp(starts, LOG_VOLS, model.log_expected_variance(loadings)))
    correlation = model.correlation if model.vol_of_vol else 0.0
    ratios = []
    for shared, variance, mean_variance in zip(*_simulated_sums(model, loadings, starts), expected, strict=True):
        shared, independent = correlation * shared, (1 - correlation**2) * variance
        excess = np.mean(shared**2 + independent) / mean_variance
        growth = np.exp(-shared / math.sqrt(excess) - correlation**2 * variance / excess / 2)
        strikes = np.exp(DISTANCES * math.sqrt(mean_variance))[:, None]
        signs = np.where(strikes < 1, -1.0, 1.0)
        deviation = grid(np.sqrt(independent / excess)[None])
        prices = black(ONE, grid(growth[None] / growth.mean()), strikes, deviation, signs)[0].mean(
            axis=1, keepdims=True
        )
        implied = implied_variance(prices, 1.0, strikes, sign=signs)[:, 0]
        known = implied > 0  # a far wing that no path reaches keeps the last vol
        ratios.append(np.interp(DISTANCES, DISTANCES[known], np.log(implied[known] / mean_variance)))
    return np.array([np.interp(LOG_VOLS, starts, column) for column in np.transpose(ratios)]).T.copy()


def _simulated_sums(model: StochasticVolModel, loadings: Floats, starts: Floats) -> tuple[Floats, Floats]:
    """Σ m·s·w and Σ m²·s² on antithetic paths, as `(starts, paths)`, where w is the normal that moves the vol."""
    normals = Normals(0, _SMILE_STREAM, np.arange(_SMILE_PAIRS))
    log_vol = np.zeros(2 * _SMILE_PAIRS)
    shared, variance = np.zeros((2, len(starts), len(log_vol)))
    for day, loading in enumerate(loadings.tolist()):
        drawn = normals.draw(2)
        of_vol, of_burst = np.hstack([drawn, -drawn])
        burst = np.exp(model.burst * (of_burst.clip(-LARGEST_BURST_NORMAL, LARGEST_BURST_NORMAL) - model.burst))
        vol = np.minimum(np.outer(np.exp(starts * model.decay**day), np.exp(log_vol)), model.vol_cap)
        vol *= loading * burst
        shared += vol * of_vol
        variance += vol**2
        log_vol = model.decay * log_vol + model.vol_shock * of_vol
    return shared, variance
