"""What a section is made of: tables and charts as plain data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from simulator.reporting.charts import Chart

Words = Mapping[str, Any]
Ladders = Mapping[str, Mapping[str, str]]

# These bound each section's share of the file.
MOST_CHARTS = 60
_MOST_CELLS = 3_000
_VALUES_IN_ALL_CHARTS = 40_000


@dataclass(frozen=True)
class Grid:
    """Methods down, strikes across, and then a mean and a spread."""

    title: str
    strikes: list[str]
    methods: list[str]
    values: np.ndarray
    beneath: np.ndarray
    """A standard deviation for each value; NaN shows nothing."""
    decimals: int


@dataclass
class Section:
    id: str
    title: str
    note: str
    grids: list[Grid] = field(default_factory=list)
    charts: dict[str, Chart] = field(default_factory=dict)
    """By the name that the reader picks."""
    grids_left_out: int = 0
    charts_left_out: int = 0

    def add_grid(self, grid: Grid) -> None:
        if sum(each.values.size for each in (*self.grids, grid)) <= _MOST_CELLS:
            self.grids.append(grid)
        else:
            self.grids_left_out += 1

    def add_chart(self, name: str, chart: Chart) -> None:
        values = sum(len(each.x) * (len(each.series) + 1) for each in (*self.charts.values(), chart))
        if len(self.charts) < MOST_CHARTS and values <= _VALUES_IN_ALL_CHARTS:
            self.charts[name] = chart
        else:
            self.charts_left_out += 1


def points_each(charts: int, series: int) -> int:
    """How many x values each of so many charts can afford."""
    return max(2, _VALUES_IN_ALL_CHARTS // (min(charts, MOST_CHARTS) * (series + 1)))


def decimals_for(values: np.ndarray) -> int:
    """Enough for four digits of the largest value, and at least cents."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    return int(np.clip(3 - np.floor(np.log10(largest)), 2, 10)) if largest else 2


def by_ladder(rows: pd.DataFrame, ladders: Ladders) -> Iterator[tuple[str, Mapping[str, str], pd.DataFrame]]:
    """Each case's ladders: a name, the strikes by trade, and the rows."""
    names = list(ladders)
    number_of = {trade: number for number, name in enumerate(names) for trade in ladders[name]}
    several_cases = rows["case"].nunique() > 1
    numbered = rows.assign(ladder=rows["trade"].map(number_of).astype(float))
    for _, own in numbered.groupby(["case", "ladder"], observed=True):
        name = names[int(own["ladder"].iloc[0])]
        yield f"{own['case'].iloc[0]} · {name}" if several_cases else name, ladders[name], own


def by_strike(rows: pd.DataFrame, column: str, strikes: Mapping[str, str], statistic: str = "mean") -> pd.DataFrame:
    """A statistic of `column`, with methods down and the ladder's trades across."""
    cells = rows.groupby(["method", "trade"], observed=True)[column].agg(statistic)
    return cells.unstack().reindex(columns=list(strikes))


def grid(
    title: str,
    strikes: Mapping[str, str],
    cells: pd.DataFrame,
    beneath: pd.DataFrame | None = None,
    margins: pd.DataFrame | None = None,
    decimals: int = 2,
) -> Grid:
    """`margins` holds each method's mean and spread; by default those of its cells."""
    if margins is None:
        margins = pd.concat([cells.mean(axis=1), cells.std(axis=1)], axis=1)
    values = np.hstack([cells.to_numpy(float), margins.to_numpy(float)])
    spreads = np.full_like(values, np.nan)
    if beneath is not None:
        spreads[:, :-2] = beneath.to_numpy(float)
    return Grid(title, list(strikes.values()), [str(name) for name in cells.index], values, spreads, decimals)
