"""The `cir` method: the convexity of a note, and the prices of options, under a square-root short rate."""

from functools import partial
from typing import Self

import numpy as np
from pydantic import model_validator

from simulator.arrays import Dates, Floats
from simulator.conventions import YEAR
from simulator.errors import InputError
from simulator.instruments import CouponNote, Di1Option, Fixings, IdiOption, PercentCdi, PercentCdiNote, PercentCdiSwap
from simulator.market import MarketState
from simulator.models import vasicek
from simulator.pricing.base import Valuation
from simulator.pricing.short_rate.base import Parameters
from simulator.pricing.short_rate.cir_model import CirModel, CirSettings, Sensitive, cir_valuation, safe_ratio
from simulator.pricing.short_rate.cir_periods import coupon_note, di1_option

_NEWTON_STEPS = 40
_MOST_TREE_PATHS = 8


class Cir(CirSettings):
    """Cox, Ingersoll and Ross (1985), made to agree with the market's curve at each trade's maturity."""

    @model_validator(mode="after")
    def _check_solver(self) -> Self:
        if self.steps and self.solver != "tree":
            raise ValueError('`steps` are the tree\'s; add solver = "tree", or remove them')
        return self

    def check_paths(self, paths: int) -> None:
        if self.solver == "tree" and paths > _MOST_TREE_PATHS:
            raise InputError(
                f"a tree for each of {paths:,} paths on each day would take hours; "
                f'set market.paths to {_MOST_TREE_PATHS} or fewer, or use solver = "series"'
            )
        super().check_paths(paths)

    def atm_variance(self, parameters: Parameters, maturity: Dates, state: MarketState) -> Floats:
        return CirModel.fit(self, parameters, maturity, state).deviation().value ** 2

    def implied_sigma(
        self, alpha: Floats, drift: Floats, variance: Floats, maturity: Dates, state: MarketState
    ) -> Floats:
        days, wanted = state.curve.days(maturity), np.sqrt(variance)
        years = np.maximum(days, 1) / YEAR
        mean_rate = np.maximum(-np.log(state.curve.discount(maturity)) / years, 1e-3)
        sigma = np.sqrt(variance * (days > 0) / (vasicek.variance(alpha, 1.0, years) * mean_rate))
        # Newton's method on logarithms, in which √W is nearly linear. A lane stops on its own, whatever the others do.
        moving = sigma > 0
        for _ in range(_NEWTON_STEPS):
            if not moving.any():
                break
            found = CirModel.fit(self, Parameters(alpha, drift, sigma), maturity, state).deviation()
            rising = (found.value > 0) & (found.by_sigma > 0)
            if (moving & ~rising).any():
                moving = moving & ~rising
                break
            gap = np.log(np.where(moving, safe_ratio(wanted, found.value), 1.0))
            step = np.clip(gap * safe_ratio(found.value, sigma * found.by_sigma), -0.5, 0.5)
            sigma, moving = sigma * np.exp(step), np.abs(step) > 1e-6
        state.require(
            ~moving,
            f"no CIR sigma gives method '{self.id}' the quoted ATM vol at this level of rates; "
            'check the vols, alpha and theta, or use kind = "vasicek"',
        )
        return sigma


Cir.prices(CouponNote)(coupon_note)
Cir.prices(Di1Option)(di1_option)


@Cir.prices(PercentCdiNote, PercentCdiSwap)
def _note(method: Cir, note: PercentCdi, fixings: Fixings, state: MarketState) -> Valuation:
    plain, plain_delta = note.projected(fixings, state)
    fixed = note.fixed_payment * state.curve.discount(note.maturity)

    def worth(model: CirModel) -> Sensitive:
        factor = model.convexity(note.power)
        delta = plain_delta * factor.value + plain * factor.by_discount - note.fixed_payment
        return Sensitive(plain * factor.value - fixed, delta, plain * factor.by_sigma)

    valuation, _ = cir_valuation(method, worth, note.maturity, state)
    valuation.plain_value, valuation.plain_floating_leg = plain - fixed, plain
    return valuation


@Cir.prices(IdiOption)
def _idi_option(method: Cir, option: IdiOption, fixings: Fixings, state: MarketState) -> Valuation:
    return cir_valuation(method, partial(_option_worth, option), option.maturity, state)[0]


def _option_worth(option: IdiOption, model: CirModel) -> Sensitive:
    """The model's price at the strike K·P/L(1), which keeps put-call parity on the market's curve."""
    index, paid, put = model.state.idi, option.strike * model.discount, option.sign < 0
    solve = model.call_on_the_tree if model.method.solver == "tree" else model.call
    call, by_moneyness = solve(np.log(np.maximum(paid / index, 1e-300)))
    delta = index * (by_moneyness / model.discount + call.by_discount) + put * option.strike
    intrinsic = np.maximum(option.sign * (index - paid), 0.0)
    time_value = np.maximum(index * call.value - np.maximum(index - paid, 0.0), 0.0)
    return Sensitive(intrinsic + time_value * (call.by_sigma != 0), delta, index * call.by_sigma)
