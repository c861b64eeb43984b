"""The distribution of DI1 prices on a later day, by the HJM simulation, beside the prices that then came."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.arrays import Floats
from simulator.conventions import FACE, YEAR, Calendar, di1_ticker, rate_from_pu
from simulator.errors import InputError, option
from simulator.market.factors import Moves, factors_of
from simulator.models.hjm import simulate
from simulator.models.pca import Basis
from simulator.reporting.charts import BLUE, INK, VERMILION, Axis, Chart, Series
from simulator.reporting.columns import Column, column
from simulator.reporting.document import Block, Table
from simulator.reporting.figures import Charts, PlotFile
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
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


@dataclass(frozen=True)
class Distribution:
    mean: float
    standard_error: float
    sd: float
    quantiles: dict[float, float]


@dataclass(frozen=True)
class Settlement:
    """The price that came, the forecast mean's relative error, and the share of paths at or below that price."""

    pu: float
    rate: float
    error: float
    percentile: float


@dataclass(frozen=True)
class ContractForecast:
    ticker: str
    maturity: datetime.date
    days: int
    forward_pu: float
    pu: Distribution
    rate: Distribution
    actual: Settlement | None


@dataclass(frozen=True)
class ForecastSettings:
    date: datetime.date
    to: datetime.date
    days: int
    window: tuple[datetime.date, datetime.date]
    basis: Basis
    factors: int
    cap: float | None
    gamma: float
    paths: int
    seed: int


@result
class Forecast(Readout):
    command = "forecast"
    settings: ForecastSettings
    contracts: list[ContractForecast]

    @property
    def title(self) -> str:
        return f"DI1 on {self.settings.to}, as seen from {self.settings.date}"

    @property
    def json(self) -> Any:
        return as_json(self.settings) | {"contracts": as_json(self.contracts)}

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"contracts": frame(self.contracts).drop(columns="actual", errors="ignore")}

    @section()
    def _contracts(self) -> Iterator[Block]:
        headings = {
            "standard_error": "s.e.",
            "quantiles_0.05": "5%",
            "quantiles_0.5": "Median",
            "quantiles_0.95": "95%",
        }
        columns: list[str | Column] = ["ticker", "days", "pu_mean"]
        columns += [column("pu", self.language, key=f"pu_{key}", heading=heading) for key, heading in headings.items()]
        if "actual_pu" in self.table:
            columns += ["actual_pu", "actual_error", "actual_percentile"]
        first, last = self.settings.window
        yield Table("contracts", self.table, columns, f"{self.settings.paths:,} paths, factors of {first} to {last}")

    def charts(self) -> Charts:
        table, (first, last) = self.table, self.settings.window
        years, tenor = table["days"].to_numpy() / YEAR, Axis(f"Time left on {self.settings.to}", "years")
        note = f"Factors of {first} to {last}. The simulation has no risk premium."
        rates = _fan(100 * _spread_of("rate", table))
        prices = _fan(_spread_of("pu", table) - table["forward_pu"].to_numpy())
        return [
            [Chart("Rate of each contract", tenor, Axis("Annual rate", "%"), years, rates)],
            [Chart(f"PU less its forward of {self.settings.date}", tenor, Axis("PU", "R$"), years, prices, note)],
        ]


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
) -> Forecast:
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
    components = factors_of(past, basis, factors, tenors, cap, spline, moves)
    if past.dates[-1] > np.datetime64(date):
        archive.warn(f"Look-ahead: the factors use sessions up to {past.dates[-1]}, after {date}.")

    horizon, ends = calendar.days(date, end), calendar.days(date, maturities)
    logs = settlements.log_discounts(np.array([session]), np.arange(ends[-1] + 1))[0]
    simulated = simulate(logs, components, gamma, [(horizon, days) for days in ends.tolist()], paths, seed).log_discount
    days = ends - horizon
    forwards = FACE * np.exp(logs[ends] - logs[horizon])
    prices = FACE * np.exp(simulated)
    with np.errstate(over="ignore", invalid="ignore"):
        rates = np.expm1(-YEAR * simulated / days[:, None])
        if not (np.isfinite(rates.std(axis=1)).all() and np.isfinite(prices).all()):
            raise InputError(
                f"rates grow without bound on some paths before {end}; lower {option('gamma')} or set a {option('cap')}"
            )
    contracts = [
        ContractForecast(
            di1_ticker(maturity),
            maturity,
            int(days[row]),
            float(forwards[row]),
            _distribution(prices[row]),
            _distribution(rates[row]),
            _settled(archive, end, maturity, prices[row]),
        )
        for row, maturity in enumerate(maturities.tolist())
    ]
    sampled = past.dates[0].item(), past.dates[-1].item()
    settings = ForecastSettings(date, end, horizon, sampled, basis, factors, cap, gamma, paths, seed)
    return Forecast(settings=settings, contracts=contracts, notices=archive.warnings).delivered(plot)


def _settled(archive: Archive, day: datetime.date, maturity: datetime.date, prices: Floats) -> Settlement | None:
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
    return Settlement(pu, rate_from_pu(pu, days), error, percentile)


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


def _distribution(values: Floats) -> Distribution:
    pairs = values.reshape(-1, 2).mean(axis=1)  # antithetic paths are independent only pair by pair
    standard_error = float(pairs.std(ddof=1) / math.sqrt(len(pairs)))
    quantiles = dict(zip(_LEVELS, np.quantile(values, _LEVELS).tolist(), strict=True))
    return Distribution(float(values.mean()), standard_error, float(values.std(ddof=1)), quantiles)


def _spread_of(measure: str, table: pd.DataFrame) -> Floats:
    """Five quantiles of "pu" or "rate" and then its actual value, as `(6, contracts)`."""
    names = [*(f"{measure}_quantiles_{level}" for level in _LEVELS[1:-1]), f"actual_{measure}"]
    return table.reindex(columns=names).to_numpy(float).T


def _fan(rows: Floats) -> tuple[Series, ...]:
    lowest, low, median, high, highest, actual = rows
    if len(median) == 1:  # a band needs two contracts to have a width
        spread = (Series("5%", "points", lowest, BLUE), Series("95%", "points", highest, BLUE))
    else:
        spread = (
            Series("5% to 95%", "band", lowest, BLUE, highest, opacity=0.18),
            Series("25% to 75%", "band", low, BLUE, high, opacity=0.35),
        )
    came = (Series("Actual", "points", actual, VERMILION),) if np.isfinite(actual).any() else ()
    return (*spread, Series("Median", "line", median, INK), *came)
