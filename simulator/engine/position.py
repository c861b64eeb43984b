"""A position: an instrument, how much of it is held, and what it has accrued."""

from __future__ import annotations  # else NumPy's types are built anew for each inner function

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Floats, Ints, Mask, frozen, grid, take_lanes, widen
from simulator.instruments import Fixings, Instrument
from simulator.market import MarketState

Reshape = Callable[[NDArray[Any]], NDArray[Any]]


class Flow(NamedTuple):
    """Cash that some rows paid today: R$ for each row of `position`."""

    kind: Literal["margin", "coupon", "redemption", "purchase"]
    """A sale before the maturity is a redemption too."""
    position: Position
    amount: Floats
    interest: Floats | None = None
    """The CDI earned by a payment that fell between two sessions."""


class Settlement(NamedTuple):
    position: Position | None
    """What is still alive."""
    flows: list[Flow]


@dataclass(frozen=True, eq=False, slots=True)
class Position:
    """Rows of one kind of instrument.

    Where a row is dead in some lanes, its quantity is 0 and its terms there are copied from a live lane. A method
    therefore never meets a contract that has expired or not yet begun.
    """

    instrument: Instrument
    quantity: Floats
    fixings: Fixings
    members: Ints | None = None
    """For the trades of a book, which member each row is."""

    @property
    def is_margined(self) -> bool:
        return self.instrument.is_margined

    def settle(self, state: MarketState) -> Settlement:
        """Take today's fixings, and pay what is due. The result is cached on the state."""
        return state.once((self, "settled"), lambda: self._settled(state))

    def _settled(self, state: MarketState) -> Settlement:
        instrument, expiry, today = self.instrument, self.instrument.expiry, state.day
        fixings = instrument.fix(self.fixings, state)
        fixed = self if fixings is self.fixings else Position(instrument, self.quantity, fixings, self.members)
        flows = []
        for amount, interest in instrument.cash_flows_today(fixings, state):
            interest = None if interest is None else self.quantity * interest
            flows.append(Flow("margin" if instrument.is_margined else "coupon", self, self.quantity * amount, interest))
        if first_date(expiry) > today:
            return Settlement(fixed, flows)
        due = expiry <= today
        payoff = np.where(due, self.quantity * instrument.payoff(fixings, state), 0.0)
        interest = payoff * (state.accrual.growth(since=expiry) - 1) if first_date(expiry) < today else None
        return Settlement(fixed.without(due), [*flows, Flow("redemption", self, payoff, interest)])

    def seasoned_as(self, held: Position) -> Position:
        """These rows, each with the fixings of the same contract where that is already held."""
        fixings, theirs = dict(self.fixings), held.instrument.terms
        for row in range(held.instrument.rows) if fixings else ():
            same = held.quantity[row] != 0
            for name, term in self.instrument.terms.items():
                same = same & (term == theirs[name][row])
            for name, fixing in held.fixings.items() if same.any() else ():
                fixings[name] = np.where(same, fixing[min(row, len(fixing) - 1)], fixings.get(name, 0.0))
        return Position(self.instrument, self.quantity, fixings)

    def without(self, gone: Mask) -> Position | None:
        return self.holding(np.where(gone, 0.0, self.quantity)).tidied()

    def holding(self, quantity: Floats) -> Position:
        return Position(self.instrument, frozen(quantity), self.fixings, self.members)

    def tidied(self) -> Position | None:
        """Drop the rows that no lane holds, and give dead lanes the terms of a live one."""
        live = self.quantity != 0
        held = live.any(axis=1)
        if not held.any():
            return None
        position = self
        if not held.all():
            live, position = live[held], self._reshaped(lambda part: part[held] if len(part) > 1 else part, held)
        parts = *position.instrument.terms.values(), *position.fixings.values()
        if all(part.shape[1] == 1 for part in parts) or live.all():
            return position
        rows, donors, dead = np.arange(len(live)), live.argmax(axis=1), ~live

        def revive(part: NDArray[Any]) -> NDArray[Any]:
            if part.shape[1] == 1 or part is position.quantity:
                return part
            if len(live) == 1:
                part = part.copy()
                np.putmask(part, dead, part[0, donors[0]])
                return part
            return np.where(live, part, part[rows if len(part) > 1 else 0, donors][:, None])

        return position._reshaped(revive)

    def in_rows(self, rows: Ints) -> Position:
        return self._reshaped(lambda part: part[rows] if len(part) > 1 else part, rows)

    def in_lanes(self, lanes: Ints) -> Position:
        return self._reshaped(lambda part: take_lanes(part, lanes))

    def replaced(self, where: Mask, other: Position) -> Position:
        """The other position in the lanes of `where`, and this one elsewhere."""
        rows = max(self.instrument.rows, other.instrument.rows)
        old, new = self._padded(rows), other._padded(rows)
        terms = {name: np.where(where, new.instrument.terms[name], term) for name, term in old.instrument.terms.items()}
        fixings = {name: np.where(where, new.fixings[name], fixing) for name, fixing in old.fixings.items()}
        return Position(self.instrument.from_terms(terms), frozen(np.where(where, new.quantity, old.quantity)), fixings)

    def _padded(self, rows: int) -> Position:
        count = self.instrument.rows
        if count == rows:
            return self
        source = np.minimum(np.arange(rows), count - 1)
        padded = self._reshaped(lambda part: part[np.minimum(source, len(part) - 1)])
        return padded.holding(padded.quantity * (np.arange(rows) < count)[:, None])

    def _reshaped(self, reshape: Reshape, rows: Mask | Ints | None = None) -> Position:
        return Position(
            self.instrument.from_terms({name: reshape(term) for name, term in self.instrument.terms.items()}),
            frozen(reshape(self.quantity)),
            {name: reshape(fixing) for name, fixing in self.fixings.items()},
            self.members if rows is None or self.members is None else self.members[rows],
        )


