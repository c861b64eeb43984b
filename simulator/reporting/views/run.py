"""Charts of a whole run: its market, and its results against each swept key."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from simulator.reporting.charts import PALETTE, Axis, Series, nth_line, thinned
from simulator.reporting.views.common import Pen, shows
from simulator.reporting.views.pnl import Named
from simulator.results import KEYS

_MOST_MARKETS = 4
_MOST_TRADES = 6
_CURVES = 5
_TENORS = 4
_MEASURES = {"risk": ("risk", 1), "cost": ("costs_mean", -1), "mean": ("total_mean", 1)}


def market(table: pd.DataFrame | None, pen: Pen) -> Named:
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
                still = [pen.words["still"]] * (not shows((levels.max() - levels.min()).to_numpy(float)))
                yield f"{name}{suffix}", pen.chart(name, levels.index.to_numpy(), series, notes + still, case=which)


def sweeps(summary: pd.DataFrame, cases: Mapping[str, Mapping[str, str]], pen: Pen) -> Named:
    if len(cases) < 2:
        return
    summary = _with_risk(summary)
    for swept in next(iter(cases.values())):
        values = list(dict.fromkeys(settings[swept] for settings in cases.values()))
        if len(values) < 2:
            continue
        rest = {case: "; ".join(f"{k}={v}" for k, v in own.items() if k != swept) for case, own in cases.items()}
        rows = summary.assign(value=summary["case"].map({case: own[swept] for case, own in cases.items()}))
        rows = _renamed_alike(rows.assign(rest=summary["case"].map(rest).map(pen.case)))
        trades = list(rows.groupby("trade", sort=False))
        notes = [pen.words["left_out"]["trades"].format(count=_MOST_TRADES)] * (len(trades) > _MOST_TRADES)
        for trade, own in trades[:_MOST_TRADES]:
            for measure, chart in _against(own, swept, values, str(trade), pen, notes):
                yield f"sweep_{measure}:{swept}" + f":{trade}" * (len(trades) > 1), chart


def cost_against_risk(summary: pd.DataFrame, pen: Pen) -> Named:
    """A point for each case, in a colour for each method and strategy."""
    summary = _with_risk(summary)
    trades = list(_renamed_alike(summary).groupby("trade", sort=False))
    for trade, rows in trades[:_MOST_TRADES]:
        if not shows(rows["costs_mean"].to_numpy(float)):
            continue
        groups = sorted(rows.groupby(["method", "strategy"]), key=lambda each: each[1]["score"].min())
        series = [
            Series(
                " · ".join(map(str, names)),
                "points",
                own["risk"].to_numpy(float),
                colour,
                x=-own["costs_mean"].to_numpy(float),
                labels=tuple(map(pen.case, own["case"])),
            )
            for colour, (names, own) in zip(PALETTE, groups, strict=False)
        ]
        notes = [pen.words["left_out"]["lines"].format(count=len(PALETTE))] * (len(groups) > len(PALETTE))
        chart = pen.chart("cost_risk", np.empty(0), series, notes, trade=str(trade))
        yield "cost_risk" + f":{trade}" * (len(trades) > 1), chart


def _with_risk(summary: pd.DataFrame) -> pd.DataFrame:
    """Add the root mean square of the error before costs, which is the score without the mean cost."""
    return summary.astype(dict.fromkeys(KEYS, str)).assign(risk=summary["score"] + summary["costs_pv_mean"])


def _renamed_alike(rows: pd.DataFrame) -> pd.DataFrame:
    """A name that the sweep itself changes would break its line into single points, so its forms share one name."""
    for column in ("trade", "method", "strategy"):
        by_case = [list(names) for names in rows.groupby("case", sort=False)[column].unique()]
        if len(set(map(len, by_case))) == 1 and len(set(map(frozenset, by_case))) > 1:
            forms = [list(dict.fromkeys(names)) for names in zip(*by_case, strict=True)]
            shared = {name: f"{own[0]} … {own[-1]}" if own[1:] else name for own in forms for name in own}
            if len(shared) == sum(map(len, forms)):
                rows = rows.assign(**{column: rows[column].map(shared)})
    return rows


def _against(rows: pd.DataFrame, swept: str, values: list[str], trade: str, pen: Pen, notes: list[str]) -> Named:
    x, unit = _positions(values)
    categories, key = list(map(pen.case.value, values)) if x is None else None, pen.case.key(swept)
    if x is None:
        x = np.arange(len(values), dtype=float)
    order = np.argsort(x)
    varying = [column for column in ("method", "strategy", "rest") if rows[column].nunique() > 1] or ["strategy"]
    lines = list(rows.groupby(varying, sort=False))
    if len(lines) > len(PALETTE):
        lines = sorted(lines, key=lambda line: line[1]["score"].mean())[: len(PALETTE)]
        notes = [*notes, pen.words["left_out"]["lines"].format(count=len(PALETTE))]
    by_value = {" · ".join(map(str, names)): own.set_index("value").reindex(values) for names, own in lines}
    for measure, (column, sign) in _MEASURES.items():
        series: list[Series] = [
            nth_line(n, name, sign * own[column].to_numpy(float)[order])
            for n, (name, own) in enumerate(by_value.items())
        ]
        if any(shows(each.y) for each in series):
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
