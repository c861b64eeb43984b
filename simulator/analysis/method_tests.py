"""A validator's four tests of a method, on its hedging errors before costs. Each has a 95% interval and a verdict."""

from typing import Any

import numpy as np
import pandas as pd

from simulator.analysis.intervals import (
    FEWEST_PERIODS,
    block_length,
    block_standard_error,
    independent_periods,
    student_quantile,
)
from simulator.results.large import first_rows, release_pages
from simulator.results.tables import KEYS

TESTS = {"mean": 0.0, "rate": 0.0, "vol": 0.0, "variance": 1.0}
"""With what each should be under the true model."""

_FEWEST_LANES = 20
_ROUNDING = 1e-12  # of the notional; and of a rate or vol
_LEAST_NOTIONAL = 100_000.0
_WIDEST = 0.5
"""A test passes only if it could tell the truth from something wrong by half: of what is at stake, or of 1."""
_UNTESTED = (np.nan, np.nan, np.nan)

Finding = tuple[float, float, float]


def method_tests(outcomes: pd.DataFrame, moves: pd.DataFrame, sampling: str) -> dict[str, Any]:
    """The summary's columns, for the keys of `outcomes` in order. A key's lanes lie together, in order."""
    errors, costs, lanes = (outcomes[name].to_numpy() for name in ("hedging_error", "costs_pv", "lane"))
    keys = first_rows(outcomes, KEYS)
    keys = keys.assign(last=keys["lanes"].cumsum()).sort_values(list(KEYS)).set_index(list(KEYS))
    sizes = keys["lanes"]
    sampled = moves.groupby(list(KEYS), observed=True).indices if len(moves) else {}
    market = {name: moves[name].to_numpy() for name in moves.columns.drop(list(KEYS))}
    found, lasts = np.full((len(sizes), len(TESTS), 3), np.nan), keys["last"].to_numpy()
    widest, has_periods = np.full((len(sizes), len(TESTS)), _WIDEST), np.zeros(len(sizes), bool)
    for row in np.flatnonzero(sizes.to_numpy() >= _FEWEST_LANES):
        rows = slice(lasts[row] - sizes.iloc[row], lasts[row])
        own = errors[rows] - costs[rows]
        release_pages()
        if np.abs(own).max() <= _ROUNDING * max(_LEAST_NOTIONAL, outcomes["notional"].iloc[rows.start]):
            own = np.zeros(len(own))
        lives = outcomes.iloc[rows][["start", "end"]].to_numpy() if sampling == "starts" else None
        has_periods[row] = lives is None or independent_periods(*lives.T) >= FEWEST_PERIODS
        widest[row, 0] *= outcomes["at_stake"].to_numpy()[rows].mean()
        found[row, 0] = _interval(own.mean(), own, lives)
        if len(at := sampled.get(sizes.index[row], ())) >= _FEWEST_LANES:
            chosen = lanes[rows].searchsorted(market["lane"][at])
            lives = None if lives is None else lives[chosen]
            found[row, 1:3] = [_correlation(own[chosen], market[name][at], lives) for name in ("rate_move", "vol_move")]
            found[row, 3] = _ratio(market["realised_variance"][at], market["charged_variance"][at], lives)
    columns: dict[str, Any] = {}
    for (name, right), (value, low, high), limit in zip(TESTS.items(), found.transpose(1, 2, 0), widest.T, strict=True):
        holds_the_truth = (low <= right) & (right <= high)
        is_too_wide = holds_the_truth & (np.maximum(high - value, value - low) > limit)
        verdict = np.select([np.isnan(low) | ~has_periods | is_too_wide, holds_the_truth], [0, 1], 2)
        columns |= {f"test_{name}": value, f"test_{name}_low": low, f"test_{name}_high": high}
        columns[f"test_{name}_verdict"] = pd.Categorical.from_codes(verdict, ["untested", "pass", "fail"])
    return columns


def _interval(estimate: float, influence: np.ndarray, lives: np.ndarray | None) -> Finding:
    """By the delta method, for a figure that varies as the mean of `influence`."""
    block = 1 if lives is None else block_length(*lives.T)
    reach = float(student_quantile(len(influence) / block - 1) * block_standard_error(influence, block))
    return estimate, estimate - reach, estimate + reach


def _correlation(errors: np.ndarray, moves: np.ndarray, lives: np.ndarray | None) -> Finding:
    if not moves.std() > _ROUNDING:
        return _UNTESTED
    x, y = ((each - each.mean()) / (each.std() or 1.0) for each in (moves, errors))
    correlation = float((x * y).mean())
    _, low, high = _interval(correlation, x * y - correlation * (x * x + y * y) / 2, lives)
    return correlation, np.maximum(low, -1.0), np.minimum(high, 1.0)


def _ratio(realised: np.ndarray, charged: np.ndarray, lives: np.ndarray | None) -> Finding:
    if not charged.mean() > 0:
        return _UNTESTED
    ratio = float(realised.mean() / charged.mean())
    _, low, high = _interval(ratio, (realised - ratio * charged) / charged.mean(), lives)
    return ratio, np.maximum(low, 0.0), high
