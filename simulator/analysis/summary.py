"""The summary table: one row of statistics for each case, trade, method and strategy."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from simulator.analysis.comparisons import compare
from simulator.analysis.intervals import block_bootstrap, block_length, independent_periods, student_quantile
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError
from simulator.results import KEYS

_QUANTILES = {"q01": 0.01, "q05": 0.05, "q50": 0.50, "q95": 0.95, "q99": 0.99}
_LANES_FOR_EACH_IN_THE_TAIL = 20  # the worst 5%


def analyse(
    outcomes: pd.DataFrame, sampling: str, contests: Mapping[str, str] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary, and the paired comparisons that its ties rest on.

    Lanes are independent (`sampling="paths"`) or start dates on one history (`"starts"`). A statistic that they
    cannot support, such as the interval of a single lane, is NaN. `contests` names, for each case, those that
    it is ranked with; by default each stands alone.
    """
    if sampling not in ("paths", "starts"):
        raise InputError(f'sampling {sampling!r} is unknown. Use "paths" or "starts".')
    error = outcomes["hedging_error"].to_numpy(np.float64)
    _require_finite(outcomes, error)
    by_key = outcomes.groupby(list(KEYS), observed=True, sort=True)
    row_of_lane = by_key.ngroup().to_numpy()
    sizes = by_key.size()
    lanes = sizes.to_numpy()
    numeric = [
        name for name in outcomes if outcomes[name].dtype.kind in "iuf" and name not in (*KEYS, "lane", "matured")
    ]
    means, deviations = by_key[numeric].mean(), by_key[numeric].std()

    columns = {"lanes": lanes, "matured": by_key["matured"].sum().to_numpy(np.int64)}
    for name in numeric:
        columns[f"{name}_mean"] = means[name].to_numpy()
        columns[f"{name}_sd"] = deviations[name].to_numpy()

    se = columns["hedging_error_sd"] / np.sqrt(lanes)
    reach = student_quantile(lanes - 1.0) * se
    mean = columns["hedging_error_mean"]
    interval, periods = np.array([se, mean - reach, mean + reach]), lanes.copy()
    if sampling == "starts":
        _allow_for_overlap(outcomes, row_of_lane, lanes, interval, periods)

    of_error = {"rms": _rms(error, row_of_lane, len(lanes)), "se": interval[0], "low": interval[1], "high": interval[2]}
    of_error |= _tails(error, row_of_lane, lanes)
    columns |= {f"hedging_error_{name}": values for name, values in of_error.items()}
    columns["independent_periods"] = periods
    summary = pd.concat([sizes.index.to_frame(index=False), pd.DataFrame(columns)], axis=1)
    names = [(contests or {}).get(case, case) for case in summary["case"]]
    summary = with_charges(summary, outcomes).assign(contest=pd.Categorical(names, list(dict.fromkeys(names))))
    marked_by = by_key["marked_by"].first().to_numpy()
    summary = summary.assign(**_ranks(summary, marked_by, error, row_of_lane, outcomes["matured"].to_numpy(bool)))
    comparisons, tied = compare(outcomes, summary, row_of_lane, sampling)
    return summary.assign(tied_with_best=tied), comparisons


