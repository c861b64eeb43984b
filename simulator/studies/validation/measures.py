"""What is measured of a market's paths, and in the same way of history."""

import datetime
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.conventions import YEAR, Calendar
from simulator.conventions.calendar import days_as_known
from simulator.market import MarketState
from simulator.market.sources.history import HistorySource
from simulator.market.sources.synthetic import SyntheticSource

MEASURES = ("variance", "move")
"""Of the PU that matures at the horizon: the sum of its squared daily surprises, and their sum."""

_HABIT_PATHS = 16
_CDI_MOVE = 2e-4


class DailyMoves(NamedTuple):
    """The changes in the one-year rate and in the CDI, as `(days, paths)`. NaN stands for a gap."""

    rate: Floats
    cdi: Floats


def simulated(source: SyntheticSource, horizons: Sequence[int], paths: int) -> tuple[Floats, DailyMoves]:
    """The measures as `(measures, horizons, paths)`, and the daily moves of a few paths to the first horizon."""
    ends = np.array(horizons)[:, None]
    sums = np.zeros((len(MEASURES), len(horizons), paths))
    rates, cdis, last_logs = [], [], np.zeros(0)
    for day, model in enumerate(islice(source.simulate(np.arange(paths)), max(horizons))):
        logs = np.log(model.discount_after(np.maximum(ends - day, 1)))
        if model.growth is not None:
            surprises = np.where(ends > day, logs - last_logs - np.log(model.growth), 0.0)
            sums[0] += surprises**2
            sums[1] += surprises
            if day <= min(horizons):
                rates.append(
                    np.broadcast_to(1 / model.discount_after(np.array([[YEAR]])), (1, paths))[0, :_HABIT_PATHS]
                )
                cdis.append(np.broadcast_to(model.growth**YEAR, (1, paths))[0, :_HABIT_PATHS])
        last_logs = logs
    return sums, DailyMoves(np.diff(rates, axis=0), np.diff(cdis, axis=0))


def realised(history: HistorySource, start: datetime.date, horizon: int) -> Floats | None:
    """The measures as they came about; None if the data has a gap before the horizon."""
    settlements, maturity = history.settlements, Calendar.as_of(start).add(start, horizon)
    sessions = np.arange(settlements.position(start), settlements.position(maturity))
    if not settlements.steps[sessions + 1].all():
        return None
    dates = settlements.dates[sessions]
    days = days_as_known(dates, np.full(len(dates), np.datetime64(maturity)))
    history.cdi.check(start, dates[-1].item())
    surprises = np.diff(settlements.log_discounts(sessions, days[:, None])[:, 0]) - history.cdi.log_growth(
        dates[:-1], dates[1:]
    )
    return np.array([np.sum(surprises**2), np.sum(surprises)])


def real_moves(history: HistorySource, first: datetime.date, last: datetime.date) -> DailyMoves:
    """History's moves from each session to the next banking day."""
    settlements = history.settlements
    sessions = np.arange(settlements.position(first), settlements.position(last))
    rates = np.exp(-settlements.log_discounts(sessions, np.array([YEAR])))
    cdis = np.array([[history.cdi.last_published(day).item()] for day in settlements.dates[sessions].tolist()])
    is_daily = settlements.steps[sessions[1:], None] == 1
    return DailyMoves(*(np.where(is_daily, np.diff(levels, axis=0), np.nan) for levels in (rates, cdis)))


def habits(moves: DailyMoves) -> dict[str, float]:
    """The one-year rate's daily sd, excess kurtosis and clustering, and how often the CDI moves."""
    centred = moves.rate - np.nanmean(moves.rate)
    variance = np.nanmean(centred**2)
    sizes = np.abs(centred) - np.nanmean(np.abs(centred))
    with np.errstate(invalid="ignore"):  # a market with no vol has no kurtosis
        return {
            "daily_sd": float(np.sqrt(variance)),
            "excess_kurtosis": float(np.nanmean(centred**4) / variance**2 - 3),
            "autocorrelation": float(np.nanmean(sizes[1:] * sizes[:-1]) / np.nanmean(sizes**2)),
            "cdi_move_share": float(np.mean(np.abs(moves.cdi[~np.isnan(moves.cdi)]) > _CDI_MOVE)),
        }


def smile_shape(state: MarketState) -> dict[str, float]:
    """The one-year vol at one standard deviation below and above the forward, as a share of the ATM vol."""
    maturity = state.calendar.add(state.date, YEAR)
    forward = state.idi_forward(maturity)
    at_the_money = state.idi_variance(maturity, forward)
    wings = {"smile_below": -np.sqrt(at_the_money), "smile_above": np.sqrt(at_the_money)}
    return {
        name: np.sqrt(state.idi_variance(maturity, forward * np.exp(x)) / at_the_money).item()
        for name, x in wings.items()
    }
