"""Building a market on each month's first session, from the past alone, and setting its bands against what came."""

import datetime
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, SkipValidation

from simulator.arrays import DAY
from simulator.conventions import YEAR, Calendar
from simulator.data import DataDirectory
from simulator.errors import InputError, Warnings, located, option
from simulator.market import Context
from simulator.market.sources.history import History, HistorySource
from simulator.market.sources.synthetic import FittedMarket, RandomMarket, SyntheticSource
from simulator.reporting.figures import PlotFile
from simulator.reporting.language import Language
from simulator.scenario.case import data_directory
from simulator.scenario.scenario import AnyScenario, as_scenario
from simulator.scenario.sweep import BASE
from simulator.spec import Day, tenor_days
from simulator.spec.keywords import checked
from simulator.studies.validation.measures import (
    MEASURES,
    DailyMoves,
    habits,
    real_moves,
    realised,
    simulated,
    smile_shape,
)
from simulator.studies.validation.sheet import Habit, Validation

_MOST_PATHS = 1_024
_FEWEST_PATHS = 100
_HORIZONS = range(5, 5 * YEAR + 1)
_FIRST_SOUND_DAY = datetime.date(2001, 1, 2)
_SESSIONS_OF_PAST = 5 * YEAR
_FEWEST_SESSIONS_OF_PAST = YEAR + 42


@checked
def validate(
    scenario: SkipValidation[AnyScenario],
    *,
    horizon: Annotated[list[str | int], Field(min_length=1)] | None = None,
    start: Day | None = None,
    end: Day | None = None,
    out: str | Path | None = None,
    data: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    plot: PlotFile = None,
    progress: Callable[[float], None] | None = None,
) -> Validation:
    """Start the scenario's random market on each month from `start` to `end`, and see if its bands held what came.

    `horizon` lists tenors, by default 126, 252 and 504 days. With `out`, validate.html and validate.xlsx are written
    there. `progress` gets each share as it is done.
    """
    scenario, horizons = as_scenario(scenario, set), _horizons(horizon or [126, 252, 504])
    warnings: Warnings = Counter()
    bands = []
    compared: list[Habit] = []
    with located(scenario.origin), scenario.guarded():
        markets = _markets({name: case.market for name, case in (scenario.cases or {BASE: scenario}).items()})
        tables = data_directory(scenario, data)
        history = HistorySource(History(), tables)
        starts = monthly_starts(history, start, end, horizons[0])
        for name, market in markets.items():
            rows, moves = [], []
            for day in starts:
                with located(f"on {day}"):
                    day_rows, day_moves = _bands(market, day, horizons, history, tables)
                rows += day_rows
                moves += day_moves
                if progress:
                    progress(1 / (len(starts) * len(markets)))
            if not moves:
                raise InputError(
                    f"every horizon from {starts[0]} to {starts[-1]} meets a gap in the data; "
                    "fill it, or choose another period"
                )
            bands.append(pd.DataFrame(rows).assign(case=name))
            compared += _habits(name, market, moves, starts, horizons[0], history, tables)
    return Validation(
        name=scenario.name,
        bands=pd.concat(bands, ignore_index=True),
        habits=compared,
        notices=warnings,
        language=Language(scenario.output.language),
    ).delivered(plot, out=out)