def with_charges(summary: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """What the price must gain to break even once hedged, on average and 19 times in 20: in R$, and in bp a year."""
    ends = outcomes.groupby([*KEYS, "start", "end"], observed=True).size().rename("lanes").reset_index()
    days = Calendar.latest().days(*(ends[name].to_numpy().astype("datetime64[D]") for name in ("start", "end")))
    total = (ends["lanes"] * days).groupby([ends[key] for key in KEYS], observed=True).sum()
    years = total.reindex(pd.MultiIndex.from_frame(summary[list(KEYS)])).to_numpy() / summary["lanes"] / YEAR
    base = summary.get("notional_mean", np.nan) * years
    charges = {"charge_mean": 0.0 - summary["hedging_error_mean"], "charge_95": 0.0 - summary["hedging_error_q05"]}
    return summary.assign(
        **charges, **{f"{name}_bp": 1e4 * each / base.where(base > 0) for name, each in charges.items()}
    )


def _require_finite(outcomes: pd.DataFrame, error: np.ndarray) -> None:
    if not np.isfinite(error).all():
        lane = outcomes.iloc[np.isfinite(error).argmin()]
        key = ", ".join(f"{name} {lane[name]!r}" for name in KEYS)
        raise InputError(
            f"{key}: the hedging error of lane {lane['lane']} is {lane['hedging_error']}. "
            "Check the method's parameters and the strategy's orders."
        )


def _rms(error: np.ndarray, row_of_lane: np.ndarray, rows: int) -> np.ndarray:
    counts = np.bincount(row_of_lane, minlength=rows)
    return np.sqrt(np.bincount(row_of_lane, error**2, minlength=rows) / np.where(counts > 0, counts, np.nan))


def _tails(error: np.ndarray, row_of_lane: np.ndarray, lanes: np.ndarray) -> dict[str, np.ndarray]:
    """Quantiles, interpolated linearly between lanes, and the mean of the worst 5%."""
    first = np.cumsum(lanes) - lanes
    ordered = error[np.argsort(row_of_lane, kind="stable")]
    shortfall = ordered[first]
    for row in np.flatnonzero(lanes > 1):
        own = ordered[first[row] : first[row] + lanes[row]]
        own.sort()
        shortfall[row] = own[: -(-lanes[row] // _LANES_FOR_EACH_IN_THE_TAIL)].mean()
    tails = {}
    for name, level in _QUANTILES.items():
        place = level * (lanes - 1)
        below, above = ordered[first + np.floor(place).astype(int)], ordered[first + np.ceil(place).astype(int)]
        tails[name] = below + (place % 1) * (above - below)
    return tails | {"es95": shortfall}


def _allow_for_overlap(
    outcomes: pd.DataFrame, row_of_lane: np.ndarray, lanes: np.ndarray, interval: np.ndarray, periods: np.ndarray
) -> None:
    """Overwrite the `interval` (se, low, high) and `periods` of each row whose lanes are alive together."""
    start, end = (outcomes[name].to_numpy().astype("datetime64[D]").astype(np.int64) for name in ("start", "end"))
    error = outcomes["hedging_error"].to_numpy(np.float64)
    order = np.lexsort((start, row_of_lane))
    first = np.cumsum(lanes) - lanes
    for row in np.flatnonzero(lanes > 1):
        own = order[first[row] : first[row] + lanes[row]]
        block = block_length(start[own], end[own])
        if block > 1:
            periods[row] = independent_periods(start[own], end[own])
            interval[:, row] = block_bootstrap(error[own], block)


def _ranks(
    summary: pd.DataFrame, marked_by: np.ndarray, error: np.ndarray, row_of_lane: np.ndarray, matured: np.ndarray
) -> dict[str, pd.Series]:
    """Rank by rms within each contest and trade, and within each case.

    A method that marks its own live trade hides its error. So where marks differ and only some lanes have matured,
    `rank` judges the matured lanes and `rank_live` the others.
    """
    contest = summary.groupby(["contest", "trade"], observed=True).ngroup()
    marks_differ = pd.Series(marked_by).groupby(contest).transform("nunique") > 1
    some_live = (summary["matured"] < summary["lanes"]).groupby(contest).transform("any")
    some_matured = (summary["matured"] > 0).groupby(contest).transform("all")
    apart = marks_differ & some_live & some_matured
    of_matured, of_live = (pd.Series(_rms(error[own], row_of_lane[own], len(summary))) for own in (matured, ~matured))
    judged = of_matured.where(apart, summary["hedging_error_rms"])
    return {
        "rank": judged.groupby(contest).rank(method="min").astype("int64"),
        "rank_live": of_live.where(apart).groupby(contest).rank(method="min").astype("float64"),
        "rank_in_case": judged.groupby([summary["case"], contest], observed=True).rank(method="min").astype("int64"),
    }
