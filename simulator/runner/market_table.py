"""The curve and vols on some days of a run, for its report: history itself, or a random market's first path."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from simulator.arrays import Dates
from simulator.conventions import YEAR
from simulator.errors import InputError
from simulator.market import Context, MarketState
from simulator.runner.job import Job
from simulator.scenario.case import Case

TENORS = (21, 63, 126, 252, 504, 756, 1260)  # business days
_MOST_DATES = 60
_MOST_MARKETS = 12


def market_table(job: Job, with_vols: bool) -> pd.DataFrame:
    """A case whose market is the same as an earlier one's has no rows."""
    rows: list[tuple[object, ...]] = []
    shown: list[object] = []
    sessions = job.sessions()
    for case in job.cases:
        if case.scenario.market in shown or len(shown) == _MOST_MARKETS:
            continue
        shown.append(case.scenario.market)
        with case.scenario.guarded():
            for state in _sampled_states(case, sessions[case.name]):
                rows += [(case.name, state.day, *point) for point in _points(state, with_vols)]
    table = pd.DataFrame(rows, columns=["case", "date", "days", "rate", "vol"])
    return table.astype({"case": pd.CategoricalDtype([case.name for case in job.cases]), "date": "datetime64[s]"})


def _sampled_states(case: Case, sessions: Dates) -> Iterator[MarketState]:
    source, first, last = case.source, sessions[0].item(), sessions[-1].item()
    days = np.unique(sessions[np.linspace(0, len(sessions) - 1, _MOST_DATES).round().astype(int)]).tolist()
    context = Context(np.zeros(1, np.int64) if source.paths else None)
    if source.has_past(last):  # any day can be had by itself, and the data may have holes between the trades
        return (state for day in days for state in source.states(day, day, context))
    return (state for state in source.states(first, last, context) if state.date in days)


def _points(state: MarketState, with_vols: bool) -> Iterator[tuple[int, float, float]]:
    """Up to the last tenor that the curve reaches."""
    with suppress(InputError):
        for tenor in TENORS:
            days, vol = np.array([[tenor]]), np.nan
            rate = state.curve.discount_after(days).item() ** (-YEAR / tenor) - 1
            if with_vols:
                with suppress(InputError):
                    vol = np.sqrt(state.vols.variance(days).item() * YEAR / tenor)
            yield tenor, rate, vol
