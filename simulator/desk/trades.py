"""The price and risks of each trade under each method."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from simulator.arrays import ZERO, Floats
from simulator.conventions import FACE, YEAR
from simulator.conventions.rates import daily_rate_vol, strike_rate
from simulator.desk.records import Price
from simulator.desk.snapshot import Desk, Snapshot
from simulator.engine.marks import cs01, greeks, valuation
from simulator.engine.position import Position
from simulator.engine.record.explain import carried_value
from simulator.instruments import CopomOption, Di1Option, ForwardRateOption, IdiOption, Instrument
from simulator.market import MarketState
from simulator.market.ageing import next_day
from simulator.market.decisions import expected_cdi
from simulator.pricing import PricingMethod, Risk, Valuation
from simulator.pricing.copom import Copom
from simulator.scenario.case import marker_of, priced_by

_INNER_TERMS = ("schedule", "days", "follows_marks", "own_spread")


def price_trades(desk: Desk) -> list[Price]:
    """Price each trade's whole quantity by each method, with the value from the method's marker if it has one."""
    trades = desk.scenario.trades
    priced = []
    for day in desk.snapshots(trades):
        quotes, quantities = desk.quotes(day), day.quantities()
        for price in (price for method in day.methods for price in prices(day, method)):
            if quote := quotes.get(price.trade):
                edge = price.value - quantities[price.trade] * quote.cost
                vol = np.nan if quote.vol is None else quote.vol
                price = replace(price, quote=quote.price, quote_source=quote.source, implied_vol=vol, edge=edge)
            priced.append(price)
    order = {trade.id: number for number, trade in enumerate(trades)}
    return sorted(priced, key=lambda price: order[price.trade])


def prices(snapshot: Snapshot, method: PricingMethod) -> list[Price]:
    return [price for position in snapshot.positions for price in _prices(snapshot, position, method)]


def _prices(snapshot: Snapshot, position: Position, method: PricingMethod) -> Iterator[Price]:
    state, quantity, rows = snapshot.state, position.quantity, position.instrument.rows
    measured = greeks(method, position, state)
    marked = valuation(marker_of(method, snapshot.methods), position, state)
    unit = measured.unit
    deltas = measured.deltas
    state.require(
        np.isfinite(marked.value).all() & np.isfinite(deltas.amount).all(),
        f"method '{method.id}' gave a value that is not finite; check its parameters",
    )
    slopes = {f"d_{name}": quantity * slope for name, slope in unit.parameter_greeks().items()}
    risks = measured.named() | {"vega_1pct": measured.relative_vega(), "theta": theta(method, position, state)} | slopes
    if (spread_risk := cs01(method, position, state)) is not None:
        risks["cs01"] = spread_risk
    vegas = unit.vegas and unit.vegas.scaled(quantity)
    years = state.curve.days(position.instrument.maturity) / YEAR
    plain, floating = marked.plain_value, marked.plain_floating_leg
    numbers = {
        "value": quantity * marked.value,
        "vol": None if unit.deviation is None else unit.deviation / np.sqrt(years),
        "rate_vol": _rate_vol(position.instrument, unit, state),
        "strike_rate": strike_rates(position.instrument, state),
        "model_premium": None if plain is None or floating is None else (marked.value - plain) / floating,
    }
    parameters = dict(unit.parameters())
    numbers["vol"] = parameters.pop("vol", numbers["vol"])  # an option on a rate states that rate's own
    if "yield" in parameters:
        numbers["yield_"] = parameters.pop("yield")
    numbers["standard_error"] = None if marked.standard_error is None else abs(quantity) * marked.standard_error
    assert position.members is not None
    for row, member in enumerate(position.members.tolist()):
        trade = snapshot.trades[member]
        yield Price(
            trade=trade.id,
            method=method.id,
            priced_by=priced_by(method, [trade], _json_entry(row, unit.by_market) or 0.0),
            date=state.date,
            maturity=position.instrument.maturity[row, 0].item(),
            **{name: _json_entry(row, column) for name, column in numbers.items()},
            deltas=_risk_by_maturity(deltas, row, rows),
            vegas=_risk_by_maturity(vegas, row, rows) if vegas else {},
            greeks={name: _json_entry(row, column) for name, column in risks.items()},
            parameters={name: _json_entry(row, column) for name, column in parameters.items()},
            terms={
                name: _json_entry(row, term)
                for name, term in position.instrument.terms.items()
                if name not in _INNER_TERMS
            },
        )


def strike_rates(option: Instrument, state: MarketState) -> Floats | None:
    """Each strike as an annual rate, for the options whose strike is a level or a change of rates."""
    if isinstance(option, IdiOption):
        return strike_rate(option.strike, state.idi, state.curve.days(option.maturity))
    if isinstance(option, ForwardRateOption):
        return strike_rate(option.strike, FACE, state.calendar.days(option.fixing, option.maturity))
    return option.strike if isinstance(option, Di1Option | CopomOption) else None


def _rate_vol(instrument: Instrument, unit: Valuation, state: MarketState) -> Floats | None:
    """The normal (basis-point) vol of the option's underlying rate, as a standard deviation per business day."""
    curve, maturity = state.curve, instrument.maturity
    if isinstance(instrument, Di1Option) and "di1_option" in unit.other_deviations:
        years = state.calendar.days(instrument.fixing, maturity) / YEAR
        growth = (curve.discount(instrument.fixing) / curve.discount(maturity)) ** (1 / years)
        # A lognormal vol is a normal one over the geometric mean of the forward and the strike.
        at_the_strike = unit.other_deviations["di1_option"] * np.sqrt(instrument.strike / (growth - 1))
        return growth * at_the_strike / years / np.sqrt(curve.days(instrument.fixing))
    if unit.deviation is None or "fixing" in instrument.terms:
        return None
    return daily_rate_vol(unit.deviation, curve.days(maturity), curve.rate(maturity))


def theta(method: PricingMethod, position: Position, state: MarketState) -> Floats:
    """The P&L in R$ over one business day if forward rates are realised, net of funding at the CDI."""
    if position.is_margined:  # its margin is all delta, as in a run's explain
        return ZERO
    # The curve's first day has a share of the next decision, which the tree would take for news.
    tomorrow = next_day(state, expected_cdi(state) if isinstance(method, Copom) else None)
    funded_value = position.quantity * valuation(method, position, state).value * tomorrow.accrual.factor
    return carried_value(method, position, tomorrow) - funded_value


def _json_entry(row: int, column: Any) -> Any:
    """One row's entry, as JSON holds it."""
    if column is None:
        return None
    column = np.atleast_2d(column)
    entry = column[min(row, len(column) - 1), 0].item()
    return entry.isoformat() if isinstance(entry, date) else None if entry != entry else entry + 0.0


def _risk_by_maturity(risk: Risk, row: int, rows: int) -> dict[str, float]:
    amounts: dict[str, float] = {}
    for maturity, amount in zip(risk.maturity[row::rows, 0], risk.amount[row::rows, 0].tolist(), strict=True):
        amounts[str(maturity)] = amounts.get(str(maturity), 0.0) + amount
    return amounts
