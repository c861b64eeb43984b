"""The distribution of DI1 prices on a later day, by the HJM simulation, beside the prices that then came."""

import datetime
import math
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Floats
from simulator.conventions import FACE, YEAR, Calendar, di1_ticker, rate_from_pu
from simulator.errors import InputError, option
from simulator.market.factors import Moves, factors_of
from simulator.models.hjm import simulate
from simulator.models.pca import Basis
from simulator.reporting.charts import BLUE, INK, VERMILION, Axis, Chart, Series
from simulator.reporting.figures import Charts, PlotFile
from simulator.reporting.readout import Readout, View, frame
from simulator.spec import Day, Rate
from simulator.spec.fields import Window
from simulator.spec.keywords import checked
from simulator.spec.tenors import Tenors
from simulator.studies.factors import factor_period
from simulator.studies.period import Archive

_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_WINDOW_MOVES = 504
_FEWEST_PATHS, _MOST_PATHS = 100, 1_000_000
_MOST_GAMMA = 10
_COLUMNS: dict[str, Any] = {
    "ticker": "contract", "days": ("days", ".0f"), "pu_mean": ("mean PU", ",.2f"),
    "pu_standard_error": ("s.e.", ",.2f"), "pu_quantiles_0.05": ("5%", ",.2f"), "pu_quantiles_0.5": ("median", ",.2f"),
    "pu_quantiles_0.95": ("95%", ",.2f"), "actual_pu": ("actual", ",.2f"), "actual_error": ("error", ".2%"),
    "actual_percentile": ("percentile", ".1%"),
}  # fmt: skip


@checked
def forecast(
    date: Day,
    end: Day,
    *,
    window: Window | None = None,
    basis: Basis = "zero",
    factors: int = 3,
    cap: Rate | None = None,
    tenors: Tenors | None = None,
    moves: Moves | None = None,
    spline: bool = False,
    gamma: float = 1.0,
    paths: int = 10_000,
    seed: int = 0,
    data: str | Path | None = None,
    plot: PlotFile = None,
) -> Readout:
    """Simulate, by HJM and with no risk premium, the price on `end` of every DI1 that is listed on `date`.

    The factors come from the two years up to `date`, or from `window`. `gamma` multiplies every vol.
    """
    _check(date, end, gamma, paths, seed)
    archive = Archive(data)
    settlements = archive.settlements
    session = settlements.find(date)
    archive.doubt([date])
    calendar, listed = Calendar.as_of(date), settlements.listing(session).maturity
    if not calendar.is_business_day(end):
        raise InputError(f"{option('end')} {end} is not a business day; use the next one, {calendar.following(end)}")
    maturities = listed[listed > np.datetime64(end)]
    if not len(maturities):
        raise InputError(f"no DI1 listed on {date} is alive on {end}; give a {option('end')} before {listed[-1]}")
    past = factor_period(archive, *window or (settlements.days[max(session - _WINDOW_MOVES, 0)], date), tenors)
    found, sampled = (
        factors_of(past, basis, factors, tenors, cap, spline, moves),
        [str(past.dates[0]), str(past.dates[-1])],
    )
    if past.dates[-1] > np.datetime64(date):
        archive.warn(f"Look-ahead: the factors use sessions up to {past.dates[-1]}, after {date}.")

    horizon, ends = calendar.days(date, end), calendar.days(date, maturities)
    logs = settlements.log_discounts(np.array([session]), np.arange(ends[-1] + 1))[0]
    simulated = simulate(logs, found, gamma, [(horizon, each) for each in ends.tolist()], paths, seed).log_discount
    days, forwards, prices = ends - horizon, FACE * np.exp(logs[ends] - logs[horizon]), FACE * np.exp(simulated)
    with np.errstate(over="ignore", invalid="ignore"):
        rates = np.expm1(-YEAR * simulated / days[:, None])
        if not (np.isfinite(rates.std(axis=1)).all() and np.isfinite(prices).all()):
            raise InputError(
                f"rates grow without bound on some paths before {end}; lower {option('gamma')} or set a {option('cap')}"
            )
    contracts = [
        {
            "ticker": di1_ticker(maturity),
            "maturity": str(maturity),
            "days": int(days[row]),
            "forward_pu": float(forwards[row]),
            "pu": _distribution(prices[row]),
            "rate": _distribution(rates[row]),
            "actual": _settled(archive, end, maturity, prices[row]),
        }
        for row, maturity in enumerate(maturities.tolist())
    ]
    table = frame([{key: value for key, value in each.items() if value is not None} for each in contracts])

    def draw() -> Charts:
        actual_rate, actual_pu = table.reindex(columns=["actual_rate", "actual_pu"]).to_numpy().T
        tenor, note = (
            Axis(f"Time left on {end}", "years"),
            f"Factors of {' to '.join(sampled)}. The simulation has no risk premium.",
        )
        fans = _fan(100 * rates, 100 * actual_rate), _fan(prices - forwards[:, None], actual_pu - forwards)
        return [
            [Chart("Rate of each contract", tenor, Axis("Annual rate", "%"), days / YEAR, fans[0])],
            [Chart(f"PU less its forward of {date}", tenor, Axis("PU", "R$"), days / YEAR, fans[1], note)],
        ]

    summary = {
        "date": str(date),
        "to": str(end),
        "days": horizon,
        "window": sampled,
        "basis": basis,
        "factors": factors,
    }
    summary |= {"cap": cap, "gamma": gamma, "paths": paths, "seed": seed, "contracts": contracts}
    title, columns = f"DI1 on {end}, as seen from {date}", {k: v for k, v in _COLUMNS.items() if k in table}
    view = View(table, columns, f"{title}: {paths:,} paths, factors of {' to '.join(sampled)}")
    return Readout(title, summary, {"contracts": table}, [view], archive.warnings, draw).delivered(plot)


