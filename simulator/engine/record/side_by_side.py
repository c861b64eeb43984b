"""Many days at once: each kept lane of each day becomes a lane of one market.

Every date moves back with its day to the first one, so that the business days to run stay as they were. That serves
a price that depends on nothing else of the date, and costs one valuation for all the days.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simulator.arrays import DAY, Floats, Ints, frozen
from simulator.conventions import Calendar
from simulator.engine.position import Position
from simulator.engine.record.cells import Cells
from simulator.market import Context, MarketState, VolSurface
from simulator.market.accrual import Accrual
from simulator.market.curve import FormulaCurve


class Session(NamedTuple):
    yesterday: MarketState | None
    today: MarketState
    lanes: Ints
    """Those that are kept and running."""
    first_row: int
    """Of the daily rows, which have one for each of those lanes."""
    is_ordinary: bool
    """Whether it can stand beside others."""


def is_ordinary(yesterday: MarketState | None, today: MarketState) -> bool:
    """Whether a session is one banking day after the last, with flat smiles and no rounding."""
    if yesterday is None or yesterday.calendar is not today.calendar or today.exchange_rounding:
        return False
    return len(today.accrual.days) == len(today.vols.deltas) == len(yesterday.vols.deltas) == 1


def side_by_side(cells: Cells, sessions: Sequence[Session]) -> tuple[Position, MarketState, MarketState]:
    """Return the cells as one position, with its market of yesterday and of today. Each record has a session."""
    bounds = [0, *(np.flatnonzero(cells.day[1:] != cells.day[:-1]) + 1).tolist(), len(cells.day)]
    days = [sessions[record] for record in cells.record[bounds[:-1]].tolist()]
    reader, todays = _Reader([slice(*ends) for ends in pairwise(bounds)], cells.column), [day.today for day in days]
    today = reader.state(todays)
    today.accrual = Accrual.over(today.accrual.days, reader.by_lane([state.accrual.factor for state in todays]))
    yesterday = reader.state([day.yesterday for day in days if day.yesterday], todays, today.vols)
    calendar, first = today.calendar, cells.positions[0]
    terms = {
        name: calendar.add(today.date, calendar.days(cells.day, term)) if term.dtype == DAY else term
        for name, term in cells.terms().items()
    }
    fixings = {name: cells.flat([position.fixings[name] for position in cells.positions]) for name in first.fixings}
    return Position(first.instrument.from_terms(terms), cells.quantity, fixings), yesterday, today


@dataclass(frozen=True, eq=False)
class _Reader:
    """Reads each cell from its own day's market, in its own lane."""

    days: list[slice]
    lane: Ints

    def state(
        self, states: list[MarketState], next_states: Sequence[MarketState] = (), next_vols: VolSurface | None = None
    ) -> MarketState:
        def aged() -> VolSurface:
            pairs = list(zip(states, next_states, strict=True))
            later = [state.vols.aged(tomorrow.date, tomorrow.calendar) for state, tomorrow in pairs]
            if next_vols and all(vols is tomorrow.vols for vols, tomorrow in zip(later, next_states, strict=True)):
                return next_vols
            return _Vols(self.by_tenor([vols.variance for vols in later]), aged)

        first = states[0]
        return replace(
            first,
            curve=FormulaCurve(first.date, first.calendar, self.by_tenor([day.curve.discount_after for day in states])),
            vols=_Vols(self.by_tenor([state.vols.variance for state in states]), aged),
            forward_vols=None,
            get_idi=cache(lambda: self.by_lane([state.idi for state in states])),
            context=Context(),
        )

    def by_lane(self, rows: list[Floats]) -> Floats:
        values = np.empty((1, len(self.lane)))
        for row, cells in zip(rows, self.days, strict=True):
            values[0, cells] = row[0, 0] if row.size == 1 else row[0].take(self.lane[cells])
        return frozen(values)

    def by_tenor(self, functions: list[Callable[[Ints], Floats]]) -> Callable[[Ints], Floats]:
        @cache
        def read(given: bytes) -> Floats:
            days, values = np.frombuffer(given, np.int64), np.empty((1, len(self.lane)))
            for function, cells in zip(functions, self.days, strict=True):
                own = days[cells]
                tenors = np.array(sorted(set(own.tolist())))
                table = function(tenors[:, None])
                rows = tenors.searchsorted(own) if len(table) > 1 else 0
                values[0, cells] = table[rows, self.lane[cells] if table.shape[1] > 1 else 0]
            return frozen(values)

        return lambda days: read(np.broadcast_to(days, (1, len(self.lane))).tobytes())


@dataclass(frozen=True, eq=False)
class _Vols(VolSurface):
    read: Callable[[Ints], Floats]
    next_day: Callable[[], VolSurface]

    def variance(self, days: Ints) -> Floats:
        return self.read(days)

    def aged(self, day: date, calendar: Calendar) -> VolSurface:
        return self.next_day()
