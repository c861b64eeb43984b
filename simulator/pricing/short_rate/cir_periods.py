"""Under `cir`, what pays on a period that starts later: coupons, and options on DI1."""

import numpy as np

from simulator.arrays import Floats
from simulator.conventions import FACE, YEAR
from simulator.instruments import CouponNote, Di1Option, Fixings
from simulator.market import MarketState
from simulator.models import cir
from simulator.pricing.base import Valuation
from simulator.pricing.bonds import CouponLegs
from simulator.pricing.risk import Risk
from simulator.pricing.short_rate.base import Parameters
from simulator.pricing.short_rate.cir_model import CirModel, CirSettings, Sensitive, cir_valuation


def coupon_note(method: CirSettings, note: CouponNote, fixings: Fixings, state: MarketState) -> Valuation:
    """Each period's legs take the model's expectation over the same at the model's own forwards."""
    legs = CouponLegs.of(note, fixings, state)
    if not note.has_convexity:
        return legs.valuation()
    discounting = note.discount_percent

    def convex(parameters: Parameters, rate: Floats) -> CouponLegs:
        of_floating, of_fixed = [], []
        for near, far in zip(legs.projection.near / YEAR, legs.projection.far / YEAR, strict=True):
            to_start, to_end = (cir.transform(*parameters, years).log(rate) for years in (near, far))
            weights = discounting, discounting - note.percent
            at_the_forwards = weights[0] * to_start + weights[1] * (to_end - to_start)
            of_floating.append(cir.two_period_log_transform(parameters, near, far, weights, rate) - at_the_forwards)
            of_fixed.append(cir.transform(*parameters, far, discounting).log(rate) - discounting * to_end)
        return legs.with_convexity(np.array(of_floating), np.array(of_fixed))

    def worth(model: CirModel) -> Sensitive:
        premium = model.differentiated(lambda parameters, rate: convex(parameters, rate).value - legs.plain_value)
        state.require(
            np.isfinite(premium.value),
            f"under method '{method.id}' a note at this percentage has no finite CIR value; "
            "shorten it, or lower sigma or the percentage",
        )
        return premium._replace(value=legs.plain_value + premium.value)

    valuation, model = cir_valuation(method, worth, note.maturity, state)
    at_fixed_rate = convex(model.parameters, model.rate.value).valuation()
    valuation.deltas = Risk.join([at_fixed_rate.deltas, valuation.deltas])
    valuation.plain_value = valuation.plain_floating_leg = legs.plain_value
    return valuation


def di1_option(method: CirSettings, option: Di1Option, fixings: Fixings, state: MarketState) -> Valuation:
    """The model's option on a bond, at the same ratio of strike to forward as on the market's curve."""
    curve, strike = state.curve, FACE / option.strike_growth(state)
    near, far = curve.days(option.fixing) / YEAR, curve.days(option.maturity) / YEAR
    paid, bond = strike * curve.discount(option.fixing), FACE * curve.discount(option.maturity)

    def shares(parameters: Parameters, rate: Floats) -> tuple[Floats, Floats]:
        """The shares of the strike and of the bond that the option amounts to. A call on the rate is a put on it."""
        of_strike, of_bond = cir.bond_put_chances(parameters, near, far, np.log(paid / bond), rate)
        is_put = option.sign < 0
        return of_strike - is_put, of_bond - is_put

    def value(parameters: Parameters, rate: Floats) -> Floats:
        of_strike, of_bond = shares(parameters, rate)
        return np.maximum(paid * of_strike - bond * of_bond, 0.0)

    valuation, model = cir_valuation(method, lambda model: model.differentiated(value), option.maturity, state)
    of_strike, of_bond = shares(model.parameters, model.rate.value)
    to_maturity = Risk(option.maturity, valuation.deltas.amount - FACE * of_bond)
    valuation.deltas = Risk.join([Risk(option.fixing, strike * of_strike), to_maturity])
    valuation.deviation = None  # that is the index's, and says nothing of this option's rate
    return valuation
