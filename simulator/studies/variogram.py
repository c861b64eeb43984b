"""The variogram of a real rate, beside that of the same moves shuffled."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Dates, Floats
from simulator.conventions import YEAR, Calendar
from simulator.errors import InputError, option
from simulator.models.variogram import SCALE_BOUNDS, SMALLEST_MOVE, fit_variogram, variogram
from simulator.reporting.charts import BLUE, ORANGE, Axis, Chart, Series
from simulator.reporting.readout import Readout, View, frame
from simulator.spec import Whole, tenor_days
from simulator.spec.keywords import checked
from simulator.studies.period import Archive

_FEWEST_LAGS = 4
_MOVES_A_LAG = 5  # the fewest, for the longest lag
_COLUMNS: dict[str, Any] = {
    "moves": "moves", "time_scale": ("ℓ, days", ".3f"), "vol_of_vol": ("ν", ".3f"), "noise": ("ψ", ".3f"),
}  # fmt: skip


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
) -> Readout:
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
    shuffled, lags, used = moves.copy(), np.arange(1, last_lag + 1), slice(first_lag - 1, None)
    shuffled[known] = np.random.default_rng(seed).permutation(moves[known])
    values = {"observed": variogram(moves, lags), "shuffled": variogram(shuffled, lags)}
    if np.isnan(values["observed"]).any():
        raise InputError(f"no unbroken stretch of the data is {last_lag} days long; lower {option('last_lag')}")
    fits = {name: fit_variogram(lags[used], each[used]) for name, each in values.items()}
    fit, zeros = fits["observed"], float(np.mean(np.abs(moves[known]) < SMALLEST_MOVE))
    if zeros > 0.5:
        archive.warn(f"{zeros:.0%} of the moves are zero, so ℓ says little of vol; try {option('series')} 1y.")
    if fit.vol_of_vol == 0 or not SCALE_BOUNDS[0] < fit.time_scale < SCALE_BOUNDS[1]:
        archive.warn("These lags show no time scale: ℓ stopped at a bound of the search.")

    def draw() -> Chart:
        drawn = []
        for (name, own), colour, dash in zip(fits.items(), (BLUE, ORANGE), ((), (7, 3)), strict=True):
            label = f"{name.title()}: fit, ℓ = {own.time_scale:,.1f} days"
            drawn.append(Series(name.title(), "points", values[name], colour))
            drawn.append(Series(label, "line", own.at(lags[used]), colour, dash=dash, x=lags[used]))
        return Chart("Variogram", Axis("Lag", "days"), Axis("Variogram of ln |move|", "no unit"), lags, tuple(drawn))

    summary = {
        "series": series,
        "from": str(dates[0]),
        "to": str(dates[-1]),
        "first_lag": first_lag,
        "share_of_zeros": zeros,
        **fit._asdict(),
        "shuffled": fits["shuffled"]._asdict(),
        "lags": lags.tolist(),
        "variogram": values["observed"].tolist(),
    }
    table = frame([{"moves": name, **own._asdict()} for name, own in fits.items()])
    title = f"{series}, {dates[0]} to {dates[-1]}: {zeros:.0%} of moves are zero"
    tables = {"fits": table, "variogram": pd.DataFrame({"lag": lags, **values})}
    return Readout(title, summary, tables, [View(table, _COLUMNS, title)], archive.warnings, draw)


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
