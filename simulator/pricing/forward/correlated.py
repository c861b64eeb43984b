"""The `correlation` and `monte_carlo` methods, and the estimate that they share."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import ZERO, Floats, Ints, grid
from simulator.kernels.realised import realised_variance
from simulator.market import Past
from simulator.models import forward_vols
from simulator.pricing.forward.base import ForwardRateMethod, Period
from simulator.spec import Count, Whole
from simulator.spec.fields import CorrelationCoefficient

SESSIONS = 100
_MOST_REMEMBERED = 256


class CorrelatedMethod(ForwardRateMethod):
    """A method that needs the correlation of the factors 1/P to the fixing and to the maturity."""

    correlation: CorrelationCoefficient | None = None
    """A fixed correlation. It defaults to a synthetic market's own, or else that of the last 100 sessions."""
    basis: Literal["levels", "changes"] = "levels"
    """What is correlated: the factors, or their daily log changes."""

    @model_validator(mode="after")
    def _check_basis(self) -> Self:
        if self.correlation is not None and self.basis != "levels":
            raise ValueError("`basis` describes an estimate, and `correlation` replaces it; remove one of the two")
        return self

    def past_sessions(self) -> int:
        return SESSIONS + 1 if self.correlation is None else 0

    def parameters(self, period: Period) -> dict[str, Any]:
        return {"correlation": self.correlation_of(period)}

    def correlation_of(self, period: Period) -> Floats:
        if self.correlation is not None:
            return grid(self.correlation)
        state, (near, far) = period.state, period.days
        if (own := state.vols.correlation(near, far)) is not None:
            return own
        wanted = SESSIONS + (self.basis == "changes")
        past = state.past(wanted)
        remedy = "or give the method a `correlation`"
        state.require(
            len(past) == wanted,
            f"a correlation needs {wanted} sessions, and there are {len(past)}; start later, {remedy}",
        )
        known = state.memory.setdefault("factor correlations", {})
        key = (self.basis, past.dates[-1], near.shape, near.tobytes(), far.tobytes())
        if key not in known:
            estimate = factor_correlation(past, near, far, self.basis)
            state.require(
                np.isfinite(estimate), f"the curve has not moved in {wanted} sessions; check the data, {remedy}"
            )
            if len(known) >= _MOST_REMEMBERED:
                known.clear()
            known[key] = estimate
        return known[key]


class Correlation(CorrelatedMethod):
    """The variance of the ratio of two correlated IDI factors: method 3 of Honório (2016)."""

    def blend(self, period: Period) -> forward_vols.Blend:
        return forward_vols.correlated(*period.idi_smiles(), self.correlation_of(period))


def factor_correlation(past: Past, near: Ints, far: Ints, basis: str) -> Floats:
    """Of 1/P at two grids of constant tenors; NaN where one of them never moved."""
    pairs = np.stack(np.broadcast_arrays(near, far))
    tenors, places = np.unique(pairs, return_inverse=True)
    logs = -past.log_discounts(tenors)
    series = np.exp(logs) if basis == "levels" else np.diff(logs, axis=0)[past.steps[1:] > 0]
    series = series - series[0]  # so that a constant is exactly zero
    series -= series.mean(axis=0)
    short, long = (series[:, place, np.arange(series.shape[2])] for place in places.reshape(pairs.shape))
    scale = np.sqrt((short * short).sum(axis=0) * (long * long).sum(axis=0))
    return np.clip((short * long).sum(axis=0) / np.where(scale > 0, scale, np.nan), -1.0, 1.0)


# Apart from the market's stream, so that equal seeds do not show the method the future.
BEFORE_FIXING_STREAM, AFTER_FIXING_STREAM = 61, 62


class MonteCarlo(CorrelatedMethod):
    """The realised variance of the ratio of two simulated IDI factors: method 6 of Honório (2016).

    Both are driftless lognormals in daily steps, and the short one stops at the fixing.
    """

    paths: Annotated[Count, Field(ge=100, le=1_000_000)] = 10_000
    """How many paths are simulated. They are the same every day."""
    seed: Whole = 0
    """Of the method's own random numbers."""
    closed_form: bool | None = None
    """Whether to take the limit of many paths. It defaults to true on a synthetic market."""

    def blend(self, period: Period) -> forward_vols.Blend:
        (short, long), correlation = period.idi_smiles(), self.correlation_of(period)
        limit = forward_vols.frozen_short(short, long, correlation, period.share)
        if self.closed_form or (self.closed_form is None and period.state.context.paths is not None):
            return limit
        near, far = period.days
        short, long = short / near, long / far  # a day's variance
        shared = np.sqrt(long) - correlation * np.sqrt(short)
        own = -np.sqrt((1 - correlation**2) * short)
        before, before_noise = realised_variance(
            shared, own, (short - long) / 2, near, self.paths, self.seed, BEFORE_FIXING_STREAM
        )
        after, after_noise = realised_variance(
            np.sqrt(long), ZERO, -long / 2, far - near, self.paths, self.seed, AFTER_FIXING_STREAM
        )
        # The slopes are the limit's, from which the simulation's differ only by its noise.
        return limit._replace(variance=before + after, standard_error=np.sqrt(before_noise + after_noise))
