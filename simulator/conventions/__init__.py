"""Brazilian market conventions: calendars, DI1 tickers and prices, CDI accrual and the exchange's rounding."""

# ruff: noqa: F401
# `__all__` is the documented interface. The other names are here for the rest of the package, and may change.
from simulator.conventions.accrual import accrual_factor, correction_factor, index_levels
from simulator.conventions.calendar import Calendar, is_session, sessions
from simulator.conventions.rates import FACE, YEAR, daily_rate, exchange_margin, exchange_pu, pu_from_rate, rate_from_pu
from simulator.conventions.rounding import round_half_up, truncate
from simulator.conventions.tickers import MONTH_LETTERS, di1_maturity, di1_ticker, is_di1_ticker

__all__ = [
    "Calendar",
    "accrual_factor",
    "correction_factor",
    "di1_maturity",
    "di1_ticker",
    "exchange_margin",
    "exchange_pu",
    "index_levels",
    "is_session",
    "pu_from_rate",
    "rate_from_pu",
    "sessions",
]
