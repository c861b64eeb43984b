"""A book's risks, netted by expiry and strike."""

from collections import defaultdict
from typing import Any

import numpy as np

from simulator.desk.records import StrikeRow
from simulator.desk.snapshot import Snapshot
from simulator.desk.trades import strike_rates, theta
from simulator.engine.marks import greeks
from simulator.pricing import PricingMethod

_RISKS = ("quantity", "dv01", "gamma", "vega", "vega_1pct", "theta")
_TERMS = ("kind", "expiry", "maturity", "strike", "strike_rate")
_NO_STRIKE = ("other", None, None, None, None)


def by_strike(book: Snapshot, method: PricingMethod) -> list[StrikeRow]:
    """Calls and puts of one strike share a row. Trades with no strike share the last, so the rows add up."""
    state = book.state
    sums: dict[tuple[Any, ...], np.ndarray] = defaultdict(lambda: np.zeros(len(_RISKS)))
    for position in book.positions:
        option, measured = position.instrument, greeks(method, position, state)
        vegas = measured.vegas()["vega"], measured.relative_vega()
        columns = position.quantity, measured.dv01, measured.gamma(), *vegas, theta(method, position, state)
        rates, trades = strike_rates(option, state), book.trades_of(position)
        for row, risks in enumerate(np.hstack(np.broadcast_arrays(*columns))):
            terms: tuple[Any, ...] = _NO_STRIKE
            if "strike" in option.terms:
                own = (term[row, 0].item() for term in (option.expiry, option.maturity, option.terms["strike"]))
                terms = trades[row].kind, *own, None if rates is None else rates[row, 0].item()
            sums[terms] += risks
    order = sorted((terms for terms in sums if terms != _NO_STRIKE), key=lambda terms: terms[:4])
    rows = [dict(zip(_TERMS + _RISKS, (*terms, *sums[terms].tolist()), strict=True)) for terms in order]
    if _NO_STRIKE in sums:
        rows.append(dict(zip(_TERMS + _RISKS, (*_NO_STRIKE, None, *sums[_NO_STRIKE][1:].tolist()), strict=True)))
    return [StrikeRow(**row) for row in rows]
