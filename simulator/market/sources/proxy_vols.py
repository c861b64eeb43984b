"""Proxy vols: realised ones, from past curves alone, for want of a public history of quotes."""

from datetime import date
from functools import partial

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import InputError, Notice, located
from simulator.market.sources.cdi import CdiHistory
from simulator.market.sources.settlements import Settlements
from simulator.market.vols.surface import FormulaVols, VolSurface, by_period

CAVEAT = Notice(
    "IDI vols are proxies: realised vols from past curves, not quotes. They have run from a tenth of the quoted vol to "
    "over twice it, and short options are furthest off. They flatter a vega hedge, whose result also depends on "
    "market.proxy_decay."
)
FORWARD_CAVEAT = Notice(
    "The vols of forward rates are proxies: realised vols from past curves, not quotes of options on DI1. "
    "They depend on market.proxy_decay."
)
_EXTENSION_CAVEAT = Notice(
    "Some IDI vols are read beyond the longest quote. They rise from it as the proxy does, which is made from past "
    "DI1 moves."
)
_NEGLIGIBLE_WEIGHT = 1e-16
_SINCE = date(2001, 1, 2)
_FEWEST_MOVES = 21
_OTHER_VOLS = 'start later, or set market.vols to "quoted" or to a flat vol'
_BLOCK = 256  # tenors computed at a time


class ProxyVols:
    """W(n) = Σ v(k) for k < n, where v(k) is the EWMA of the squared daily surprise in ln P at k days."""

    def __init__(self, settlements: Settlements, cdi: CdiHistory, decay: float) -> None:
        self._settlements, self._decay = settlements, decay
        self._usable_sessions = min(settlements.absurd_curves, default=len(settlements.dates))
        candidates = np.arange(settlements.position(_SINCE) + 1, self._usable_sessions)
        self._moves = candidates[settlements.steps[candidates] > 0]  # the sessions that end a usable step
        self._cdi = cdi
        self._log_accruals = cdi.log_growth(settlements.dates[self._moves - 1], settlements.dates[self._moves])
        self._blocks: dict[int, Floats] = {}
        self._sums: dict[int, Floats] = {}  # W by days, of today and yesterday: the explain asks for both many times
        self._surprises = np.empty((len(self._moves), 0))

    def surface(self, session: int) -> VolSurface:
        return FormulaVols(lambda days: self._variance(session, days), CAVEAT)

    def extension(self, session: int) -> VolSurface:
        """The same surface, as the shape that quotes follow beyond the longest of them."""

        def variance(days: Ints) -> Floats:
            remedy = "add earlier DI1 prices, or a later quote"
            with located("a vol beyond the longest quote follows the proxy"):
                self._latest_move(session, remedy)
            return self._variance(session, days)

        return FormulaVols(variance, _EXTENSION_CAVEAT)

    def forward_surface(self, session: int) -> VolSurface:
        """The same surface, with the vols of forward PUs and their own caveat."""
        known: dict[int, Floats] = {}

        def daily(period: int, count: int) -> Floats:
            if len(known.get(period, ())) < count:
                known[period] = self._daily_forward(session, period, count)
            return known[period][:count]

        return FormulaVols(partial(self._variance, session), FORWARD_CAVEAT, partial(by_period, daily=daily))

    def surprises(self, days: Ints) -> Floats:
        """(ln P_t(k) − ln P_(t−g)(k+g) − ln a)/√g, as `(moves, tenors)`."""
        steps = self._settlements.steps[self._moves, None]
        today = self._settlements.log_discounts(self._moves, days)
        before = self._settlements.log_discounts(self._moves - 1, days + steps)
        return (today - before - self._log_accruals[:, None]) / np.sqrt(steps)

    def recent_variances(self, session: int, count: int, longest: int) -> Floats:
        """W from 0 to `longest` days, on up to `count` sessions that end with this one, as `(sessions, days)`."""
        last = self._latest_move(session, "add earlier data, or start later")
        moves = slice(max(last + 1 - count, _FEWEST_MOVES - 1), last + 1)
        daily = np.hstack([self._block(block)[moves] for block in range(longest // _BLOCK + 1)])
        return np.pad(daily[:, :longest].cumsum(axis=1), ((0, 0), (1, 0)))

    def _variance(self, session: int, days: Ints) -> Floats:
        sums, longest = self._sums.get(session), int(days.max())
        if sums is None or len(sums) <= longest:
            move = self._latest_move(session)
            daily = np.concatenate([self._block(block)[move] for block in range(longest // _BLOCK + 1)])
            sums = np.append(0.0, daily.cumsum())
            self._sums = {own: known for own, known in self._sums.items() if own == session - 1} | {session: sums}
        return sums[days]

    def _daily_forward(self, session: int, period: int, count: int) -> Floats:
        """The EWMA of (surprise(k + period) − surprise(k))², for k below `count`."""
        moves, surprises = self._latest_move(session) + 1, self._surprises  # other threads may replace it meanwhile
        if surprises.shape[1] < period + count:
            self._surprises = surprises = self.surprises(np.arange(((period + count) // _BLOCK + 1) * _BLOCK))
        memory = min(moves, int(np.log(_NEGLIGIBLE_WEIGHT) / np.log(self._decay)) + 1)
        recent, weights = surprises[moves - memory : moves], self._decay ** np.arange(memory)[::-1]
        differences = recent[:, period : period + count] - recent[:, :count]
        return np.einsum("m,mk,mk->k", weights / weights.sum(), differences, differences)

    def _latest_move(self, session: int, remedy: str = _OTHER_VOLS) -> int:
        if session >= self._usable_sessions:
            self._settlements.check([self._usable_sessions])
        moves = int(self._moves.searchsorted(session, side="right"))
        days = self._settlements.days
        if moves < _FEWEST_MOVES:
            raise InputError(
                f"proxy vols need {_FEWEST_MOVES} earlier sessions, counted from {max(_SINCE, days[0])}, and "
                f"{days[session]} has {moves}; {remedy}"
            )
        if np.isnan(self._block(0)[moves - 1, 1]):
            spoiled = self._moves[np.isnan(self._log_accruals).argmax()]
            missing = self._cdi.first_missing(days[spoiled - 1], days[spoiled])
            self._cdi.refuse_absurd(missing)
            raise InputError(f"proxy vols need the CDI of {missing}, which is missing; add it to the cdi table")
        return moves - 1

    def _block(self, block: int) -> Floats:
        if block not in self._blocks:
            days = np.arange(block * _BLOCK, (block + 1) * _BLOCK)
            self._blocks[block] = self._average(self.surprises(days) ** 2 * (days > 0))
        return self._blocks[block]

    def _average(self, squares: Floats) -> Floats:
        """The running EWMA down the rows, with weights that sum to one from the first row on."""
        for move in range(1, len(squares)):
            squares[move] += self._decay * squares[move - 1]
        return squares / np.cumsum(self._decay ** np.arange(len(squares)))[:, None]
