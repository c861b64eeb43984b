"""Short-rate models fitted to the DI1 curves of chosen sessions."""

import datetime
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from simulator.arrays import DAY
from simulator.conventions import YEAR, Calendar, di1_ticker
from simulator.errors import InputError, located, option
from simulator.market.sources.cdi import IDI_2009, CdiHistory
from simulator.market.sources.settlements import Settlements
from simulator.models.curve_fit import FEWEST_POINTS, fit_curve
from simulator.reporting.charts import BLUE, INK, VERMILION, Axis, Chart, Series, column_of
from simulator.reporting.columns import Column
from simulator.reporting.document import Block, Table
from simulator.reporting.figures import PlotFile
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.spec import Day
from simulator.spec.keywords import checked
from simulator.studies.period import Archive

_FAIR = 0.5e-5  # half of the 0.001% in which rates are quoted
_LARGE_CORRECTION = 0.1
_MOST_CURVES_DRAWN = 4


@dataclass(frozen=True)
class Contract:
    """A DI1 on the day of a fit. `market` is its annual rate."""

    ticker: str
    maturity: datetime.date
    days: int
    volume: float
    market: float


@dataclass(frozen=True)
class FittedContract(Contract):
    model: float
    spread: float
    """The market's rate less the model's."""
    verdict: Literal["fair", "cheap", "rich"]


@dataclass(frozen=True)
class Fit:
    date: datetime.date
    model: str
    short_rate: float
    parameters: dict[str, float]
    at_bounds: Sequence[str]
    mean_abs_error: float
    max_abs_error: float
    squared_error: float
    max_abs_correction: float
    points: list[FittedContract]


@result
class CurveFits(Readout):
    command = "fit"
    fits: list[Fit]

    @property
    def title(self) -> str:
        return f"{self.fits[0].model} fitted to the DI1 curve"

    @property
    def json(self) -> Any:
        return as_json(self.fits)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        points = frame({"date": fit.date, **vars(point)} for fit in self.fits for point in fit.points)
        return {"fits": frame(map(_summary, self.fits)), "points": points}

    @section()
    def _fits(self) -> Iterator[Block]:
        parameters = [Column(name, name, decimals=5) for name in self.fits[0].parameters]
        errors = ["mean_abs_error", "max_abs_error", "richest", "cheapest", "at_bounds"]
        yield Table("fits", self.table, ["date", "contracts", *parameters, *errors])

    @section()
    def _points(self) -> Iterator[Block]:
        if len(self.fits) == 1:
            yield Table(
                "points", self.tables["points"], ["ticker", "days", "volume", "market", "model", "spread", "verdict"]
            )

    def charts(self) -> list[list[Chart]]:
        return fit_charts(self.fits)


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
) -> CurveFits:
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
    listings = [_contracts(archive.settlements, day, min_volume) for day in date]
    short_rates = [math.log1p(cdi.last_published(day).item()) for day in date]
    archive.doubt(date)
    fits = []
    for day, (contracts, _), short_rate in zip(date, listings, short_rates, strict=True):
        with located(str(day)):
            fits.append(_fitted(model, day, short_rate, contracts))
        if progress:
            progress(1 / len(date))

    def warn(text: str, days: list[datetime.date]) -> None:
        if days:
            more = f" and {len(days) - 1} more" if len(days) > 1 else ""
            archive.warn(f"{text}: on {days[0]}{more}.")

    warn(
        "DI1s whose volume is unknown are left out",
        [day for day, (_, lacks_volumes) in zip(date, listings, strict=True) if lacks_volumes],
    )
    warn(
        "There are no more contracts than parameters, so small errors prove nothing",
        [fit.date for fit in fits if len(fit.points) <= len(fit.parameters)],
    )
    warn(
        f"The correction passes {_LARGE_CORRECTION:.0%} of a bond's price, so the V's give a shape and no more",
        [fit.date for fit in fits if fit.max_abs_correction > _LARGE_CORRECTION],
    )
    return CurveFits(fits=fits, notices=archive.warnings).delivered(plot)


