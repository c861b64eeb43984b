"""What the methods for an option on a forward rate share: Black's formula, the smile, and the days after the fixing."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import ONE, ZERO, Dates, Floats, Ints
from simulator.conventions import FACE
from simulator.instruments import Fixings, ForwardRateOption
from simulator.market import MarketState
from simulator.market.smiles import on_smile, rising_smiles, stacked_idi_smile
from simulator.models.forward_vols import Blend, ratio
from simulator.pricing.base import PricingMethod, Valuation
from simulator.pricing.gaussian import black_forward_rate
from simulator.pricing.risk import Risk


class Period(NamedTuple):
    """Today's quotes for options that have not fixed. A smile is W as `(deltas, rows, lanes)`."""

    fixing: Dates
    maturity: Dates
    state: MarketState

    @property
    def days(self) -> tuple[Ints, Ints]:
        return self.state.curve.days(self.fixing), self.state.curve.days(self.maturity)

    @property
    def share(self) -> Floats:
        """τ₁/τ₂."""
        return np.divide(*self.days)

    def idi_smiles(self) -> tuple[Floats, Floats]:
        return stacked_idi_smile(self.fixing, self.state), stacked_idi_smile(self.maturity, self.state)

    def rising_smiles(self) -> tuple[Floats, Floats]:
        return rising_smiles(self.fixing, self.maturity, self.state)

    def pu_smile(self) -> Floats:
        fixing, maturity, state = self

        def stacked() -> Floats:
            return np.stack(np.broadcast_arrays(*state.forward_pu_smile(fixing, maturity, state.smile_deltas())))

        return state.once(("stacked pu smile", *_key(fixing, maturity)), stacked)


class _Smile(NamedTuple):
    """One method's smile today, which serves every strike."""

    variance: Floats  # (deltas, rows, lanes)
    slopes: Floats  # (deltas, 4, rows, lanes): ∂√W by the short, long and PU √W, then the standard error of √W
    long_maturity: Dates
    uses_pu: bool
    simulated: bool
    parameters: dict[str, Any]


class ForwardRateMethod(PricingMethod):
    """Builds the option's vol at each delta from quoted ones. From the fixing on it is the long IDI's."""

    @abstractmethod
    def blend(self, period: Period) -> Blend:
        """The option's W at each delta."""

    def long_maturity(self, period: Period) -> Dates:
        """The maturity of the IDI quote that `by_long` refers to."""
        return period.maturity

    def parameters(self, period: Period) -> dict[str, Any]:
        """What the ledger shows of the method until the fixing."""
        return {}

    def _smile(self, fixing: Dates, maturity: Dates, state: MarketState) -> _Smile:
        fixed = fixing <= state.day
        if fixed.all():
            long = stacked_idi_smile(maturity, state)
            return _Smile(long, np.zeros((len(long), 4, 1, 1)), maturity, False, False, {})
        period = Period(fixing, maturity, state)
        if some_fixed := fixed.any():  # those borrow the dates of one that has not, and their answers are replaced
            fixing, maturity, fixed = np.broadcast_arrays(fixing, maturity, fixed)
            donor = fixed.argmin()
            near, far = (np.where(fixed, dates.flat[donor], dates) for dates in (fixing, maturity))
            period = Period(near, far, state)
        blend, long_maturity, parameters = self.blend(period), self.long_maturity(period), self.parameters(period)
        variance, by_short, by_long, by_pu, error = blend
        halves = (by_short, by_long, ZERO if by_pu is None else by_pu, ZERO if error is None else error / 2)
        slopes = np.empty((len(variance), 4, *variance.shape[1:]))
        for number, half in enumerate(halves):
            slopes[:, number] = half
        slopes = ratio(slopes, np.sqrt(variance)[:, None])
        if some_fixed:
            variance = np.where(fixed, stacked_idi_smile(maturity, state), variance)
            slopes, long_maturity = np.where(fixed, 0.0, slopes), np.where(fixed, maturity, long_maturity)
            parameters = {name: np.where(fixed, np.nan, value) for name, value in parameters.items()}
        return _Smile(variance, slopes, long_maturity, by_pu is not None, error is not None, parameters)


@ForwardRateMethod.prices(ForwardRateOption)
def _option(method: ForwardRateMethod, option: ForwardRateOption, fixings: Fixings, state: MarketState) -> Valuation:
    fixing, maturity = option.fixing, option.maturity
    # The method is kept beside its smile, so that no other can take over its id.
    key = (id(method), *_key(fixing, maturity))
    _, smile = state.once(key, lambda: (method, method._smile(fixing, maturity, state)))
    variance, discount = smile.variance[0], ONE
    if len(smile.variance) > 1:
        quoted = state.quoted_curve or state.curve
        discount = quoted.discount(maturity)
        forward = FACE * fixings["accrued"] * quoted.discount(fixing) / discount
        variance = on_smile(smile.variance, forward, option.strike, discount, state)
    valuation, vega, call_delta = black_forward_rate(option, fixings, np.sqrt(variance), state)
    fixed = fixing <= state.day
    if fixed.all():
        valuation.vegas = Risk(maturity, vega)
        return valuation
    if state.delta_convention == "discounted":
        call_delta = call_delta * discount
    short, long, pu, error = vega * _at_delta(smile.slopes, state.smile_deltas(), call_delta)
    near = np.where(fixed, maturity, fixing)
    valuation.vegas = Risk.join([Risk(near, short), Risk(smile.long_maturity, np.where(fixed, vega, long))])
    valuation.other_vegas = {"di1_option": Risk(near, pu)} if smile.uses_pu else {}
    valuation.standard_error = error if smile.simulated else None
    valuation.parameters = smile.parameters.copy
    return valuation


def _at_delta(slopes: Floats, deltas: tuple[float, ...], delta: Floats) -> Floats:
    """Linear in the option's own delta between the nodes, and flat outside them."""
    if len(deltas) == 1:
        return slopes[0]
    nodes = np.arange(len(deltas), dtype=float)
    weights = np.maximum(1 - np.abs(np.interp(delta, deltas, nodes) - nodes[:, None, None, None]), 0.0)
    return (weights * slopes).sum(axis=0)


def _key(fixing: Dates, maturity: Dates) -> tuple[Any, ...]:
    return fixing.shape, fixing.tobytes(), maturity.tobytes()
