"""HJM factors of a period of history, and how their shares change within it."""

from collections.abc import Callable
from datetime import date
from functools import partial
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
from simulator.reporting.readout import Readout, View, frame
from simulator.spec import Rate
from simulator.spec.keywords import checked
from simulator.spec.tenors import Tenors
from simulator.studies.period import Archive, extent

_WINDOW_YEARS = 2
_WINDOW_SHARES = 3
_SHARES_DRAWN = 10
_DAYS_SHOWN = (21, 63, 126, 252, 378, 504, 756, 1008)
_WINDOWS: dict[str, Any] = {
    "from": "from", "to": "to", "sessions": ("sessions", ".0f"),
    "shares_1": ("1 (coupling)", ".1%"), "shares_2": ("2", ".1%"), "shares_3": ("3", ".1%"),
}  # fmt: skip


def factor_period(archive: Archive, first: date, last: date, tenors: Tenors | None) -> Past:
    past, settlements, longest = archive.moves(first, last), archive.settlements, (tenors or DEFAULT_TENORS)[-1]
    ends = np.array([settlements.listing(settlements.position(first) + each).maturity[-1] for each in range(len(past))])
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
) -> Readout:
    """The principal components of the whole period, and of each two calendar years in it."""
    past = factor_period(archive, first, last, tenors)
    estimated = partial(factors_of, basis=basis, count=factors, tenors=tenors, cap=cap, spline=spline, moves=moves)
    found, windows = estimated(past), _windows(archive, past, estimated)
    summary = {
        "model": "hjm",
        **extent(past),
        "basis": basis,
        "cap": found.cap,
        "spline": spline,
        "moves": measured(moves, tenors),
        "shares": found.shares.tolist(),
        "tenor_days": found.tenors.tolist(),
        "loadings": found.loadings.tolist(),
        "zero_loadings": found.zero_loadings.tolist(),
        "windows": windows,
    }
    shares = found.shares[: len(found.loadings)]
    loadings = {
        f"{rates}_{number}": row
        for rates, rows in (("zero", found.zero_loadings), ("forward", found.loadings))
        for number, row in enumerate(rows, 1)
    }
    tables = {
        "shares": pd.DataFrame({"factor": 1 + np.arange(len(shares)), "share": shares, "cumulative": shares.cumsum()}),
        "loadings": pd.DataFrame({"days": found.tenors, **loadings}),
        "windows": frame([each | {"shares": dict(zip("123", each["shares"], strict=True))} for each in windows]),
    }
    title = f"HJM, {past.dates[0]} to {past.dates[-1]}: {len(past):,} sessions of {basis} rates"
    views = [
        View(
            tables["shares"], {"factor": "factor", **{name: (name, ".1%") for name in ("share", "cumulative")}}, title
        ),
        View(
            tables["loadings"][np.isin(found.tenors, tenors or _DAYS_SHOWN)],
            {"days": "days", **{name: (name.replace("_", " "), ".1%") for name in loadings}},
            "Loadings: annual vol, as a share of the rate",
        ),
        *[View(tables["windows"], _WINDOWS, "Shares by two-year window")] * bool(windows),
    ]
    return Readout(title, summary, tables, views, archive.warnings, lambda: _charts(found, windows))


def _windows(archive: Archive, past: Past, estimated: Callable[[Past], Factors]) -> list[dict[str, Any]]:
    (first, last), windows = past.dates[[0, -1]].tolist(), []
    for year in range(first.year, last.year + 1, _WINDOW_YEARS):
        own = past.between(date(year, 1, 1), date(year + _WINDOW_YEARS - 1, 12, 31))
        if np.count_nonzero(own.steps[1:]) < FEWEST_MOVES:
            archive.warn(f"The window that begins in {year} is left out: it has under {FEWEST_MOVES} moves.")
        else:
            windows.append(
                {**extent(own), "shares": np.pad(estimated(own).shares, (0, _WINDOW_SHARES))[:_WINDOW_SHARES].tolist()}
            )
    return windows


def _charts(factors: Factors, windows: list[dict[str, Any]]) -> list[Chart]:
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
        names = tuple("–".join(dict.fromkeys((each["from"][:4], each["to"][:4]))) for each in windows)
        lines = _lines(np.array([each["shares"] for each in windows]).T)
        note = "The first factor's share is the coupling: how nearly the curve moves as one."
        charts.append(Chart("Shares by window", Axis("Years"), share, np.arange(len(names)), lines, note, names))
    return charts


def _lines(rows: Floats) -> tuple[Series, ...]:
    return tuple(nth_line(number, f"Factor {number + 1}", 100 * row) for number, row in enumerate(rows))
