"""Short-rate parameters by tenor, from past curves. Tables are `(tenors, lanes)`, and fits `(3, tenors, lanes)`.

Every result is a function of the past it is given. What is remembered only saves work.
"""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from simulator.arrays import Floats, Ints, frozen
from simulator.conventions import YEAR
from simulator.errors import InputError, located
from simulator.market import Past
from simulator.models.estimation import EWMA_DECAY, fit_cir, fit_vasicek, squared_shocks

TENOR_DAYS = frozen(np.array([63, 126, 189, 252, 504, 756, 1008]))
DEFAULT_SINCE = date(2001, 1, 2)
FEWEST_SESSIONS = 252
RECENT_SESSIONS = 1260
"""Five years: what a monthly fit reads unless it is given a first day."""
FEWEST_EWMA_MOVES = 21

_EWMA_SESSIONS = 600  # older ones weigh less than rounding
_MOST_SHARED_FITS = 50_000
_shared_cir_fits: dict[bytes, Floats] = {}
"""By a digest of the rates, so that every method, chunk and run of a process shares them."""


@dataclass(frozen=True)
class Estimator:
    model: str
    rate_basis: str = "continuous"

    def pairs(self, past: Past, days: Ints = TENOR_DAYS) -> tuple[Floats, Floats]:
        """The rates before and after each move, as `(moves, tenors, lanes)`. A long gap is not a move."""
        rates = past.log_discounts(days) * (-YEAR / days[:, None])
        if self.rate_basis == "annual":
            rates = np.expm1(rates)
        moves = np.flatnonzero(past.steps[1:] > 0)
        return rates[moves], rates[moves + 1]

    def fit(self, past: Past) -> Floats:
        """α, drift and σ by maximum likelihood on all these sessions."""
        if len(past) < FEWEST_SESSIONS:
            raise InputError(f"a fit needs {FEWEST_SESSIONS} sessions, and the data has {len(past)} in that period")
        fits = []
        for days in TENOR_DAYS:
            # Each lane's series is contiguous, so its sums do not depend on how many lanes there are.
            before, after = (np.asfortranarray(rates[:, 0]) for rates in self.pairs(past, np.array([days])))
            with located(f"the {days / YEAR:g}-year rate from {past.dates[0]} to {past.dates[-1]}"):
                if self.model == "cir":
                    fits.append(np.column_stack(list(map(_shared_cir_fit, before.T, after.T))))
                else:
                    fits.append(fit_vasicek(before, after))
        return frozen(np.stack(fits, axis=1))

    def monthly_fit(self, past: Past, memory: dict[Hashable, Any], most_sessions: int | None = None) -> Floats:
        """The fit up to the first session of the latest month, or up to the first session with enough behind it."""
        sample = past.first(max(past.month_start() + 1, FEWEST_SESSIONS))
        sample = sample.last(most_sessions or len(sample))
        key = (self, "fit", sample.dates[0], sample.dates[-1])
        if key not in memory:
            memory[key] = self.fit(sample)
        return memory[key]

    def ewma_sigma(self, past: Past, fit: Floats, memory: dict[Hashable, Any]) -> Floats:
        """σ after the latest move, with weights that sum to one. Earlier months are summed once for each fit."""
        start = past.month_start()
        key = (self, "ewma", past.dates[0], past.dates[start], fit.tobytes())
        if key not in memory:
            memory[key] = self._decayed_sum(past.first(start + 1).last(_EWMA_SESSIONS), fit)
        earlier, earlier_moves = memory[key]
        recent, recent_moves = self._decayed_sum(past.last(len(past) - start), fit)
        if (moves := earlier_moves + recent_moves) < FEWEST_EWMA_MOVES:
            raise InputError(
                f"the EWMA needs {FEWEST_EWMA_MOVES} daily moves, and there are {moves} from {past.dates[0]} to "
                f"{past.dates[-1]}; start later, or give the market a past"
            )
        return np.sqrt((earlier * EWMA_DECAY**recent_moves + recent) * ((1 - EWMA_DECAY) / (1 - EWMA_DECAY**moves)))

    def _decayed_sum(self, past: Past, fit: Floats) -> tuple[Floats, int]:
        squares = squared_shocks(self.model, fit, *self.pairs(past))
        weights = EWMA_DECAY ** np.arange(len(squares))[::-1]
        return (squares * weights[:, None, None]).sum(axis=0), len(squares)


def at_tenor(tables: Floats, days: Ints) -> Floats:
    """`(n, tenors, lanes)` tables at a grid of days to run, as `(n, rows, lanes)`: linear, and flat outside."""
    position = np.interp(days, TENOR_DAYS, np.arange(len(TENOR_DAYS)))[None]
    left = np.minimum(position.astype(np.int64), len(TENOR_DAYS) - 2)
    weight = position - left
    return np.take_along_axis(tables, left, 1) * (1 - weight) + np.take_along_axis(tables, left + 1, 1) * weight


def _shared_cir_fit(before: Floats, after: Floats) -> Floats:
    key = hashlib.sha256(before.tobytes() + after.tobytes()).digest()
    fit = _shared_cir_fits.get(key)
    if fit is None:
        if len(_shared_cir_fits) >= _MOST_SHARED_FITS:
            _shared_cir_fits.clear()
        fit = _shared_cir_fits[key] = frozen(fit_cir(before, after))
    return fit
