"""What a hedge is chosen by, and whether one hedge is better than another by it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from simulator.analysis.intervals import FEWEST_PERIODS, block_standard_error, student_quantile

_TAIL, _FEWEST_IN_THE_TAIL = 0.05, 5


class Gain(NamedTuple):
    """By how much the objective falls, with its 95% interval; NaN where the lanes are too few for one."""

    estimate: float
    low: float
    high: float

    @property
    def verdict(self) -> Literal["gain", "loss", "none", "untested"]:
        if self.low > 0 or self.high < 0:
            return "gain" if self.low > 0 else "loss"
        return "untested" if np.isnan(self.low) and self.estimate else "none"


@dataclass(frozen=True)
class Objective:
    """Lower is better."""

    kind: Literal["mean_sd", "expected_shortfall"]
    penalty: float

    def of(self, outcomes: np.ndarray) -> float:
        if self.kind == "mean_sd":
            return float(self.penalty * outcomes.std(ddof=1) - outcomes.mean())
        return float(-_worst(outcomes).mean())

    def gain(self, outcomes: np.ndarray, baseline: np.ndarray, block: int) -> Gain:
        """Lane by lane, in order of their starts. `block` lanes are alive together."""
        se = block_standard_error(self._influence(baseline) - self._influence(outcomes), block)
        estimate, reach = self.of(baseline) - self.of(outcomes), float(student_quantile(len(outcomes) / block - 1) * se)
        if len(outcomes) < FEWEST_PERIODS * block:
            reach = np.nan
        return Gain(estimate, estimate - reach, estimate + reach)

    def _influence(self, outcomes: np.ndarray) -> np.ndarray:
        """The delta method: to first order, the objective varies as the mean of these."""
        if self.kind == "mean_sd":
            return self.penalty * (outcomes - outcomes.mean()) ** 2 / (2 * outcomes.std() or 1.0) - outcomes
        if _TAIL * len(outcomes) < _FEWEST_IN_THE_TAIL:
            return np.full(len(outcomes), np.nan)
        edge = np.quantile(outcomes, _TAIL)
        return np.maximum(edge - outcomes, 0.0) / _TAIL


def _worst(outcomes: np.ndarray) -> np.ndarray:
    count = int(np.ceil(_TAIL * len(outcomes) - 1e-9))
    return np.partition(outcomes, count - 1)[:count]
