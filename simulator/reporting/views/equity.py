"""Charts of a back-test: the equity curve, the drawdown and the P&L by year."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.reporting.cases import has_no_trades
from simulator.reporting.charts import Series
from simulator.reporting.ranking import ranked
from simulator.reporting.views.common import Grouped, Pen, Rows
from simulator.reporting.views.pnl import Named
from simulator.results.tables import KEYS, RunTables

_MOST_TRADES = 6
_MOST_CURVES = 4
_BARS_WIDTH = 0.8  # of a year's slot


class Curve(NamedTuple):
    name: str
    look: tuple[str, int]
    rows: Rows

    def by_year(self) -> pd.Series:
        return pd.Series(self.rows["pnl"]).groupby(pd.DatetimeIndex(self.rows["date"]).year).sum()


def back_tests(tables: RunTables) -> pd.DataFrame:
    """The rows of the ranking whose starts roll, or whose strategies trade for themselves, on history."""
    ranking = ranked(tables)
    return ranking[("equity" in tables.extras) & ((ranking["lanes"] > 1) | has_no_trades(tables.info))]


def best_curves(tables: RunTables, pen: Pen) -> Iterator[tuple[str, list[Curve]]]:
    """The first trades, each with the curves of its best few combinations."""
    equity = Grouped(tables.extras.get("equity"))
    for trade, rows in list(back_tests(tables).groupby("trade", observed=True))[:_MOST_TRADES]:
        best = rows.sort_values("rank", kind="stable").head(_MOST_CURVES)
        keys = list(best[list(KEYS)].itertuples(index=False, name=None))
        looks = pen.looks([(strategy, method, case) for case, _, method, strategy in keys])
        yield str(trade), list(map(Curve, pen.rivals(best), looks, (equity[key] for key in keys)))


def charts(tables: RunTables, pen: Pen) -> Named:
    trades = list(best_curves(tables, pen))
    for trade, curves in trades:
        suffix = f":{trade}" if len(trades) > 1 else ""
        for name, sign in ("equity", 1), ("drawdown", -1):
            series = []
            for label, look, rows in curves:
                kept = np.union1d(pen.sample(len(rows)), [rows["equity"].argmax(), rows["drawdown"].argmax()])
                (line,) = pen.lines([label], [look], [sign * rows[name][kept]])
                series.append(replace(line, x=rows["date"][kept]))
            yield name + suffix, pen.chart(name, np.empty(0, "datetime64[s]"), series, trade=trade)
        years = pd.DataFrame({curve.name: curve.by_year() for curve in curves})
        bars = [_bars(number, years, curve.look) for number, curve in enumerate(curves)]
        yield "years" + suffix, pen.chart("years", np.empty(0), bars, (), list(map(str, years.index)), trade=trade)


def _bars(number: int, years: pd.DataFrame, look: tuple[str, int]) -> Series:
    """One column's bars, beside the others' in each year. A gap stands between each two."""
    width, name = _BARS_WIDTH / years.shape[1], years.columns[number]
    lefts = np.arange(len(years)) - _BARS_WIDTH / 2 + number * width
    heights = np.column_stack([years[name], np.full(len(years), np.nan)]).ravel()[:-1]
    edges = np.column_stack([lefts, lefts + width]).ravel()
    return Series(name, "bars", heights, look[0], opacity=1 / (1 + look[1]), x=edges)
