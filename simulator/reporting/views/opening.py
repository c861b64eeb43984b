"""The chart that a run's page opens with."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simulator.reporting.charts import BLUE, INK, Chart, Series, signed_bars, slots
from simulator.reporting.ranking import MANY_TRADES, contests
from simulator.reporting.views.common import Pen

_MOST_SHOWN = 5
_FEWEST_FOR_A_RANGE = 20


def outcomes(ranking: pd.DataFrame, pen: Pen) -> Chart:
    """The best few of the first trade, side by side; its cases, if it has no rivals; or the winners of many trades."""
    fields = contests(ranking)
    if ranking["trade"].nunique() >= MANY_TRADES and any(len(rows) > 1 for rows in fields):
        return _wins(fields, pen)
    own = [rows for rows in fields if rows[0].trade == fields[0][0].trade]
    has_rivals = len(own[0]) > 1
    best = pd.DataFrame(own[0][:_MOST_SHOWN] if has_rivals else [rows[0] for rows in own[: 2 * _MOST_SHOWN]])
    is_of_errors = has_rivals and not pen.has_no_trades
    if is_of_errors and 1 < best["lanes"].min() < _FEWEST_FOR_A_RANGE:  # their mean errors would hide the spread
        name = "scores"
        series: Sequence[Series] = [Series(pen.names["score"], "bars", best["score"].to_numpy(float), BLUE)]
    elif best["lanes"].min() < _FEWEST_FOR_A_RANGE:
        name, column = ("errors", "hedging_error_mean") if is_of_errors else ("totals", "total_mean")
        series = signed_bars(best[column].to_numpy(float), pen.names["gain"], pen.names["loss"])
    else:
        name = "error_ranges" if is_of_errors else "total_ranges"
        booked = 0.0 if is_of_errors else best["inception_mean"]
        low, high, mean = ((best[f"hedging_error_{end}"] + booked).to_numpy(float) for end in ("q05", "q95", "mean"))
        series = (
            Series(pen.names["outer_band"], "bars", low, BLUE, high, opacity=0.55),
            Series(pen.names["mean"], "points", mean, INK, x=np.arange(len(best), dtype=float)),
        )
    chart = pen.chart(name, slots(len(best)), series, (), pen.rivals(best), trade=str(best["trade"][0]))
    return replace(chart, is_sideways=True)


def _wins(fields: list[list[Any]], pen: Pen) -> Chart:
    firsts = pd.DataFrame([row for rows in fields if len(rows) > 1 for row in rows if row.rank == 1])
    names, counts = zip(*Counter(pen.rivals(firsts, by_case=False)).most_common(_MOST_SHOWN), strict=True)
    bars = Series(pen.names["wins"], "bars", np.array(counts, float), BLUE)
    return replace(pen.chart("wins", slots(len(names)), [bars], (), names), is_sideways=True)
