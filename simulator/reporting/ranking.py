"""The ranking, shared by the reports and the terminal."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from simulator.reporting.numbers import basis_points_per_real
from simulator.results.tables import KEYS, RunTables

MANY_TRADES = 7
MONEY = ("total_mean", "carry_mean", "mtm_mean", "hedge_mean", "costs_mean")
"""What was made, and its four parts."""
OWN_MONEY = ("total_mean", "hedge_futures_mean", "hedge_options_mean", "hedge_carry_mean", "costs_mean")
"""The same, for a strategy that trades for itself."""
ERRORS = ("hedging_error_mean", "score")


def ranked(tables: RunTables) -> pd.DataFrame:
    """Sort the summary by trade, best first, and add the columns that reports need.

    `tied` marks the rows that share the lead: the best, if any ties with it, and those that do. `gap` is a row's score
    less the best's, with its interval from `gap_low` to `gap_high`. `hedge_mean` is the hedge's three lines together.
    `bp` turns R$ into basis points of the notional.
    """
    summary, leads = tables.summary, tables.summary["tied_with_best"]
    leaders = leads.groupby([summary["contest"], summary["trade"]], observed=True).transform("sum")
    hedge = summary["hedge_futures_mean"] + summary["hedge_options_mean"] + summary["hedge_carry_mean"]
    bp = summary["notional_mean"].map(basis_points_per_real)
    summary = summary.assign(tied=leads & (leaders > 1), hedge_mean=hedge, bp=bp)
    summary = summary.assign(score_bp=summary["score"] * bp, mean_bp=summary["hedging_error_mean"] * bp)
    summary = summary.sort_values(["contest", "trade", "rank"], kind="stable", ignore_index=True)
    return summary.assign(**_gaps(summary, tables.extras["comparisons"]))


def _gaps(summary: pd.DataFrame, pairs: pd.DataFrame) -> dict[str, np.ndarray]:
    columns = {"gap": "score_difference", "gap_low": "low", "gap_high": "high"}
    if not len(pairs):
        return dict.fromkeys(columns, np.full(len(summary), np.nan))
    pairs = pairs[pairs["sample"] != "live"]
    rivals = ["case", "method", "strategy"]
    best = summary.groupby(["contest", "trade"], observed=True)[rivals].transform("first").add_prefix("versus_")
    wanted = pd.concat([summary[list(KEYS)], best], axis=1).astype(str)
    found = pairs.astype(dict.fromkeys(wanted, str)).set_index(list(wanted)).reindex(pd.MultiIndex.from_frame(wanted))
    return {name: found[column].to_numpy(float) for name, column in columns.items()}


def _distinct(rows: Iterable[Any]) -> list[Any]:
    """Merge the rows of a hedge that a sweep does not touch: it is the same in each case, and no rival to itself."""
    alike: dict[object, list[Any]] = {}
    for row in rows:
        alike.setdefault((row.method, row.strategy, row.hedging_error_rms, row.total_mean), []).append(row)
    return [same[0]._replace(cases=[row.case for row in same]) for same in alike.values()]


def contests(ranking: pd.DataFrame) -> list[list[Any]]:
    """The rows that are ranked together, as named tuples, best first. `cases` lists where a row is the same."""
    rows = ranking.assign(cases=None).itertuples()
    return [_distinct(contest) for _, contest in groupby(rows, lambda row: (row.contest, row.trade))]
