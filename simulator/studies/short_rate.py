"""A short-rate model fitted to a period of history, tenor by tenor, and its σ through that period."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from simulator.arrays import Dates, Floats, grid
from simulator.conventions import YEAR
from simulator.errors import InputError, located
from simulator.market import Context, Past
from simulator.market.sources.history import History
from simulator.models.estimation import EWMA_DECAY, standard_errors
from simulator.pricing import METHODS
from simulator.pricing.short_rate.base import ShortRateMethod
from simulator.pricing.short_rate.refit import FEWEST_EWMA_MOVES, FEWEST_SESSIONS, TENOR_DAYS, Estimator
from simulator.reporting.charts import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION, Axis, Chart, Series
from simulator.reporting.columns import Column, column
from simulator.reporting.document import Block, Table
from simulator.reporting.figures import Charts
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.spec.keywords import checked
from simulator.studies.period import Archive, Period

_COLOURS = (SKY, BLUE, GREEN, ORANGE, VERMILION, PURPLE, INK)
_IMPLIED_EVERY = 5  # sessions


@dataclass(frozen=True)
class TenorFit:
    """The parameters fitted to the rate of one tenor, in years. Without mean reversion there is no θ."""

    tenor: float
    alpha: float
    theta: float | None
    sigma: float
    standard_errors: dict[str, float | None]


@result
class ShortRateEstimate(Readout):
    command = "estimate"
    model: str
    period: Period
    rate_basis: str
    fits: list[TenorFit]

    @property
    def title(self) -> str:
        return f"{'CIR' if self.model == 'cir' else 'Vasicek'}, {self.period}"

    @property
    def json(self) -> Any:
        return as_json({"model": self.model, **as_json(self.period), "rate_basis": self.rate_basis, "fits": self.fits})

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"fits": frame(self.fits).astype(float)}

    @section()
    def _fits(self) -> Iterator[Block]:
        columns: list[str | Column] = ["tenor"]
        for name in ("alpha", "theta", "sigma"):
            columns += [name, column(name, self.language, key=f"standard_errors_{name}", heading="s.e.")]
        yield Table("fits", self.table, columns, f"{self.period.sessions:,} sessions of {self.rate_basis} rates")


@checked
def estimate_short_rate(
    archive: Archive,
    first: date,
    last: date,
    model: str,
    *,
    rate_basis: Literal["continuous", "annual"] = "continuous",
    vols: Literal["proxy", "quoted"] = "proxy",
) -> ShortRateEstimate:
    estimator, past = Estimator(model, rate_basis), archive.sessions_for_moves(first, last)
    if len(past) < FEWEST_SESSIONS:
        raise InputError(
            f"a fit needs {FEWEST_SESSIONS} sessions, and {first} to {last} has {len(past)}; widen the period"
        )
    fit = estimator.fit(past)
    before, after = estimator.pairs(past)
    fits = []
    for row, tenor in enumerate((TENOR_DAYS / YEAR).tolist()):
        alpha, drift, sigma = fit[:, row, 0].tolist()
        if alpha == 0:
            archive.warn(f"The {tenor:g}-year rate shows no mean reversion: α is 0, and θ is absent.")
        elif drift == 0 and model == "cir":
            archive.warn(f"The {tenor:g}-year rate trends down: θ is held at its bound, 0.")
        errors = standard_errors(model, fit[:, row, 0], before[:, row, 0], after[:, row, 0])
        fits.append(TenorFit(tenor, alpha, drift / alpha if alpha else None, sigma, errors))

    def draw() -> Charts:
        origin = "Proxy vols: realised ones, not quotes." if vols == "proxy" else "From quoted vols."
        return [
            [_chart("EWMA σ", *ewma_sigmas(estimator, past, fit), f"Decay {EWMA_DECAY}, on {rate_basis} rates.")],
            [_chart("σ implied by ATM IDI options", *implied_sigmas(archive, model, past, fit, vols), origin)],
        ]

    return ShortRateEstimate(
        model=model,
        period=Period.of(past),
        rate_basis=rate_basis,
        fits=fits,
        notices=archive.warnings,
        slow_charts=draw,
    )


def ewma_sigmas(estimator: Estimator, past: Past, fit: Floats) -> tuple[Dates, Floats]:
    """The dates, and the EWMA σ on each as `(sessions, tenors)`, with the α and θ of the whole period."""
    memory: dict[Hashable, Any] = {}
    sessions = 1 + np.flatnonzero(np.cumsum(past.steps[1:] > 0) >= FEWEST_EWMA_MOVES)
    sigmas = [estimator.ewma_sigma(past.first(int(session) + 1), fit, memory) for session in sessions]
    return past.dates[sessions], np.array(sigmas)[:, :, 0]


def implied_sigmas(archive: Archive, model: str, past: Past, fit: Floats, vols: str) -> tuple[Dates, Floats]:
    """Weekly dates, and on each the σ that matches each tenor's ATM option. NaN where a day has no answer."""
    source = History.parse({"vols": vols, "extrapolate": True}).open(archive.tables)
    method = METHODS.build({"kind": model, "id": model, "estimate": "implied"}, "method", Path(), {})
    assert isinstance(method, ShortRateMethod)
    dates, context = past.dates[::_IMPLIED_EVERY], Context()
    sigmas, failures = np.full((len(dates), len(TENOR_DAYS)), np.nan), []
    for row, day in enumerate(dates.tolist()):
        try:
            state = next(source.states(day, day, context))
            maturity = grid(state.calendar.add(day, TENOR_DAYS[:, None]), dates.dtype)
            sigmas[row] = method.implied_sigma(fit[0], fit[1], state.idi_variance(maturity), maturity, state)[:, 0]
        except InputError as error:
            failures.append(error)
    if len(failures) == len(dates):
        with located("no day has an implied σ to plot"):
            raise failures[0]
    archive.warnings.update(context.warnings)
    if failures:
        archive.warn(f"The plot lacks the implied σ of {len(failures)} days. On the first, {failures[0]}.")
    return dates, sigmas


def _chart(title: str, dates: Dates, sigmas: Floats, note: str) -> Chart:
    series = tuple(
        Series(f"{days / YEAR:g}y", "line", 100 * of_tenor, colour)
        for days, of_tenor, colour in zip(TENOR_DAYS, sigmas.T, _COLOURS, strict=True)
    )
    return Chart(title, Axis("Date"), Axis("σ", "%"), dates, series, f"{note} α and θ are those of the whole period.")
