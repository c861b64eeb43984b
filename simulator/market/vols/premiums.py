"""One day's premiums of one product: which are sound, and the vols that they give."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import DAY, Dates, Floats, Ints, Mask, grid
from simulator.conventions.options import TICK
from simulator.errors import Notice
from simulator.models.deltas import implied_variance

LEAST_PREMIUM = 0.5
"""Under this, the tick drowns the vol."""

_FAULTS = (
    Notice("they are under their intrinsic value"),
    Notice("they break put-call parity"),
    Notice("most premiums of their expiry break put-call parity"),
    Notice("they are above what any believable vol gives"),
)


class Series(NamedTuple):
    """The smile of one expiry and underlying: the options that give a vol, by rising strike."""

    expiry: date
    maturity: date
    rows: Ints
    strikes: Floats
    vols: Floats


@dataclass(frozen=True, eq=False)
class Premiums:
    """Rows are sorted by expiry, maturity, strike and sign. A call exchanges `cost` for `asset`, in today's money."""

    day: date
    ticker: NDArray[np.object_]
    expiry: Dates
    maturity: Dates
    strike: Floats
    sign: Floats
    premium: Floats
    asset: Floats
    cost: Floats
    years: Floats
    """On the clock of the product's vols."""
    tolerance: Floats
    """Of put-call parity."""
    ceiling: Floats
    """The premium at the highest believable vol."""

    @cached_property
    def is_sound(self) -> Mask:
        return self._fault < 0

    @property
    def faults(self) -> list[tuple[str, Notice]]:
        """The ticker and the fault of each premium that is not sound."""
        return [(self.ticker[row], _FAULTS[self._fault[row]]) for row in np.flatnonzero(~self.is_sound)]

    @cached_property
    def smiles(self) -> list[Series]:
        """From the options out of the money, all inverted at once."""
        out_of_the_money = (self.sign > 0) == (self.cost >= self.asset)
        rows = np.flatnonzero(out_of_the_money & self.is_sound & (self.premium >= LEAST_PREMIUM))
        if not len(rows):
            return []
        variances = implied_variance(self.premium[rows], self.asset[rows], self.cost[rows], 1.0, self.sign[rows])[0]
        vols, strikes = np.sqrt(variances / self.years[rows]), self.strike[rows]
        cuts = [0, *(np.flatnonzero(np.diff(self._series[rows])) + 1).tolist(), len(rows)]
        return [
            Series(self.expiry[rows[a]].item(), self.maturity[rows[a]].item(), rows[a:b], strikes[a:b], vols[a:b])
            for a, b in pairwise(cuts)
        ]

    def arbitrage(self, smile: Series) -> Notice | None:
        """The call that stands furthest above the falling, convex line under them all, if that is beyond rounding."""
        if (first := int(smile.rows[0])) not in self._arbitrages:
            self._arbitrages[first] = self._arbitrage(smile.rows)
        return self._arbitrages[first]

    @cached_property
    def _arbitrages(self) -> dict[int, Notice | None]:
        return {}

    def _arbitrage(self, rows: Ints) -> Notice | None:
        calls = self._time_value[rows] + np.maximum(self.asset[rows] - self.cost[rows], 0.0)
        gains = self.cost[rows] - self.asset[rows]  # linear in the strike, or in the PU at the strike
        excess = calls - _lower_hull(gains, np.minimum.accumulate(calls))
        worst = int(excess.argmax())
        if round(excess[worst], 6) <= 2 * TICK:
            return None
        # A premium that is too low shows as an excess in its neighbours, so the nearest on the line is named too.
        corner = min(np.flatnonzero(excess < TICK / 10).tolist(), key=lambda at: abs(gains[at] - gains[worst]))
        return Notice(
            "The option prices allow arbitrage between strikes in {cases} of the smiles used, and were taken as given. "
            "The worst is {size:,.2f} points, between {ticker} and {other} on {day}.",
            size=float(excess[worst]), ticker=self.ticker[rows[worst]], other=self.ticker[rows[corner]], day=self.day,
        )  # fmt: skip

    @cached_property
    def _time_value(self) -> Floats:
        return self.premium - np.maximum(self.sign * (self.asset - self.cost), 0.0)

    @cached_property
    def _series(self) -> Ints:
        return np.append(0, (self.expiry[1:] != self.expiry[:-1]) | (self.maturity[1:] != self.maturity[:-1])).cumsum()

    @cached_property
    def _fault(self) -> Ints:
        """An index of `_FAULTS`, or −1. Parity says that a call and a put have the same time value."""
        if not len(self.premium):
            return np.empty(0, np.int64)
        series, value = self._series, self._time_value
        pairs = np.flatnonzero((np.diff(series) == 0) & (np.diff(self.strike) == 0))
        apart = pairs[np.abs(value[pairs] - value[pairs + 1]) > self.tolerance[pairs]]
        broken = np.isin(np.arange(len(value)), (apart, apart + 1))
        pair_counts, broken_counts = (np.bincount(series[each], minlength=series[-1] + 1) for each in (pairs, apart))
        faults = [
            value < -self.tolerance,
            broken,
            (2 * broken_counts > pair_counts)[series],
            self.premium > self.ceiling + self.tolerance,
        ]
        return np.select(faults, range(len(faults)), -1)


def _lower_hull(x: Floats, y: Floats) -> Floats:
    """Its slopes are the rising ones nearest to the points' own."""
    from scipy.optimize import isotonic_regression

    if len(x) < 3:
        return y
    steps = np.diff(x)
    return y[0] + np.append(0.0, (isotonic_regression(np.diff(y) / steps, weights=steps).x * steps).cumsum())


@dataclass(frozen=True, eq=False)
class Board:
    """The listed IDI options, as last quoted."""

    _premiums: Premiums
    _today: date
    _is_current: bool
    """False on a day without prices, and in a market whose rates or vols have been moved."""

    @cached_property
    def expiries(self) -> Dates:
        """Those that have `strikes`, shortest first."""
        return np.array(
            [smile.expiry for smile in self._premiums.smiles if smile.expiry > self._today], "datetime64[D]"
        )

    def strikes(self, expiry: Any) -> Floats:
        """Those whose option out of the money is worth 0.50 or more, rising."""
        day = np.datetime64(expiry, "D").item()
        return next((smile.strikes.copy() for smile in self._premiums.smiles if smile.expiry == day), np.empty(0))

    def premium(self, expiry: Any, strike: Any, sign: Any) -> Floats:
        """Today's, as `(rows, lanes)`; NaN where the exchange gave none that is sound."""
        wanted, (keys, premiums) = _key(grid(expiry, DAY), grid(strike), grid(sign)), self._by_key
        if not (self._is_current and len(keys)):
            return np.full(wanted.shape, np.nan)
        at = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        return np.where(keys[at] == wanted, premiums[at], np.nan)

    @cached_property
    def _by_key(self) -> tuple[Floats, Floats]:
        own = self._premiums
        return _key(own.expiry, own.strike, own.sign)[own.is_sound], own.premium[own.is_sound]


def _key(expiry: Dates, strike: Floats, sign: Floats) -> Floats:
    """In the order of the rows. Listed strikes are whole, and any other matches none."""
    return np.where(strike % 1 == 0, expiry.astype(float) * 1e8 + 2 * strike + (sign > 0), -1.0)
