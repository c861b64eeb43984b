"""The variogram of a real rate, beside that of the same moves shuffled."""

from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import DAY, Dates, Floats
from simulator.conventions import YEAR, Calendar
from simulator.data import DataDirectory
from simulator.data.directory import open_data
from simulator.errors import InputError
from simulator.models.variogram import SCALE_BOUNDS, SMALLEST_MOVE, fit_variogram, variogram
from simulator.reporting.charts import BLUE, ORANGE, Axis, Chart, Series
from simulator.spec import tenor_days
from simulator.studies.period import read_settlements

_FEWEST_LAGS = 4
_MOVES_A_LAG = 5  # the fewest, for the longest lag


class VariogramEstimate:
    """`series` is "selic", "cdi" or a tenor of the curve."""

    def __init__(self, first: date, last: date, data: str | Path | None, series: str, lags: range, seed: int) -> None:
        if lags.start < 1 or len(lags) < _FEWEST_LAGS:
            raise InputError(f"a fit needs {_FEWEST_LAGS} lags, from 1 up; change --first-lag or --last-lag")
        if seed < 0:
            raise InputError(f"--seed is {seed}; use 0 or more")
        self.warnings: Counter[str] = Counter()
        self._series, self._fitted_from = series, lags.start
        self._dates, moves = _moves(open_data(data), series, first, last)
        known = ~np.isnan(moves)
        if known.sum() < _MOVES_A_LAG * lags[-1]:
            raise InputError(
                f"lags up to {lags[-1]} need {_MOVES_A_LAG * lags[-1]} daily moves, and there are {known.sum()} "
                f"from {first} to {last}; widen the period, or lower --last-lag"
            )
        if not known.all():
            self.warnings[f"Moves across gaps in the data are left out: {(~known).sum()} of them."] = 1
        shuffled = moves.copy()
        shuffled[known] = np.random.default_rng(seed).permutation(moves[known])
        self._lags = np.arange(1, lags.stop)
        self._values, self._shuffled = variogram(moves, self._lags), variogram(shuffled, self._lags)
        if np.isnan(self._values).any():
            raise InputError(f"no unbroken stretch of the data is {lags[-1]} days long; lower --last-lag")
        used = slice(lags.start - 1, None)
        self._fit, self._control = (fit_variogram(self._lags[used], x[used]) for x in (self._values, self._shuffled))
        self._zeros = float(np.mean(np.abs(moves[known]) < SMALLEST_MOVE))
        if self._zeros > 0.5:
            self.warnings[f"{self._zeros:.0%} of the moves are zero, so ℓ says little of vol; try --series 1y."] = 1
        if self._fit.vol_of_vol == 0 or not SCALE_BOUNDS[0] < self._fit.time_scale < SCALE_BOUNDS[1]:
            self.warnings["These lags show no time scale: ℓ stopped at a bound of the search."] = 1

    def summary(self) -> dict[str, Any]:
        return {
            "series": self._series,
            "from": str(self._dates[0]),
            "to": str(self._dates[-1]),
            "first_lag": self._fitted_from,
            "share_of_zeros": self._zeros,
            **self._fit._asdict(),
            "shuffled": self._control._asdict(),
            "lags": self._lags.tolist(),
            "variogram": self._values.tolist(),
        }

    def chart(self) -> Chart:
        fitted = self._lags[self._fitted_from - 1 :]
        series = []
        for name, values, fit, colour, dash in (
            ("Observed", self._values, self._fit, BLUE, ()),
            ("Shuffled", self._shuffled, self._control, ORANGE, (7, 3)),
        ):
            series.append(Series(name, "points", values, colour))
            series.append(
                Series(
                    f"{name}: fit, ℓ = {fit.time_scale:,.1f} days", "line", fit.at(fitted), colour, dash=dash, x=fitted
                )
            )
        y_axis = Axis("Variogram of ln |move|", "no unit")
        return Chart("Variogram", Axis("Lag", "days"), y_axis, self._lags, tuple(series))


def _moves(tables: DataDirectory, series: str, first: date, last: date) -> tuple[Dates, Floats]:
    """The period's days, and the change in the annual rate from each to the next; NaN across a gap."""
    if series in ("selic", "cdi"):
        table = tables.table(series)
        dates = table["date"].to_numpy().astype(DAY)
        inside = (dates >= np.datetime64(first)) & (dates <= np.datetime64(last))
        dates, rates = dates[inside], table["rate"].to_numpy()[inside]
        return dates, np.where(Calendar.latest().days(dates[:-1], dates[1:]) == 1, np.diff(rates), np.nan)
    try:
        days = tenor_days(series)
    except ValueError:
        raise InputError(f"--series {series} is not known; use selic, cdi or a tenor such as 1y") from None
    settlements = read_settlements(tables)
    past = settlements.past(len(settlements.dates) - 1).between(first, last)
    rates = np.expm1(-past.log_discounts([days])[:, 0, 0] * YEAR / days)
    return past.dates, np.where(past.steps[1:] > 0, np.diff(rates), np.nan)