def first_date(dates: NDArray[np.datetime64]) -> np.datetime64:
    # NumPy's own minimum of dates is several times slower, as it looks for NaT.
    return dates[0, 0] if dates.size == 1 else dates.view(np.int64).min().view(dates.dtype)


class Arrival(NamedTuple):
    """One member of a book entering one lane, or every lane."""

    member: int
    lanes: slice
    instrument: Instrument
    fixings: Fixings
    quantity: Floats
    cost: Floats | None


def admit(held: Position | None, arrivals: list[Arrival], columns: int) -> tuple[Position, Floats, Floats]:
    """The position once trades have arrived; then the quantity that arrived, and its unit cost (NaN if unstated)."""
    old_members = held.members if held and held.members is not None else np.empty(0, np.int64)
    members = np.array(sorted({*old_members.tolist(), *(arrival.member for arrival in arrivals)}))
    row_of = {member: row for row, member in enumerate(members.tolist())}

    def merge(old: NDArray[Any] | None, new: list[NDArray[Any]], blank: Any = 0) -> NDArray[Any]:
        lanes = max(columns, 1 if old is None else old.shape[1], *(part.shape[1] for part in new))
        if old is not None and len(old) == len(members):
            merged = widen(old, lanes).copy()
        else:
            merged = np.full((len(members), lanes), blank, new[0].dtype)
            if old is not None:
                merged[members.searchsorted(old_members)] = old
        for arrival, part in zip(arrivals, new, strict=True):
            merged[row_of[arrival.member], arrival.lanes] = part[0]
        return merged

    def term(name: str) -> NDArray[Any]:
        """A number that every start shares, such as a percent, stays one number, and need not be copied each day."""
        old = held.instrument.terms[name] if held else None
        new = [arrival.instrument.terms[name] for arrival in arrivals]
        one = new[0] if old is None else old
        if len(members) == one.size == 1 and one.dtype == float and all(x.tobytes() == one.tobytes() for x in new):
            return one
        return merge(old, new)

    first = arrivals[0]
    terms = {name: term(name) for name in first.instrument.terms}
    fixings = {
        name: merge(held.fixings[name] if held else None, [arrival.fixings[name] for arrival in arrivals])
        for name in first.fixings
    }
    quantities = [arrival.quantity for arrival in arrivals]
    arrived, quantity = merge(None, quantities), merge(held.quantity if held else None, quantities)
    costs = merge(None, [grid(np.nan) if arrival.cost is None else arrival.cost for arrival in arrivals], np.nan)
    position: Position | None = Position(first.instrument.from_terms(terms), frozen(quantity), fixings, members)
    if len(members) > len(old_members):  # a new row is blank in the other lanes
        position = position and position.tidied()
    assert position is not None  # a trade's quantity is never 0
    return position, arrived, costs
