"""How a trade's premium and Greeks depend on its terms and on the methods' parameters; a book's ladder and moves."""

import copy
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from simulator.arrays import grid
from simulator.conventions import YEAR
from simulator.desk.records import BookRisk, DecisionPnl, Price, ShiftPnl
from simulator.desk.snapshot import Desk, Snapshot
from simulator.desk.tables import LIKELY
from simulator.desk.trades import prices
from simulator.engine.marks import greeks, valuation
from simulator.engine.position import Position
from simulator.errors import InputError, Notice
from simulator.instruments import IdiOption, PercentCdi, TradeSpec
from simulator.market import MarketState
from simulator.pricing import PricingMethod
from simulator.reporting.charts import PALETTE, Axis, Chart, HeatMap, Series, column_of, nth_line, slots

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
_NOT_HELD = Notice("Methods whose estimates cannot be held fixed are plotted against the terms alone: {count}.")
_MOVE, _PNL = Axis("Parallel move in rates", "bp"), Axis("P&L", "R$")


def price_charts(desk: Desk, priced: Sequence[Price]) -> list[list[Chart | None]]:
    """Chart each measure of one trade (rows) against each term and parameter (columns), given its price by method."""
    trade = next(trade for trade in desk.scenario.trades if trade.id == priced[0].trade)
    quiet = copy.copy(desk)
    quiet.warnings = Counter()
    (snapshot,) = quiet.snapshots([trade])
    state, (position,) = snapshot.state, snapshot.positions
    sweeps: dict[Axis, dict[int, Sweep]] = {}
    for axis, (x, trades) in _term_variants(trade, position, state).items():
        sweeps[axis] = {n: (x, _along(quiet, trades, method)) for n, method in enumerate(snapshot.methods)}
    sweeps |= {axis: {} for axis, _ in _PARAMETERS.values()}
    gammas = []
    for number, (method, price) in enumerate(zip(snapshot.methods, priced, strict=True)):
        if (held := _held(method, price, snapshot)) is None:
            desk.warnings[_NOT_HELD] += 1
            continue
        for name, (axis, least) in _PARAMETERS.items():
            if f"d_{name}" in price.greeks and getattr(held, name, None) is not None:
                x = np.linspace(0, max(2 * getattr(held, name), least), _POINTS)[1:]
                sweeps[axis][number] = 100 * x, [_with(held, snapshot, **{name: value}) for value in x.tolist()]
        if isinstance(position.instrument, PercentCdi) and price.greeks["vega"]:
            gammas.append(_gamma_chart(held, position, state))
    if gaps := sum(found.count(None) for lines in sweeps.values() for _, found in lines.values()):
        desk.warnings[Notice("The plot has gaps where a method gives no price: {count} points.")] = gaps

    sweeps = {axis: lines for axis, lines in sweeps.items() if lines}
    unused = "model_premium" if all(price.model_premium is None for price in priced) else "value"
    names = [method.id for method in snapshot.methods]
    rows = [
        [_chart(measure, axis, lines, names) for axis, lines in sweeps.items()]
        for measure in _MEASURES
        if measure != unused
    ]
    charts, width = [chart for chart in gammas if chart], max(len(sweeps), 1)
    rows += [list(charts[first : first + width]) for first in range(0, len(charts), width)]
    return [row for row in rows if any(row)]


def _along(desk: Desk, trades: Sequence[TradeSpec], method: PricingMethod) -> list[Price | None]:
    """Price variants of a trade together, halving the list to find any that the method refuses, which get None."""
    try:
        return [price for snapshot in desk.snapshots(trades) for price in prices(snapshot, method)]
    except InputError:
        half = len(trades) // 2
        return _along(desk, trades[:half], method) + _along(desk, trades[half:], method) if half else [None]


def _with(method: PricingMethod, snapshot: Snapshot, **settings: Any) -> Price | None:
    """Price a trade with some of the method's settings changed; None if the method refuses them."""
    variant = method.model_copy(update=settings)
    try:
        return prices(replace(snapshot, methods=(variant, *snapshot.methods)), variant)[0]
    except InputError:
        return None


