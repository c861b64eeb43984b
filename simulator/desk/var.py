"""Value at risk by historical simulation, its back-test, and dated stresses."""

import math
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator.arrays import Floats, Ints
from simulator.errors import InputError, located
from simulator.market.sources.settlements import Settlements
from simulator.scenario.risk import DEFAULT_STRESSES, RiskSettings

_TESTED = 252


@dataclass(frozen=True, eq=False)
class RiskPlan:
    """The moves to revalue on, by sessions' positions: the `past` ones up to the day, and then the stresses."""

    before: Ints
    after: Ints
    past: int
    window: int
    tail: int
    level: float
    days: list[date]

    @classmethod
    def of(cls, settings: RiskSettings, settlements: Settlements, day: date) -> "RiskPlan":
        is_move = (settlements.steps > 0) & (settlements.missing_before == 0)
        moves, window = np.flatnonzero(is_move[: settlements.find(day) + 1]), settings.window
        if len(moves) < window:
            remedy = f", or set risk.window to {len(moves)} or less" * (len(moves) >= 20)
            raise InputError(
                f"the VaR needs {window} daily moves up to {day}, and the data has {len(moves)}; add earlier DI1 "
                f"prices, as `dihedge data fetch --di1` does{remedy}"
            )
        moves = moves[-window - _TESTED :]
        pairs = [(move - 1, move) for move in moves.tolist()]
        if settings.stress is None:
            held = (settlements.position(each) for each in DEFAULT_STRESSES if each <= day and settlements.has(each))
            pairs += [(each - 1, each) for each in held if is_move[each]]
        for number, stress in enumerate(settings.stress or ()):
            with located(f"risk.stress.{number}"):
                last = settlements.find(stress.to)
                if not (stress.first or is_move[last]):
                    raise InputError(f"the data lacks the session before {stress.to}; give {{ from = …, to = … }}")
                pairs.append((settlements.find(stress.first) if stress.first else last - 1, last))
        tail = math.ceil(window * (1 - Decimal(repr(settings.level))))
        before, after = np.array(pairs).T
        return cls(before, after, len(moves), window, tail, settings.level, settlements.days)

    def worst(self, pnl: Floats) -> Ints:
        """The lanes of the tail, the worst first. The last is the VaR's own."""
        first = self.past - self.window
        return first + pnl[first : self.past].argsort(kind="stable")[: self.tail]

    def measures(self, pnl: Floats) -> tuple[float, float]:
        """The VaR and the expected shortfall, positive for a loss."""
        losses = 0.0 - pnl[self.worst(pnl)]
        return float(losses[-1]), float(losses.mean())

    def stresses(self, book: Floats, net: Floats) -> list[dict[str, Any]]:
        return [
            {"from": str(self.days[self.before[lane]]), "to": str(self.days[self.after[lane]]),
             "book": float(book[lane]), "net": float(net[lane])}
            for lane in range(self.past, len(self.after))
        ]  # fmt: skip

    def back_test(self, pnl: Floats) -> dict[str, Any]:
        """Today's book, frozen: each session's move against the VaR of the moves before it."""
        outcomes, breaches = pnl[self.window : self.past], []
        if len(outcomes):
            limits = np.sort(sliding_window_view(pnl[: self.past - 1], self.window), axis=1)[:, self.tail - 1]
            breaches = [str(self.days[each]) for each in self.after[self.window : self.past][outcomes < limits]]
        sessions, rate = len(outcomes), 1 - self.level
        return {
            "sessions": sessions, "exceptions": len(breaches), "expected": sessions * rate, "dates": breaches,
            "p_value": kupiec(len(breaches), sessions, rate) if sessions else None,
        }  # fmt: skip


def kupiec(exceptions: int, sessions: int, rate: float) -> float:
    """The p-value of the proportion-of-failures test of Kupiec (1995)."""
    counts = (exceptions, rate), (sessions - exceptions, 1 - rate)
    statistic = 2 * sum(count * math.log(count / sessions / share) for count, share in counts if count)
    return math.erfc(math.sqrt(max(statistic, 0.0) / 2))
