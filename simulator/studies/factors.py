"""HJM factors of a period of history, and how their shares change within it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from simulator.arrays import Floats
from simulator.conventions import YEAR
from simulator.conventions.calendar import days_as_known
from simulator.market.factors import DEFAULT_TENORS, FEWEST_MOVES, Moves, factors_of, measured
from simulator.market.past import Past
from simulator.models.pca import Basis, Factors
from simulator.reporting.charts import BLUE, Axis, Chart, Series, nth_line
from simulator.reporting.columns import column
from simulator.reporting.document import Block, Table
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.spec import Rate
from simulator.spec.keywords import checked
from simulator.spec.tenors import Tenors
from simulator.studies.period import Archive, Period

_WINDOW_YEARS = 2
_WINDOW_SHARES = 3
_SHARES_DRAWN = 10
_DAYS_SHOWN = (21, 63, 126, 252, 378, 504, 756, 1008)


@dataclass(frozen=True)
class FactorWindow(Period):
    """The first three factors' shares of the variance in a part of the period."""

    shares: list[float]


@result
class FactorEstimate(Readout):
    command = "estimate"
    period: Period
    basis: Basis
    spline: bool
    moves: Moves
    factors: Factors
    windows: list[FactorWindow]
    days_shown: Tenors

    @property
    def title(self) -> str:
        return f"HJM, {self.period}: {self.period.sessions:,} sessions of {self.basis} rates"

    @property
    def json(self) -> Any:
        factors = self.factors
        settings = {"basis": self.basis, "cap": factors.cap, "spline": self.spline, "moves": self.moves}
        loadings = {"tenor_days": factors.tenors, "loadings": factors.loadings, "zero_loadings": factors.zero_loadings}
        return as_json(
            {
                "model": "hjm",
                **as_json(self.period),
                **settings,
                "shares": factors.shares,
                **loadings,
                "windows": self.windows,
            }
        )

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        factors = self.factors
        shares = factors.shares[: len(factors.loadings)]
        loadings = {
            f"{rates}_{number}": row
            for rates, rows in (("zero", factors.zero_loadings), ("forward", factors.loadings))
            for number, row in enumerate(rows, 1)
        }
        return {
            "shares": pd.DataFrame(
                {"factor": 1 + np.arange(len(shares)), "share": shares, "cumulative": shares.cumsum()}
            ),
            "loadings": pd.DataFrame({"days": factors.tenors, **loadings}),
            "windows": frame(
                as_json(window) | {"shares": dict(enumerate(window.shares, 1))} for window in self.windows
            ),
        }

    @section()
    def _shares(self) -> Iterator[Block]:
        yield Table("shares", self.table, list(self.table), "Shares of the variance")

    @section()
    def _loadings(self) -> Iterator[Block]:
        rows = self.tables["loadings"]
        vols = [column("share", self.language, key=name, heading=name.replace("_", " ")) for name in rows.columns[1:]]
        title = "Loadings: annual vol, as a share of the rate"
        yield Table("loadings", rows[rows["days"].isin(self.days_shown)], ["days", *vols], title)

    @section()
    def _windows(self) -> Iterator[Block]:
        if self.windows:
            headings = {"shares_1": "1 (coupling)", "shares_2": "2", "shares_3": "3"}
            shares = [column("share", self.language, key=key, heading=heading) for key, heading in headings.items()]
            yield Table(
                "windows", self.tables["windows"], ["from", "to", "sessions", *shares], "Shares by two-year window"
            )

    def charts(self) -> list[Chart]:
        return _charts(self.factors, self.windows)


def factor_period(archive: Archive, first: date, last: date, tenors: Tenors | None) -> Past:
    """The sessions that factors are estimated on, with a warning if their curves fall short of the longest tenor."""
    past = archive.sessions_for_moves(first, last)
    longest = (tenors or DEFAULT_TENORS)[-1]
    sessions = archive.settlements.position(first) + np.arange(len(past))
    ends = np.array([archive.settlements.listing(session).maturity[-1] for session in sessions.tolist()])
    if short := np.count_nonzero(days_as_known(past.dates, ends) < longest):
        archive.warn(
            f"On {short:,} of the factors' {len(past):,} sessions no DI1 reaches {longest:,} days: "
            "the last forward rate is extended."
        )
    return past


@checked
def estimate_factors(
    archive: Archive,
    first: date,
    last: date,
    *,
    basis: Basis = "zero",
    factors: int = 3,
    cap: Rate | None = None,
    tenors: Tenors | None = None,
    moves: Moves | None = None,
    spline: bool = False,
) -> FactorEstimate:
    """The principal components of the whole period, and of each two calendar years in it."""
    past = factor_period(archive, first, last, tenors)
    estimated = partial(factors_of, basis=basis, count=factors, tenors=tenors, cap=cap, spline=spline, moves=moves)
    return FactorEstimate(
        period=Period.of(past),
        basis=basis,
        spline=spline,
        moves=measured(moves, tenors),
        factors=estimated(past),
        windows=list(_windows(archive, past, estimated)),
        days_shown=tenors or _DAYS_SHOWN,
        notices=archive.warnings,
    )


def _windows(archive: Archive, past: Past, estimated: Callable[[Past], Factors]) -> Iterator[FactorWindow]:
    first, last = past.dates[[0, -1]].tolist()
    for year in range(first.year, last.year + 1, _WINDOW_YEARS):
        window = past.between(date(year, 1, 1), date(year + _WINDOW_YEARS - 1, 12, 31))
        if np.count_nonzero(window.steps[1:]) < FEWEST_MOVES:
            archive.warn(f"The window that begins in {year} is left out: it has under {FEWEST_MOVES} moves.")
        else:
            shares = np.pad(estimated(window).shares, (0, _WINDOW_SHARES))[:_WINDOW_SHARES]
            yield FactorWindow(**vars(Period.of(window)), shares=shares.tolist())


def _charts(factors: Factors, windows: list[FactorWindow]) -> list[Chart]:
    shares = 100 * factors.shares[:_SHARES_DRAWN]
    tenor, vol, share = Axis("Tenor", "years"), Axis("Vol", "% of the rate"), Axis("Share of variance", "%")
    numbers, bars = np.arange(len(shares) + 1), (Series("Share", "bars", shares, BLUE),)
    charts = [
        Chart("Loadings of zero rates", tenor, vol, factors.tenors / YEAR, _lines(factors.zero_loadings)),
        Chart("Loadings of forward rates", tenor, vol, factors.tenors / YEAR, _lines(factors.loadings)),
        Chart(
            "Shares of the first components",
            Axis("Component"),
            share,
            numbers - 0.5,
            bars,
            "",
            tuple(map(str, numbers[1:])),
        ),
    ]
    if windows:
        names = tuple("–".join(dict.fromkeys((f"{window.from_:%Y}", f"{window.to:%Y}"))) for window in windows)
        lines = _lines(np.array([window.shares for window in windows]).T)
        note = "The first factor's share is the coupling: how nearly the curve moves as one."
        charts.append(Chart("Shares by window", Axis("Years"), share, np.arange(len(names)), lines, note, names))
    return charts


def _lines(rows: Floats) -> tuple[Series, ...]:
    return tuple(nth_line(number, f"Factor {number + 1}", 100 * row) for number, row in enumerate(rows))