def monthly_starts(
    history: HistorySource, first: datetime.date | None, last: datetime.date | None, days: int
) -> list[datetime.date]:
    """Each month's first session that has so many days of data after it. By default they leave five years of past."""
    dates = history.settlements.dates
    if first is None:
        earliest = history.settlements.position(_FIRST_SOUND_DAY)
        past = min(_SESSIONS_OF_PAST, max((len(dates) - earliest) // 4, _FEWEST_SESSIONS_OF_PAST))
        first = dates[min(earliest + past, len(dates) - 1)].item()
    _, positions = np.unique(dates.astype("datetime64[M]"), return_index=True)
    starts = [day for day in dates[positions].tolist() if first <= day <= (last or day)]
    starts = [day for day in starts if Calendar.as_of(day).add(day, days) <= dates[-1]]
    if not starts:
        raise InputError(
            f"no month from {first} to {last or dates[-1]} has {days} days of data after it, as the data runs from "
            f"{dates[0]} to {dates[-1]}; add history, shorten the horizon, or change "
            f"{option('start')} and {option('end')}"
        )
    return starts


def _horizons(tenors: Sequence[str | int]) -> list[int]:
    try:
        days = sorted({int(tenor) if str(tenor).isdecimal() else tenor_days(str(tenor)) for tenor in tenors})
    except ValueError as error:
        raise InputError(f"{option('horizon')}: {error}") from None
    if days[0] not in _HORIZONS or days[-1] not in _HORIZONS:
        raise InputError(f"{option('horizon')}: give tenors from {_HORIZONS[0]}d to {_HORIZONS[-1]}d")
    return days


def _markets(by_case: Mapping[str, Any]) -> dict[str, RandomMarket]:
    """Each distinct market, under the name of its first case."""
    markets: dict[str, RandomMarket] = {}
    for name, market in by_case.items():
        if not isinstance(market, RandomMarket):
            raise InputError(
                f'a market of kind "{market.kind}" has no random paths to validate; give one such as "stochastic_vol"'
            )
        if market.shocks:
            raise InputError("market.shocks are a what-if, which history cannot judge; remove them")
        if market.paths < _FEWEST_PATHS:
            raise InputError(f"{market.paths} paths are too few for a 90% band; raise market.paths to {_FEWEST_PATHS}")
        if market not in markets.values():
            markets[name] = market
    return markets if len(markets) > 1 else {BASE: market}


def _started_on(day: datetime.date, market: RandomMarket, tables: DataDirectory) -> SyntheticSource:
    """Open the market on a day's curve, with any window of estimation moved to end there."""
    changes: dict[str, Any] = {"start": day, "end": None, "idi": None, "quotes": ()}
    if isinstance(market, FittedMarket):
        changes |= {"curve": day, "rate": None}
    if window := getattr(market, "window", None):
        changes["window"] = day - (window[1] - window[0]), day
    source = market.model_copy(update=changes).open(tables)
    if not isinstance(source, SyntheticSource):
        raise InputError("the market's `open` must return a SyntheticSource")
    return source


def _bands(
    market: RandomMarket, day: datetime.date, horizons: list[int], history: HistorySource, tables: DataDirectory
) -> tuple[list[dict[str, Any]], list[DailyMoves]]:
    """One start's row for each horizon within the data and each measure, and its daily moves if it was simulated."""
    ends = {days: Calendar.as_of(day).add(day, days) for days in horizons}
    real = {days: realised(history, day, days) for days in horizons if ends[days] <= history.settlements.days[-1]}
    sums, moves = np.full((len(MEASURES), len(real), 1), np.nan), []
    if any(measures is not None for measures in real.values()):
        sums, day_moves = simulated(_started_on(day, market, tables), list(real), min(market.paths, _MOST_PATHS))
        if not np.isfinite(sums).all():
            raise InputError("the market's curves are not finite on some paths; lower its vols")
        moves.append(day_moves)
    low, median, high = np.quantile(sums, [0.05, 0.5, 0.95], axis=2)
    rows = [
        {
            "horizon": days,
            "measure": measure,
            "date": np.datetime64(day, "s"),
            "end": np.datetime64(ends[days], "s"),
            "low": low[row, column],
            "median": median[row, column],
            "high": high[row, column],
            "real": np.nan if measures is None else measures[row],
        }
        for column, (days, measures) in enumerate(real.items())
        for row, measure in enumerate(MEASURES)
    ]
    return rows, moves


def _habits(
    case: str,
    market: RandomMarket,
    moves: list[DailyMoves],
    starts: list[datetime.date],
    days: int,
    history: HistorySource,
    tables: DataDirectory,
) -> Iterator[Habit]:
    """Compare the daily moves over the shortest horizon, and the smile on the period's last day with quotes."""
    shortest = min(len(of_start.rate) for of_start in moves)
    of_market = habits(
        DailyMoves(*(np.hstack([part[:shortest] for part in parts]) for parts in zip(*moves, strict=True)))
    )
    last = Calendar.as_of(starts[-1]).add(starts[-1], days)
    of_history = habits(real_moves(history, starts[0], last))
    if tables.has("option_prices"):
        quoted_days = np.intersect1d(
            tables.table("option_prices")["date"].to_numpy().astype(DAY), history.sessions(starts[0], last)
        )
        for day in quoted_days[-1:].tolist():
            with suppress(InputError):  # that day has no smile of a year, so there is none to compare
                of_history |= smile_shape(
                    next(HistorySource(History(vols="quoted"), tables).states(day, day, Context()))
                )
                of_market |= smile_shape(_started_on(day, market, tables).state_on(day, Context()))
    return (Habit(case, name, value, of_history[name]) for name, value in of_market.items())
