"""The price and risks of each trade under each method."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Floats
from simulator.conventions import FACE, YEAR
from simulator.desk.snapshot import Snapshot, snapshots
from simulator.engine.marks import valuation
from simulator.engine.position import Position
from simulator.errors import located
from simulator.market import MarketState
from simulator.market.ageing import next_day
from simulator.pricing import PricingMethod, Risk, greeks
from simulator.pricing.risk import sum_blocks
from simulator.scenario.case import marker_of, priced_by
from simulator.scenario.scenario import Scenario


def price_trades(
    scenario: Scenario, day: date | None, data: str | Path | None, warnings: Counter[str]
) -> list[dict[str, Any]]:
    """Amounts are for the trade's whole quantity. Values are those of a method's `mark`, and risks are its own."""
    with located(scenario.origin), np.errstate(all="ignore"):
        prices = [
            price
            for snapshot in snapshots(scenario, day, data, warnings)
            for method in snapshot.methods
            for position in snapshot.positions
            for price in _prices(snapshot, position, method)
        ]
    order = {trade.id: number for number, trade in enumerate(scenario.trades)}
    return sorted(prices, key=lambda price: order[price["trade"]])


def _prices(snapshot: Snapshot, position: Position, method: PricingMethod) -> Iterator[dict[str, Any]]:
    state, quantity, rows = snapshot.state, position.quantity, position.instrument.rows
    curve, unit = state.curve, valuation(method, position, state)
    marked = valuation(marker_of(method, snapshot.methods), position, state)
    shifted = state.shifted(greeks.GAMMA_SHIFT)
    deltas, vegas = unit.deltas.scaled(quantity), unit.vegas and unit.vegas.scaled(quantity)
    state.require(
        np.isfinite(marked.value).all() & np.isfinite(deltas.amount).all(),
        f"method '{method.id}' gave a value that is not finite; check its parameters",
    )

    def by_row(amount: Floats) -> Floats:
        return sum_blocks(amount, rows)

    dv01 = by_row(greeks.dv01_rows(deltas, curve))
    shifted_deltas = valuation(method, position, shifted).deltas.scaled(quantity)
    risks = {
        "delta": by_row(deltas.amount) / FACE,
        "dv01": dv01,
        "gamma": greeks.gamma(dv01, by_row(greeks.dv01_rows(shifted_deltas, shifted.curve))),
        "vega": by_row(greeks.vega_rows(vegas, curve)) if vegas else 0.0,
        **{
            f"{surface}_vega": by_row(greeks.vega_rows(risk.scaled(quantity), curve))
            for surface, risk in unit.other_vegas.items()
        },
        "theta": _theta(method, position, state),
        **{f"d_{name}": quantity * slope for name, slope in unit.parameter_greeks().items()},
    }
    years = curve.days(position.instrument.maturity) / YEAR
    plain, floating = marked.plain_value, marked.plain_floating_leg
    numbers = {
        "value": quantity * marked.value,
        "vol": None if unit.deviation is None else unit.deviation / np.sqrt(years),
        "model_premium": None if plain is None or floating is None else (marked.value - plain) / floating,
    }
    parameters = dict(unit.parameters())
    numbers["vol"] = parameters.pop("vol", numbers["vol"])  # an option on a rate states that rate's own
    numbers["standard_error"] = None if marked.standard_error is None else abs(quantity) * marked.standard_error
    assert position.members is not None
    for row, member in enumerate(position.members.tolist()):
        trade = snapshot.trades[member]
        yield {
            "trade": trade.id,
            "method": method.id,
            "priced_by": priced_by(method, [trade]),
            "date": state.date.isoformat(),
            **{name: _at(row, column) for name, column in numbers.items()},
            "deltas": _by_date(deltas, row, rows),
            "vegas": _by_date(vegas, row, rows) if vegas else {},
            "greeks": {name: _at(row, column) for name, column in risks.items()},
            "parameters": {name: _at(row, column) for name, column in parameters.items()},
            "terms": {name: _at(row, term) for name, term in position.instrument.terms.items()},
        }


def _theta(method: PricingMethod, position: Position, state: MarketState) -> Floats:
    """R$ over one business day in which the curve comes true, net of funding the value at the CDI."""
    tomorrow, instrument = next_day(state), position.instrument
    fixings = instrument.fix(position.fixings, tomorrow)
    alive = instrument.expiry > tomorrow.day
    later = np.zeros(alive.shape) if alive.all() else np.where(alive, 0.0, instrument.payoff(fixings, tomorrow))
    if survivors := Position(instrument, position.quantity, fixings).without(~alive):
        later[alive[:, 0]] = valuation(method, survivors, tomorrow).value
    return position.quantity * (later - valuation(method, position, state).value * tomorrow.accrual.factor)


def _at(row: int, column: Any) -> Any:
    """One row's entry, as JSON holds it."""
    if column is None:
        return None
    column = np.atleast_2d(column)
    entry = column[min(row, len(column) - 1), 0].item()
    return entry.isoformat() if isinstance(entry, date) else None if entry != entry else entry + 0.0


def _by_date(risk: Risk, row: int, rows: int) -> dict[str, float]:
    amounts: dict[str, float] = {}
    for maturity, amount in zip(risk.maturity[row::rows, 0], risk.amount[row::rows, 0].tolist(), strict=True):
        amounts[str(maturity)] = amounts.get(str(maturity), 0.0) + amount
    return amounts
