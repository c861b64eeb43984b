"""The summary table: one row of statistics for each case, trade, method and strategy."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from simulator.analysis.comparisons import compare
from simulator.analysis.intervals import (
    block_bootstrap,
    block_length,
    independent_periods,
    quantile_bounds,
    student_quantile,
)
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError
from simulator.results.large import ROWS_AT_ONCE, first_rows, release_pages
from simulator.results.tables import KEYS

_QUANTILES = {"q01": 0.01, "q05": 0.05, "q50": 0.50, "q95": 0.95, "q99": 0.99}
_TAIL = 0.05
_LANES_FOR_EACH_IN_THE_TAIL = 20  # and so the fewest independent periods that have one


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
    keys = first_rows(outcomes, KEYS)
    if keys.duplicated(list(KEYS)).any():
        outcomes = outcomes.sort_values(list(KEYS), kind="stable", ignore_index=True)
        keys = first_rows(outcomes, KEYS)
    bounds = np.append(0, keys["lanes"].cumsum())
    # Whole keys at a time: as many as fit in a piece, or one.
    cuts = np.unique([*bounds.searchsorted(np.arange(0, bounds[-1], ROWS_AT_ONCE)), len(keys)])
    parts = [_statistics(outcomes, bounds[low : high + 1], sampling) for low, high in pairwise(cuts)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    summary = pd.concat([keys, pd.DataFrame(columns | {"first": bounds[:-1]})], axis=1)
    summary = summary.sort_values(list(KEYS), ignore_index=True)
    firsts, of_matured, of_live = (summary.pop(name) for name in ("first", "of_matured", "of_live"))

    names = [(contests or {}).get(case, case) for case in summary["case"]]
    summary = _with_charges_in_bp(summary, outcomes).assign(contest=pd.Categorical(names, list(dict.fromkeys(names))))
    marked_by = np.asarray(outcomes["marked_by"].array.take(firsts.to_numpy()))
    summary = summary.assign(**_ranks(summary, marked_by, of_matured, of_live))
    comparisons, tied = compare(outcomes, summary, firsts.to_numpy(), sampling)
    return summary.assign(tied_with_best=tied), comparisons


def analyse_profits(
    outcomes: pd.DataFrame, sampling: str, contests: Mapping[str, str] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`analyse`, for strategies that trade for themselves: the score is minus the mean total, with no charge."""
    summary, _ = analyse(outcomes, sampling, contests)
    # A score is the rms error before costs plus the mean cost, so an error that is all cost scores minus its mean.
    ranked, pairs = analyse(
        outcomes.assign(hedging_error=outcomes["total"], costs_pv=outcomes["total"]), sampling, contests
    )
    standing = {name: ranked[name] for name in ("score", "rank", "rank_in_case", "tied_with_best")}
    charges = {name: np.nan for name in summary if name.startswith("charge")}
    return summary.assign(**standing, **charges), pairs.assign(rms_difference=np.nan)