def _term_variants(
    trade: TradeSpec, position: Position, state: MarketState
) -> dict[Axis, tuple[np.ndarray, list[TradeSpec]]]:
    """Copies of a trade over a range of percentages and of maturities, with their positions on each axis."""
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


def _held(method: PricingMethod, price: Price, snapshot: Snapshot) -> PricingMethod | None:
    """The method with the day's estimates as given parameters; None if that does not give the same price."""
    if not getattr(method, "estimate", None) or not price.parameters:
        return method
    given = {name: price.parameters.get(name) for name in _PARAMETERS}
    given |= dict.fromkeys(("estimate", "window", "since"))
    again = _with(method, snapshot, **given)
    same = again and math.isclose(again.value, price.value, rel_tol=1e-9, abs_tol=1e-6)
    return method.model_copy(update=given) if same else None


def _measure(price: Price | None, name: str) -> float:
    value = None if price is None else price.greeks.get(name, getattr(price, name, None))
    return math.nan if value is None else value * (1e4 if name == "model_premium" else 1)


def _chart(measure: str, x_axis: Axis, sweeps: dict[int, Sweep], names: Sequence[str]) -> Chart | None:
    lines = [
        nth_line(number, names[number], np.array([_measure(price, measure) for price in found]), x)
        for number, (x, found) in sweeps.items()
    ]
    lines = [line for line in lines if np.isfinite(line.y).any()]
    if not lines:
        return None
    y_axis = _MEASURES[measure]
    title = f"{y_axis.label} against {x_axis.label.lower()}" + (f" ({lines[0].name})" if len(lines) == 1 else "")
    return Chart(title, x_axis, y_axis, np.empty(0), tuple(lines))


def _gamma_chart(method: PricingMethod, note: Position, state: MarketState) -> Chart | None:
    """Chart a note's gamma as rates move, beside that of ATM calls; None if it has none, as at 100% of the CDI."""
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
    return Chart(title, _MOVE, _MEASURES["gamma"], 1e4 * shifts, lines, caption)


def _gamma(method: PricingMethod, position: Position, state: MarketState, shift: float) -> float:
    """The gamma after a shift of rates, net of a zero-coupon hedge, whose own gamma would hide the convexity."""
    try:
        return float(greeks(method, position, state.shifted(shift)).gamma(hedged=True).item())
    except InputError:  # such as a rate that the model cannot reach
        return math.nan


def book_charts(risks: Sequence[BookRisk]) -> list[list[Chart | None]]:
    """Rows for each method of one book: its P&L against the decisions or the move, and else the ladder."""
    rows = []
    for risk in risks:
        if risk.outcomes and risk.meetings:
            rows.append(_decision_maps(risk.outcomes, risk.meetings, risk.method))
        if risk.shifts:
            is_grid = risk.shifts[0].vol_shift is not None
            rows.append((_shift_maps if is_grid else _shift_charts)(risk.shifts, risk.method))
        if risk.by_meeting:
            names = [str(row.decision_date) for row in risk.by_meeting]
            rows.append(
                [_bars(f"A surprise of 25 bp ({risk.method})", "Meeting", names, _PNL, risk.by_meeting, "book")]
            )
        if options := [row for row in risk.by_strike or () if row.strike is not None]:
            names = [f"{row.expiry} {row.strike:,.6g}" for row in options]
            axes = {"gamma": _MEASURES["gamma"], "vega_1pct": Axis("Vega for 1% of the vol", "R$")}
            rows.append(
                [
                    _bars(f"{axis.label} ({risk.method})", "Strike", names, axis, options, key)
                    for key, axis in axes.items()
                ]
            )
    return rows or [[_ladder_chart(risk)] for risk in risks]


