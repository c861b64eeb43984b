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
from simulator.reporting.columns import Column, column
from simulator.reporting.document import Block, Plots, Table, Text
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.scenario.sweep import BASE

_HABITS = {
    "daily_sd": ("Daily sd of the one-year rate, bp", 1e4),
    "excess_kurtosis": ("Its excess kurtosis", 1),
    "autocorrelation": ("Autocorrelation of its absolute moves", 1),
    "cdi_move_share": ("Days on which the CDI moves over 2 bp, %", 100),
    "smile_below": ("One-year vol 1 sd below the forward, over ATM", 1),
    "smile_above": ("One-year vol 1 sd above the forward, over ATM", 1),
}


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
        return f"{self.name}: its market against history"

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
            sentences = [_verdict([row for row in rows if row.measure == "variance"])]
            moves = [row for row in rows if row.measure == "move"]
            if any(
                is_too_often(row.above, row.independent_periods) or is_too_often(row.below, row.independent_periods)
                for row in moves
            ):
                sentences.append(
                    "Do not trust it for an unhedged position: "
                    f"the real move was inside its band on only {_span(moves, 'inside')} of starts."
                )
            yield Text(" ".join(sentences), "lead", label="" if case == BASE else case)
        yield Plots(self.charts()[0][:1])

    @section()
    def _coverage(self) -> Iterator[Block]:
        counts = ["horizon", "measure", "starts", "dropped", "independent_periods"]
        note = (
            "Of the PU that matures at the horizon: the variance is the sum of its squared daily surprises, and the "
            "move is their sum. A true band holds 90% of starts. Those that meet a gap in the data are dropped."
        )
        columns = [*self._case_column(), *counts, "inside", "above", "below"]
        yield Table("coverage", self.table, columns, "Where history fell against the 5 to 95% band", note=note)
        yield Plots([chart for row in self.charts() for chart in row][1:])

    @section()
    def _habits(self) -> Iterator[Block]:
        rows = self.tables["habits"]
        labels, factors = zip(*(_HABITS[name] for name in rows["name"]), strict=True)
        scale = np.array(factors)
        rows = rows.assign(item=labels, market=rows["market"] * scale, history=rows["history"] * scale)
        figures = [Column("market", "Market", decimals=2), Column("history", "History", decimals=2)]
        yield Table("habits", rows, [*self._case_column(), column("item", self.language), *figures], "Habits")

    def charts(self) -> list[list[Chart]]:
        """A row for each case and horizon, and a chart for each measure."""
        return [
            [_band_chart(rows, case, horizon, measure) for measure, rows in of_horizon.groupby("measure", sort=False)]
            for (case, horizon), of_horizon in self.bands.groupby(["case", "horizon"], sort=False)
        ]

    def _case_column(self) -> list[str]:
        return ["case"] if self.bands["case"].nunique() > 1 else []


def _span(rows: list[Coverage], name: str) -> str:
    """The least and the greatest of one share over the horizons, such as "2% to 9%"."""
    shares = [getattr(row, name) for row in rows]
    return " to ".join(dict.fromkeys(f"{share:.0%}" for share in (min(shares), max(shares))))


def _verdict(variances: list[Coverage]) -> str:
    """Judge both tails of the variance, which is what a delta hedge earns or loses."""
    is_thin_above = any(is_too_often(row.above, row.independent_periods) for row in variances)
    is_thin_below = any(is_too_often(row.below, row.independent_periods) for row in variances)
    has_few_periods = max(row.independent_periods for row in variances) < FEWEST_PERIODS
    if is_thin_above or (is_thin_below and has_few_periods):
        verdict = "This market's tails cannot be believed"
    elif has_few_periods:
        verdict = "There are too few independent periods to tell whether this market's tails can be believed"
    elif is_thin_below:
        verdict = "This market's upper tail, which a seller of options fears, can be believed, but its lower cannot"
    else:
        verdict = "This market's tails can be believed"
    return (
        f"{verdict}: the real variance was above its band on {_span(variances, 'above')} of starts "
        f"and below it on {_span(variances, 'below')}, where each should be 5%."
    )


def _band_chart(rows: pd.DataFrame, case: str, horizon: int, measure: str) -> Chart:
    """A variance is drawn as the IDI vol that it amounts to, and a move as a share of the PU."""
    values = rows[["low", "median", "high", "real"]].to_numpy().T
    is_variance = measure == "variance"
    low, median, high, real = 100 * (np.sqrt(values * YEAR / horizon) if is_variance else values)
    is_outside = (real < low) | (real > high)
    series = (
        Series("5% to 95%", "band", low, BLUE, high, opacity=0.25),
        Series("Median", "line", median, BLUE),
        Series("Real, inside", "points", np.where(is_outside, np.nan, real), INK),
        Series("Real, outside", "points", np.where(is_outside, real, np.nan), VERMILION),
    )
    title = f"{measure.capitalize()} over {horizon} days"
    y_axis = Axis("Realised IDI vol", "%") if is_variance else Axis("Surprise in the PU", "%")
    return Chart(title if case == BASE else f"{title} ({case})", Axis("Start"), y_axis, rows["date"].to_numpy(), series)
