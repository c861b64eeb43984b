"""Tables and charts of options on a forward rate, with methods down and strikes across."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from simulator.analysis.forward_options import live_sessions, reference_method, strike_sets, vol_gaps
from simulator.reporting.cases import CaseNames
from simulator.reporting.charts import Axis, Chart, nth_line, thinned
from simulator.reporting.columns import Column
from simulator.reporting.document import Block, Heading, Plots, Table, Text
from simulator.reporting.language import Language
from simulator.reporting.numbers import decimals_for
from simulator.results.tables import RunTables

# These bound each section's share of the file.
_MOST_CHARTS = 60
_MOST_CELLS = 3_000
_VALUES_IN_ALL_CHARTS = 40_000

Strikes = Mapping[str, str]
"""The strike of each trade in a set of options that differ in nothing else."""


class StrikeStudy:
    """Each method gives the blocks of one section, and nothing for a run without such options."""

    def __init__(self, tables: RunTables, language: Language) -> None:
        self._tables, self._language, self._case = tables, language, CaseNames(tables.info, language)
        self.strike_sets = strike_sets(tables.info.get("scenario", {}))

    def pnl(self) -> Iterator[Block]:
        if not self.strike_sets:
            return
        words, tables, charts = self._language.words["strikes"], [], {}
        axes = Axis(words["x"], words["x_unit"]), Axis(words["y"], "R$")
        for set_name, strikes, of_set in self._by_set(self._tables.summary):
            for strategy, rows in of_set.groupby("strategy", observed=True):
                name, means = f"{set_name} · {strategy}", _by_strike(rows, "total_mean", strikes)
                tables.append(self._grid(name, strikes, means, _by_strike(rows, "total_sd", strikes)))
                levels = _by_strike(rows, "strike_mean", strikes).mean().to_numpy()
                if len(levels) > 1 and np.isfinite(levels).all():
                    order = levels.argsort()
                    lines = [
                        nth_line(n, str(method), y.to_numpy()[order]) for n, (method, y) in enumerate(means.iterrows())
                    ]
                    charts[name] = Chart(words["chart"].format(name=name), *axes, levels[order], tuple(lines))
        yield from self._section(words["title"], words["note"], tables, charts)

    def vols(self) -> Iterator[Block]:
        """Each method's vol less that of the Monte Carlo method, in basis points."""
        if not (self.strike_sets and len(self._tables.ledger)):
            return
        words, reference = self._language.words["vols"], reference_method(self._tables.info["scenario"])
        if reference is None or (gaps := vol_gaps(self._sessions, reference)).empty:
            yield from self._section(words["title"], words["no_reference"], [], {})
            return
        gaps["gap"] *= 1e4
        methods = [str(name) for name in self._sessions["method"].drop_duplicates().sort_values()]
        chart_count = min(gaps.groupby(["case", "trade"], observed=True).ngroups, _MOST_CHARTS)
        points = max(2, _VALUES_IN_ALL_CHARTS // (chart_count * (len(methods) + 1)))
        tables, charts = [], {}
        for set_name, strikes, of_set in self._by_set(gaps):
            means, spreads = (_by_strike(of_set, "gap", strikes, statistic) for statistic in ("mean", "std"))
            pooled = of_set.groupby("method", observed=True)["gap"].agg(["mean", "std"])
            tables.append(self._grid(set_name, strikes, means, spreads, pooled))
            for trade, rows in of_set.groupby("trade", observed=True):
                name = f"{set_name} · {strikes[str(trade)]}"
                title = words["chart"].format(reference=reference, name=name)
                charts[name] = _gaps_through_time(rows, title, methods, points, words)
        yield from self._section(words["title"], words["note"].format(reference=reference), tables, charts)

    def greeks(self) -> Iterator[Block]:
        if not (self.strike_sets and len(self._tables.ledger)):
            return
        words, tables = self._language.words["greeks"], []
        for name, strikes, rows in self._by_set(self._sessions):
            for greek in ("vega", "gamma"):
                means = _by_strike(rows, greek, strikes)
                decimals = decimals_for(means.to_numpy(float))
                tables.append(self._grid(words[greek].format(name=name), strikes, means, decimals=decimals))
        yield from self._section(words["title"], words["note"], tables, {})

    @cached_property
    def _sessions(self) -> pd.DataFrame:
        """The options' daily rows before maturity."""
        ledger, options = self._tables.ledger, [trade for strikes in self.strike_sets.values() for trade in strikes]
        return live_sessions(ledger[ledger["trade"].isin(options)])

    def _by_set(self, rows: pd.DataFrame) -> Iterator[tuple[str, Strikes, pd.DataFrame]]:
        """Split rows by case and set of strikes, and name each part."""
        names = list(self.strike_sets)
        number_of = {trade: number for number, name in enumerate(names) for trade in self.strike_sets[name]}
        has_cases = rows["case"].nunique() > 1
        numbers = rows["trade"].map(number_of).astype(float)
        for (case, number), part in rows.groupby(["case", numbers], observed=True):
            name = names[int(number)]
            yield f"{self._case(case)} · {name}" if has_cases else name, self.strike_sets[name], part

    def _grid(
        self,
        title: str,
        strikes: Strikes,
        cells: pd.DataFrame,
        spreads: pd.DataFrame | None = None,
        margins: pd.DataFrame | None = None,
        decimals: int = 2,
    ) -> Table:
        """`spreads` go beneath the cells. `margins` is each method's mean and std: by default, those of its cells."""
        if margins is None:
            margins = cells.agg(["mean", "std"], axis=1)
        rows = {
            "method": list(map(str, cells.index)),
            "mean": margins["mean"].to_numpy(),
            "std": margins["std"].to_numpy(),
        }
        columns = [
            Column(f"at {trade}", strike, decimals=decimals, small_print=f"sd {trade}")
            for trade, strike in strikes.items()
        ]
        for trade, shown in zip(strikes, columns, strict=True):
            rows[shown.key] = cells[trade].to_numpy(float)
            if spreads is not None:
                rows[shown.small_print] = [shown.text(spread, self._language) for spread in spreads[trade]]
        words = self._language.words["common"]
        columns += [Column("mean", words["mean"], decimals=decimals), Column("std", words["spread"], decimals=decimals)]
        return Table("by_strike", pd.DataFrame(rows), ["method", *columns], title)

    def _section(self, title: str, note: str, tables: list[Table], charts: dict[str, Chart]) -> Iterator[Block]:
        """Lay out as many of the first charts and tables as fit."""
        cells = np.cumsum([len(table.rows) * (len(table.columns) - 1) for table in tables])
        values = np.cumsum([len(chart.x) * (len(chart.series) + 1) for chart in charts.values()])
        table_count = int(np.count_nonzero(cells <= _MOST_CELLS))
        chart_count = int(np.count_nonzero(values[:_MOST_CHARTS] <= _VALUES_IN_ALL_CHARTS))
        yield Heading(title)
        yield Text(note, "note")
        if chart_count:
            yield Plots(list(charts.values())[:chart_count], list(charts)[:chart_count])
        yield from tables[:table_count]
        left_out = {"tables": len(tables) - table_count, "charts": len(charts) - chart_count}
        if any(left_out.values()):
            counts = {name: self._language.number(count, 0) for name, count in left_out.items()}
            yield Text(self._language.words["common"]["left_out"].format(**counts), "note")


def _by_strike(rows: pd.DataFrame, name: str, strikes: Strikes, statistic: str = "mean") -> pd.DataFrame:
    """A statistic of one column, with methods down and trades across."""
    cells = rows.groupby(["method", "trade"], observed=True)[name].agg(statistic)
    return cells.unstack().reindex(columns=list(strikes))


def _gaps_through_time(
    gaps: pd.DataFrame, title: str, methods: list[str], points: int, words: Mapping[str, str]
) -> Chart:
    """Chart the mean gap by date where the lanes start together, else by age. A method keeps one colour throughout."""
    if gaps.groupby("session")["date"].nunique().max() == 1:
        clock, x_axis = "date", Axis(words["date"])
    else:
        clock, x_axis = "session", Axis(words["age"], words["age_unit"])
    means = gaps.groupby([clock, "method"], observed=True)["gap"].mean().unstack()
    means = means.iloc[thinned(np.arange(len(means)), points)]
    lines = tuple(nth_line(methods.index(name), name, means[name].to_numpy()) for name in means.columns)
    lanes = gaps["lane"].nunique()
    note = words["chart_note"].format(lanes=lanes) if lanes > 1 else ""
    return Chart(title, x_axis, Axis(words["y"], words["y_unit"]), means.index.to_numpy(), lines, note)
