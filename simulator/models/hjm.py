"""The HJM model on business days: a forward's volatility is γ·σ̃_k(τ)·min(cap, f), and 0 where f is negative.

The first day's curve is kept exactly, day by day, and only the moves away from it are simulated. They live in buckets
of 21 days that stay fixed in the calendar, so no kink is smeared. The days of a bucket share one volatility, from
their mean loading and mean forward; the no-arbitrage drift is then linear in the day, and a level and a slope per
bucket hold it exactly. Every discounted bond is a martingale of the scheme itself, with no error from the step.

For pricing:

    simulate(log_discounts, factors, gamma, observe, paths, seed, threads) -> Simulation
    estimate(payoffs, controls, known) -> (value, standard error)
    gaussian_variance(forwards, factors, gamma, expiry, start, end) -> (rows, lanes)

For a market:

    curves = Curves.start(log_discounts, factors, lanes)
    curves = curves.step(normals, gamma)    # normals (factors, lanes); gamma a number or one per lane; new arrays
    curves.log_discount(days)               # ln P at (rows, lanes|1) whole days from curves.day -> (rows, lanes)

The overnight rate that accrues over the next step is `-curves.log_discount([[1]])`, per day.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from math import inf, sqrt

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Floats, Ints
from simulator.conventions import YEAR
from simulator.errors import InputError
from simulator.kernels.hjm import WIDTH, advance, frozen_variance, read, running_sums
from simulator.kernels.normals import BLOCK, Normals
from simulator.models.pca import Factors

STREAM = 5  # of random numbers; no market draws from it
_STEPS_AT_ONCE = 16  # their normals stay in the processor's cache

_LARGEST_LOG = 150.0  # of a discount: beyond it, prices and their squares leave the range of floats


@dataclass(frozen=True, eq=False)
class Simulation:
    """Both are `(observations, paths)`. The paths 2i and 2i + 1 are antithetic."""

    log_accrual: Floats  # ln of the CDI account at t
    log_discount: Floats  # ln P(t, T)


def simulate(
    log_discounts: Floats,
    factors: Factors,
    gamma: Floats | float,
    observe: Sequence[tuple[int, int]],
    paths: int,
    seed: int,
    threads: int = 1,
) -> Simulation:
    """Observe each (day t, maturity day T ≥ t), given ln P(0, n) for n = 0, 1, … and γ, constant or by step.

    A path's random numbers depend on the seed and its number alone.
    """
    curve = _curve(log_discounts)
    if paths < 2 or paths % 2:
        raise InputError(f"hjm: paths come in antithetic pairs, so give an even number from 2, not {paths}")
    days, maturities = np.array(observe, np.int64).reshape(-1, 2).T
    if ((days < 0) | (maturities < days) | (maturities >= len(curve))).any():
        raise ValueError(f"each observation needs 0 ≤ day ≤ maturity ≤ {len(curve) - 1}, the curve's last day")
    gammas = _by_step(gamma, int(days.max(initial=0)))[:, None]
    loadings, cap = _summed_loadings(factors), _daily_cap(factors)
    buckets = int(maturities.max(initial=0)) // WIDTH + 1
    stops = [(day, np.flatnonzero(days == day)) for day in np.unique(days).tolist()]
    result = Simulation(np.empty((len(days), paths)), np.empty((len(days), paths)))

    def run_block(first: int) -> None:
        pairs = min(BLOCK, paths // 2 - first)
        normals = Normals(seed, STREAM, np.arange(first, first + pairs))
        levels, slopes = np.zeros((2, buckets, 2 * pairs))
        accrued, today = np.zeros(2 * pairs), 0
        for day, rows in stops:
            for begin in range(today, day, _STEPS_AT_ONCE):
                batch = gammas[begin : min(begin + _STEPS_AT_ONCE, day)]
                shocks = normals.draw(len(batch) * len(loadings))
                advance(levels, slopes, accrued, 0, begin, shocks, batch, curve, loadings, cap)
            today = day
            logs = read(levels, slopes, 0, day, curve, maturities[rows, None] - day)
            for side in (0, 1):
                ours, theirs = slice(side * pairs, (side + 1) * pairs), slice(2 * first + side, 2 * (first + pairs), 2)
                result.log_accrual[rows, theirs] = accrued[ours] - curve[day]
                result.log_discount[rows, theirs] = logs[:, ours]

    firsts = range(0, paths // 2, BLOCK)
    if threads > 1 and len(firsts) > 1:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run_block, firsts))
    else:
        for first in firsts:
            run_block(first)
    _require_bounded(result.log_accrual)
    _require_bounded(result.log_discount)
    return result


def estimate(payoffs: Floats, controls: Floats, known: Floats) -> tuple[float, float]:
    """The mean of `payoffs` and its standard error, after regression on `(k, paths)` controls of known means."""
    pairs = len(payoffs) // 2
    values = 0.5 * (payoffs[0::2] + payoffs[1::2])
    controls = np.reshape(controls, (-1, len(payoffs)))
    misses = 0.5 * (controls[:, 0::2] + controls[:, 1::2]) - np.reshape(known, (-1, 1))
    if pairs < len(controls) + 2:
        raise InputError(f"hjm: a standard error needs at least {2 * len(controls) + 4} paths, not {len(payoffs)}")
    # Gram-Schmidt rather than BLAS, whose sums depend on its number of threads.
    used: list[tuple[Floats, Floats, float]] = []
    for control, miss in zip(controls, misses, strict=True):
        for earlier, earlier_centred, spread in used:
            miss = miss - (miss * earlier_centred).sum() / spread * earlier
        centred = miss - miss.mean()
        spread = float((centred * centred).sum())
        # A constant or repeated control is left with rounding noise, which must not be fitted.
        if spread > pairs * (1e-13 * np.abs(control).max()) ** 2:
            values = values - ((values - values.mean()) * centred).sum() / spread * miss
            used.append((miss, centred, spread))
    return float(values.mean()), float(values.std(ddof=1 + len(used))) / sqrt(pairs)


def gaussian_variance(
    forwards: Floats, factors: Factors, gamma: Floats | float, expiry: ArrayLike, start: ArrayLike, end: ArrayLike
) -> Floats:
    """The variance, up to the day `expiry`, of ln P(start)/P(end), with volatilities frozen at today's forwards.

    `forwards` is `(days, lanes|1)`: the continuous yearly rate from day n to n + 1, for every n below `end`. γ is a
    number or one per step. The days count from today and broadcast to `(rows, lanes)`, the shape of the result.

        the index to T:                  expiry = T,   start = 0,   end = T
        at T1, the PU maturing at T2:    expiry = T1,  start = T1,  end = T2
        the index ratio I(T2)/I(T1):     expiry = T2,  start = T1,  end = T2
    """
    forwards = np.asarray(forwards, np.float64)
    forwards = forwards[:, None] if forwards.ndim == 1 else forwards
    given = [np.asarray(days, np.int64) for days in (expiry, start, end)]
    shape = np.broadcast_shapes((1, forwards.shape[1]), *(days.shape for days in given))
    expiries, starts, ends = (np.ascontiguousarray(np.broadcast_to(days, shape)) for days in given)
    last = int(ends.max(initial=0))
    if last > len(forwards):
        raise ValueError(f"{last} days of forwards are needed, not {len(forwards)}")
    summed = running_sums(np.divide(forwards[:last], YEAR, order="C"), _daily_cap(factors))
    gammas = _by_step(gamma, int(np.minimum(expiries, ends - 1).max(initial=0)))
    tenors, loadings = np.array(factors.tenors, np.int64), np.ascontiguousarray(factors.loadings / sqrt(YEAR))
    return frozen_variance(summed, tenors, loadings, gammas, expiries, starts, ends)


@dataclass(frozen=True, eq=False)
class Curves:
    """One curve per lane, `day` steps after the start. The last bucket has no end."""

    first_curve: Floats  # ln P(0, n); its last forward holds beyond it
    summed_loadings: Floats
    daily_cap: float
    day: int
    levels: Floats  # (buckets, lanes): the m-th day of a bucket has moved by level + slope·(m + ½), per day
    slopes: Floats

    @classmethod
    def start(cls, log_discounts: Floats, factors: Factors, lanes: int) -> "Curves":
        levels, slopes = np.zeros((2, -(-int(factors.tenors[-1]) // WIDTH) + 1, lanes))
        curve = _curve(log_discounts)
        if len(curve) < 2:
            raise ValueError("the curve must reach at least one day")
        return cls(curve, _summed_loadings(factors), _daily_cap(factors), 0, levels, slopes)

    def step(self, normals: Floats, gamma: Floats | float) -> "Curves":
        """The next day's curves, from `(factors, lanes)` normals and γ, a number or one per lane."""
        lanes, loadings = self.levels.shape[1], self.summed_loadings
        gammas = np.array(gamma, np.float64).reshape(1, -1)
        if normals.shape != (len(loadings), lanes) or gammas.size not in (1, lanes):
            raise ValueError(f"a step takes normals of shape {(len(loadings), lanes)} and 1 or {lanes} gammas")
        levels, slopes, normals = self.levels.copy(), self.slopes.copy(), np.ascontiguousarray(normals)
        first, curve = self.day // WIDTH, self.first_curve
        advance(levels, slopes, np.zeros(lanes), first, self.day, normals, gammas, curve, loadings, self.daily_cap)
        _require_bounded(levels[-1])  # an overflow in any bucket reaches the last one's drift
        if (self.day + 1) % WIDTH == 0:  # the first bucket is spent, and a new one is split from the last
            levels = np.vstack([levels[1:], levels[-1] + WIDTH * slopes[-1]])
            slopes = np.vstack([slopes[1:], slopes[-1]])
        return replace(self, day=self.day + 1, levels=levels, slopes=slopes)

    def in_lanes(self, lanes: Ints) -> "Curves":
        return replace(self, levels=self.levels.take(lanes, axis=1), slopes=self.slopes.take(lanes, axis=1))

    def log_discount(self, days: ArrayLike) -> Floats:
        """ln P at a `(rows, lanes|1)` grid of whole days from now. It is 0 for days that have passed."""
        ahead = np.ascontiguousarray(np.maximum(np.atleast_2d(days), 0), np.int64)
        lanes = self.levels.shape[1]
        if ahead.ndim != 2 or ahead.shape[1] not in (1, lanes):
            raise ValueError(f"days of shape {ahead.shape} do not fit {lanes} lanes")
        if not ahead.size:
            return np.empty((0, lanes))
        logs = read(self.levels, self.slopes, self.day // WIDTH, self.day, self.first_curve, ahead)
        _require_bounded(logs, _LARGEST_LOG)
        return logs


def _curve(log_discounts: Floats) -> Floats:
    curve = np.array(log_discounts, np.float64)
    if curve.ndim != 1 or not curve.size or curve[0] != 0 or not np.isfinite(curve).all():
        raise ValueError("log_discounts must be a flat array of finite ln P(0, n), from ln P(0, 0) = 0")
    return curve


def _by_step(gamma: Floats | float, steps: int) -> Floats:
    gammas = np.array(gamma, np.float64)
    if not (np.isfinite(gammas) & (gammas >= 0)).all():
        raise InputError("hjm: gamma must be a finite number, 0 or more")
    if gammas.ndim == 0:
        return np.full(steps, gammas)
    if gammas.ndim != 1 or len(gammas) < steps:
        raise ValueError(f"gamma must be a number or cover {steps} steps, but has the shape {gammas.shape}")
    return gammas


def _summed_loadings(factors: Factors) -> Floats:
    """`(factors, days + 1)`: the loadings per √day, summed over the first 0, 1, … days of tenor."""
    daily = np.repeat(factors.loadings / sqrt(YEAR), np.diff(factors.tenors, prepend=0), axis=1)
    summed = np.zeros((len(daily), daily.shape[1] + 1))
    np.cumsum(daily, axis=1, out=summed[:, 1:])
    return summed


def _daily_cap(factors: Factors) -> float:
    return inf if factors.cap is None else factors.cap / YEAR


def _require_bounded(values: Floats, limit: float = inf) -> None:
    if not (np.abs(values) < limit).all():
        raise InputError("hjm: rates grew without bound, as proportional volatilities allow; lower gamma or set a cap")
