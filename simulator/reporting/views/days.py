"""One key's kept lanes, day by day."""

import re

import numpy as np
import pandas as pd

from simulator.reporting.charts import BLUE, INK, ORANGE, PALETTE, Series, nth_line
from simulator.reporting.numbers import HALF_A_CENT
from simulator.reporting.views.common import Pen, Rows, shows
from simulator.reporting.views.pnl import Named, legs
from simulator.results.tables import LINES

CAUSES = ("theta", "delta", "gamma", "vega", "cross", "higher", "spread", "costs", "residual", "inception")
FUTURE = re.compile(r"DI1(?:[A-Z]\d\d| \d{4}-\d\d-\d\d)")
_MOST_CONTRACTS = len(PALETTE) - 1


def one_lane(days: Rows, holdings: Rows, pen: Pen) -> Named:
    """Chart one lane's P&L by cause, its risks and its hedge."""
    notes = [pen.lanes["one"].format(lane=days["lane"][0], date=pen.date(days["date"][0]))]
    yield from _explain(days, pen, notes)
    yield from _risks(days.where(pen.sample(len(days))), pen, notes)
    yield from _holdings(days["date"], holdings, pen, notes)


def lane_pnl(days: Rows, pen: Pen) -> Named:
    """Chart one lane's cumulative P&L, for the trade and for the hedge."""
    kept = pen.sample(len(days))
    notes = [pen.lanes["one"].format(lane=days["lane"][0], date=pen.date(days["date"][0]))]
    series = legs({line: days[line].cumsum()[kept] for line in LINES}, pen)
    if series:
        yield "lane_pnl", pen.chart("lane_pnl", days["date"][kept], series, notes)


def _explain(days: Rows, pen: Pen, notes: list[str]) -> Named:
    """Chart the cumulative P&L by cause, without inception: that one step on the first day could dwarf the rest."""
    kept = pen.sample(len(days))
    sums = {cause: days[f"explain_{cause}"].cumsum()[kept] for cause in CAUSES if cause != "inception"}
    series = [nth_line(n, pen.names[cause], sums[cause]) for n, cause in enumerate(sums) if shows(sums[cause])]
    if series:
        total = (days["total"] - days["explain_inception"]).cumsum()[kept]
        series.append(Series(pen.names["total"], "line", total, INK))
        if shows(days["explain_inception"]):
            notes = [*notes, pen.words["explain"]["inception"]]
        yield "explain", pen.chart("explain", days["date"][kept], series, notes)


def _risks(days: Rows, pen: Pen, notes: list[str]) -> Named:
    for risk in ("dv01", "vega", "gamma"):
        trade, hedge = days[risk], days[f"hedge_{risk}"]
        series = [Series(pen.names["trade"], "line", trade, BLUE)]
        if shows(hedge):
            series.append(Series(pen.names["hedge"], "line", hedge, ORANGE, dash=(7, 3)))
            series.append(Series(pen.names["net"], "line", trade + hedge, INK, dash=(2, 3)))
        if shows(trade) or shows(hedge):
            yield risk, pen.chart(risk, days["date"], series, notes)


def _holdings(dates: np.ndarray, rows: Rows, pen: Pen, notes: list[str]) -> Named:
    """Chart the contracts held and the turnover, for DI1s and for options."""
    if not len(rows):
        return
    numbers, names = rows.codes("instrument")
    held = np.zeros((len(names), len(dates)))
    np.add.at(held, (numbers, np.searchsorted(dates, rows["date"])), rows["quantity"])
    if len(dates) > 1 and not held[:, -1].any():  # the rows cannot tell a last day's expiry from a sale
        held, dates, notes = held[:, :-1], dates[:-1], [*notes, pen.words["holdings"]["last_day"]]
    traded = np.abs(np.diff(held, prepend=0)).cumsum(axis=1)
    futures = np.array([bool(FUTURE.fullmatch(name)) for name in names])
    kept = pen.sample(len(dates))
    for view, turnover, own in (("holdings", "turnover", futures), ("option_holdings", "option_turnover", ~futures)):
        if not shows(held[own]):
            continue
        largest = np.flatnonzero(own)[np.argsort(-np.abs(held[own]).sum(axis=1), kind="stable")]
        many_options = view == "option_holdings" and len(largest) > _MOST_CONTRACTS  # a strip, or a daily roll
        shown = 0 if many_options else _MOST_CONTRACTS
        named, rest = np.sort(largest[:shown]), largest[shown:]
        series = [nth_line(n, names[row], held[row, kept]) for n, row in enumerate(named)]
        if len(rest):
            others = pen.names["others" if shown else "netted"].format(count=pen.count(len(rest)))
            series.append(nth_line(len(named), others, held[rest].sum(axis=0)[kept]))
        named_alone = [f"{series[0].name}."] if len(series) == 1 else []  # a single line has no legend
        yield view, pen.chart(view, dates[kept], series, named_alone + notes)
        line = Series(pen.names["traded"], "line", traded[own].sum(axis=0)[kept], BLUE)
        yield turnover, pen.chart(turnover, dates[kept], [line], notes)


def worst_days(ledger: Rows, holdings: Rows, count: int, one_a_date: bool) -> pd.DataFrame:
    """The largest daily losses, worst first, each with the market's move and what was held the night before."""
    total, lanes = ledger["total"], ledger["lane"]
    order = np.argsort(total, kind="stable")
    order = order[total[order] <= -HALF_A_CENT]
    order = order[np.diff(total[order], prepend=np.nan) != 0]
    if not one_a_date:  # every path opens in the same market
        opens = (order == 0) | (lanes[order - 1] != lanes[order])
        order = order[~opens | (opens.cumsum() == 1)]
    if one_a_date:
        order = order[np.sort(np.unique(ledger["date"][order], return_index=True)[1])]
    order = order[:count]
    worst, before = ledger.where(order), ledger.where(order - 1)
    follows = (order > 0) & (lanes[order - 1] == lanes[order])
    columns = {name: worst[name] for name in ("lane", "date", "total")}
    for level in ("rate", "vol"):
        today = worst[level]
        if level == "vol":  # none is left on the eve of maturity, when the last CDI is known: that is no move
            today = np.where(today > 0, today, np.nan)
        columns[level], columns[f"{level}_change"] = today, np.where(follows, today - before[level], np.nan)
    for risk in ("dv01", "vega"):
        columns[risk] = np.where(follows, before[risk] + before[f"hedge_{risk}"], np.nan)
    held_in, held_on = holdings["lane"], holdings["date"]
    held = [
        holdings.where((held_in == lane) & (held_on == night) & known) if len(holdings) else holdings
        for lane, night, known in zip(worst["lane"], before["date"], follows, strict=True)
    ]
    columns["held"] = np.array([dict(zip(own["instrument"], own["quantity"], strict=True)) for own in held], object)
    return pd.DataFrame(columns | {f"explain_{cause}": worst[f"explain_{cause}"] for cause in CAUSES})
