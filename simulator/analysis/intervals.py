"""95% intervals for a mean: over independent paths, and over rolling starts whose lives overlap."""

from functools import cache
from typing import NamedTuple

import numpy as np

FEWEST_PERIODS = 10
"""Under so many independent periods or paths, nothing is called clear."""
_UPPER = 0.975
_RESAMPLES = 2_000
_SEED = 252


class Interval(NamedTuple):
    se: float
    low: float
    high: float


def student_quantile(degrees_of_freedom: np.ndarray | float) -> np.ndarray:
    """How many standard errors the interval reaches on each side; NaN with no degrees of freedom."""
    from scipy.special import stdtrit  # a seventh of a second, which worker processes need not pay

    return stdtrit(degrees_of_freedom, _UPPER)


def independent_periods(start: np.ndarray, end: np.ndarray) -> int:
    """The most lanes that can be chosen with no two alive together. One may start on the day another ends."""
    order = np.argsort(end, kind="stable")
    count, free_from = 0, None
    for first, last in zip(start[order].tolist(), end[order].tolist(), strict=True):
        if free_from is None or first >= free_from:
            count, free_from = count + 1, last
    return count


@cache
def quantile_bounds(level: float, periods: int) -> tuple[float, float]:
    """The levels of the order statistics that bound a low quantile. The first is NaN if even the least is too high."""
    counts = np.arange(min(periods, int(level * periods + 5 * np.sqrt(periods)) + 5))
    log_ratios = np.log((periods - counts) / (counts + 1) * level / (1 - level))
    at_most = np.exp(periods * np.log1p(-level) + np.append(0.0, log_ratios.cumsum())).cumsum()  # binomial
    low, high = at_most.searchsorted([1 - _UPPER, _UPPER], side="right")
    return (low - 1) / (periods - 1) if low else np.nan, high / (periods - 1)


def is_too_often(share: float, periods: int) -> bool:
    """Whether a true 5% tail would be passed this often less than one time in twenty, on so few periods."""
    from scipy.special import betainc

    passes = share * periods
    return passes > 0 and betainc(passes, periods - passes + 1, 0.05) < 0.05  # the binomial's upper tail


def block_length(start: np.ndarray, end: np.ndarray) -> int:
    """The trade's length in lanes: the most starts that fall inside one life. `start` is sorted."""
    return max(1, int((np.searchsorted(start, end) - np.arange(len(start))).max()))


def block_bootstrap(values: np.ndarray, block: int) -> Interval:
    """Moving-block bootstrap of the mean of `values`, in start order; NaN with fewer than two whole blocks.

    Blocks wrap around (Politis and Romano, 1992), so that every lane weighs the same.
    """
    lanes = len(values)
    if lanes < 2 * block:
        return Interval(np.nan, np.nan, np.nan)
    mean = values.mean()
    running = np.concatenate([[0.0], np.cumsum(np.concatenate([values, values[:block]]) - mean)])
    whole_blocks, rest = divmod(lanes, block)
    firsts = np.random.default_rng(_SEED).integers(lanes, size=(_RESAMPLES, whole_blocks + 1), dtype=np.int32)
    block_sums = running[block : block + lanes] - running[:lanes]
    rest_sums = running[rest : rest + lanes] - running[:lanes]
    shifts = (block_sums[firsts[:, 1:]].sum(axis=1) + rest_sums[firsts[:, 0]]) / lanes

    shifts *= np.sqrt(_variance_correction(lanes, block))
    widening = student_quantile(lanes / block - 1) / student_quantile(np.inf)
    low, high = mean + widening * np.quantile(shifts, [1 - _UPPER, _UPPER])
    return Interval(float(shifts.std(ddof=1)), float(low), float(high))


def block_standard_error(values: np.ndarray, block: int, overlap: bool = True) -> np.ndarray:
    """The standard error that `block_bootstrap` tends to with endless resamples, along the last axis.

    Blocks are drawn independently, so their variances add and none need be drawn. Blocks of 1 give sd/√n.
    With `overlap`, it is widened for values whose lives overlap as those of rolling starts do.
    """
    lanes = values.shape[-1]
    if lanes < 2 * block:
        return np.full(values.shape[:-1], np.nan)
    if block == 1:
        return values.std(axis=-1, ddof=1) / np.sqrt(lanes)
    centred = values - values.mean(axis=-1, keepdims=True)
    running = np.concatenate([centred, centred[..., :block]], axis=-1).cumsum(axis=-1)
    whole_blocks, rest = divmod(lanes, block)
    of_block, of_rest = (((running[..., n : n + lanes] - running[..., :lanes]) ** 2).mean(-1) for n in (block, rest))
    correction = _variance_correction(lanes, block) if overlap else lanes / (lanes - block)
    return np.sqrt((whole_blocks * of_block + of_rest) * correction) / lanes


def _variance_correction(lanes: int, block: int) -> float:
    # Lanes k apart share 1 − k/b of their lives, and blocks of b keep only 1 − k/b of such pairs together: resampling
    # sees Σ(1 − |k|/b)² = (2b² + 1)/3b of a variance of Σ(1 − |k|/b) = b. The second factor is Bessel's, for blocks.
    return 3 * block**2 / (2 * block**2 + 1) * lanes / (lanes - block)
