"""The observer that follows what the market did in some lanes, beside the variance that each method charged."""

import numpy as np

from simulator.arrays import ZERO, Dates, Floats, Ints, Mask, take_lanes, widen
from simulator.engine.account import Account
from simulator.engine.events import Close
from simulator.engine.loop import AccountGroup
from simulator.engine.marks import valuation
from simulator.engine.record.outcomes import Table
from simulator.errors import InputError
from simulator.instruments import Instrument
from simulator.market import MarketState

MOVES = ("rate_move", "vol_move", "realised_variance", "charged_variance")


class MoveSampler:
    """For trades that are hedged alone, since a book has no one maturity."""

    def __init__(self, group: AccountGroup, lanes: Ints) -> None:
        self._group, self._lanes = group, lanes
        self._rate, self._vol, self._realised = np.zeros((3, 1, len(lanes)))
        self._charged = {marks: np.full((1, len(lanes)), np.nan) for marks in group.marks}
        self._has_vols = False
        self._yesterday: tuple[MarketState, Instrument, Mask, Floats] | None = None

    def on_close(self, event: Close) -> None:
        state, portfolio = event.state, self._group.portfolio
        held = next(iter(portfolio.positions.values()), None) if state.date <= portfolio.last_day else None
        alive, logs = np.zeros((1, 1), bool), ZERO
        if held:
            alive, logs = self._own(held.quantity) != 0, self._log_forward(held.instrument, state)
        if self._yesterday:
            self._add_the_day(state, np.where(alive, logs, 0.0), *self._yesterday)
        self._yesterday = None
        if held is None:
            return
        ending = None if portfolio.ending is None else self._own(portfolio.ending)
        if ending is not None or portfolio.opening.any():
            for marks, charged in self._charged.items():
                if (deviation := valuation(marks.method, held, state).deviation) is not None:
                    self._has_vols, variance = True, self._own(deviation) ** 2
                    np.copyto(charged, variance, where=self._own(portfolio.opening))
                    charged -= 0.0 if ending is None else variance * ending
        if state.date < portfolio.last_day:
            alive = alive if ending is None else alive & ~ending
            self._yesterday = state, held.instrument, alive, logs

    def _add_the_day(
        self,
        today: MarketState,
        logs: Floats,
        yesterday: MarketState,
        instrument: Instrument,
        alive: Mask,
        before: Floats,
    ) -> None:
        """`logs` is `_log_forward` of the lanes that are still held, and 0 where a trade has just paid."""
        growth = today.accrual.factor
        if (fixing := instrument.terms.get("fixing")) is not None:
            growth, logs = today.accrual.growth(since=fixing), self._log_forward(instrument, today)
        surprise = np.where(alive, logs + np.log(self._own(growth)) - before, 0.0)
        self._rate += surprise
        self._realised += surprise**2
        if self._has_vols and (expected := yesterday.vols.aged(today.date, today.calendar)) is not today.vols:
            try:
                days = today.curve.days(instrument.maturity)
                found, awaited = (np.sqrt(vols.variance_in(self._lanes, days)) for vols in (today.vols, expected))
                self._vol += alive * (found - awaited)
            except InputError:  # a method with a vol of its own needs none of the market's
                self._has_vols, self._vol = False, self._vol * np.nan

    def _log_forward(self, instrument: Instrument, state: MarketState) -> Floats:
        """Of the growth still to come in the period that it pays on."""
        fixing: Dates | None = instrument.terms.get("fixing")
        logs = -np.log(self._own(state.curve.discount(instrument.maturity)))
        return logs if fixing is None else logs + np.log(self._own(state.curve.discount(fixing)))

    def _own(self, row: Floats | Mask) -> np.ndarray:
        return take_lanes(row, self._lanes)

    def table(self, account: Account) -> Table:
        charged = self._charged[account.marks]
        columns = self._rate, np.where(np.isnan(charged), np.nan, self._vol), self._realised, charged
        return {"lane": self._lanes} | {
            name: widen(own, len(self._lanes))[0] for name, own in zip(MOVES, columns, strict=True)
        }
