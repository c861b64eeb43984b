"""The Greeks and the explain of positions: for many days at once where the method allows, and else day by day."""

from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.conventions import YEAR
from simulator.engine.marks import greeks, pricer_of
from simulator.engine.position import Position, first_date
from simulator.engine.record.cells import Cells
from simulator.engine.record.explain import Explainer, carried_value
from simulator.engine.record.outcomes import Table
from simulator.engine.record.side_by_side import Session, side_by_side
from simulator.instruments import Instrument
from simulator.kernels.risk import sum_rows
from simulator.market import MarketState
from simulator.pricing import PricingMethod

Columns = Mapping[str, Any]
"""By name: a number, a `(1, lanes)` row, or None for nothing."""
Measure = Callable[[PricingMethod, Position, MarketState | None, MarketState], Columns]
"""Takes a method, a position, and the markets of yesterday and today."""

PARAMETER = "parameter_"
"""Begins the column of a method's parameter, which could else be summed into a figure of the same name."""
_MOST_CELLS = 2**14  # that wait to be valued together, each of which may keep a path's curve in memory


def explain(method: PricingMethod, overnight: Position, yesterday: MarketState | None, today: MarketState) -> Columns:
    assert yesterday is not None
    of_spreads = None
    if "follows_marks" in overnight.instrument.terms:
        # Every other cause is measured at last night's spreads.
        actual, today = today, today.once("last spreads", partial(today.with_spreads_of, yesterday))
        of_spreads = sum_rows(carried_value(method, overnight, actual) - carried_value(method, overnight, today))
    move = today.once("explainer", partial(Explainer, yesterday, today)).move(method, overnight)
    return {f"move_{part}": amount for part, amount in move._asdict().items()} | {"move_spread": of_spreads}


def trade_risks(method: PricingMethod, held: Position, yesterday: MarketState | None, today: MarketState) -> Columns:
    return {name: sum_rows(rows) for name, rows in greeks(method, held, today).named().items()}


def hedge_dv01_and_vega(
    method: PricingMethod, held: Position, yesterday: MarketState | None, today: MarketState
) -> Columns:
    risks = greeks(method, held, today)
    return {"hedge_dv01": sum_rows(risks.dv01), "hedge_vega": sum_rows(risks.vegas()["vega"])}


def described(method: PricingMethod, held: Position, yesterday: MarketState | None, today: MarketState) -> Columns:
    """The rate, the vol and the method's parameters, of a trade that is hedged alone."""
    unit, maturity = greeks(method, held, today).unit, held.instrument.maturity
    vol = None if unit.deviation is None else unit.deviation * np.sqrt(YEAR / today.curve.days(maturity))
    columns = {"rate": today.curve.rate(maturity), "vol": vol}
    for name, value in unit.parameters().items():  # a method may state its own rate or vol
        columns[name if name in columns else PARAMETER + name] = value
    # On a lane's last day these would describe another lane's trade.
    return {name: np.where(held.quantity != 0, row, np.nan) for name, row in columns.items() if row is not None}


@dataclass(frozen=True, eq=False)
class Task:
    """What to measure of a position, by which method, and for which owner's rows."""

    measure: Measure
    method: PricingMethod
    owner: int = 0

    def can_batch_days(self, kind: type[Instrument]) -> bool:
        pricer = pricer_of(self.method, kind)
        return pricer.is_ours(kind) and pricer.needs_only_days_to_run(kind)


class _Waiting(NamedTuple):
    session: Session
    position: Position
    owner: int


class DailyRiskTables:
    """Sums Greeks and explains into the daily rows of several accounts or methods, called owners and numbered."""

    def __init__(self, owners: int) -> None:
        self._owners, self._cells_waiting = owners, 0
        self._parts: dict[str, list[tuple[slice | Ints, Any]]] = defaultdict(list)
        self._waiting: dict[tuple[tuple[Task, ...], type[Instrument]], list[_Waiting]] = defaultdict(list)
        self._plans: dict[tuple[tuple[Task, ...], type[Instrument]], tuple[tuple[Task, ...], list[Task]]] = {}

    def add(self, session: Session, owner: int, columns: Columns) -> None:
        """Add each column, a scalar or a value for each lane, to this session's rows in the owner's table."""
        first = session.first_row * self._owners + owner
        self._add(slice(first, first + len(session.lanes) * self._owners, self._owners), columns)

    def measure(self, session: Session, held: Position, tasks: tuple[Task, ...], owner: int = 0) -> None:
        """Run or queue the tasks on a position of the session's lanes. `owner` is added to each task's owner."""
        kind = type(held.instrument)
        if (tasks, kind) not in self._plans:
            able = tuple(task for task in tasks if task.can_batch_days(kind))
            self._plans[tasks, kind] = able, [task for task in tasks if task not in able]
        later, now = self._plans[tasks, kind]
        if later and session.is_ordinary and first_date(held.instrument.expiry) > session.today.day:
            self._waiting[later, kind].append(_Waiting(session, held, owner))
            self._cells_waiting += held.instrument.rows * len(session.lanes)
        else:
            now = list(tasks)
        for task in now:
            self.add(session, task.owner + owner, task.measure(task.method, held, session.yesterday, session.today))
        if self._cells_waiting > _MOST_CELLS:
            self.catch_up()

    def catch_up(self) -> None:
        """Measure all that waits."""
        for (tasks, _), records in self._waiting.items():
            sessions, positions, owners = zip(*records, strict=True)
            cells = Cells(
                [session.today.day for session in sessions], [len(session.lanes) for session in sessions], positions
            )
            if not len(cells.day):
                continue
            rows = np.array([session.first_row for session in sessions])[cells.record] + cells.column
            rows = rows * self._owners + np.array(owners)[cells.record]
            position, yesterday, today = side_by_side(cells, sessions)
            with np.errstate(all="ignore"):
                for task in tasks:
                    self._add(rows + task.owner, task.measure(task.method, position, yesterday, today))
            today.forget()
        self._waiting.clear()
        self._cells_waiting = 0

    def tables(self, order: Ints, sums: Container[str]) -> list[Table]:
        """For each owner, its rows in this order. An empty cell is 0 in the `sums`, and else NaN."""
        self.catch_up()
        size = len(order) * self._owners
        columns = {name: _summed(parts, size, 0.0 if name in sums else np.nan) for name, parts in self._parts.items()}
        self._parts.clear()
        return [
            {name: column[owner :: self._owners][order] for name, column in columns.items()}
            for owner in range(self._owners)
        ]

    def _add(self, rows: slice | Ints, columns: Columns) -> None:
        for name, values in columns.items():
            if values is not None:
                self._parts[name].append((rows, values))


def _summed(parts: list[tuple[slice | Ints, Any]], size: int, empty: float) -> Floats:
    """Sum each part's values into its rows of one column. Rows that no part touches get `empty`."""
    column, is_given = np.zeros((1, size)), np.zeros(size, bool)
    for rows, values in parts:
        is_given[rows] = True
        if isinstance(rows, slice):
            column[:, rows] += values
        else:
            np.add.at(column[0], rows, np.ravel(values))
    return np.where(is_given, column[0], empty)
