"""Risks in the units that a desk quotes."""

from collections.abc import Callable

import numpy as np

from simulator.arrays import ZERO, Floats
from simulator.conventions import FACE, YEAR
from simulator.market import Curve, MarketState
from simulator.pricing.base import Valuation
from simulator.pricing.risk import Risk, sum_blocks

BASIS_POINT = 1e-4
VOL_POINT = 1e-2
_GAMMA_SHIFT = 1e-3 * BASIS_POINT  # small beside any option's deviation, and large beside rounding


def dv01(deltas: Risk, curve: Curve) -> Floats:
    """R$ for +1 bp in each row's zero rate."""
    return deltas.amount * (curve.rate_slope(deltas.maturity) * BASIS_POINT)


def nudged(state: MarketState) -> MarketState:
    """The day on which gammas are measured."""
    return state.once("gamma", lambda: state.shifted(_GAMMA_SHIFT))


class Greeks:
    """Of so many units of what `value` prices. Each is `(rows, lanes)`, with a row for each of the instrument's."""

    def __init__(self, value: Callable[[MarketState], Valuation], quantity: Floats, state: MarketState) -> None:
        self._value, self._quantity, self._state = value, quantity, state
        self.unit = value(state)
        self.deltas = self.unit.deltas.scaled(quantity)
        self.dv01 = self._by_row(dv01(self.deltas, state.curve))

    def gamma(self, hedged: bool = False) -> Floats:
        """The change in DV01 for +1 bp. If `hedged`, less that of the zero-coupon bonds with the same deltas."""
        state, shifted = self._state, nudged(self._state)
        moved = dv01(self._value(shifted).deltas.scaled(self._quantity), (state if hedged else shifted).curve)
        return (self._by_row(moved) - self.dv01) * (BASIS_POINT / _GAMMA_SHIFT)

    def vega_ladders(self) -> dict[str, Risk]:
        """R$ for one point (0.01) of vol, by maturity: `vega` is to the IDI's, and other surfaces go by name."""
        surfaces = {"vega": self.unit.vegas} | {f"{name}_vega": risk for name, risk in self.unit.other_vegas.items()}
        ladders = {}
        for name, risk in surfaces.items():
            if risk is not None:
                point = np.sqrt(self._state.curve.days(risk.maturity) / YEAR) * VOL_POINT
                ladders[name] = Risk(risk.maturity, risk.scaled(self._quantity).amount * point)
        return ladders

    def relative_vegas(self) -> list[Risk]:
        """R$ for a rise of each vol by 1% of itself, by maturity, on each surface."""
        unit, ladders = self.unit, []
        if unit.vegas is not None:
            own = np.sqrt(self._state.idi_variance(unit.vegas.maturity)) if unit.deviation is None else unit.deviation
            ladders.append(unit.vegas.scaled(own))
        ladders += [unit.other_vegas[name].scaled(deviation) for name, deviation in unit.other_deviations.items()]
        return [ladder.scaled(self._quantity * 0.01) for ladder in ladders]

    def relative_vega(self) -> Floats:
        return sum((self._by_row(ladder.amount) for ladder in self.relative_vegas()), ZERO)

    def vegas(self) -> dict[str, Floats]:
        return {"vega": ZERO} | {name: self._by_row(risk.amount) for name, risk in self.vega_ladders().items()}

    def named(self) -> dict[str, Floats]:
        delta = self._by_row(self.deltas.amount) / FACE
        return {"delta": delta, "dv01": self.dv01, "gamma": self.gamma(), **self.vegas()}

    def _by_row(self, amount: Floats) -> Floats:
        return amount if len(amount) == len(self._quantity) else sum_blocks(amount, len(self._quantity))
