"""What `validate` returns: how often each band held, and whether the market's tails can be believed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simulator.analysis.intervals import FEWEST_PERIODS, independent_periods, is_too_often
from simulator.conventions import YEAR
from simulator.reporting.charts import BLUE, INK, VERMILION, Axis, Chart, Series
from simulator.reporting.columns import Column
from simulator.reporting.document import Block, Plots, Table, Text
from simulator.reporting.language import Words
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.scenario.sweep import BASE

_HABIT_FACTORS = {"daily_sd": 1e4, "cdi_move_share": 100}  # to bp, and to %


@dataclass(frozen=True)
class Coverage:
    """The shares of starts on which a real measure fell inside, above and below the market's 5 to 95% band."""

    case: str
    horizon: int
    measure: str
    starts: int
    dropped: int
    independent_periods: int
    inside: float
    above: float
    below: float


@dataclass(frozen=True)
class Habit:
    case: str
    name: str
    market: float
    history: float


@result
class Validation(Readout):
    command = "validate"
    name: str
    bands: pd.DataFrame
    """For each case, horizon, measure and start: the band, and the `real` value, which is NaN across a gap."""
    habits: list[Habit]

    @property
    def title(self) -> str:
        return self._words["title"].format(name=self.name)

    @cached_property
    def coverage(self) -> list[Coverage]:
        coverage = []
        for (case, horizon, measure), rows in self.bands.groupby(["case", "horizon", "measure"], sort=False):
            kept = rows.dropna(subset="real")
            above, below = (kept["real"] > kept["high"]), (kept["real"] < kept["low"])
            periods = independent_periods(kept["date"].to_numpy(), kept["end"].to_numpy())
            shares = (~above & ~below).mean(), above.mean(), below.mean()
            coverage.append(Coverage(case, horizon, measure, len(kept), len(rows) - len(kept), periods, *shares))
        return coverage

    @property
    def json(self) -> Any:
        return as_json({"coverage": self.coverage, "habits": self.habits})

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"coverage": frame(self.coverage), "habits": frame(self.habits), "bands": self.bands}

    @section()
    def _opening(self) -> Iterator[Block]:
        for case in self.bands["case"].unique():
            rows = [row for row in self.coverage if row.case == case and row.starts]
            sentences = [_verdict([row for row in rows if row.measure == "variance"], self._words)]
            moves = [row for row in rows if row.measure == "move"]
            if any(
                is_too_often(row.above, row.independent_periods) or is_too_often(row.below, row.independent_periods)
                for row in moves
            ):
                sentences.append(self._words["move"].format(inside=_span(moves, "inside", self._words)))
            yield Text(" ".join(sentences), "lead", label="" if case == BASE else case)
        yield Plots(self.charts()[0][:1])

    @section()
    def _coverage(self) -> Iterator[Block]:
        counts = ["horizon", "measure", "starts", "dropped", "independent_periods"]
        columns = [*self._case_column(), *counts, "inside", "above", "below"]
        rows = self.table.assign(measure=self.table["measure"].map(self._words["measures"]))
        yield Table("coverage", rows, columns, self._words["coverage"], note=self._words["coverage_note"])
        yield Plots([chart for row in self.charts() for chart in row][1:])

    @section()
    def _habits(self) -> Iterator[Block]:
        rows, words = self.tables["habits"], self._words["habits"]
        factors = np.array([_HABIT_FACTORS.get(name, 1) for name in rows["name"]])
        rows = rows.assign(
            item=rows["name"].map(words), market=rows["market"] * factors, history=rows["history"] * factors
        )
        figures = [Column(key, words[key], decimals=2) for key in ("market", "history")]
        yield Table("habits", rows, [*self._case_column(), "item", *figures], words["title"])

    def charts(self) -> list[list[Chart]]:
        """A row for each case and horizon, and a chart for each measure."""
        return [
            [
                _band_chart(rows, case, horizon, measure, self._words["chart"])
                for measure, rows in of_horizon.groupby("measure", sort=False)
            ]
            for (case, horizon), of_horizon in self.bands.groupby(["case", "horizon"], sort=False)
        ]

    def _case_column(self) -> list[str]:
        return ["case"] if self.bands["case"].nunique() > 1 else []


def _span(rows: list[Coverage], name: str, words: Words) -> str:
    """The least and the greatest of one share over the horizons, such as "2% to 9%"."""
    shares = [getattr(row, name) for row in rows]
    low, high = f"{min(shares):.0%}", f"{max(shares):.0%}"
    return low if low == high else words["span"].format(low=low, high=high)


def _verdict(variances: list[Coverage], words: Words) -> str:
    """Judge both tails of the variance, which is what a delta hedge earns or loses."""
    is_thin_above = any(is_too_often(row.above, row.independent_periods) for row in variances)
    is_thin_below = any(is_too_often(row.below, row.independent_periods) for row in variances)
    has_few_periods = max(row.independent_periods for row in variances) < FEWEST_PERIODS
    if is_thin_above or (is_thin_below and has_few_periods):
        verdict = "thin"
    elif has_few_periods:
        verdict = "few_periods"
    elif is_thin_below:
        verdict = "thin_below"
    else:
        verdict = "sound"
    above, below = _span(variances, "above", words), _span(variances, "below", words)
    return words["variance"].format(verdict=words["verdicts"][verdict], above=above, below=below)


def _band_chart(rows: pd.DataFrame, case: str, horizon: int, measure: str, words: Words) -> Chart:
    """A variance is drawn as the IDI vol that it amounts to, and a move as a share of the PU."""
    values = rows[["low", "median", "high", "real"]].to_numpy().T
    is_variance = measure == "variance"
    low, median, high, real = 100 * (np.sqrt(values * YEAR / horizon) if is_variance else values)
    is_outside = (real < low) | (real > high)
    series = (
        Series(words["band"], "band", low, BLUE, high, opacity=0.25),
        Series(words["median"], "line", median, BLUE),
        Series(words["inside"], "points", np.where(is_outside, np.nan, real), INK),
        Series(words["outside"], "points", np.where(is_outside, real, np.nan), VERMILION),
    )
    title = words[measure]["title"].format(horizon=horizon)
    axes = Axis(words["start"]), Axis(words[measure]["y"], "%")
    return Chart(title if case == BASE else f"{title} ({case})", *axes, rows["date"].to_numpy(), series)
