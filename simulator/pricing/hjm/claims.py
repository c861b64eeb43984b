"""Options and notes valued on simulated discount factors."""

from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Dates, Floats, Ints, grid
from simulator.conventions import FACE
from simulator.instruments import Fixings, ForwardRateOption, Instrument
from simulator.instruments.di1_option import Di1Option
from simulator.kernels.black import black
from simulator.market import MarketState

_SMOOTHING = 0.25  # the share of the deviation that is integrated by Black's formula, for a delta without steps


class Exchange(NamedTuple):
    """Any of our options, as the right to swap `strike` bonds of `far` for `units` bonds of `near`.

    Each bond is rolled over at the CDI from its maturity to the `expiry`.
    """

    near: Dates
    far: Dates
    expiry: Dates
    units: Floats
    strike: Floats
    sign: Floats

    @classmethod
    def of(cls, option: Instrument, fixings: Fixings, state: MarketState) -> "Exchange":
        far, sign = option.maturity, option.terms["sign"]
        if isinstance(option, Di1Option):
            return cls(option.fixing, far, option.fixing, FACE / option.strike_growth(state), grid(FACE), sign)
        if isinstance(option, ForwardRateOption):
            return cls(option.fixing, far, far, FACE * fixings["accrued"], option.strike, sign)
        return cls(grid(state.day, far.dtype), far, far, state.idi, option.terms["strike"], sign)

    def days(self, state: MarketState) -> tuple[Ints, Ints, Ints]:
        return state.curve.days(self.near), state.curve.days(self.far), state.curve.days(self.expiry)


class Bond(NamedTuple):
    """A bond's discounted worth on each path, over its price today. The mean is exactly 1."""

    ratio: Floats
    log: Floats

    @classmethod
    def of(cls, log: Floats) -> "Bond":
        log = log - log.mean()
        ratio = np.exp(log)
        mean = ratio.mean()
        return cls(ratio / mean, log - np.log(mean))


def option_value(asset: float, cost: float, sign: float, near: Bond, far: Bond) -> float:
    """`asset` and `cost` are today's worth of the two legs."""
    return float(np.maximum(sign * (asset * near.ratio - cost * far.ratio), 0.0).mean())


def option_risks(asset: float, cost: float, sign: float, near: Bond, far: Bond) -> tuple[float, float, float]:
    """∂value/∂asset and ∂value/∂cost, path by path; then the value's standard error."""
    spread = near.log - far.log
    # The paths are drawn in by as much variance as Black's formula puts back.
    drawn = np.exp(spread * np.sqrt(1 - _SMOOTHING**2)) * far.ratio
    drawn *= asset / drawn.mean()
    smooth, slope, _ = black(drawn[None], far.ratio[None], grid(cost), grid(_SMOOTHING * spread.std()), grid(sign))
    by_cost = float((slope * far.ratio).mean()) / cost
    by_asset = (float(smooth.mean()) - cost * by_cost) / asset
    gain = asset * near.ratio - cost * far.ratio
    paid = sign * gain > 0
    legs = [(ratio - 1) * (ratio * paid).mean() for ratio in (near.ratio, far.ratio)]
    return by_asset, by_cost, _standard_error(gain * paid - asset * legs[0] + cost * legs[1])


def convexity(power: float, bond: Bond) -> tuple[float, float]:
    """What a payoff in the index to this power is worth over its value without vol; and the standard error."""
    paid = np.exp((1 - power) * bond.log)
    factor = float(paid.mean())
    return factor, _standard_error(paid - (1 - power) * factor * bond.ratio)


def _standard_error(residuals: Any) -> float:
    """Of antithetic pairs. The residuals leave out what fixing each bond's mean has removed."""
    pairs = (residuals[::2] + residuals[1::2]) / 2
    return float(pairs.std(ddof=1) / np.sqrt(len(pairs)))
