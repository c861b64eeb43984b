"""What it costs to trade a hedge."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema

from simulator.arrays import ZERO, Floats, Ints
from simulator.conventions import FACE
from simulator.instruments import Di1Future
from simulator.market import Curve
from simulator.pricing import Valuation
from simulator.pricing.risk import sum_blocks
from simulator.spec import NonNegative, Rate, Spec, tenor_days
from simulator.spec.fields import parse_rate
from simulator.spec.tenors import parse_term_rates

Spread = Annotated[Rate, Field(ge=0, lt=1)]


def _parse_spreads(value: Any) -> float | dict[str, float]:
    spreads = parse_term_rates(value) if isinstance(value, Mapping) else parse_rate(value)
    if not all(0 <= each < 1 for each in (spreads.values() if isinstance(spreads, dict) else [spreads])):
        raise ValueError(f'{value!r} is out of range; a spread is at least 0 and under 100%, like "0.0025%"')
    return spreads


TermSpread = Annotated[
    float | dict[str, float], BeforeValidator(_parse_spreads), WithJsonSchema({"type": ["number", "string", "object"]})
]


class Costs(Spec):
    """The `[costs]` table."""

    per_contract: NonNegative = 0.0
    """R$ for each DI1 traded."""
    rate_spread: TermSpread = 0.0
    """Half the bid-ask of a DI1, in rate: one number, or by tenor, linear between them and flat outside."""
    vol_spread: Spread = 0.0
    """Half the bid-ask of an option, as a share of its vol."""

    @property
    def on_futures(self) -> bool:
        return bool(self.per_contract or self.rate_spread)

    def per_future(self, future: Di1Future, curve: Curve) -> Floats:
        spread = self._spread_at(curve.days(future.maturity))
        return self.per_contract - FACE * spread * curve.rate_slope(future.maturity)

    def _spread_at(self, days: Ints) -> Floats | float:
        if not isinstance(self.rate_spread, dict):
            return self.rate_spread
        return np.interp(days, [tenor_days(tenor) for tenor in self.rate_spread], list(self.rate_spread.values()))

    def per_unit(self, quote: Valuation, rows: int) -> Floats:
        """The change in price when the vol moves by its spread: vega·√W·spread."""
        if quote.vegas is None or quote.deviation is None:
            return ZERO
        vega = sum_blocks(quote.vegas.amount, rows)
        return np.abs(vega) * (quote.deviation * self.vol_spread)
