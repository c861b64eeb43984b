"""Short-rate models fitted to the DI1 curves of chosen sessions."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import DAY
from simulator.conventions import YEAR, Calendar, di1_ticker
from simulator.data.directory import open_data
from simulator.errors import InputError, located
from simulator.market.sources.cdi import IDI_2009, CdiHistory
from simulator.models.curve_fit import FEWEST_POINTS, fit_curve
from simulator.reporting.charts import BLUE, INK, VERMILION, Axis, Chart, Series, column_of
from simulator.studies.period import read_settlements

Fit = dict[str, Any]
_FAIR = 0.5e-5  # half of the 0.001% in which rates are quoted
_LARGE_CORRECTION = 0.1
_MOST_CURVES_DRAWN = 4


class CurveFitter:
    """Fits the contracts that traded at least `min_volume` on each day. `warnings` grows as fits are made."""

    def __init__(self, data: str | Path | None = None, min_volume: int = 0) -> None:
        if min_volume < 0:
            raise InputError(f"--min-volume {min_volume} is negative; give a number of contracts, or 0 for all")
        tables = open_data(data)
        self._settlements = read_settlements(tables)
        self._cdi = CdiHistory(tables.table("cdi"), IDI_2009)
        self._min_volume = min_volume
        self._days_lacking_volume: list[str] = []
        self.warnings: list[str] = []

    def sessions(self, first: date, last: date, every: int = 1) -> list[date]:
        if every < 1:
            raise InputError(f"cannot step by --every {every}; give a number of sessions, 1 or more")
        if first > last:
            raise InputError(f"--to {last} is before --from {first}; give a later day")
        known, missing = self._settlements.days, self._settlements.missing
        held = f"the data runs from {known[0]} to {known[-1]}"
        days = [day for day in known if first <= day <= last]
        if not days:
            raise InputError(f"there are no DI1 prices from {first} to {last}; choose another range ({held})")
        if first < known[0] or last > known[-1]:
            self.warnings.append(f"The range is cut to {days[0]} to {days[-1]}, since {held}.")
        if lacking := np.count_nonzero((missing >= np.datetime64(first)) & (missing <= np.datetime64(last))):
            self.warnings.append(f"The data lacks {lacking} of the range's sessions.")
        return days[::every]

    def fit_all(self, model: str, days: Sequence[date], advance: Callable[[float], None] | None = None) -> list[Fit]:
        self._days_lacking_volume.clear()
        inputs = [self._inputs(day) for day in days]  # a bad day is refused before the slow part
        fits = []
        for day, (r, points) in zip(days, inputs, strict=True):
            with located(str(day)):
                fits.append({"date": str(day), **_fitted(model, r, points)})
            if advance:
                advance(1 / len(days))
        self._warn(self._days_lacking_volume, "DI1s whose volume is unknown are left out")
        self._warn(
            [fit["date"] for fit in fits if len(fit["points"]) <= len(fit["parameters"])],
            "There are no more contracts than parameters, so small errors prove nothing",
        )
        self._warn(
            [fit["date"] for fit in fits if fit["max_abs_correction"] > _LARGE_CORRECTION],
            f"The correction passes {_LARGE_CORRECTION:.0%} of a bond's price, so the V's give a shape and no more",
        )
        return fits

    def _warn(self, days: list[str], text: str) -> None:
        if days:
            others = f" and {len(days) - 1} more" if len(days) > 1 else ""
            self.warnings.append(f"{text}: on {days[0]}{others}.")

    def _inputs(self, day: date) -> tuple[float, list[dict[str, Any]]]:
        session = self._settlements.find(day)
        listing = self._settlements.listing(session)
        volumes = np.asarray(listing.volume, dtype=float)
        unknown = np.isnan(volumes)
        if self._min_volume and unknown.all():
            raise InputError(f"{day}: no DI1 has a volume; add it to di1_settlements, or drop --min-volume")
        if self._min_volume and unknown.any():
            self._days_lacking_volume.append(str(day))
        kept = np.nan_to_num(volumes) >= self._min_volume
        if kept.sum() < FEWEST_POINTS:
            remedy = "lower --min-volume" if len(kept) >= FEWEST_POINTS else "choose another day"
            raise InputError(f"{day}: a fit needs {FEWEST_POINTS} DI1s, and has {kept.sum()} of {len(kept)}; {remedy}")
        maturities = listing.maturity[kept]
        days = Calendar.as_of(day).days(day, maturities)
        rates = np.expm1(-YEAR * self._settlements.log_discounts(np.array([session]), days)[0] / days)
        rows = zip(maturities.tolist(), days.tolist(), volumes[kept].tolist(), rates.tolist(), strict=True)
        return math.log1p(self._cdi.last_published(day).item()), [
            {
                "ticker": di1_ticker(maturity),
                "maturity": str(maturity),
                "days": count,
                "volume": None if math.isnan(volume) else volume,
                "market": rate,
            }
            for maturity, count, volume, rate in rows
        ]


def _fitted(model: str, r: float, points: list[dict[str, Any]]) -> Fit:
    found = fit_curve(model, r, column_of(points, "days") / YEAR, column_of(points, "market"))
    return {
        "model": model,
        "short_rate": r,
        "parameters": found.parameters,
        "at_bounds": found.at_bounds,
        "mean_abs_error": float(np.abs(found.errors).mean()),
        "max_abs_error": float(np.abs(found.errors).max()),
        "squared_error": found.squared_error,
        "max_abs_correction": float(np.abs(found.correction).max()),
        "points": [
            {**point, "model": rate, "spread": -error, "verdict": _verdict(-error)}
            for point, rate, error in zip(points, found.rates.tolist(), found.errors.tolist(), strict=True)
        ],
    }


def _verdict(spread: float) -> str:
    """A rate above the model's is a PU below it."""
    return "fair" if abs(spread) < _FAIR else "cheap" if spread > 0 else "rich"


