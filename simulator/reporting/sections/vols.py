"""Each method's vol less the Monte Carlo method's."""

import numpy as np
import pandas as pd

from simulator.analysis.forward_options import vol_gaps
from simulator.reporting.charts import Axis, Chart, nth_line, thinned
from simulator.reporting.sections.parts import Ladders, Section, Words, by_ladder, by_strike, grid, points_each

_BASIS_POINTS = 1e4


def vols_section(sessions: pd.DataFrame, ladders: Ladders, reference: str | None, words: Words) -> Section:
    if reference is None or (gaps := vol_gaps(sessions, reference)).empty:
        return Section("vols", words["title"], words["no_reference"])
    section = Section("vols", words["title"], words["note"].format(reference=reference))
    gaps["gap"] *= _BASIS_POINTS
    methods = [str(name) for name in sessions["method"].drop_duplicates().sort_values()]
    points = points_each(gaps.groupby(["case", "trade"], observed=True).ngroups, len(methods))
    for ladder, strikes, rows in by_ladder(gaps, ladders):
        means, spreads = (by_strike(rows, "gap", strikes, statistic) for statistic in ("mean", "std"))
        pooled = rows.groupby("method", observed=True)["gap"].agg(["mean", "std"])
        section.add_grid(grid(ladder, strikes, means, spreads, pooled))
        for trade, own in rows.groupby("trade", observed=True):
            name = f"{ladder} · {strikes[str(trade)]}"
            title = words["chart"].format(reference=reference, name=name)
            section.add_chart(name, _through_time(own, title, methods, points, words))
    return section


def _through_time(gaps: pd.DataFrame, title: str, methods: list[str], points: int, words: Words) -> Chart:
    """By date where the lanes start together, else by age. A method keeps its colour of the other charts."""
    together = gaps.groupby("session")["date"].nunique().max() == 1
    clock, x_axis = ("date", Axis(words["date"])) if together else ("session", Axis(words["age"], words["age_unit"]))
    means = gaps.groupby([clock, "method"], observed=True)["gap"].mean().unstack()
    means = means.iloc[thinned(np.arange(len(means)), points)]
    lines = tuple(nth_line(methods.index(name), name, means[name].to_numpy()) for name in means.columns)
    lanes = gaps["lane"].nunique()
    note = words["chart_note"].format(lanes=lanes) if lanes > 1 else ""
    return Chart(title, x_axis, Axis(words["y"], words["y_unit"]), means.index.to_numpy(), lines, note)
