"""Root finding on arrays of rows and lanes."""

from collections.abc import Callable

import numpy as np

from simulator.arrays import Floats, Ints


def bracketed_root(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Solve `function(x) = 0` between `low` and `high`, in each row and lane, by Chandrupatla's method.

    Where the function does not change sign, as in a bracket of no width, return the end at which it is nearer to 0.
    """
    from scipy.optimize.elementwise import find_root

    at_low, at_high = function(low), function(high)
    nearer_end = np.where(np.abs(at_low) < np.abs(at_high), low, high)
    trial = nearer_end.copy()

    # SciPy passes only the elements that have not converged, but a market is read in all of its lanes at once.
    def unconverged(x: Floats, places: Ints) -> Floats:
        trial.flat[places] = x
        return function(trial).flat[places]

    result = find_root(unconverged, (low, high), args=(np.arange(trial.size).reshape(trial.shape),))
    return np.where(result.success, result.x, nearer_end)