def fit_charts(fits: Sequence[Fit]) -> list[list[Chart]]:
    """A row for each of a few days. Of more: the errors and α through time, and the day that fits worst."""
    if len(fits) <= _MOST_CURVES_DRAWN:
        return [_day_charts(fit) for fit in fits]
    fits = sorted(fits, key=lambda fit: fit["date"])
    dates = column_of(fits, "date").astype(DAY)
    errors = (
        Series("Mean", "line", 1e4 * column_of(fits, "mean_abs_error"), BLUE),
        Series("Largest", "line", 1e4 * column_of(fits, "max_abs_error"), VERMILION, dash=(7, 3)),
    )
    alphas = Series("α", "points", np.array([fit["parameters"]["alpha"] for fit in fits]), BLUE)
    through_time = [
        Chart("Absolute error", Axis("Date"), Axis("Error", "bp"), dates, errors),
        Chart("Mean reversion", Axis("Date"), Axis("α", "per year"), dates, (alphas,)),
    ]
    return [through_time, _day_charts(max(fits, key=lambda fit: fit["mean_abs_error"]), ", the worst fit")]


def _day_charts(fit: Fit, remark: str = "") -> list[Chart]:
    points, tenor = fit["points"], Axis("Maturity", "years")
    years, spreads = column_of(points, "days") / YEAR, 1e4 * column_of(points, "spread")
    rates = (
        Series("Model", "line", 100 * column_of(points, "model"), BLUE),
        Series("Market", "points", 100 * column_of(points, "market"), INK),
    )
    sides = (
        Series("Model", "line", np.zeros(len(points)), INK, opacity=0.4),
        Series("Cheap PU", "points", np.where(spreads > 0, spreads, np.nan), BLUE),
        Series("Rich PU", "points", np.where(spreads > 0, np.nan, spreads), VERMILION),
    )
    note = f"Mean error {1e4 * fit['mean_abs_error']:.1f} bp, largest {1e4 * fit['max_abs_error']:.1f} bp."
    return [
        Chart(fit["date"] + remark, tenor, Axis("Annual rate", "%"), years, rates),
        Chart("Market less model", tenor, Axis("Rate", "bp"), years, sides, note),
    ]
