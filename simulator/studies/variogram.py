"""The variogram of a real rate, beside that of the same moves shuffled."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Dates, Floats, Ints
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError, option
from simulator.models.variogram import SCALE_BOUNDS, SMALLEST_MOVE, VariogramFit, fit_variogram, variogram
from simulator.reporting.charts import BLUE, ORANGE, Axis, Chart, Series
from simulator.reporting.document import Block, Table
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.spec import Whole, tenor_days
from simulator.spec.keywords import checked
from simulator.studies.period import Archive

_FEWEST_LAGS = 4
_MOVES_A_LAG = 5  # the fewest, for the longest lag


@result
class Variogram(Readout):
    """`values` and `fits` are each of the "observed" moves and of the "shuffled" ones."""

    command = "estimate"
    series: str
    first: date
    last: date
    first_lag: int
    share_of_zeros: float
    lags: Ints
    values: dict[str, Floats]
    fits: dict[str, VariogramFit]

    @property
    def title(self) -> str:
        return f"{self.series}, {self.first} to {self.last}: {self.share_of_zeros:.0%} of moves are zero"

    @property
    def json(self) -> Any:
        sample = {"series": self.series, "from": self.first, "to": self.last, "first_lag": self.first_lag}
        fits = self.fits["observed"]._asdict() | {"shuffled": self.fits["shuffled"]._asdict()}
        points = {"lags": self.lags, "variogram": self.values["observed"]}
        return as_json(sample | {"share_of_zeros": self.share_of_zeros} | fits | points)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        fits = frame({"moves": name, **fit._asdict()} for name, fit in self.fits.items())
        return {"fits": fits, "variogram": pd.DataFrame({"lag": self.lags, **self.values})}

    @section()
    def _fits(self) -> Iterator[Block]:
        yield Table("fits", self.table, ["moves", "time_scale", "vol_of_vol", "noise"])

    def charts(self) -> Chart:
        drawn, fitted_lags = [], self.lags[self.first_lag - 1 :]
        for (name, fit), colour, dash in zip(self.fits.items(), (BLUE, ORANGE), ((), (7, 3)), strict=True):
            label = f"{name.title()}: fit, ℓ = {fit.time_scale:,.1f} days"
            drawn.append(Series(name.title(), "points", self.values[name], colour))
            drawn.append(Series(label, "line", fit.at(fitted_lags), colour, dash=dash, x=fitted_lags))
        axes = Axis("Lag", "days"), Axis("Variogram of ln |move|", "no unit")
        return Chart("Variogram", *axes, self.lags, tuple(drawn))


@checked
def estimate_variogram(
    archive: Archive,
    first: date,
    last: date,
    *,
    series: str = "selic",
    first_lag: int = 3,
    last_lag: int = 50,
    seed: Whole = 0,
) -> Variogram:
    """`series` is "selic", "cdi" or a tenor of the curve."""
    if first_lag < 1 or last_lag - first_lag + 1 < _FEWEST_LAGS:
        raise InputError(
            f"a fit needs {_FEWEST_LAGS} lags, from 1 up; change {option('first_lag')} or {option('last_lag')}"
        )
    dates, moves = _moves(archive, series := series.lower(), first, last)
    known = ~np.isnan(moves)
    if known.sum() < _MOVES_A_LAG * last_lag:
        raise InputError(
            f"lags up to {last_lag} need {_MOVES_A_LAG * last_lag} daily moves, and there are {known.sum()} "
            f"from {first} to {last}; widen the period, or lower {option('last_lag')}"
        )
    if not known.all():
        archive.warn(f"Moves across gaps in the data are left out: {(~known).sum()} of them.")
    lags = np.arange(1, last_lag + 1)
    shuffled = moves.copy()
    shuffled[known] = np.random.default_rng(seed).permutation(moves[known])
    values = {"observed": variogram(moves, lags), "shuffled": variogram(shuffled, lags)}
    if np.isnan(values["observed"]).any():
        raise InputError(f"no unbroken stretch of the data is {last_lag} days long; lower {option('last_lag')}")
    fits = {name: fit_variogram(lags[first_lag - 1 :], value[first_lag - 1 :]) for name, value in values.items()}
    fit, zeros = fits["observed"], float(np.mean(np.abs(moves[known]) < SMALLEST_MOVE))
    if zeros > 0.5:
        archive.warn(f"{zeros:.0%} of the moves are zero, so ℓ says little of vol; try {option('series')} 1y.")
    if fit.vol_of_vol == 0 or not SCALE_BOUNDS[0] < fit.time_scale < SCALE_BOUNDS[1]:
        archive.warn("These lags show no time scale: ℓ stopped at a bound of the search.")
    return Variogram(
        series=series,
        first=dates[0].item(),
        last=dates[-1].item(),
        first_lag=first_lag,
        share_of_zeros=zeros,
        lags=lags,
        values=values,
        fits=fits,
        notices=archive.warnings,
    )


def _moves(archive: Archive, series: str, first: date, last: date) -> tuple[Dates, Floats]:
    """The period's days, and the change in the annual rate from each to the next; NaN across a gap."""
    if series in ("selic", "cdi"):
        table = archive.tables.table(series)
        dates = table["date"].to_numpy().astype(DAY)
        inside = (dates >= np.datetime64(first)) & (dates <= np.datetime64(last))
        dates, rates = dates[inside], table["rate"].to_numpy()[inside]
        return dates, np.where(Calendar.latest().days(dates[:-1], dates[1:]) == 1, np.diff(rates), np.nan)
    try:
        days = tenor_days(series)
    except ValueError:
        raise InputError(f"{option('series')} {series} is not known; use selic, cdi or a tenor such as 1y") from None
    past = archive.sessions(first, last)
    rates = np.expm1(-past.log_discounts([days])[:, 0, 0] * YEAR / days)
    return past.dates, np.where(past.steps[1:] > 0, np.diff(rates), np.nan)
