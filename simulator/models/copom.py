"""The CDI as a step function of COPOM's decisions: the moves that a curve implies, and a tree of their outcomes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.conventions import YEAR
from simulator.conventions.copom import STEP

MOST_MEETINGS = 4
OUTCOMES = 13
"""Of each decision, `STEP` apart around its implied move."""

_SMOOTHING = 0.05
_PERSISTENCE, _FREEDOM, _SCALE = 0.8, 4, 0.00125  # of the prior's surprises
_QUOTE_SLACK = 0.01
_MOST_STEPS, _MOST_HALVINGS = 200, 60
_TOLERANCE = 1e-11  # of a probability, and of the mean discount in its own scale
_EDGE = 1e-6
_AXES = "abcd"

Chances = tuple[tuple[float, float], ...]
"""A meeting's quoted outcomes: each change, with its probability."""


def implied_moves(cdi: float, effective: Ints, days: Ints, discounts: Floats) -> Floats:
    """The change in the annual CDI on each `effective` day that best gives the zero rates, kept alike by a penalty.

    Days are business days from today, and every meeting comes before the last of `days`.
    """
    count = len(effective)
    shares = np.diff(np.minimum(np.r_[0, effective, days.max()], days[:, None])) / days[:, None]
    moved = np.tri(count + 1, count, -1)  # which moves each stretch has had
    rates, smoothing = -YEAR * np.log(discounts) / days, _SMOOTHING * np.diff(np.eye(count), axis=0)
    moves = np.zeros(count)
    for _ in range(8 if count else 0):  # Gauss-Newton, on a problem that is linear but for ln(1 + r)
        growth = np.maximum(1 + cdi + moved @ moves, 1e-3)
        slopes = np.vstack((shares @ (moved / growth[:, None]), smoothing))
        step = np.linalg.lstsq(slopes, np.r_[rates - shares @ np.log(growth), -smoothing @ moves])[0]
        moves = moves + step
        if np.abs(step).max() < 1e-14:
            break
    return moves


class NoTilt(ArithmeticError):
    """No weights on the tree's sequences give the curve's discount."""