def _every(archive: Archive, first: datetime.date, last: datetime.date, step: int) -> list[datetime.date]:
    if step < 1:
        raise InputError(f"cannot step by {option('every')} {step}; give a number of sessions, 1 or more")
    days, missing = archive.sessions(first, last).dates, archive.settlements.missing
    if lacking := np.count_nonzero((missing >= np.datetime64(first)) & (missing <= np.datetime64(last))):
        archive.warn(f"The data lacks {lacking} of the range's sessions.")
    return days[::step].tolist()


def _contracts(settlements: Settlements, day: datetime.date, min_volume: int) -> tuple[list[Contract], bool]:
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
    contracts = [Contract(di1_ticker(maturity), maturity, *figures) for maturity, *figures in rows]
    return contracts, bool(np.isnan(volumes[~kept]).any())


def _summary(fit: Fit) -> dict[str, Any]:
    """A day's row in the main table."""
    richest, cheapest = (extreme(fit.points, key=lambda point: point.spread) for extreme in (min, max))
    return {
        "date": fit.date,
        "contracts": len(fit.points),
        **fit.parameters,
        "mean_abs_error": fit.mean_abs_error,
        "max_abs_error": fit.max_abs_error,
        "richest": richest.ticker if richest.verdict == "rich" else "",
        "cheapest": cheapest.ticker if cheapest.verdict == "cheap" else "",
        "at_bounds": ", ".join(fit.at_bounds),
    }


def _fitted(model: str, day: datetime.date, short_rate: float, contracts: list[Contract]) -> Fit:
    curve = fit_curve(model, short_rate, column_of(contracts, "days") / YEAR, column_of(contracts, "market"))
    points = [
        FittedContract(**vars(contract), model=rate, spread=-error, verdict=_verdict(-error))
        for contract, rate, error in zip(contracts, curve.rates.tolist(), curve.errors.tolist(), strict=True)
    ]
    return Fit(
        date=day,
        model=model,
        short_rate=short_rate,
        parameters=curve.parameters,
        at_bounds=curve.at_bounds,
        mean_abs_error=float(np.abs(curve.errors).mean()),
        max_abs_error=float(np.abs(curve.errors).max()),
        squared_error=curve.squared_error,
        max_abs_correction=float(np.abs(curve.correction).max()),
        points=points,
    )


def _verdict(spread: float) -> Literal["fair", "cheap", "rich"]:
    """A rate above the model's is a PU below it."""
    return "fair" if abs(spread) < _FAIR else "cheap" if spread > 0 else "rich"


def fit_charts(fits: Sequence[Fit]) -> list[list[Chart]]:
    """A row for each of a few days. Of more: the errors and α through time, and the day that fits worst."""
    if len(fits) <= _MOST_CURVES_DRAWN:
        return [_day_charts(fit) for fit in fits]
    fits = sorted(fits, key=lambda fit: fit.date)
    dates = column_of(fits, "date").astype(DAY)
    errors = (
        Series("Mean", "line", 1e4 * column_of(fits, "mean_abs_error"), BLUE),
        Series("Largest", "line", 1e4 * column_of(fits, "max_abs_error"), VERMILION, dash=(7, 3)),
    )
    alphas = Series("α", "points", np.array([fit.parameters["alpha"] for fit in fits]), BLUE)
    through_time = [
        Chart("Absolute error", Axis("Date"), Axis("Error", "bp"), dates, errors),
        Chart("Mean reversion", Axis("Date"), Axis("α", "per year"), dates, (alphas,)),
    ]
    return [through_time, _day_charts(max(fits, key=lambda fit: fit.mean_abs_error), ", the worst fit")]


def _day_charts(fit: Fit, remark: str = "") -> list[Chart]:
    points, tenor = fit.points, Axis("Maturity", "years")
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
    note = f"Mean error {1e4 * fit.mean_abs_error:.1f} bp, largest {1e4 * fit.max_abs_error:.1f} bp."
    return [
        Chart(f"{fit.date}{remark}", tenor, Axis("Annual rate", "%"), years, rates),
        Chart("Market less model", tenor, Axis("Rate", "bp"), years, sides, note),
    ]
