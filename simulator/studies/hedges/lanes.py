"""One trade's lanes, parted into those that choose a hedge and those that test it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from simulator.analysis.intervals import block_length
from simulator.analysis.objectives import Objective
from simulator.arrays import DAY, Floats
from simulator.engine import HedgeStrategy
from simulator.errors import InputError, Warnings
from simulator.runner.bare import bare_outcomes
from simulator.scenario.case import Case
from simulator.scenario.schedule import BookPlan, life

FEWEST_LANES = 5
_LIVES_FOR_AN_INTERVAL = 5  # two of starts to train, one between, and two to test


class Trial(NamedTuple):
    """One hedge, lane by lane, in R$ of present value."""

    outcomes: Floats
    costs: Floats
    """Positive."""
    nominal_costs: Floats
    errors: Floats
    """The outcomes, less what was booked at inception."""
    notional: float

    def score(self, objective: Objective) -> dict[str, float]:
        own = self.outcomes
        figures = {"mean": own.mean(), "sd": own.std(ddof=1), "cost": self.costs.mean() + 0.0}
        return {"objective": objective.of(own)} | {name: float(value) for name, value in figures.items()}


@dataclass(frozen=True, eq=False)
class Lanes:
    """A case cut down to one trade's chosen lanes, under one method."""

    case: Case
    method: int
    workers: int
    warnings: Warnings = field(default_factory=Counter)
    scores: dict[str, dict[str, float]] = field(default_factory=dict)
    """Of the strategies that have run on them."""

    @property
    def book(self) -> BookPlan:
        return self.case.books[0]

    @property
    def count(self) -> int:
        return self.case.lanes(self.book)

    @property
    def block(self) -> int:
        return 1 if self.case.source.paths else block_length(*_lives(self.book).astype(np.int64))

    def described(self) -> dict[str, int | str]:
        if self.case.source.paths:
            return {"lanes": self.count, "seed": getattr(self.case.scenario.market, "seed", 0)}
        firsts, lasts = _lives(self.book)
        return {"lanes": self.count, "from": str(firsts[0]), "to": str(firsts[-1]), "end": str(lasts.max())}

    def run(self, strategies: Sequence[HedgeStrategy]) -> list[Trial]:
        """All on the same random numbers, and sharing each day's market and prices."""
        case = replace(self.case, scenario=replace(self.case.scenario, strategies=tuple(strategies)))
        table = bare_outcomes(case, self.method, self.workers, self.warnings)
        totals, costs, nominal, errors = (
            table[name].to_numpy().reshape(len(strategies), -1)
            for name in ("total_pv", "costs_pv", "costs", "hedging_error")
        )
        notional = float(table["notional"].mean())
        return [Trial(*own, notional) for own in zip(totals, -costs, -nominal, errors, strict=True)]


def _lives(book: BookPlan) -> np.ndarray:
    return np.array(list(map(life, book.starts)), DAY).T


def periods(book: BookPlan, test_from: date | None) -> tuple[BookPlan, BookPlan]:
    """The early starts, and those after the last of them has ended."""
    firsts, lasts = _lives(book)
    if len(firsts) == 1:
        raise InputError(
            "one start leaves nothing to test a choice on; give it rolling starts on history, like "
            "start = { from = 2012-01-02, to = 2022-12-29, every = 5 }, or use a market with random paths"
        )
    ended: Any = np.maximum.accumulate(lasts).searchsorted(firsts)  # how many have ended before each start
    cut = int(np.minimum(ended, np.arange(len(firsts), 0, -1)).argmax())
    if min(ended[cut], len(firsts) - cut) < FEWEST_LANES:
        raise InputError(_too_short(book, firsts, lasts))
    if test_from:
        earliest, latest = firsts[ended.searchsorted(FEWEST_LANES)], firsts[-FEWEST_LANES]
        cut = int(firsts.searchsorted(np.datetime64(test_from, "D")))
        if cut > len(firsts) - FEWEST_LANES or ended[cut] < FEWEST_LANES:
            raise InputError(
                f"optimise.test_from = {test_from} leaves under {FEWEST_LANES} starts to train or to test; "
                f"give a day from {earliest} to {latest}"
            )
    return replace(book, starts=book.starts[: ended[cut]]), replace(book, starts=book.starts[cut:])


def _too_short(book: BookPlan, firsts: np.ndarray, lasts: np.ndarray) -> str:
    if lasts.min() == lasts.max():
        return (
            f"every start ends on {lasts[0]}, so none can begin after the training ones have ended; "
            'give the maturity as a tenor, like "6m", and add history if the data ends there'
        )
    step, span = np.diff(firsts).astype(int).mean(), (lasts - firsts).astype(int).max()
    least = int(1.1 * (span + 2 * FEWEST_LANES * step)) + 7  # with room for holidays
    enough = max(least, int(_LIVES_FOR_AN_INTERVAL * span))
    return (
        f"its starts, from {firsts[0]} to {firsts[-1]}, are too few for separate training and test periods, as a trade "
        f"lives {book.longest_life} sessions; they must span {least:,} days, up to {firsts[0] + least}, and {enough:,} "
        "for an interval on the gain. Widen them, add history, or shorten the trade"
    )
