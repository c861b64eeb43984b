"""A back-test's equity curve, its drawdown and its Sharpe ratio."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from simulator.analysis.intervals import FEWEST_PERIODS, block_standard_error, student_quantile
from simulator.arrays import DAY, Dates
from simulator.conventions import YEAR
from simulator.results.large import run_bounds
from simulator.results.tables import EQUITY, KEYS

_FEWEST_SESSIONS = 20
_NOISE = 1e-6  # R$ a day


def equity_curves(daily: pd.DataFrame, sessions: Mapping[str, Dates]) -> pd.DataFrame:
    """One row for each key and session, from its first start to its last end, idle sessions included.

    `daily` is in order of key and date, with a row from each chunk that had lanes alive. `sessions` are by case.
    """
    bounds, dates = run_bounds(daily), daily["date"].to_numpy().astype(DAY)
    pnl, lanes, cases = daily["pnl"].to_numpy(), daily["open"].to_numpy(), daily["case"].array
    curves = []
    for first, last in pairwise(bounds):
        days = sessions[cases[first]]
        places = days.searchsorted(dates[first:last])
        sums, alive = (np.bincount(places - places[0], column[first:last]) for column in (pnl, lanes))
        equity = sums.cumsum()
        drawdown = np.maximum.accumulate(np.maximum(equity, 0.0)) - equity
        curves.append((days[places[0] : places[-1] + 1], sums, equity, drawdown, alive))
    keys = daily[list(KEYS)].iloc[np.repeat(bounds[:-1], [len(curve[0]) for curve in curves])]
    columns = zip(EQUITY, zip(*curves, strict=True), strict=True)
    table = keys.reset_index(drop=True).assign(**{name: np.concatenate(parts) for name, parts in columns})
    return table.astype({"date": "datetime64[s]", "open": "int64"})


def equity_statistics(equity: pd.DataFrame, lives: pd.Series) -> dict[str, np.ndarray]:
    """The summary's columns, for the keys in order. `lives` is the mean number of sessions in each one's lanes."""
    bounds, pnl = run_bounds(equity), equity["pnl"].to_numpy()
    ratios = [sharpe(pnl[first:last], round(life)) for (first, last), life in zip(pairwise(bounds), lives, strict=True)]
    columns = dict(zip(("sharpe", "sharpe_low", "sharpe_high"), np.array(ratios).T, strict=True))
    return columns | {"max_drawdown": np.maximum.reduceat(equity["drawdown"].to_numpy(), bounds[:-1])}


def sharpe(pnl: np.ndarray, life: int) -> tuple[float, float, float]:
    """√252·mean/sd of daily P&L, and its 95% interval from blocks as long as a trade, or a tenth of the days."""
    if len(pnl) < _FEWEST_SESSIONS or (sd := pnl.std(ddof=1)) < _NOISE:
        return np.nan, np.nan, np.nan
    daily, scores = pnl.mean() / sd, (pnl - pnl.mean()) / sd
    block = max(min(life, len(pnl) // FEWEST_PERIODS), 1)
    # By the delta method, the ratio varies as the mean of this.
    error = block_standard_error(scores - daily * scores**2 / 2, block, overlap=False)
    reach = student_quantile(len(pnl) / block - 1) * error
    ratio, low, high = np.sqrt(YEAR) * (daily + np.array([0.0, -reach, reach]))
    return ratio, low, high