def _statistics(outcomes: pd.DataFrame, bounds: np.ndarray, sampling: str) -> dict[str, np.ndarray]:
    """Of the keys whose rows lie between these bounds."""
    rows, first, lanes = slice(bounds[0], bounds[-1]), bounds[:-1] - bounds[0], np.diff(bounds)

    def column(name: str) -> np.ndarray:
        release_pages()
        return outcomes[name].to_numpy()[rows]

    error, matured = column("hedging_error").astype(float, copy=False), column("matured").astype(bool, copy=False)
    _require_finite(outcomes.iloc[rows], error)
    columns = {"matured": np.add.reduceat(matured, first, dtype=np.int64)}
    for name, dtype in outcomes.dtypes.items():
        if dtype.kind in "iuf" and name not in (*KEYS, "lane", "matured"):
            columns[f"{name}_mean"], columns[f"{name}_sd"] = _moments(column(str(name)), first, lanes)

    se = columns["hedging_error_sd"] / np.sqrt(lanes)
    reach = student_quantile(lanes - 1.0) * se
    mean = columns["hedging_error_mean"]
    interval, periods = np.array([se, mean - reach, mean + reach]), lanes.copy()
    if sampling == "starts":
        _allow_for_overlap(error, column("start"), column("end"), lanes, interval, periods)

    costs = column("costs_pv")

    def mean_of(values: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        if chosen is None:
            return np.add.reduceat(values, first) / lanes
        counts = np.add.reduceat(chosen, first, dtype=np.int64)
        return np.add.reduceat(values * chosen, first) / np.where(counts > 0, counts, np.nan)

    def score(chosen: np.ndarray | None = None) -> np.ndarray:
        """The rms error before costs plus the mean cost, so that a wrong price cannot pay for a cost."""
        return np.sqrt(mean_of((error - costs) ** 2, chosen)) - mean_of(costs, chosen)

    tails, charges = _tails(error, lanes, periods)
    of_error = {"rms": np.sqrt(mean_of(error**2)), "se": interval[0], "low": interval[1], "high": interval[2]} | tails
    columns |= {f"hedging_error_{name}": values for name, values in of_error.items()}
    columns |= {"independent_periods": periods, "score": score(), "charge_mean": 0.0 - mean, **charges}
    if matured.all():
        return columns | {"of_matured": columns["score"], "of_live": lanes * np.nan}
    return columns | {"of_matured": score(matured), "of_live": score(~matured)}


def _moments(values: np.ndarray, first: np.ndarray, lanes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each key's mean and sample standard deviation, over the lanes that have a value."""

    def spread(by_key: np.ndarray) -> np.ndarray:
        return by_key if len(by_key) == 1 else by_key.repeat(lanes)

    absent, origin = np.isnan(values), values[first].astype(float)
    if absent.all() or (values == spread(origin)).all():
        return origin, np.where(lanes > 1, 0.0 * np.abs(origin), np.nan)
    # From the first lane, so that the sums stay small.
    origin, counts = np.nan_to_num(origin), lanes
    with np.errstate(invalid="ignore", divide="ignore"):
        gaps = values - spread(origin)
        if some := absent.any():
            gaps[absent], counts = 0.0, lanes - np.add.reduceat(absent, first, dtype=np.int64)
        shift = np.add.reduceat(gaps, first) / counts
        gaps -= spread(shift)
        if some:
            gaps[absent] = 0.0
        variance = np.add.reduceat(np.square(gaps, out=gaps), first) / np.where(counts > 1, counts - 1, np.nan)
    return origin + shift, np.sqrt(variance)


def _with_charges_in_bp(summary: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """Add each charge in bp a year on the mean outstanding notional."""
    ends = first_rows(outcomes, [*KEYS, "start", "end"])
    days = Calendar.latest().days(*(ends[name].to_numpy().astype("datetime64[D]") for name in ("start", "end")))
    total = (ends["lanes"] * days).groupby([ends[key] for key in KEYS], observed=True).sum()
    years = total.reindex(pd.MultiIndex.from_frame(summary[list(KEYS)])).to_numpy() / summary["lanes"] / YEAR
    base = summary.get("notional_mean", np.nan) * years
    return summary.assign(
        **{f"{name}_bp": 1e4 * summary[name] / base.where(base > 0) for name in ("charge_mean", "charge_95")}
    )


def _require_finite(outcomes: pd.DataFrame, error: np.ndarray) -> None:
    if not np.isfinite(error).all():
        lane = outcomes.iloc[np.isfinite(error).argmin()]
        key = ", ".join(f"{name} {lane[name]!r}" for name in KEYS)
        raise InputError(
            f"{key}: the hedging error of lane {lane['lane']} is {lane['hedging_error']}. "
            "Check the method's parameters and the strategy's orders."
        )


def _tails(
    error: np.ndarray, lanes: np.ndarray, periods: np.ndarray
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Return the quantiles with the mean of the worst 5%, and the charge that covers 19 in 20 with its interval."""
    first = np.cumsum(lanes) - lanes
    ordered = error.copy()
    shortfall = ordered[first]
    for row in np.flatnonzero(lanes > 1):
        own = ordered[first[row] : first[row] + lanes[row]]
        own.sort()
        shortfall[row] = own[: -(-lanes[row] // _LANES_FOR_EACH_IN_THE_TAIL)].mean()

    def quantile(level: np.ndarray | float) -> np.ndarray:
        place = np.nan_to_num(level) * (lanes - 1)
        below, above = ordered[first + np.floor(place).astype(int)], ordered[first + np.ceil(place).astype(int)]
        return np.where(np.isnan(level), np.nan, below + (place % 1) * (above - below))

    levels = np.full((len(lanes), 3), np.nan)
    for row in np.flatnonzero(periods >= _LANES_FOR_EACH_IN_THE_TAIL):
        levels[row] = _TAIL, *quantile_bounds(_TAIL, int(periods[row]))
    charge, high, low = (0.0 - quantile(level) for level in levels.T)
    tails = {name: quantile(level) for name, level in _QUANTILES.items()} | {"es95": shortfall}
    return tails, {"charge_95": charge, "charge_95_low": low, "charge_95_high": high}


def tail_charge(errors: np.ndarray) -> tuple[float, float, float]:
    """Return `charge_95` of independent hedging errors, with the low and high ends of its interval."""
    lanes = np.array([len(errors)])
    charge, low, high = (column.item() for column in _tails(errors, lanes, lanes)[1].values())
    return charge, low, high


def _allow_for_overlap(
    error: np.ndarray, start: np.ndarray, end: np.ndarray, lanes: np.ndarray, interval: np.ndarray, periods: np.ndarray
) -> None:
    """Overwrite the `interval` (se, low, high) and `periods` of each row whose lanes are alive together."""
    start, end = (days.astype("datetime64[D]").astype(np.int64) for days in (start, end))
    order = np.lexsort((start, np.arange(len(lanes)).repeat(lanes)))
    first = np.cumsum(lanes) - lanes
    for row in np.flatnonzero(lanes > 1):
        own = order[first[row] : first[row] + lanes[row]]
        block = block_length(start[own], end[own])
        if block > 1:
            periods[row] = independent_periods(start[own], end[own])
            interval[:, row] = block_bootstrap(error[own], block)


def _ranks(
    summary: pd.DataFrame, marked_by: np.ndarray, of_matured: pd.Series, of_live: pd.Series
) -> dict[str, pd.Series]:
    """Rank by score within each contest and trade, and within each case.

    A method that marks its own live trade hides its error. So where marks differ and only some lanes have matured,
    `rank` judges the matured lanes and `rank_live` the others.
    """
    contest = summary.groupby(["contest", "trade"], observed=True).ngroup()
    marks_differ = pd.Series(marked_by).groupby(contest).transform("nunique") > 1
    some_live = (summary["matured"] < summary["lanes"]).groupby(contest).transform("any")
    some_matured = (summary["matured"] > 0).groupby(contest).transform("all")
    apart = marks_differ & some_live & some_matured
    judged = of_matured.where(apart, summary["score"])
    return {
        "rank": judged.groupby(contest).rank(method="min").astype("int64"),
        "rank_live": of_live.where(apart).groupby(contest).rank(method="min").astype("float64"),
        "rank_in_case": judged.groupby([summary["case"], contest], observed=True).rank(method="min").astype("int64"),
    }
