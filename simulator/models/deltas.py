"""Between an option's delta, its strike and its price, under Black (1976)."""

import numpy as np

from simulator.arrays import ONE, Floats, grid
from simulator.errors import InputError
from simulator.kernels.black import black

_DEVIATIONS = (1e-12, 40.0)  # the bracket of an implied √W
_HALVINGS, _NEWTON_STEPS = 16, 3  # the first leave 0.05% of √W, and each step squares that


def strike_at_delta(forward: Floats, variance: Floats, call_delta: Floats | float) -> Floats:
    """K = F·exp(W/2 − √W·N⁻¹(Δ)), for the undiscounted call delta Δ = N(d₁)."""
    from scipy.special import ndtri

    return forward * np.exp(variance / 2 - np.sqrt(variance) * ndtri(call_delta))


def delta_at_strike(forward: Floats, variance: Floats, strike: Floats, discount: Floats | None = None) -> Floats:
    """The call's delta: N(d₁), or P·N(d₁) when a discount is given. At W = 0, N(d₁) is 0, ½ or 1."""
    from scipy.special import ndtr

    delta = ndtr((np.log(forward / strike) + variance / 2) / np.sqrt(np.maximum(variance, 1e-300)))
    return delta if discount is None else discount * delta


def implied_variance(
    price: Floats | float,
    forward: Floats | float,
    strike: Floats | float,
    discount: Floats | float = 1.0,
    sign: Floats | float = 1.0,
) -> Floats:
    """The W at which Black's formula gives `price`; `sign` is +1 for a call and −1 for a put. 0 with no time value."""
    forward, strike = grid(forward), grid(strike)
    time_value = grid(price) / grid(discount) - np.maximum(grid(sign) * (forward - strike), 0.0)
    rounding = 4 * np.finfo(float).eps * np.maximum(forward, strike) * (grid(sign) * (forward - strike) > 0)
    if not np.all((time_value >= -rounding) & (time_value < np.minimum(forward, strike))):
        raise InputError(
            "no vol gives this price: it is below the intrinsic value, or above the most that the option can pay; "
            "check the price, the strike and the forward"
        )
    out_of_the_money = np.where(strike >= forward, 1.0, -1.0)
    # Each session's premiums pass through here, and SciPy's `find_root` takes 25 times as long on 300 of them.
    low, high = (np.full(time_value.shape, bound) for bound in _DEVIATIONS)
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        too_dear = black(forward, ONE, strike, middle, out_of_the_money)[0] > time_value
        low, high = np.where(too_dear, low, middle), np.where(too_dear, middle, high)
    deviation = np.sqrt(low * high)
    for _ in range(_NEWTON_STEPS):  # on the logarithm of the price, which stays nearly straight far out of the money
        value, _, vega = black(forward, ONE, strike, deviation, out_of_the_money)
        with np.errstate(all="ignore"):
            deviation = np.fmin(np.fmax(deviation - np.log(value / time_value) * value / vega, low), high)
    return np.where(time_value > rounding, deviation**2, 0.0)
