"""The distribution of DI1 prices on a later day, by the HJM simulation, beside the prices that then came."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Floats
from simulator.conventions import FACE, YEAR, di1_ticker, rate_from_pu
from simulator.data.directory import open_data
from simulator.errors import InputError
from simulator.market.factors import factors_of
from simulator.market.sources.settlements import Settlements
from simulator.models.hjm import simulate
from simulator.models.pca import Basis
from simulator.reporting.charts import BLUE, INK, VERMILION, Axis, Chart, Series
from simulator.studies.factors import factor_period
from simulator.studies.period import read_settlements

_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_WINDOW_MOVES = 504
_FEWEST_PATHS, _MOST_PATHS = 100, 1_000_000
_MOST_GAMMA = 10


class Forecast:
    """Every DI1 that is listed on `day` and still alive on `to`, under the pricing measure."""

    def __init__(
        self,
        day: date,
        to: date,
        data: str | Path | None = None,
        *,
        window: Sequence[date] | None = None,
        basis: Basis = "zero",
        factors: int = 3,
        cap: float | None = None,
        gamma: float = 1.0,
        paths: int = 10_000,
        seed: int = 0,
    ) -> None:
        _check(day, to, gamma, paths, seed)
        self.warnings: Counter[str] = Counter()
        settlements = read_settlements(open_data(data))
        session = settlements.find(day)
        curve, listed = settlements.curve(session), settlements.listing(session).maturity
        calendar = curve.calendar
        if not calendar.is_business_day(to):
            raise InputError(f"--to {to} is not a business day; use the next one, {calendar.following(to)}")
        self._maturities = listed[listed > np.datetime64(to)]
        if not len(self._maturities):
            raise InputError(f"no DI1 listed on {day} is alive on {to}; give a --to before {listed[-1]}")

        first, last = window or (settlements.days[max(session - _WINDOW_MOVES, 0)], day)
        past = factor_period(settlements, first, last, self.warnings) if window or session else settlements.past(0)
        found = factors_of(past, basis, factors, cap=cap)
        if past.dates[-1] > np.datetime64(day):
            self.warnings[f"Look-ahead: the factors use sessions up to {past.dates[-1]}, after {day}."] = 1

        horizon, ends = calendar.days(day, to), calendar.days(day, self._maturities)
        logs = settlements.log_discounts(np.array([session]), np.arange(ends[-1] + 1))[0]
        simulation = simulate(logs, found, gamma, [(horizon, end) for end in ends.tolist()], paths, seed)
        self._days = ends - horizon
        self._forwards = FACE * np.exp(logs[ends] - logs[horizon])
        self._prices = FACE * np.exp(simulation.log_discount)
        with np.errstate(over="ignore", invalid="ignore"):
            self._rates = np.expm1(-YEAR * simulation.log_discount / self._days[:, None])
            exploded = not (np.isfinite(self._rates.std(axis=1)).all() and np.isfinite(self._prices).all())
        if exploded:
            raise InputError(f"rates grow without bound on some paths before {to}; lower --gamma or set a --cap")
        self._actual = self._settled(settlements, to)
        self._settings: dict[str, Any] = {
            "date": str(day),
            "to": str(to),
            "days": horizon,
            "window": [str(past.dates[0]), str(past.dates[-1])],
            "basis": basis,
            "factors": factors,
            "cap": cap,
            "gamma": gamma,
            "paths": paths,
            "seed": seed,
        }

    def _settled(self, settlements: Settlements, to: date) -> list[dict[str, float] | None]:
        """Each contract's own settlement on that day: one that is no longer listed is not interpolated."""
        actual: list[dict[str, float] | None] = [None] * len(self._maturities)
        if not settlements.has(to):
            if to < settlements.days[-1]:
                self.warnings[f"The data has no DI1 prices for {to} to set beside the forecast."] = 1
            return actual
        session = settlements.position(to)
        curve = settlements.curve(session)
        for row in np.flatnonzero(np.isin(self._maturities, settlements.listing(session).maturity)):
            days, prices = curve.calendar.days(to, self._maturities[row]), self._prices[row]
            pu = round(FACE * math.exp(settlements.log_discounts(np.array([session]), np.array([days])).item()), 2)
            actual[row] = {
                "pu": pu,
                "rate": rate_from_pu(pu, days),
                "error": float(prices.mean() / pu - 1),
                "percentile": float(np.mean(prices <= pu)),
            }
        return actual

    def summary(self) -> dict[str, Any]:
        contracts = [
            {
                "ticker": di1_ticker(maturity),
                "maturity": str(maturity),
                "days": int(self._days[row]),
                "forward_pu": float(self._forwards[row]),
                "pu": _distribution(self._prices[row]),
                "rate": _distribution(self._rates[row]),
                "actual": self._actual[row],
            }
            for row, maturity in enumerate(self._maturities.tolist())
        ]
        return {**self._settings, "contracts": contracts}

    def charts(self) -> list[Chart]:
        def actual(name: str) -> Floats:
            return np.array([each[name] if each else np.nan for each in self._actual])

        years, tenor = self._days / YEAR, Axis(f"Time left on {self._settings['to']}", "years")
        rates = _fan(100 * self._rates, 100 * actual("rate"))
        prices = _fan(self._prices - self._forwards[:, None], actual("pu") - self._forwards)
        note = f"Factors of {' to '.join(self._settings['window'])}. The simulation has no risk premium."
        return [
            Chart("Rate of each contract", tenor, Axis("Annual rate", "%"), years, rates),
            Chart(f"PU less its forward of {self._settings['date']}", tenor, Axis("PU", "R$"), years, prices, note),
        ]


def _check(day: date, to: date, gamma: float, paths: int, seed: int) -> None:
    if to <= day:
        raise InputError(f"--to {to} is not after --date {day}; give a later day")
    if not 0 < gamma <= _MOST_GAMMA:
        raise InputError(f"--gamma {gamma:g} is no multiple of the vols; give one above 0 and up to {_MOST_GAMMA}")
    if paths % 2 or not _FEWEST_PATHS <= paths <= _MOST_PATHS:
        raise InputError(f"cannot draw --paths {paths}; give an even number from {_FEWEST_PATHS} to {_MOST_PATHS}")
    if not 0 <= seed < 2**63:
        raise InputError(f"cannot use --seed {seed}; give a whole number from 0 to 2^63 − 1")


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
