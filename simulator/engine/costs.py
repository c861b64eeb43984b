"""What it costs to trade a hedge."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema

from simulator.arrays import ONE, ZERO, Floats, Ints, add_up, grid
from simulator.conventions import FACE, YEAR
from simulator.errors import InputError
from simulator.instruments import Di1Future, Instrument, Lft
from simulator.market import Curve, MarketState
from simulator.pricing import Valuation
from simulator.pricing.greeks import nudged
from simulator.pricing.risk import sum_blocks
from simulator.spec import NonNegative, Rate, Spec, tenor_days
from simulator.spec.fields import decimal_below, parse_amount, signed_from
from simulator.spec.tenors import parse_term_rates
from simulator.spec.user_code import is_shipped

_LARGEST_BARE_SPREAD = 0.02  # 200 bp each way
Spread = Annotated[Rate, Field(ge=0, lt=1)]


def _parse_spreads(value: Any) -> float | dict[str, float]:
    parse = decimal_below(_LARGEST_BARE_SPREAD, '"0.0025%"')
    spreads = parse_term_rates(value, parse) if isinstance(value, Mapping) else parse(value)
    if not all(0 <= each < 1 for each in (spreads.values() if isinstance(spreads, dict) else [spreads])):
        raise ValueError(f'{value!r} is out of range; a spread is at least 0 and under 100%, like "0.0025%"')
    return spreads


TermSpread = Annotated[
    float | dict[str, float],
    BeforeValidator(_parse_spreads),
    signed_from(_LARGEST_BARE_SPREAD),
    WithJsonSchema({"type": ["number", "string", "object"]}),
]


def _parse_fees(value: Any) -> float | dict[str, float]:
    fees = parse_term_rates(value, parse_amount) if isinstance(value, Mapping) else parse_amount(value)
    if min(fees.values() if isinstance(fees, dict) else [fees]) < 0:
        raise ValueError(f"{value!r} is negative; give a fee of zero or more")
    return fees


TermFee = Annotated[
    float | dict[str, float], BeforeValidator(_parse_fees), WithJsonSchema({"type": ["number", "object"]})
]


def _at_tenor(setting: float | dict[str, float], days: Ints) -> Floats | float:
    """A cost that is given by tenor is linear in business days between its points, and flat outside them."""
    if not isinstance(setting, dict):
        return setting
    return np.interp(days, [tenor_days(tenor) for tenor in setting], list(setting.values()))


def _is_zero(setting: float | dict[str, float]) -> bool:
    return not any(setting.values() if isinstance(setting, dict) else [setting])


class UnitCost(NamedTuple):
    """R$ to trade one of each row: |exposure|·spread + fee. Kernels take it in parts, to spare passes."""

    exposure: Floats
    spread: Floats = ONE
    fee: Floats = ZERO


class Costs(Spec):
    """What each trade of a hedge pays."""

    per_contract: TermFee = 0.0
    """R$ for each DI1 traded: one number, or by tenor."""
    per_option: TermFee = 0.0
    """R$ for each option traded or exercised: one number, or by tenor."""
    holding: NonNegative = 0.0
    """R$ for each open DI1, each session."""
    rate_spread: TermSpread = 0.0
    """Half the bid-ask of a DI1 or a swap, in rate: one number, or by tenor, linear between them and flat outside."""
    vol_spread: Spread = 0.0
    """Half the bid-ask of an option, as a share of its vol."""
    trades: bool = False
    """Whether, in a run, a trade without a `price` pays these too: as it enters, and at its own `end`."""

    @property
    def on_futures(self) -> bool:
        return bool(self.per_contract or self.rate_spread)

    @property
    def are_zero(self) -> bool:
        return all(_is_zero(setting) for name, setting in self if name != "trades")

    def half_band(self, future: Di1Future, change: Floats, aversion: float, state: MarketState) -> Floats:
        """H = (1.5·c·Γ²/λ)^(1/3) contracts (Whalley and Wilmott, 1997). `change` is the target's, on `nudged`."""

        def of_one_contract() -> Floats:
            points = FACE * (nudged(state).curve.discount(future.maturity) - state.curve.discount(future.maturity))
            return np.divide(
                1.5 * self.per_future(future, state.curve), points**2, np.zeros(points.shape), where=points != 0
            )

        return np.cbrt(
            state.once(("band", id(self), future.maturity.tobytes()), of_one_contract) * (change**2 / aversion)
        )

    def of_trade(self, instrument: Instrument, quote: Valuation, state: MarketState) -> Floats:
        """R$ to buy or sell one of each row."""
        if isinstance(instrument, Di1Future):
            return self.per_future(instrument, state.curve)
        exposure, spread, fee = self.per_unit(instrument, quote, state) or UnitCost(ZERO)
        return np.abs(exposure) * spread + fee

    def per_future(self, future: Di1Future, curve: Curve) -> Floats:
        slope, spread, fee = self.of_future(future, curve)
        return np.abs(slope) * spread + fee

    def of_future(self, future: Di1Future, curve: Curve) -> UnitCost:
        days = curve.days(future.maturity)
        slope = curve.rate_slope(future.maturity) if self.rate_spread else ZERO
        return UnitCost(slope, grid(FACE * _at_tenor(self.rate_spread, days)), grid(_at_tenor(self.per_contract, days)))

    def option_fee(self, instrument: Instrument, curve: Curve) -> Floats | None:
        """R$ to trade or exercise one of each row; None if it is free, or has no strike."""
        if not (self.per_option and "strike" in instrument.terms):
            return None
        return grid(_at_tenor(self.per_option, curve.days(instrument.expiry)))

    def per_unit(self, instrument: Instrument, quote: Valuation, state: MarketState) -> UnitCost | None:
        """Of anything but a DI1; None where it is free."""
        spread, fee = self._half_spread(instrument, quote, state), self.option_fee(instrument, state.curve)
        return spread if fee is None else (spread or UnitCost(ZERO))._replace(fee=fee)

    def _half_spread(self, instrument: Instrument, quote: Valuation, state: MarketState) -> UnitCost | None:
        """Half the bid-ask of one of each row.

        An option pays the change in its price when each of its vols moves by the spread, vega·√W·spread. Whatever has
        no vega pays the same for its rates.
        """
        if quote.half_spread is not None:
            return UnitCost(grid(quote.half_spread))
        rows, curve, deltas = instrument.rows, state.curve, quote.deltas
        if not quote.has_vega:
            if self.vol_spread and not is_shipped(type(instrument)):
                state.warn(
                    "A hedge in {instrument} pays no vol spread, since its price gives no vega.",
                    instrument=type(instrument).__name__,
                )
            if not self.rate_spread:
                return None
            if isinstance(instrument, Lft):  # its rate is its own, and not the curve's
                days = curve.days(instrument.maturity)
                return UnitCost(quote.value * days / YEAR, grid(_at_tenor(self.rate_spread, days)))
            moves = _at_tenor(self.rate_spread, curve.days(deltas.maturity)) * curve.rate_slope(deltas.maturity)
            return UnitCost(sum_blocks(np.abs(deltas.amount * moves), rows))
        if not self.vol_spread:
            return None
        surfaces = []
        if quote.vegas is not None and quote.deviation is not None:
            surfaces.append((sum_blocks(quote.vegas.amount, rows), quote.deviation))
        elif quote.vegas is not None:
            deviations = np.sqrt(state.idi_variance(quote.vegas.maturity))
            surfaces.append((sum_blocks(quote.vegas.amount * deviations, rows), ONE))
        for name, vegas in quote.other_vegas.items():
            if name not in quote.other_deviations:
                raise InputError(
                    f"costs.vol_spread cannot be charged on the vega of {type(instrument).__name__} to '{name}'; "
                    "give its Valuation that surface's `other_deviations`, or a `half_spread`"
                )
            surfaces.append((sum_blocks(vegas.amount, rows), quote.other_deviations[name]))
        if len(surfaces) == 1:
            return UnitCost(surfaces[0][0], grid(surfaces[0][1] * self.vol_spread))
        return UnitCost(add_up([np.abs(vega) * deviation for vega, deviation in surfaces]), grid(self.vol_spread))
