"""Charts of a whole run: its market, and its results against each swept key."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simulator.reporting.charts import Axis, Series, nth_line, thinned
from simulator.reporting.views.common import Pen, shows
from simulator.reporting.views.pnl import Named
from simulator.results.tables import KEYS

_MOST_MARKETS = 4
_MOST_TRADES = 6
_MOST_LINES = 14
_MARKERS = (None, "s", "o")
_CURVES = 5
_TENORS = 4
_MEASURES = {"risk": ("risk", 1), "cost": ("costs_mean", -1), "mean": ("total_mean", 1)}


def market(table: pd.DataFrame | None, pen: Pen) -> Named:
    """Chart each case's curve on a few dates, and its rates and vols through time."""
    if table is None or table.empty:
        return
    cases = list(table.groupby("case", observed=True))
    notes = [pen.lanes["market"]]
    if len(cases) > _MOST_MARKETS:
        notes.append(pen.words["left_out"]["markets"].format(count=_MOST_MARKETS))
    for case, rows in cases[:_MOST_MARKETS]:
        suffix, which = (f":{case}", f" · {pen.case(case)}") if len(cases) > 1 else ("", "")
        rates, vols = (100 * rows.pivot(index="date", columns="days", values=name) for name in ("rate", "vol"))
        curves = rates.iloc[thinned(np.arange(len(rates)), _CURVES)]
        series = [nth_line(n, pen.date(day), y.to_numpy().round(8)) for n, (day, y) in enumerate(curves.iterrows())]
        yield f"curve{suffix}", pen.chart("curve", rates.columns.to_numpy(), series, notes, case=which)
        for name, levels in (("rates", rates), ("vols", vols.dropna(axis=1, how="all"))):
            if len(levels) > 1 and shows(levels.to_numpy(float)):
                series = [
                    nth_line(n, pen.names["tenor"].format(days=pen.count(tenor)), levels[tenor].to_numpy().round(8))
                    for n, tenor in enumerate(thinned(levels.columns.to_numpy(), _TENORS))
                ]
                still = [] if shows((levels.max() - levels.min()).to_numpy(float)) else [pen.words["still"]]
                yield f"{name}{suffix}", pen.chart(name, levels.index.to_numpy(), series, notes + still, case=which)


def sweeps(summary: pd.DataFrame, cases: Mapping[str, Mapping[str, str]], pen: Pen) -> Named:
    """Chart each trade's risk, cost and mean error against each swept setting."""
    if len(cases) < 2:
        return
    summary = _with_risk(summary)
    for swept in next(iter(cases.values())):
        values = list(dict.fromkeys(settings[swept] for settings in cases.values()))
        if len(values) < 2:
            continue
        value_of = {case: settings[swept] for case, settings in cases.items()}
        rest_of = {
            case: "; ".join(f"{key}={value}" for key, value in settings.items() if key != swept)
            for case, settings in cases.items()
        }
        rows = summary.assign(value=summary["case"].map(value_of), rest=summary["case"].map(rest_of).map(pen.case))
        trades = list(_renamed_alike(rows).groupby("trade", sort=False))
        notes = [pen.words["left_out"]["trades"].format(count=_MOST_TRADES)] if len(trades) > _MOST_TRADES else []
        for trade, of_trade in trades[:_MOST_TRADES]:
            for measure, chart in _against_setting(of_trade, swept, values, str(trade), pen, notes):
                name = f"sweep_{measure}:{swept}"
                yield f"{name}:{trade}" if len(trades) > 1 else name, chart


def cost_against_risk(summary: pd.DataFrame, pen: Pen) -> Named:
    """Chart each trade's risk against its cost: a point for each case, in a colour for each method and strategy."""
    summary = _with_risk(summary)
    trades = list(_renamed_alike(summary).groupby("trade", sort=False))
    for trade, rows in trades[:_MOST_TRADES]:
        if not shows(rows["costs_mean"].to_numpy(float)) or rows["risk"].isna().all():
            continue
        groups, notes = _best_of_each_strategy(list(rows.groupby(["strategy", "method"], sort=False)), pen)
        looks = pen.looks([(strategy, method, "") for (strategy, method), _ in groups])
        swept, labels = pen.case.brief(list(rows["case"].unique()))
        series = [
            Series(
                f"{method} · {strategy}",
                "points",
                points["risk"].to_numpy(float),
                colour,
                x=-points["costs_mean"].to_numpy(float),
                marker=_MARKERS[variant % len(_MARKERS)],
                labels=tuple(labels[case] for case in points["case"]),
            )
            for (colour, variant), ((strategy, method), points) in zip(looks, groups, strict=True)
        ]
        chart = pen.chart("cost_risk", np.empty(0), series, notes, trade=str(trade), swept=swept)
        yield f"cost_risk:{trade}" if len(trades) > 1 else "cost_risk", chart


