"""How one trade's premium and Greeks depend on its terms and on the methods' parameters."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import grid
from simulator.conventions import YEAR
from simulator.desk.books import BookRisk
from simulator.desk.snapshot import snapshots
from simulator.desk.trades import price_trades
from simulator.engine.marks import valuation
from simulator.engine.position import Position
from simulator.errors import InputError
from simulator.instruments import IdiOption, PercentCdi, TradeSpec
from simulator.market import MarketState
from simulator.pricing import PricingMethod, greeks
from simulator.reporting.charts import PALETTE, Axis, Chart, Series, column_of, nth_line
from simulator.scenario.case import marker_of
from simulator.scenario.scenario import Scenario

Price = dict[str, Any]
Sweep = tuple[np.ndarray, list[Price | None]]
"""What was varied, in its axis's unit, and the price at each; None where the method refused."""

_POINTS = 21
_PARAMETERS = {"sigma": (Axis("σ", "%"), 0.01), "alpha": (Axis("α", "%"), 0.5), "theta": (Axis("θ", "%"), 0.1)}
"""Each is drawn up to twice its value, and at least up to this."""
_MEASURES = {
    "model_premium": Axis("Convexity premium", "bp"),
    "value": Axis("Value", "R$"),
    "delta": Axis("Delta", "DI1 contracts"),
    "dv01": Axis("DV01", "R$"),
    "gamma": Axis("Gamma", "R$"),
    "vega": Axis("Vega", "R$"),
    "theta": Axis("Theta", "R$ a day"),
    "d_sigma": Axis("∂/∂σ", "R$"),
    "d_alpha": Axis("∂/∂α", "R$"),
    "d_theta": Axis("∂/∂θ", "R$"),
}
_DEVIATIONS = 4  # how far rates move in the chart of gamma
_WIDEST_MOVE = 0.2
_MOVE, _PNL = Axis("Parallel move in rates", "bp"), Axis("P&L", "R$")


