"""The realised variance of simulated daily returns a·x + b·y + m, with x and y independent standard normals.

A path's sum of squared returns is linear in its sums of x², y², xy, x and y. The paths are therefore simulated once,
and reduced to the mean and covariance of those five sums after each day. Any a, b and m then give exactly what
stepping the same paths again would.
"""

from functools import lru_cache

import numpy as np

from simulator.arrays import Floats, Ints, frozen
from simulator.kernels.normals import Normals

_SUMS = 5
_FEWEST_DAYS = 256


def realised_variance(
    a: Floats, b: Floats, m: Floats, days: Ints, paths: int, seed: int, stream: int
) -> tuple[Floats, Floats]:
    """The mean over paths of the sum of squared returns in `days` steps, and that mean's sampling variance."""
    horizon = max(_FEWEST_DAYS, 1 << int(days.max()).bit_length())
    means, covariances = _moments(paths, seed, stream, horizon)
    a, b, m = np.broadcast_arrays(a, b, m)
    weights = np.stack((a * a, b * b, 2 * a * b, 2 * a * m, 2 * b * m), axis=-1)
    mean = (weights * means[days]).sum(axis=-1) + days * m * m
    spread = ((covariances[days] * weights[..., None, :]).sum(axis=-1) * weights).sum(axis=-1)
    return mean, np.maximum(spread, 0.0) / paths


@lru_cache(maxsize=32)
def _moments(paths: int, seed: int, stream: int, horizon: int) -> tuple[Floats, Floats]:
    """Return the mean and covariance of the five sums after each day, from day 0. A longer horizon keeps the paths."""
    normals = Normals(seed, stream, np.arange(paths))
    sums = np.zeros((_SUMS, paths))
    means = np.zeros((horizon, _SUMS))
    covariances = np.zeros((horizon, _SUMS, _SUMS))
    for day in range(1, horizon):
        x, y = normals.draw(2)
        sums += (x * x, y * y, x * y, x, y)
        means[day] = sums.mean(axis=1)
        centred = sums - means[day, :, None]
        # Not np.cov, whose rounding depends on the number of BLAS threads.
        covariances[day] = np.einsum("ip,jp->ij", centred, centred) / (paths - 1)
    return frozen(means), frozen(covariances)
