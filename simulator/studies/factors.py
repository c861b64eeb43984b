"""HJM factors of a period of history, and how their shares change within it."""

from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Floats
from simulator.conventions import YEAR
from simulator.conventions.calendar import days_as_known
from simulator.data.directory import open_data
from simulator.errors import InputError
from simulator.market.factors import DEFAULT_TENORS, FEWEST_MOVES, factors_of
from simulator.market.past import Past
from simulator.market.sources.settlements import Settlements
from simulator.models.pca import Basis
from simulator.reporting.charts import BLUE, Axis, Chart, Series, nth_line
from simulator.studies.period import read_settlements

_WINDOW_YEARS = 2
_WINDOW_SHARES = 3
_SHARES_DRAWN = 10


def factor_period(settlements: Settlements, first: date, last: date, warnings: Counter[str]) -> Past:
    """The sessions from `first` to `last`, with a warning for whatever the data lacks of them."""
    if first >= last:
        raise InputError(f"the period from {first} to {last} is empty; end it after it begins")
    past = settlements.past(len(settlements.dates) - 1).between(first, last)
    held = f"the data runs from {settlements.days[0]} to {settlements.days[-1]}"
    if not len(past):
        raise InputError(f"there are no DI1 prices from {first} to {last}: {held}; choose another period, or add data")
    if first < settlements.days[0] or last > settlements.days[-1]:
        warnings[f"The factors cover {past.dates[0]} to {past.dates[-1]} only, since {held}."] = 1
    if gaps := np.count_nonzero(past.steps[1:] == 0):
        warnings[f"Moves across long gaps in the data are left out: {gaps} of them."] = 1
    start, longest = settlements.position(first), DEFAULT_TENORS[-1]
    ends = np.array([settlements.listing(start + each).maturity[-1] for each in range(len(past))])
    if short := np.count_nonzero(days_as_known(past.dates, ends) < longest):
        warnings[
            f"On {short:,} of the factors' {len(past):,} sessions no DI1 reaches {longest:,} days: "
            "the last forward rate is extended."
        ] = 1
    return past


class HjmEstimate:
    """The principal components of the whole period, and of each two calendar years in it."""

    def __init__(
        self,
        first: date,
        last: date,
        data: str | Path | None = None,
        basis: Basis = "zero",
        count: int = 3,
        cap: float | None = None,
    ) -> None:
        self.warnings: Counter[str] = Counter()
        self._basis = basis
        self._past = factor_period(read_settlements(open_data(data)), first, last, self.warnings)
        self.factors = factors_of(self._past, basis, count, cap=cap)
        self._windows = self._by_window()

    def _by_window(self) -> list[dict[str, Any]]:
        first, last = self._past.dates[[0, -1]].tolist()
        windows = []
        for year in range(first.year, last.year + 1, _WINDOW_YEARS):
            final = min(year + _WINDOW_YEARS - 1, last.year)
            past = self._past.between(date(year, 1, 1), date(final, 12, 31))
            if np.count_nonzero(past.steps[1:]) < FEWEST_MOVES:
                self.warnings[f"The window that begins in {year} is left out: it has under {FEWEST_MOVES} moves."] = 1
                continue
            shares = factors_of(past, self._basis, cap=self.factors.cap).shares[:_WINDOW_SHARES]
            windows.append({**_extent(past), "shares": shares.tolist()})
        return windows

    def summary(self) -> dict[str, Any]:
        return {
            "model": "hjm",
            **_extent(self._past),
            "basis": self._basis,
            "cap": self.factors.cap,
            "shares": self.factors.shares.tolist(),
            "tenor_days": self.factors.tenors.tolist(),
            "loadings": self.factors.loadings.tolist(),
            "zero_loadings": self.factors.zero_loadings.tolist(),
            "windows": self._windows,
        }

    def charts(self) -> list[Chart]:
        factors, shares = self.factors, 100 * self.factors.shares[:_SHARES_DRAWN]
        tenor, vol, share = Axis("Tenor", "years"), Axis("Vol", "% of the rate"), Axis("Share of variance", "%")
        charts = [
            Chart("Loadings of zero rates", tenor, vol, factors.tenors / YEAR, _lines(factors.zero_loadings)),
            Chart("Loadings of monthly forward rates", tenor, vol, factors.tenors / YEAR, _lines(factors.loadings)),
            Chart(
                "Shares of the first components",
                Axis("Component"),
                share,
                np.arange(len(shares) + 1) - 0.5,
                (Series("Share", "bars", shares, BLUE),),
                categories=tuple(str(number + 1) for number in range(len(shares))),
            ),
        ]
        if self._windows:
            names = tuple("–".join(dict.fromkeys((each["from"][:4], each["to"][:4]))) for each in self._windows)
            lines = _lines(np.array([each["shares"] for each in self._windows]).T)
            note = "The first factor's share is the coupling: how nearly the curve moves as one."
            charts.append(Chart("Shares by window", Axis("Years"), share, np.arange(len(names)), lines, note, names))
        return charts


def _extent(past: Past) -> dict[str, Any]:
    return {"from": str(past.dates[0]), "to": str(past.dates[-1]), "sessions": len(past)}


def _lines(rows: Floats) -> tuple[Series, ...]:
    return tuple(nth_line(number, f"Factor {number + 1}", 100 * row) for number, row in enumerate(rows))
