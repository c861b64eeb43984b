"""A short-rate model fitted to a period of history, tenor by tenor, and its σ through that period."""

from collections import Counter
from collections.abc import Hashable
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Dates, Floats, grid
from simulator.conventions import YEAR
from simulator.data.directory import open_data
from simulator.errors import InputError, located
from simulator.market import Context
from simulator.market.sources.history import History
from simulator.models.estimation import EWMA_DECAY, standard_errors
from simulator.pricing import METHODS
from simulator.pricing.short_rate.base import ShortRateMethod
from simulator.pricing.short_rate.refit import FEWEST_EWMA_MOVES, FEWEST_SESSIONS, TENOR_DAYS, Estimator
from simulator.reporting.charts import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION, Axis, Chart, Series
from simulator.studies.period import read_settlements

_COLOURS = (SKY, BLUE, GREEN, ORANGE, VERMILION, PURPLE, INK)
_IMPLIED_EVERY = 5  # sessions


class ShortRateEstimate:
    """One maximum-likelihood fit for each tenor. `warnings` grows as results are asked for."""

    def __init__(
        self, model: str, first: date, last: date, data: str | Path | None = None, rate_basis: str = "continuous"
    ) -> None:
        if first >= last:
            raise InputError(f"the period from {first} to {last} is empty; give a --to that follows --from")
        self.warnings: Counter[str] = Counter()
        self._estimator = Estimator(model, rate_basis)
        self._tables = open_data(data)
        settlements = read_settlements(self._tables)
        self._past = past = settlements.past(len(settlements.dates) - 1).between(first, last)
        held = f"the data runs from {settlements.days[0]} to {settlements.days[-1]}"
        if len(past) < FEWEST_SESSIONS:
            raise InputError(
                f"a fit needs {FEWEST_SESSIONS} sessions, and there are {len(past)} from {first} to {last}; "
                f"widen the period ({held})"
            )
        if first < settlements.days[0] or last > settlements.days[-1]:
            self.warnings[f"The fit covers {past.dates[0]} to {past.dates[-1]} only, since {held}."] = 1
        if gaps := np.count_nonzero(past.steps[1:] == 0):
            self.warnings[f"Moves across long gaps in the data are left out: {gaps} of them."] = 1
        self._fit = self._estimator.fit(past)

    def summary(self) -> dict[str, Any]:
        estimator, fits = self._estimator, []
        before, after = estimator.pairs(self._past)
        for row, tenor in enumerate((TENOR_DAYS / YEAR).tolist()):
            fit = self._fit[:, row, 0]
            alpha, drift, sigma = fit.tolist()
            if alpha == 0:
                self.warnings[f"The {tenor:g}-year rate shows no mean reversion: α is 0, and θ is absent."] = 1
            elif drift == 0 and estimator.model == "cir":
                self.warnings[f"The {tenor:g}-year rate trends down: θ is held at its bound, 0."] = 1
            errors = standard_errors(estimator.model, fit, before[:, row, 0], after[:, row, 0])
            theta = drift / alpha if alpha else None
            fits.append({"tenor": tenor, "alpha": alpha, "theta": theta, "sigma": sigma, "standard_errors": errors})
        return {
            "model": estimator.model,
            "from": str(self._past.dates[0]),
            "to": str(self._past.dates[-1]),
            "sessions": len(self._past),
            "rate_basis": estimator.rate_basis,
            "fits": fits,
        }

    def ewma_sigmas(self) -> tuple[Dates, Floats]:
        """Sessions, and σ on each as `(sessions, tenors)`, with the α and θ of the whole period."""
        past = self._past
        memory: dict[Hashable, Any] = {}
        sessions = 1 + np.flatnonzero(np.cumsum(past.steps[1:] > 0) >= FEWEST_EWMA_MOVES)
        sigmas = [self._estimator.ewma_sigma(past.first(int(each) + 1), self._fit, memory) for each in sessions]
        return past.dates[sessions], np.array(sigmas)[:, :, 0]

    def implied_sigmas(self, vols: str = "proxy") -> tuple[Dates, Floats]:
        """The same for the σ that matches each tenor's ATM option, weekly. NaN where a day has no answer."""
        source = History.parse({"vols": vols, "extrapolate": True}).open(self._tables)
        model = self._estimator.model
        method = METHODS.build({"kind": model, "id": model, "estimate": "implied"}, "method", Path(), {})
        assert isinstance(method, ShortRateMethod)
        dates, context = self._past.dates[::_IMPLIED_EVERY], Context(warnings=self.warnings)
        sigmas, failures = np.full((len(dates), len(TENOR_DAYS)), np.nan), []
        for row, day in enumerate(dates.tolist()):
            try:
                state = next(source.states(day, day, context))
                maturity = grid(state.calendar.add(day, TENOR_DAYS[:, None]), dates.dtype)
                variance = state.idi_variance(maturity)
                sigmas[row] = method.implied_sigma(self._fit[0], self._fit[1], variance, maturity, state)[:, 0]
            except InputError as error:
                failures.append(error)
        if len(failures) == len(dates):
            with located("no day has an implied σ to plot"):
                raise failures[0]
        if failures:
            self.warnings[f"The plot lacks the implied σ of {len(failures)} days. On the first, {failures[0]}."] = 1
        return dates, sigmas

    def charts(self, vols: str = "proxy") -> list[Chart]:
        basis = self._estimator.rate_basis
        origin = "Proxy vols: realised ones, not quotes." if vols == "proxy" else "From the idi_vols table."
        return [
            _chart("EWMA σ", *self.ewma_sigmas(), f"Decay {EWMA_DECAY}, on {basis} rates."),
            _chart("σ implied by ATM IDI options", *self.implied_sigmas(vols), origin),
        ]


def _chart(title: str, dates: Dates, sigmas: Floats, note: str) -> Chart:
    series = tuple(
        Series(f"{days / YEAR:g}y", "line", 100 * column, colour)
        for days, column, colour in zip(TENOR_DAYS, sigmas.T, _COLOURS, strict=True)
    )
    return Chart(title, Axis("Date"), Axis("σ", "%"), dates, series, f"{note} α and θ are those of the whole period.")
