"""One day's listed option premiums for one product: their validation, and their implied vols."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import DAY, Dates, Floats, Ints, Mask, grid
from simulator.conventions.options import TICK
from simulator.errors import Notice
from simulator.models.deltas import implied_variance

LEAST_PREMIUM = 0.5
"""Points. Below this premium, rounding to the tick makes the implied vol meaningless."""

_KEYS_PER_EXPIRY = 1e8  # a put and a call for each whole strike below 50 million
_NO_CONTRACT = -1.0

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
    """A day's premiums, one row for each option, sorted by expiry, maturity, strike and sign.

    `asset` and `cost` are the present values of the underlying and of the strike: a call pays (asset − cost)⁺.
    """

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
    """The time to expiry, by the day count of the product's quoted vols."""
    tolerance: Floats
    """The points by which rounding alone can break put-call parity."""
    ceiling: Floats
    """The premium at the highest believable vol."""

    @cached_property
    def is_sound(self) -> Mask:
        """Whether each premium passes the checks of intrinsic value, put-call parity and the highest vol."""
        return self._fault < 0

    @property
    def faults(self) -> list[tuple[str, Notice]]:
        """The ticker and the fault of each premium that is not sound."""
        return [(self.ticker[row], _FAULTS[self._fault[row]]) for row in np.flatnonzero(~self.is_sound)]

    @cached_property
    def smiles(self) -> list[Series]:
        """The implied vols of the sound out-of-the-money options, as one smile for each expiry and underlying."""
        out_of_the_money = (self.sign > 0) == (self.cost >= self.asset)
        rows = np.flatnonzero(out_of_the_money & self.is_sound & (self.premium >= LEAST_PREMIUM))
        if not len(rows):
            return []
        variances = implied_variance(self.premium[rows], self.asset[rows], self.cost[rows], 1.0, self.sign[rows])[0]
        vols = np.sqrt(variances / self.years[rows])
        cuts = np.flatnonzero(np.diff(self._series[rows])) + 1
        return [
            Series(self.expiry[part[0]].item(), self.maturity[part[0]].item(), part, self.strike[part], part_vols)
            for part, part_vols in zip(np.split(rows, cuts), np.split(vols, cuts), strict=True)
        ]

    def arbitrage(self, smile: Series) -> Notice | None:
        """Describe a smile's worst arbitrage, if call prices fail to fall and be convex in strike by over two ticks."""
        if (first := int(smile.rows[0])) not in self._arbitrages:
            self._arbitrages[first] = self._arbitrage(smile.rows)
        return self._arbitrages[first]

    @cached_property
    def _arbitrages(self) -> dict[int, Notice | None]:
        """The results of `arbitrage` so far, by each smile's first row."""
        return {}

    def _arbitrage(self, rows: Ints) -> Notice | None:
        calls = self._time_value[rows] + np.maximum(self.asset[rows] - self.cost[rows], 0.0)
        moneyness = self.cost[rows] - self.asset[rows]  # linear in the strike, or in the PU at the strike
        excess = calls - _convex_minorant(moneyness, np.minimum.accumulate(calls))
        worst = int(excess.argmax())
        if round(excess[worst], 6) <= 2 * TICK:
            return None
        # A premium that is too low shows as an excess in its neighbours, so the nearest on the line is named too.
        corner = min(np.flatnonzero(excess < TICK / 10).tolist(), key=lambda at: abs(moneyness[at] - moneyness[worst]))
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
        """A number for each row, shared by the options of one expiry and underlying."""
        return np.append(0, (self.expiry[1:] != self.expiry[:-1]) | (self.maturity[1:] != self.maturity[:-1])).cumsum()

    @cached_property
    def _fault(self) -> Ints:
        """For each row, the index in `_FAULTS` of the first check that it fails, or −1."""
        if not len(self.premium):
            return np.empty(0, np.int64)
        series = self._series
        value = self._time_value
        # A put is followed by the call of its strike, and parity gives the two the same time value.
        pairs = np.flatnonzero((np.diff(series) == 0) & (np.diff(self.strike) == 0))
        broken_pairs = pairs[np.abs(value[pairs] - value[pairs + 1]) > self.tolerance[pairs]]
        broken = np.isin(np.arange(len(value)), (broken_pairs, broken_pairs + 1))
        pair_counts = np.bincount(series[pairs], minlength=series[-1] + 1)
        broken_counts = np.bincount(series[broken_pairs], minlength=series[-1] + 1)
        faults = [
            value < -self.tolerance,
            broken,
            (2 * broken_counts > pair_counts)[series],
            self.premium > self.ceiling + self.tolerance,
        ]
        return np.select(faults, range(len(faults)), -1)


def _convex_minorant(x: Floats, y: Floats) -> Floats:
    """Return the highest convex curve that lies on or below the points, by isotonic regression on their slopes."""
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
        """The expiries after today that have any `strikes`, shortest first."""
        return np.array(
            [smile.expiry for smile in self._premiums.smiles if smile.expiry > self._today], "datetime64[D]"
        )

    def strikes(self, expiry: Any) -> Floats:
        """Return an expiry's strikes, in rising order, whose out-of-the-money option is worth 0.50 or more."""
        day = np.datetime64(expiry, "D").item()
        return next((smile.strikes.copy() for smile in self._premiums.smiles if smile.expiry == day), np.empty(0))

    def premium(self, expiry: Any, strike: Any, sign: Any) -> Floats:
        """Return today's premiums as `(rows, lanes)`, with NaN where the exchange gave none that is sound."""
        wanted = _contract_key(grid(expiry, DAY), grid(strike), grid(sign))
        keys, premiums = self._sound_premiums
        if not (self._is_current and len(keys)):
            return np.full(wanted.shape, np.nan)
        place = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        return np.where(keys[place] == wanted, premiums[place], np.nan)

    @cached_property
    def _sound_premiums(self) -> tuple[Floats, Floats]:
        """The contract keys of the sound premiums, in rising order, and those premiums."""
        listed = self._premiums
        keys = _contract_key(listed.expiry, listed.strike, listed.sign)
        return keys[listed.is_sound], listed.premium[listed.is_sound]


def _contract_key(expiry: Dates, strike: Floats, sign: Floats) -> Floats:
    """Number each contract so that the numbers sort by expiry, then by strike, then put before call.

    One number for a contract lets a binary search look up every lane at once.
    """
    is_call = sign > 0
    within_expiry = 2 * strike + is_call
    is_listable = strike % 1 == 0  # the exchange lists only whole strikes
    return np.where(is_listable, expiry.astype(float) * _KEYS_PER_EXPIRY + within_expiry, _NO_CONTRACT)
