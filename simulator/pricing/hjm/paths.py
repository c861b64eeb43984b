"""One day's HJM paths and Gaussian variances, shared by every trade and every what-if on the same quoted curve."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from simulator.arrays import DAY, ZERO, Floats, Ints
from simulator.conventions import YEAR
from simulator.errors import InputError
from simulator.kernels.hjm import WIDTH
from simulator.market import MarketState
from simulator.market.curve import Curve
from simulator.models.hjm import gaussian_variance, simulate
from simulator.models.pca import Factors
from simulator.pricing.hjm.claims import Bond


class Gamma(NamedTuple):
    """γ in time: each level holds until its date, and the last one for ever."""

    levels: tuple[float, ...]
    until: tuple[np.datetime64, ...] = ()

    def scaled(self, factor: float) -> "Gamma":
        return Gamma(tuple(level * factor for level in self.levels), self.until)

    def by_step(self, steps: int, state: MarketState) -> Floats:
        if len(self.levels) == 1:
            return np.full(steps, self.levels[0])
        ends = state.curve.days(np.array(self.until[:-1], DAY)[:, None])[:, 0]
        return np.array(self.levels)[ends.searchsorted(np.arange(steps), side="right")]


class Sighting(NamedTuple):
    """The bond of `maturity` seen on `day`, both in business days from today."""

    gamma: Gamma
    lane: int
    day: int
    maturity: int


class Paths:
    def __init__(self, curve: Curve, factors: Factors, count: int, seed: int) -> None:
        self.curve, self.factors, self._count, self._seed = curve, factors, count, seed
        self._bonds: dict[Sighting, Bond] = {}
        self._logs = np.empty((0, 1))
        self._certain = Bond.of(np.zeros(count))

    def log_discounts(self, days: int) -> Floats:
        """`(days + 1, lanes)`."""
        if len(self._logs) <= days:
            self._logs = np.log(self.curve.discount_after(np.arange(days + 1)[:, None]))
            self._logs[0] = 0.0  # a curve carried from yesterday is off by the surprise in the CDI
        return self._logs[: days + 1]

    def _whole_buckets(self, days: int) -> Floats:
        """A bucket's vol reads all its forwards, so a curve cut short would tie a price to the other trades."""
        for end in range((days // WIDTH + 1) * WIDTH, days, -1):
            with suppress(InputError):  # past the last contract
                return self.log_discounts(end)
        return self.log_discounts(days)

    def bonds(self, wanted: Sequence[Sighting], state: MarketState) -> list[Bond]:
        """One simulation for each γ and lane serves all that have not been seen yet."""
        runs: dict[tuple[Gamma, int], list[Sighting]] = {}
        for each in dict.fromkeys(wanted):
            if each.day and each not in self._bonds:
                runs.setdefault((each.gamma, each.lane), []).append(each)
        if runs:
            logs = self._whole_buckets(max(each.maturity for each in wanted))
        for (gamma, lane), sightings in runs.items():
            observe = [(each.day, each.maturity) for each in sightings]
            steps = max(day for day, _ in observe)
            curve = np.ascontiguousarray(logs[:, lane])
            run = simulate(curve, self.factors, gamma.by_step(steps, state), observe, self._count, self._seed)
            worth = run.log_discount - run.log_accrual
            self._bonds.update(zip(sightings, map(Bond.of, worth), strict=True))
        return [self._bonds[each] if each.day else self._certain for each in wanted]

    def variance(self, gammas: Sequence[Gamma], near: Ints, far: Ints, expiry: Ints, state: MarketState) -> Floats:
        """Of ln(near bond/far bond) at the expiry, with vols frozen at today's forwards. One γ for each entry."""
        forwards = np.diff(self.log_discounts(int(far.max())), axis=0) * -YEAR
        numbers = {gamma: number for number, gamma in enumerate(dict.fromkeys(gammas))}
        which, variance = np.reshape([numbers[gamma] for gamma in gammas], far.shape), ZERO
        for gamma, number in numbers.items():
            own, levels = which == number, gamma.by_step(int(expiry.max()), state)
            variance = variance + gaussian_variance(forwards, self.factors, levels, expiry * own, near, far)
        return variance