class Tree:
    """Every sequence of the decisions before a maturity. Its arrays have an axis for each meeting.

    Sums go by axis and never through BLAS, whose results depend on its threads.
    """

    def __init__(
        self, cdi: float, effective: Ints, moves: Floats, days: int, quotes: tuple[Chances, ...], basis: float = 0.0
    ) -> None:
        """`basis` is added to every sequence's ln discount, evenly over its days."""
        self.changes = STEP * (np.rint(moves / STEP)[:, None] + np.arange(OUTCOMES) - OUTCOMES // 2)
        """`(meetings, outcomes)`."""
        decisions = np.ix_(*self.changes)
        levels = [cdi + sum(decisions[:count]) for count in range(len(decisions) + 1)]
        self._daily_rates = [np.expm1(np.log1p(level) / YEAR - basis / days) for level in levels]
        self._stretches = np.diff(np.r_[0, effective, days])
        self.discounts = self.worth_of(0.0, 1.0)

        surprises = [0.0, *(decision - move for decision, move in zip(decisions, moves, strict=True))]
        scales = _SCALE * np.sqrt(np.minimum(self._stretches[:-1] + 2, 32) / 32)
        self._log_prior = -(_FREEDOM + 1) / 2 * sum(
            np.log1p(((surprises[j + 1] - _PERSISTENCE * surprises[j]) / scale) ** 2 / _FREEDOM)
            for j, scale in enumerate(scales)
        )  # fmt: skip

        self._lowest, self._highest = self.discounts.min(), self.discounts.max()
        self._middle, self._unit = (self._lowest + self._highest) / 2, (self._highest - self._lowest) / OUTCOMES
        self._gaps = (self.discounts - self._middle) / self._unit
        self._quoted = np.full(self.changes.shape, np.nan)
        for meeting, chances in enumerate(quotes):
            for change, chance in chances:
                self._quoted[meeting, np.abs(self.changes[meeting] - change) < 1e-9] = chance
        self._free = np.r_[True, ~np.isnan(self._quoted).ravel()]
        """Of the multipliers: the curve's, then one for each outcome of each meeting."""

    def worth_of(self, percent: float, discount_percent: float) -> Floats:
        """In each sequence, R$ 1 that earns one percentage of the CDI and is discounted at another."""
        logs = (
            days * (np.log1p(percent * rate) - np.log1p(discount_percent * rate))
            for days, rate in zip(self._stretches, self._daily_rates, strict=True)
        )
        return np.exp(sum(logs))

    def reaches(self, discount: float) -> bool:
        return self._lowest + _EDGE * self._unit < discount < self._highest - _EDGE * self._unit

    def tilted(self, discount: float) -> "Tilt":
        """The weights nearest to the prior whose mean discount is this one, and whose chances are near the quotes."""
        if not self.reaches(discount):
            raise NoTilt
        free = self._free
        targets = np.r_[(discount - self._middle) / self._unit, self._quoted.ravel()][free]
        slack = np.r_[0.0, np.full(len(targets) - 1, _QUOTE_SLACK)]

        def evaluate(x: Floats) -> tuple[float, Floats]:
            logs = self._log_prior + self._exponent(x)
            weights = np.exp(logs - (peak := logs.max()))
            total = weights.sum()
            return peak + np.log(total) + (x * (slack * x / 2 - targets)).sum(), weights / total

        x = np.zeros(len(targets))
        loss, weights = evaluate(x)
        for _ in range(_MOST_STEPS):
            means, covariance = self._moments(weights)
            slope, curvature = means - targets + slack * x, covariance + np.diag(slack + 1e-300)
            step = np.linalg.solve(curvature, -slope)
            if np.abs(slope).max() < _TOLERANCE:
                return Tilt(self, self._log_prior + self._exponent(x), weights)
            step /= max(np.abs(step).max() / (10 + np.abs(x).max()), 1)
            for _ in range(_MOST_HALVINGS):
                tried, weights = evaluate(x + step)
                if tried <= loss + 1e-4 * (slope * step).sum() + 1e-13 * (1 + abs(x[0])):  # the last is rounding
                    break
                step /= 2
            x, loss = x + step, tried
        raise NoTilt

    def moved(self, tilt: "Tilt", discount: float) -> "Tilt":
        """The weights nearest to this tilt's own that give another discount. The chances of the decisions follow."""
        target, logs = (discount - self._middle) / self._unit, tilt.log_weights
        low, high, multiplier = -np.inf, np.inf, 0.0
        for _ in range(_MOST_STEPS):  # Newton's method, kept within the bounds found so far
            moved_logs = logs + multiplier * self._gaps
            weights = np.exp(moved_logs - moved_logs.max())
            weights /= weights.sum()
            mean = (weights * self._gaps).sum()
            if abs(mean - target) < _TOLERANCE:
                return Tilt(self, moved_logs, weights)
            low, high = (multiplier, high) if mean < target else (low, multiplier)
            step = (target - mean) / ((weights * (self._gaps - mean) ** 2).sum() + 1e-300)
            longest = 10 + abs(multiplier)
            multiplier += np.clip(step, -longest, longest)
            if not low < multiplier < high:
                multiplier = (low + high) / 2
        raise NoTilt

    def _exponent(self, x: Floats) -> Floats:
        every = np.zeros(len(self._free))
        every[self._free] = x
        return every[0] * self._gaps + reduce(np.add.outer, every[1:].reshape(self.changes.shape))

    def _moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """The means and covariance of the discount's gap and of each quoted outcome's indicator."""
        mean = (weights * self._gaps).sum()
        centred = self._gaps - mean
        moved = weights * centred
        means, covariance = np.zeros(len(self._free)), np.zeros((len(self._free),) * 2)
        quoted = np.flatnonzero(~np.isnan(self._quoted).all(axis=1)).tolist()
        own = {j: slice(1 + j * OUTCOMES, 1 + (j + 1) * OUTCOMES) for j in quoted}
        for j in quoted:
            means[own[j]] = chances = marginal(weights, j)
            covariance[own[j], own[j]] = np.diag(chances)
            covariance[0, own[j]] = covariance[own[j], 0] = marginal(moved, j)
        for j, k in combinations(quoted, 2):
            covariance[own[j], own[k]] = both = marginal(weights, j, k)
            covariance[own[k], own[j]] = both.T
        covariance -= np.outer(means, means)
        means[0], covariance[0, 0] = mean, (moved * centred).sum()
        return means[self._free], covariance[np.ix_(self._free, self._free)]

    @cached_property
    def ranked(self) -> tuple[Ints, Floats]:
        """The sequences from the lowest discount to the highest, and those discounts."""
        order = self.discounts.ravel().argsort(kind="stable")
        return order, self.discounts.ravel()[order]


def marginal(weights: Floats, *meetings: int) -> Floats:
    """The sum over the other meetings' outcomes."""
    return np.einsum(f"{_AXES[: weights.ndim]}->{''.join(_AXES[each] for each in meetings)}", weights)


@dataclass(frozen=True, eq=False)
class Tilt:
    """Each answer is a value and its delta: its slope on the discount across the tree, which leaves least variance."""

    tree: Tree
    log_weights: Floats
    """Up to a constant."""
    weights: Floats

    @cached_property
    def slopes(self) -> Floats:
        """Summed against a payoff, these give Cov(payoff, discount)/Var(discount). They are ∂weights/∂P in `moved`."""
        gaps = self.tree.discounts - self.tree.discounts.flat[self.weights.argmax()]
        centred = gaps - (self.weights * gaps).sum()
        return self.weights * centred / (self.weights * centred**2).sum()

    def mean(self, payoffs: Floats) -> Floats:
        middle = payoffs.flat[payoffs.size // 2]  # the slopes sum to zero, and so would lose the digits that count
        return np.array([middle, 0.0]) + self._both(lambda weights: (weights * (payoffs - middle)).sum())

    def chance(self, meeting: int, changes: Floats) -> Floats:
        """That a meeting decides each of these."""
        is_outcome = np.abs(changes[:, None] - self.tree.changes[meeting]) < 1e-9
        return self._both(lambda weights: (is_outcome * marginal(weights, meeting)).sum(axis=1))

    def options(self, index: Floats, strike: Floats, sign: Floats) -> Floats:
        """Each is the mean of (±(I − K·discount))⁺. One pass over the sequences serves every strike."""
        order, discounts = self.tree.ranked
        middle, paying = discounts[len(discounts) // 2], discounts.searchsorted(index / strike)

        def value(weights: Floats) -> Floats:
            terms = weights.ravel()[order] * np.array([np.ones(len(order)), discounts - middle])
            calls = np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0)))[:, paying]
            puts = np.pad(terms[:, ::-1].cumsum(axis=1), ((0, 0), (1, 0)))[:, len(order) - paying]
            chance, gap = np.where(sign > 0, calls, puts)
            return sign * ((index - strike * middle) * chance - strike * gap) + 0.0

        return self._both(value)

    @cached_property
    def deviation(self) -> float:
        """Of the log of the index at maturity."""
        logs = np.log(self.tree.discounts)
        return float(np.sqrt((self.weights * (logs - self.mean(logs)[0]) ** 2).sum()))

    def _both(self, linear: Callable[[Floats], Floats]) -> Floats:
        return np.array([linear(self.weights), linear(self.slopes)])