def _settled(archive: Archive, day: datetime.date, maturity: datetime.date, prices: Floats) -> dict[str, float] | None:
    """The contract's own settlement on that day: one that is no longer listed is not interpolated."""
    settlements, session = archive.settlements, archive.settlements.position(day)
    if not settlements.has(day):
        if day < settlements.days[-1]:
            archive.warn(f"The data has no DI1 prices for {day} to set beside the forecast.")
        return None
    if np.datetime64(maturity) not in settlements.listing(session).maturity:
        return None
    days = Calendar.as_of(day).days(day, maturity)
    pu = round(FACE * math.exp(settlements.log_discounts(np.array([session]), np.array([days])).item()), 2)
    error, percentile = float(prices.mean() / pu - 1), float(np.mean(prices <= pu))
    return {"pu": pu, "rate": rate_from_pu(pu, days), "error": error, "percentile": percentile}


def _check(day: datetime.date, end: datetime.date, gamma: float, paths: int, seed: int) -> None:
    if end <= day:
        raise InputError(f"{option('end')} {end} is not after {option('date')} {day}; give a later day")
    if not 0 < gamma <= _MOST_GAMMA:
        raise InputError(
            f"{option('gamma')} {gamma:g} is no multiple of the vols; give one above 0 and up to {_MOST_GAMMA}"
        )
    if paths % 2 or not _FEWEST_PATHS <= paths <= _MOST_PATHS:
        raise InputError(
            f"cannot draw {option('paths')} {paths}; give an even number from {_FEWEST_PATHS} to {_MOST_PATHS}"
        )
    if not 0 <= seed < 2**63:
        raise InputError(f"cannot use {option('seed')} {seed}; give a whole number from 0 to 2^63 − 1")


def _distribution(values: Floats) -> dict[str, Any]:
    pairs = values.reshape(-1, 2).mean(axis=1)  # antithetic paths are independent only pair by pair
    return {
        "mean": float(values.mean()),
        "standard_error": float(pairs.std(ddof=1) / math.sqrt(len(pairs))),
        "sd": float(values.std(ddof=1)),
        "quantiles": dict(zip(map(str, _LEVELS), np.quantile(values, _LEVELS).tolist(), strict=True)),
    }


def _fan(values: Floats, actual: Floats) -> tuple[Series, ...]:
    lowest, low, median, high, highest = np.quantile(values, (0.05, 0.25, 0.5, 0.75, 0.95), axis=1)
    if len(values) == 1:  # a band needs two contracts to have a width
        spread = (Series("5%", "points", lowest, BLUE), Series("95%", "points", highest, BLUE))
    else:
        spread = (
            Series("5% to 95%", "band", lowest, BLUE, highest, opacity=0.18),
            Series("25% to 75%", "band", low, BLUE, high, opacity=0.35),
        )
    came = (Series("Actual", "points", actual, VERMILION),) if np.isfinite(actual).any() else ()
    return (*spread, Series("Median", "line", median, INK), *came)
