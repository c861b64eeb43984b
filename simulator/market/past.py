"""Earlier curves, as estimators see them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from simulator.arrays import DAY, Dates, Floats, Ints
from simulator.market.curve import DayCountedCurve


@dataclass(frozen=True, eq=False)
class Past:
    """Consecutive sessions, oldest first."""

    dates: Dates  # (sessions,)
    steps: Ints
    """Business days since the session before; 0 for a first session, and after a gap too long to count as a move."""
    _log_discounts: Callable[[Ints, int, int], Floats]
    _first: int = 0
    is_cut: bool = False
    """Whether the market had earlier sessions, and has let them go."""
    _log_accruals: Callable[[Dates, Dates], Floats] | None = None
    _vertices: Callable[[date], Ints | None] = lambda day: None
    """The business days of a real session's DI1s."""
    _own_from: object = date.min

    def __len__(self) -> int:
        return len(self.dates)

    def log_discounts(self, days: Sequence[int] | Ints) -> Floats:
        """ln P at each tenor, as `(sessions, tenors, lanes)`. Past the last contract its forward rate is extended."""
        return self._log_discounts(np.asarray(days, np.int64), self._first, self._first + len(self))

    def surprises(self, days: Ints) -> Floats:
        """(ln P_t(k) − ln P_(t−g)(k+g) − ln a)/√g for each move, as `(sessions − 1, tenors, lanes)`; 0 across a gap.

        The accrual a is the CDI's, or else the one that the earlier curve promised.
        """
        steps, today = self.steps[1:], self._cut(1, len(self)).log_discounts(days)
        paid = (
            self._log_accruals(self.dates[:-1], self.dates[1:]) if self._log_accruals else np.full(len(steps), np.nan)
        )
        moves = [np.zeros(today.shape)]
        for step in np.unique(steps[steps > 0]).tolist():
            before = self._cut(0, len(self) - 1).log_discounts(np.r_[step, days + step])
            accrual = np.where(np.isnan(paid)[:, None, None], -before[:, :1], paid[:, None, None])
            moves.append((today - before[:, 1:] - accrual) * ((steps == step) / np.sqrt(step))[:, None, None])
        return sum(moves[1:], moves[0])

    def splined(self) -> "Past":
        """Each real session's continuous zero rates by a natural cubic spline, from its first DI1 to its last."""
        from scipy.interpolate import CubicSpline

        @cache
        def spline(session: int) -> Any:
            days = self._vertices(self.dates[session].item())
            if days is None or len(days) < 3:
                return None
            return CubicSpline(
                days, self._cut(session, session + 1).log_discounts(days)[0] / days[:, None], bc_type="natural"
            )

        def log_discounts(days: Ints, low: int, high: int) -> Floats:
            logs = self._cut(low, high).log_discounts(days).copy()
            for session, own in enumerate(logs, low):
                if curve := spline(session):
                    inside = (days > curve.x[0]) & (days < curve.x[-1])
                    own[inside] = curve(days[inside]) * days[inside, None]
            return logs

        return Past(self.dates, self.steps, log_discounts)

    def month_start(self) -> int:
        """The position of the latest month's first session, on which monthly fits are made."""
        return int(self.dates.searchsorted(self.dates[-1].astype("datetime64[M]").astype(DAY)))

    def own(self) -> "Past":
        """Without the real sessions that led to a synthetic market's start."""
        return self.since(self._own_from)

    def first(self, sessions: int) -> "Past":
        return self._cut(0, min(sessions, len(self)))

    def since(self, day: object) -> "Past":
        return self._cut(int(self.dates.searchsorted(np.array(day, DAY))), len(self))

    def last(self, sessions: int) -> "Past":
        return self._cut(max(len(self) - sessions, 0), len(self))

    def between(self, first: object, last: object) -> "Past":
        """The sessions from `first` to `last`, both included."""
        low, high = np.array([first, last], DAY)
        return self._cut(int(self.dates.searchsorted(low)), int(self.dates.searchsorted(high, side="right")))

    def _cut(self, low: int, high: int) -> "Past":
        return replace(
            self, dates=self.dates[low:high], steps=self.steps[low:high], _first=self._first + low, is_cut=False
        )

    @classmethod
    def of_curves(cls, curves: Sequence[DayCountedCurve], before: "Past | None" = None) -> "Past":
        """Simulated days, one business day apart, after the history that led to them."""
        known = len(before) if before else 0

        def log_discounts(days: Ints, low: int, high: int) -> Floats:
            simulated = curves[max(low - known, 0) : max(high - known, 0)]
            parts = [np.log(curve.discount_after(days[:, None]))[None] for curve in simulated]
            if before and low < known:
                parts.insert(0, before._cut(low, min(high, known)).log_discounts(days))
            lanes = max((part.shape[2] for part in parts), default=1)
            wide = [np.broadcast_to(part, (len(part), len(days), lanes)) for part in parts]
            return np.concatenate(wide) if wide else np.empty((0, len(days), 1))

        dates = np.array([curve.date for curve in curves], DAY)
        steps = np.ones(len(curves), np.int64)
        if before:
            dates, steps = np.concatenate((before.dates, dates)), np.concatenate((before.steps, steps))
            return cls(
                dates,
                steps,
                log_discounts,
                _vertices=lambda day: before._vertices(day) if day <= before.dates[-1].item() else None,
                _own_from=before.dates[-1],
            )
        steps[:1] = 0
        return cls(dates, steps, log_discounts)
