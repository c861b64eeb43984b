"""The same trade, by tenor and moneyness, started through history up to the day of its quote."""

import datetime
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from simulator.analysis.intervals import independent_periods
from simulator.arrays import grid
from simulator.conventions import Calendar
from simulator.data import DataDirectory
from simulator.desk.snapshot import Snapshot
from simulator.errors import InputError, Notice
from simulator.instruments import RollingStarts, TradeSpec
from simulator.market.sources.history import History
from simulator.models.deltas import delta_at_strike
from simulator.runner.bare import bare_outcomes
from simulator.runner.executors import available_cores
from simulator.scenario.case import open_case
from simulator.scenario.scenario import Scenario
from simulator.studies.quotation.sheet import PastResults, is_beyond
from simulator.studies.validation.validate import monthly_starts

_DATED_TERMS = ("fixing", "meeting", "amortisation", "market_yield")


def on_history(
    scenario: Scenario,
    book: Snapshot,
    notional: float,
    charge: float,
    credit_margin: float,
    tables: DataDirectory,
    progress: Callable[[float], None],
) -> tuple[PastResults | None, Notice | None]:
    """Past hedging errors, scaled to today's notional and less its credit margin; or None, with the reason."""
    day, calendar = book.state.date, book.state.calendar
    if any(trade.start != day or _has_dated_terms(trade) for trade in scenario.trades):
        return None, Notice("its terms are tied to dates, so it has no like trade in the past")
    tenors = [calendar.days(day, trade.expiry(day, calendar)) for trade in scenario.trades]
    market = History(kind="history", vols="proxy", extrapolate=True)
    try:
        first = monthly_starts(market.open(tables), None, day, max(tenors))[0]
        starts = RollingStarts.parse({"from": first, "to": calendar.add(day, -max(tenors)), "every": "month"})
        trades = [
            trade.model_copy(
                update={
                    "start": starts,
                    "maturity": _like_maturity(trade.expiry(day, calendar), days, calendar),
                    "price": None,
                }
                | _at_the_same_moneyness(trade, book, member)
            )
            for member, (trade, days) in enumerate(zip(scenario.trades, tenors, strict=True))
        ]
        case = open_case("base", replace(scenario, market=market, trades=tuple(trades)), tables)
        outcomes = bare_outcomes(case, 0, available_cores(), Counter(), progress)
    except InputError as error:
        return None, Notice(
            "it cannot be run on the data before {day}: {cause}", day=day, cause=str(error).partition(";")[0]
        )
    outcomes = outcomes[outcomes["end"] <= np.datetime64(day)]
    if outcomes.empty:
        return None, Notice("no start in the data matures by {day}", day=day)
    errors = outcomes["hedging_error"] * (notional / outcomes["notional"] if notional else 1.0) - credit_margin
    return PastResults(
        starts=len(errors),
        independent_periods=independent_periods(outcomes["start"].to_numpy(), outcomes["end"].to_numpy()),
        mean=errors.mean(),
        worst=errors.min(),
        beyond=is_beyond(errors.to_numpy(), charge).mean(),
        dates=outcomes["start"].to_numpy(),
        errors=errors.to_numpy(),
    ), None


def _like_maturity(maturity: datetime.date, days: int, calendar: Calendar) -> str:
    """The same tenor; or for a DI1's own date, the nearest DI1, since a date between two carries another risk."""
    if maturity != calendar.following(maturity.replace(day=1)):
        return f"{days}d"
    cycle, half = ("quarter", 31) if maturity.month % 3 == 1 and days > 126 else ("month", 10)
    return f"{cycle} after {max(days - half, 1)}d"


def _has_dated_terms(trade: TradeSpec) -> bool:
    coupons = getattr(trade, "coupons", None)
    has_coupon_dates = isinstance(coupons, tuple | list) and any(isinstance(day, datetime.date) for day in coupons)
    return (
        has_coupon_dates or not hasattr(trade, "maturity") or any(getattr(trade, name, None) for name in _DATED_TERMS)
    )


def _at_the_same_moneyness(trade: TradeSpec, book: Snapshot, member: int) -> dict[str, Any]:
    """The terms that follow the level of rates: a swap is struck at par, and an option at today's delta."""
    if "fixed_rate" in type(trade).model_fields and not type(trade).model_fields["fixed_rate"].is_required():
        return {"fixed_rate": None}
    if getattr(trade, "strike", "atm") == "atm":
        return {}
    state, maturity, strike = (
        book.state,
        trade.expiry(book.state.date, book.state.calendar),
        book.term(member, "strike"),
    )
    variance = state.idi_variance(maturity, grid(strike))
    call_delta = delta_at_strike(state.idi_forward(maturity), variance, grid(strike)).item()
    delta = call_delta if book.term(member, "sign") > 0 else 1 - call_delta
    return {"strike": f"{np.clip(100 * delta, 0.01, 99.99):.2f}d", "ticker": None}