def _best_of_each_strategy(groups: list[Any], pen: Pen) -> tuple[list[Any], list[str]]:
    """As many groups of rows as a chart can show, and a note if that is not all. Every strategy keeps its best."""
    if len(groups) <= _MOST_LINES:
        return groups, []
    scores = pd.Series([rows["score"].mean() for _, rows in groups])
    turns = scores.groupby([names[0] for names, _ in groups]).rank(method="first")
    kept = np.sort(np.lexsort((scores, turns))[:_MOST_LINES])
    return [groups[number] for number in kept], [pen.words["left_out"]["lines"].format(count=_MOST_LINES)]


def _with_risk(summary: pd.DataFrame) -> pd.DataFrame:
    """Add the root mean square of the error before costs, which is the score without the mean cost."""
    # A strategy that trades for itself has no charge, and no error to draw.
    risk = (summary["score"] + summary["costs_pv_mean"]).where(summary["charge_mean"].notna())
    return summary.astype(dict.fromkeys(KEYS, str)).assign(risk=risk)


def _renamed_alike(rows: pd.DataFrame) -> pd.DataFrame:
    """Give one name to a trade, method or strategy that the sweep renames, or its line would break into points."""
    for column in ("trade", "method", "strategy"):
        by_case = [list(names) for names in rows.groupby("case", sort=False)[column].unique()]
        if len(set(map(len, by_case))) == 1 and len(set(map(frozenset, by_case))) > 1:
            forms = [list(dict.fromkeys(names)) for names in zip(*by_case, strict=True)]
            shared = {name: f"{names[0]} … {names[-1]}" if names[1:] else name for names in forms for name in names}
            if len(shared) == sum(map(len, forms)):
                rows = rows.assign(**{column: rows[column].map(shared)})
    return rows


def _against_setting(
    rows: pd.DataFrame, swept: str, values: list[str], trade: str, pen: Pen, notes: list[str]
) -> Named:
    """Chart each measure of one trade against one setting, with a line for each combination of all else."""
    x, unit = _positions(values)
    key = pen.case.key(swept)
    categories = list(map(pen.case.value, values)) if x is None else None
    if x is None:
        x = np.arange(len(values), dtype=float)
    order = np.argsort(x)
    varying = [column for column in ("method", "strategy", "rest") if rows[column].nunique() > 1] or ["strategy"]
    groups, left_out = _best_of_each_strategy(list(rows.groupby(["strategy", "method", "rest"], sort=False)), pen)
    notes, looks = [*notes, *left_out], pen.looks([names for names, _ in groups])
    names = [" · ".join(line[varying].iloc[0]) for _, line in groups]
    by_value = [line.set_index("value").reindex(values) for _, line in groups]
    for measure, (column, sign) in _MEASURES.items():
        series = pen.lines(names, looks, (sign * line[column].to_numpy(float)[order] for line in by_value))
        if any(shows(line.y) for line in series):
            chart = pen.chart(f"sweep_{measure}", x[order], series, notes, categories, key=key, trade=trade)
            yield measure, replace(chart, x_axis=Axis(key[:1].upper() + key[1:], unit))


def _positions(values: list[str]) -> tuple[np.ndarray | None, str]:
    """The values as numbers, with their unit, if all are distinct numbers in one unit."""
    for unit in ("", "%", "bp"):
        if all(value.endswith(unit) for value in values):
            numbers = np.asarray(pd.to_numeric([value.removesuffix(unit) for value in values], errors="coerce"), float)
            if np.isfinite(numbers).all() and len(set(numbers)) == len(values):
                return numbers, unit
    return None, ""