@dataclass(frozen=True)
class _Pricer:
    scenario: Scenario
    day: date | None
    data: str | Path | None
    warnings: Counter[str]

    def __call__(self, trades: Sequence[TradeSpec], methods: Sequence[PricingMethod]) -> list[Price | None]:
        """Several trades by one method, or one by several. Halving finds the points that a method refuses."""
        marks = {method.id: marker_of(method, self.scenario.methods) for method in methods}
        markers = {marker.id: marker for name, marker in marks.items() if marker.id != name}
        own = [each if marks[each.id].id != each.id else each.model_copy(update={"mark": None}) for each in methods]
        variants = replace(self.scenario, trades=_numbered(trades), methods=(*_numbered(own), *markers.values()))
        try:
            prices = price_trades(variants, self.day, self.data, Counter())
            return [price for price in prices if price["method"] not in markers]
        except InputError:
            if len(trades) > 1:
                return self(trades[: len(trades) // 2], methods) + self(trades[len(trades) // 2 :], methods)
            if len(methods) > 1:
                return self(trades, methods[: len(methods) // 2]) + self(trades, methods[len(methods) // 2 :])
            self.warnings["The plot has gaps where a method gives no price: {count} points."] += 1
            return [None]


def price_charts(
    scenario: Scenario, prices: Sequence[Price], day: date | None, data: str | Path | None, warnings: Counter[str]
) -> list[list[Chart | None]]:
    """A row for each measure and a column for each variable. `prices` are one trade's, by each method in turn."""
    trade = next(trade for trade in scenario.trades if trade.id == prices[0]["trade"])
    pricer = _Pricer(scenario, day, data, warnings)
    snapshot = next(snapshots(replace(scenario, trades=(trade,)), day, data, Counter()))
    state, position = snapshot.state, snapshot.positions[0]
    terms = _term_variants(trade, position, state)
    sweeps: dict[Axis, dict[int, Sweep]] = {axis: {} for axis in [*terms, *(axis for axis, _ in _PARAMETERS.values())]}
    gammas = []
    for number, (method, price) in enumerate(zip(scenario.methods, prices, strict=True)):
        for axis, (x, trades) in terms.items():
            sweeps[axis][number] = x, pricer(trades, [method])
        held = _held(method, price, trade, pricer)
        if held is None:
            warnings["Methods whose estimates cannot be held fixed are plotted against the terms alone: {count}."] += 1
            continue
        for name, (axis, least) in _PARAMETERS.items():
            if f"d_{name}" in price["greeks"] and getattr(held, name, None) is not None:
                x = np.linspace(0, max(2 * getattr(held, name), least), _POINTS)[1:]
                sweeps[axis][number] = 100 * x, pricer([trade], [held.model_copy(update={name: v}) for v in x.tolist()])
        if isinstance(position.instrument, PercentCdi) and price["greeks"]["vega"]:
            gammas.append(_gamma_chart(held, position, state))

    sweeps = {axis: lines for axis, lines in sweeps.items() if lines}
    unused = "model_premium" if all(price["model_premium"] is None for price in prices) else "value"
    names = [method.id for method in scenario.methods]
    rows = [
        [_chart(measure, axis, lines, names) for axis, lines in sweeps.items()]
        for measure in _MEASURES
        if measure != unused
    ]
    charts, width = [chart for chart in gammas if chart], max(len(sweeps), 1)
    rows += [list(charts[first : first + width]) for first in range(0, len(charts), width)]
    return [row for row in rows if any(row)]


def _numbered(specs: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(spec.model_copy(update={"id": f"#{number}"}) for number, spec in enumerate(specs))


def _term_variants(
    trade: TradeSpec, position: Position, state: MarketState
) -> dict[Axis, tuple[np.ndarray, list[TradeSpec]]]:
    variants = {}
    if percent := getattr(trade, "percent", None):
        x = np.linspace(0, max(2.0, percent), _POINTS)[1:]
        variants[Axis("ρ", "% of CDI")] = 100 * x, [trade.model_copy(update={"percent": v}) for v in x.tolist()]
    if hasattr(trade, "maturity"):
        # No further than the trade's own, beyond which the curve may have ended.
        longest = int(state.curve.days(position.instrument.maturity).item())
        days = np.unique(np.ceil(np.linspace(0, longest, _POINTS)[1:]).astype(int))
        dates = [np.asarray(state.calendar.add(state.date, n), "datetime64[D]").item() for n in days.tolist()]
        trades = [trade.model_copy(update={"maturity": maturity, "end": None}) for maturity in dates]
        variants[Axis("Maturity", "years left")] = days / YEAR, trades
    return variants


def _held(method: PricingMethod, price: Price, trade: TradeSpec, pricer: _Pricer) -> PricingMethod | None:
    """The method with the day's estimates as given parameters; None if that does not give the same price."""
    if not getattr(method, "estimate", None) or not price["parameters"]:
        return method
    given = {name: price["parameters"].get(name) for name in _PARAMETERS}
    held = method.model_copy(update=given | {"estimate": None, "window": None, "since": None})
    (again,) = replace(pricer, warnings=Counter())([trade], [held])
    return held if again and math.isclose(again["value"], price["value"], rel_tol=1e-9, abs_tol=1e-6) else None


def _measure(price: Price | None, name: str) -> float:
    value = None if price is None else price["greeks"].get(name, price.get(name))
    return math.nan if value is None else value * (1e4 if name == "model_premium" else 1)


def _chart(measure: str, x_axis: Axis, sweeps: dict[int, Sweep], names: Sequence[str]) -> Chart | None:
    lines = [
        nth_line(number, names[number], np.array([_measure(price, measure) for price in prices]), x)
        for number, (x, prices) in sweeps.items()
    ]
    lines = [line for line in lines if np.isfinite(line.y).any()]
    if not lines:
        return None
    y_axis = _MEASURES[measure]
    title = f"{y_axis.label} against {x_axis.label.lower()}" + (f" ({lines[0].name})" if len(lines) == 1 else "")
    return Chart(title, x_axis, y_axis, np.empty(0), tuple(lines))


def _gamma_chart(method: PricingMethod, note: Position, state: MarketState) -> Chart | None:
    """None where the note has no gamma, as at 100% of the CDI."""
    maturity = note.instrument.maturity
    call = Position(IdiOption(maturity, state.idi_forward(maturity)), grid(1.0), {})
    deviation = valuation(method, call, state).deviation
    if deviation is None:
        return None
    # The rate to maturity deviates by √W/τ.
    reach = min(_DEVIATIONS * (deviation * YEAR / state.curve.days(maturity)).item(), _WIDEST_MOVE)
    shifts, today = reach * np.linspace(-1, 1, 2 * _POINTS - 1), _POINTS - 1
    of_note, of_call = (np.array([_gamma(method, each, state, shift) for shift in shifts]) for each in (note, call))
    size = abs((note.instrument.face(state) * note.quantity).item())
    if not (abs(of_note[today]) > 1e-13 * size and of_call[today] > 0):
        return None
    calls = of_note[today] / of_call[today]
    lines = nth_line(0, "The trade", of_note), nth_line(1, f"{calls:,.2f} ATM IDI calls", calls * of_call)
    title = f"Gamma as rates move ({method.id})"
    caption = "Each is net of its DI1 hedge, and they are equal today."
    return Chart(title, Axis("Parallel move in rates", "bp"), _MEASURES["gamma"], 1e4 * shifts, lines, caption)


def _gamma(method: PricingMethod, position: Position, state: MarketState, shift: float) -> float:
    """Net of a zero-coupon hedge, whose own gamma would hide the convexity: both deltas become DV01 on one curve."""
    dv01, there = [], state.shifted(shift)
    for moved in (there, state.shifted(shift + greeks.GAMMA_SHIFT)):
        try:
            deltas = valuation(method, position, moved).deltas.scaled(position.quantity)
        except InputError:  # such as a rate that the model cannot reach
            return math.nan
        dv01.append(greeks.dv01(deltas, there.curve))
    return float(greeks.gamma(*dv01).item())


def book_charts(risks: Sequence[BookRisk]) -> list[list[Chart | None]]:
    """A row for each method of one book: the P&L against the move where there are shifts, and else the ladder."""
    return [_shift_charts(risk) if "shifts" in risk else [_ladder_chart(risk)] for risk in risks]


def _shift_charts(risk: BookRisk) -> list[Chart | None]:
    """The net is drawn again alone, as it is small beside its two parts."""
    moves = 1e4 * column_of(risk["shifts"], "shift")
    names = {"book": "Book", "hedge": "Frozen hedge", "net": "Net"}
    lines = tuple(nth_line(n, name, column_of(risk["shifts"], key)) for n, (key, name) in enumerate(names.items()))
    return [
        Chart(f"Book and hedge ({risk['method']})", _MOVE, _PNL, moves, lines),
        Chart(f"Net of the hedge ({risk['method']})", _MOVE, _PNL, moves, lines[-1:]),
    ]


def _ladder_chart(risk: BookRisk) -> Chart:
    rows, names = risk["ladder"], {"dv01": "Book", "dv01_after": "After the ticket"}
    points = tuple(
        Series(name, "points", column_of(rows, key), PALETTE[n]) for n, (key, name) in enumerate(names.items())
    )
    maturity = column_of(rows, "maturity").astype("datetime64[D]")
    return Chart(f"DV01 by DI1 ({risk['method']})", Axis("Maturity"), Axis("DV01", "R$"), maturity, points)
