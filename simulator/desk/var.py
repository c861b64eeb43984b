"""Value at risk by historical simulation, its back-test, and dated stresses."""

import math
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np

from simulator.arrays import Floats, Ints, Mask
from simulator.desk.records import BackTest, Stress
from simulator.errors import InputError, located
from simulator.market.sources.settlements import Settlements
from simulator.scenario.risk import DEFAULT_STRESSES, RiskSettings

FEWEST_QUOTED_MOVES = 100
_TESTED = 252
_CENT = 0.01


@dataclass(frozen=True, eq=False)
class RiskPlan:
    """The moves to revalue on, by sessions' positions: the `past` ones up to the day, and then the stresses."""

    before: Ints
    after: Ints
    past: int
    window: int
    level: float
    days: list[date]
    quoted: Mask | None = None
    """The only moves that count, for a book whose value depends on vols or on ANBIMA's rates."""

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
        before, after = np.array(pairs).T
        return cls(before, after, len(moves), window, settings.level, settlements.days)

    def lanes(self, end: int | None = None) -> Ints:
        """The moves that count in the window that ends before lane `end`, or else on the day."""
        end = self.past if end is None else end
        lanes = np.arange(end - self.window, end)
        return lanes if self.quoted is None else lanes[self.quoted[lanes]]

    def has_var(self, end: int | None = None) -> bool:
        return self.quoted is None or len(self.lanes(end)) >= FEWEST_QUOTED_MOVES

    def worst(self, pnl: Floats, end: int | None = None) -> Ints:
        """The lanes of the tail, the worst first. The last is the VaR's own."""
        lanes = self.lanes(end)
        tail = math.ceil(len(lanes) * (1 - Decimal(repr(self.level))))
        return lanes[pnl[lanes].argsort(kind="stable")[:tail]]

    def measures(self, pnl: Floats) -> tuple[float, float]:
        """The VaR and the expected shortfall, positive for a loss. What is under a cent is rounding."""
        losses = 0.0 - pnl[self.worst(pnl)]
        losses[np.abs(losses) < _CENT] = 0.0
        return float(losses[-1]), float(losses.mean())

    def stresses(self, book: Floats, net: Floats) -> list[Stress]:
        return [
            Stress(self.days[self.before[lane]], self.days[self.after[lane]], float(book[lane]), float(net[lane]))
            for lane in range(self.past, len(self.after))
        ]

    def back_test(self, pnl: Floats | None) -> BackTest:
        """Today's book, frozen: each session's move against the VaR of the moves before it.

        There is no test without a VaR, or of one under a cent.
        """
        tested, breaches = [], []
        if pnl is not None and self.measures(pnl)[0]:
            counted = (lane for lane in range(self.window, self.past) if self.quoted is None or self.quoted[lane])
            tested = [lane for lane in counted if self.has_var(lane)]
            beaten = [lane for lane in tested if pnl[lane] < pnl[self.worst(pnl, lane)[-1]]]
            breaches = [self.days[self.after[lane]] for lane in beaten]
        sessions, rate = len(tested), 1 - self.level
        p_value = kupiec(len(breaches), sessions, rate) if sessions else None
        return BackTest(sessions, len(breaches), sessions * rate, breaches, p_value)


def kupiec(exceptions: int, sessions: int, rate: float) -> float:
    """The p-value of the proportion-of-failures test of Kupiec (1995)."""
    counts = (exceptions, rate), (sessions - exceptions, 1 - rate)
    statistic = 2 * sum(count * math.log(count / sessions / share) for count, share in counts if count)
    return math.erfc(math.sqrt(max(statistic, 0.0) / 2))
