"""Short-rate models fitted to the DI1 curves of chosen sessions."""

import datetime
import math
from collections.abc import Callable, Sequence
from itertools import compress
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from simulator.arrays import DAY
from simulator.conventions import YEAR, Calendar, di1_ticker
from simulator.errors import InputError, located, option
from simulator.market.sources.cdi import IDI_2009, CdiHistory
from simulator.market.sources.settlements import Settlements
from simulator.models.curve_fit import FEWEST_POINTS, fit_curve
from simulator.reporting.charts import BLUE, INK, VERMILION, Axis, Chart, Series, column_of
from simulator.reporting.figures import PlotFile
from simulator.reporting.readout import Readout, View, frame
from simulator.spec import Day
from simulator.spec.keywords import checked
from simulator.studies.period import Archive

Fit = dict[str, Any]
_FAIR = 0.5e-5  # half of the 0.001% in which rates are quoted
_LARGE_CORRECTION = 0.1
_MOST_CURVES_DRAWN = 4
_ERRORS: dict[str, Any] = {
    "mean_abs_error": ("mean error bp", ",.2fbp"), "max_abs_error": ("largest bp", ",.2fbp"),
    "richest": "richest", "cheapest": "cheapest", "at_bounds": "at a bound",
}  # fmt: skip
_POINTS: dict[str, Any] = {
    "ticker": "contract", "days": ("days", ".0f"), "volume": ("volume", ",.0f"), "market": ("market", ".3%"),
    "model": ("model", ".3%"), "spread": ("market − model bp", ",.2fbp"), "verdict": "PU is",
}  # fmt: skip


@checked
def fit(
    model: Literal["vasicek", "cir", "vasicek_sv", "cir_sv"],
    date: Annotated[list[Day], BeforeValidator(lambda days: days if np.ndim(days) else [days])] | None = None,
    *,
    start: Day | None = None,
    end: Day | None = None,
    every: int | None = None,
    min_volume: int = 0,
    data: str | Path | None = None,
    plot: PlotFile = None,
    progress: Callable[[float], None] | None = None,
) -> Readout:
    """Fit a short-rate model to the DI1 curve of one `date` or several, or of each `every` sessions of a period.

    DI1s that traded fewer than `min_volume` contracts are left out. `progress` gets each share as it is done.
    """
    if min_volume < 0:
        raise InputError(f"{option('min_volume')} {min_volume} is negative; give a number of contracts, or 0 for all")
    archive = Archive(data)
    if date and (start or end or every is not None):
        raise InputError(f"{option('date')} does not go with a period; give either the days or a range")
    if not date:
        if not (start and end):
            raise InputError(
                f"there is no day to fit; give {option('date')}, or both {option('start')} and {option('end')}"
            )
        date = _every(archive, start, end, 1 if every is None else every)
    cdi = CdiHistory(archive.tables.table("cdi"), IDI_2009, archive.settlements)
    # A bad day is refused before the slow part.
    inputs = [(day, _points(archive.settlements, day, min_volume), cdi.last_published(day).item()) for day in date]
    archive.doubt(date)
    fits = []
    for day, (points, _), rate in inputs:
        with located(str(day)):
            fits.append({"date": str(day), **_fitted(model, math.log1p(rate), points)})
        if progress:
            progress(1 / len(inputs))
    for text, found in {
        "DI1s whose volume is unknown are left out": [lacks_volumes for _, (_, lacks_volumes), _ in inputs],
        "There are no more contracts than parameters, so small errors prove nothing": [
            len(each["points"]) <= len(each["parameters"]) for each in fits
        ],
        f"The correction passes {_LARGE_CORRECTION:.0%} of a bond's price, so the V's give a shape and no more": [
            each["max_abs_correction"] > _LARGE_CORRECTION for each in fits
        ],
    }.items():
        if days := list(compress(date, found)):
            archive.warn(f"{text}: on {days[0]}{f' and {len(days) - 1} more' * (len(days) > 1)}.")
    return _readout(f"{model} fitted to the DI1 curve", fits, archive).delivered(plot)


def _every(archive: Archive, first: datetime.date, last: datetime.date, step: int) -> list[datetime.date]:
    if step < 1:
        raise InputError(f"cannot step by {option('every')} {step}; give a number of sessions, 1 or more")
    days, missing = archive.sessions(first, last).dates, archive.settlements.missing
    if lacking := np.count_nonzero((missing >= np.datetime64(first)) & (missing <= np.datetime64(last))):
        archive.warn(f"The data lacks {lacking} of the range's sessions.")
    return days[::step].tolist()


def _points(settlements: Settlements, day: datetime.date, min_volume: int) -> tuple[list[dict[str, Any]], bool]:
    """The contracts to fit, and whether any was left out for having no volume."""
    session = settlements.find(day)
    listing = settlements.listing(session)
    volumes = np.asarray(listing.volume, dtype=float)
    if min_volume and np.isnan(volumes).all():
        raise InputError(f"{day}: no DI1 has a volume; add it to di1_settlements, or drop {option('min_volume')}")
    kept = np.nan_to_num(volumes) >= min_volume
    if kept.sum() < FEWEST_POINTS:
        remedy = f"lower {option('min_volume')}" if len(kept) >= FEWEST_POINTS else "choose another day"
        raise InputError(f"{day}: a fit needs {FEWEST_POINTS} DI1s, and has {kept.sum()} of {len(kept)}; {remedy}")
    maturities = listing.maturity[kept]
    days = Calendar.as_of(day).days(day, maturities)
    rates = np.expm1(-YEAR * settlements.log_discounts(np.array([session]), days)[0] / days)
    rows = zip(maturities.tolist(), days.tolist(), volumes[kept].tolist(), rates.tolist(), strict=True)
    points = [
        {
            "ticker": di1_ticker(end),
            "maturity": str(end),
            "days": n,
            "volume": None if math.isnan(size) else size,
            "market": rate,
        }
        for end, n, size, rate in rows
    ]
    return points, bool(np.isnan(volumes[~kept]).any())


def _readout(title: str, fits: list[Fit], archive: Archive) -> Readout:
    rows = []
    for each in fits:
        ranked = sorted(each["points"], key=lambda point: point["spread"])
        rows.append(
            {"date": each["date"], "contracts": len(ranked), **each["parameters"]}
            | {key: each[key] for key in ("mean_abs_error", "max_abs_error")}
            | {"richest": ranked[0]["ticker"] if ranked[0]["verdict"] == "rich" else ""}
            | {"cheapest": ranked[-1]["ticker"] if ranked[-1]["verdict"] == "cheap" else ""}
            | {"at_bounds": ", ".join(each["at_bounds"])}
        )
    points = frame([{"date": each["date"], **point} for each in fits for point in each["points"]])
    tables = {"fits": frame(rows), "points": points}
    parameters: dict[str, Any] = {name: (name, ".5f") for name in fits[0]["parameters"]}
    views = [View(tables["fits"], {"date": "date", "contracts": ("DI1s", ".0f"), **parameters, **_ERRORS}, title)]
    views += [View(points, _POINTS)] * (len(fits) == 1)
    return Readout(title, fits, tables, views, archive.warnings, lambda: fit_charts(fits))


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