def _bars(title: str, across: str, names: list[str], y_axis: Axis, rows: Sequence[Any], key: str) -> Chart:
    bars = Series(y_axis.label, "bars", column_of(rows, key), PALETTE[0])
    return Chart(title, Axis(across), y_axis, slots(len(names)), (bars,), categories=tuple(names))


def _shift_maps(cells: Sequence[ShiftPnl], method: str) -> list[Chart | None]:
    """Heat maps of the P&L without and with the hedge. Vols run across, and rates up."""
    (shifts, rows), (shares, columns) = (
        np.unique(column_of(cells, key), return_inverse=True) for key in ("shift", "vol_shift")
    )
    across, up = tuple(f"{100 * share:+zg}" for share in shares), tuple(f"{1e4 * shift:+zg}" for shift in shifts)
    charts: list[Chart | None] = []
    for key, title in ("book", "Book"), ("net", "With its hedge"):
        amounts = np.zeros((len(up), len(across)))
        amounts[rows, columns] = column_of(cells, key)
        x_axis, note = Axis("Move in vols", "% of the quote"), "Each cell has the P&L in R$."
        charts.append(
            Chart(f"{title} ({method})", x_axis, _MOVE, np.empty(0), (), note, across, HeatMap(amounts, None, up))
        )
    return charts


def _decision_maps(outcomes: Sequence[DecisionPnl], meetings: Sequence[date], method: str) -> list[Chart | None]:
    """Heat maps of the P&L without and with the ticket. The next decision runs across, and the one after it up."""
    steps = [np.unique(moves) for moves in 1e4 * column_of(outcomes, "moves").T]
    chances = column_of(outcomes, "probability").reshape(len(steps[0]), -1).T
    columns, rows = (_likely_span(chances.sum(axis=axis)) for axis in (0, 1))
    across, up = (Axis(f"Decision of {day}", "bp") for day in (meetings[0], meetings[-1]))
    names = [
        tuple(f"{move:+.0f}" if move else "0" for move in moves[span])
        for moves, span in zip(steps, (columns, rows), strict=False)
    ]
    charts: list[Chart | None] = []
    for key, title in (("book", "Book"), ("net", "With its ticket")):
        amounts = column_of(outcomes, key).reshape(len(steps[0]), -1).T
        cells = HeatMap(amounts[rows, columns], chances[rows, columns], names[1] if len(names) > 1 else ())
        note = "Each cell has the P&L in R$, and its probability."
        y_axis = up if cells.rows else Axis("")
        charts.append(Chart(f"{title} ({method})", across, y_axis, np.empty(0), (), note, names[0], cells))
    return charts


def _likely_span(chances: np.ndarray) -> slice:
    likely = np.flatnonzero(chances >= 2 * LIKELY)
    return slice(max(likely[0] - 1, 0), likely[-1] + 2)


def _shift_charts(shifts: Sequence[ShiftPnl], method: str) -> list[Chart | None]:
    """Chart the P&L against a parallel move, and the net again alone, as it is small beside its two parts."""
    moves = 1e4 * column_of(shifts, "shift")
    names = {"book": "Book", "hedge": "Frozen hedge", "net": "Net"}
    lines = tuple(nth_line(n, name, column_of(shifts, key)) for n, (key, name) in enumerate(names.items()))
    return [
        Chart(f"Book and hedge ({method})", _MOVE, _PNL, moves, lines),
        Chart(f"Net of the hedge ({method})", _MOVE, _PNL, moves, lines[-1:]),
    ]


def _ladder_chart(risk: BookRisk) -> Chart:
    rows, names = risk.ladder, {"dv01": "Book", "dv01_after": "After the ticket"}
    points = tuple(
        Series(name, "points", column_of(rows, key), PALETTE[n]) for n, (key, name) in enumerate(names.items())
    )
    maturity = column_of(rows, "maturity").astype("datetime64[D]")
    return Chart(f"DV01 by DI1 ({risk.method})", Axis("Maturity"), Axis("DV01", "R$"), maturity, points)
