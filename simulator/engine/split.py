"""The DI1s that cancel a risk: by the curve's interpolation, or with the least variance in the past."""

from functools import lru_cache

import numpy as np

from simulator.arrays import DAY, Dates, Floats, Ints, add_up
from simulator.conventions import FACE, YEAR, Calendar
from simulator.engine.orders import OrderRules
from simulator.instruments import Di1Future
from simulator.kernels.risk import split_over_contracts, times
from simulator.market import MarketState, Past
from simulator.pricing import Risk

_MOVES, _FEWEST_MOVES, _DECAY, _RIDGE = 504, 63, 0.99, 0.001
_LONGEST_RISK = 2 * YEAR  # beyond it the regression does no better
_LONGEST_CONTRACT = 5 * YEAR  # later ones add nothing, and come and go from the listing
_NUMBERS_AT_ONCE = 2**21


def sessions_needed(rules: OrderRules) -> int:
    """Of a synthetic market's past. With every maturity to choose from, the usual split is exact there."""
    return _MOVES + 1 if rules.split == "min_variance" and rules.limits_contracts else 0


def futures_against(
    risk: Risk, state: MarketState, maturities: Dates | None, rules: OrderRules | None = None
) -> tuple[Di1Future, Floats]:
    """The DI1s, among the `tradable` maturities, and how many of each cancel these deltas."""
    if maturities is None:
        # A holiday has the discount of the next banking day, whose DI1 must not be held under two dates.
        maturity = _banking_days(risk.maturity.tobytes(), len(risk.maturity), state.calendar)
        return Di1Future.from_terms({"maturity": maturity}), times(risk.amount, -1 / FACE)
    curve, allowed = state.curve, maturities[:, None]
    days, allowed_days = curve.days(risk.maturity), curve.days(allowed)[:, 0]
    exposure, longest = risk.amount * curve.discount(risk.maturity), allowed_days[-1]
    extra = None
    if rules and rules.split == "min_variance":
        extra = _correction(days, exposure, allowed_days, state, rules.id)
    if extra is not None and rules and not rules.limits_contracts:
        state.warn(
            "Strategy '{id}' may use every DI1, where the usual split is nearly exact and min_variance mostly adds "
            "noise and costs; it is meant for a few `contracts`.", id=rules.id,
        )  # fmt: skip
    # Past the whole listing the curve is itself the line through the last two contracts, and the split is exact.
    # Past a chosen few that line would be a large spread against a guess, so the last one takes the same duration.
    if days.max() > longest and (state.listed is None or maturities is not state.listed.maturity):
        if np.any((days > longest) & (exposure != 0)):
            state.warn(
                "Some risk lies beyond the last DI1 that `contracts` and `min_volume` allow. That contract hedges it "
                "against a parallel move, but not against a change of slope."
            )
        days, exposure = np.minimum(days, longest), exposure * np.maximum(days / longest, 1.0)
    # Only the contracts that can take a share: from the one before the shortest risk to the one after the longest.
    low, high = np.minimum(allowed_days.searchsorted((days.min(), days.max())), len(allowed) - 1).tolist()
    near = slice(max(low - 1, 0), high + 1) if extra is None else slice(max(high + 1, len(extra)))
    exposures = split_over_contracts(days, exposure, allowed_days[near].copy())
    if extra is not None:
        exposures = exposures + np.pad(extra, ((0, len(exposures) - len(extra)), (0, 0)))
    return Di1Future.from_terms({"maturity": allowed[near]}), exposures / (-FACE * curve.discount(allowed[near]))


@lru_cache(maxsize=64)
def _banking_days(dates: bytes, rows: int, calendar: Calendar) -> Dates:
    return calendar.following(np.frombuffer(dates, DAY).reshape(rows, -1))


def _correction(days: Ints, exposure: Floats, contract_days: Ints, state: MarketState, name: str) -> Floats | None:
    """What the first contracts take on top of the usual split, as `(contracts, lanes)`."""
    is_short = (days <= _LONGEST_RISK) & (days > 0)
    if not len(tenors := np.unique(days[is_short])):
        return None
    contract_days = contract_days[: max(contract_days.searchsorted(_LONGEST_CONTRACT, side="right"), 1)]
    past = state.kept_past().own().last(_MOVES + 1)
    if np.count_nonzero(past.steps[1:]) < _FEWEST_MOVES:
        state.warn(
            "Strategy '{id}' takes the usual split until it has {moves} past moves for min_variance.",
            id=name, moves=_FEWEST_MOVES,
        )  # fmt: skip
        return None
    # A what-if has the same past, and shares its memory.
    key = (state.date, tenors.tobytes(), contract_days.tobytes())
    known = state.memory["min variance"] = {
        k: v for k, v in state.memory.get("min variance", {}).items() if k[0] == key[0]
    }
    if key not in known:
        known[key] = regression(past, tenors, contract_days)
    which, exposure = np.minimum(tenors.searchsorted(days), len(tenors) - 1), exposure * is_short
    slopes = known[key]
    return add_up(
        [
            np.take_along_axis(slopes, own[None, None], axis=1)[:, 0] * amount
            for own, amount in zip(which, exposure, strict=True)
        ]
    )


def regression(past: Past, tenors: Ints, contract_days: Ints) -> Floats:
    """(C + 0.001·diag C)⁻¹·Cov(x, y − x·h₀), as `(contracts, tenors, lanes)`.

    x and y are the past surprises in ln P at the contracts' days and at each tenor, and h₀ is the usual split.
    """
    count, days = len(contract_days), np.r_[contract_days, tenors]
    weights = _DECAY ** np.arange(len(past) - 1)[::-1]
    size = max(_NUMBERS_AT_ONCE // past.last(2).surprises(days).size, 1)
    covariance = 0.0
    for first in range(0, len(weights), size):
        moves = past.first(first + size + 1).last(len(weights[first : first + size]) + 1).surprises(days)
        covariance = covariance + np.einsum(
            "mil,mjl->lij", moves[:, :count] * weights[first : first + size, None, None], moves
        )
    longest = contract_days[-1]
    usual = split_over_contracts(
        np.minimum(tenors, longest)[None], np.maximum(tenors / longest, 1.0)[None], contract_days.copy()
    )
    own, crossed = np.split(covariance, [count], axis=2)
    ridge = (_RIDGE * own + 1e-30) * np.eye(count)  # a market that never moves has nothing to add
    return np.linalg.solve(own + ridge, crossed - np.einsum("lij,jt->lit", own, usual)).transpose(1, 2, 0)
