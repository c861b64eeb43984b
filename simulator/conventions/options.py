"""The tickers of listed options: on the IDI, on DI1 futures and on COPOM's decision."""

import re
from datetime import date
from typing import Any, NamedTuple

from simulator.conventions.tickers import MONTH_LETTERS, di1_ticker, is_di1_ticker

OPTION_TICKER = re.compile(rf"(IDI|D1[1-9]|CPM)([{MONTH_LETTERS}][0-9]{{2}})([CP])([0-9]{{6,7}})")
MONTHS_TO_MATURITY = {"D11": 3, "D12": 6, "D13": 12}
"""From an option's expiry to its future's maturity. For D14 to D19 the exchange names the future apart."""

TICK = 0.01
_RATE_DIGITS = 10_000  # D11F27C001475 is struck at 14.75%
_NO_CHANGE = 100_000  # CPMH26C099500 pays on a cut of 0.50%


class ListedOption(NamedTuple):
    product: str
    month: str
    """Of the expiry, as in "F27"; for a Copom option, of the decision."""
    sign: float
    """+1 for a call, −1 for a put."""
    strike: float
    """Index points for the IDI, a decimal rate for an option on DI1, and a change of rate for a Copom option."""

    @property
    def future(self) -> str | None:
        """The month of the DI1 delivered, where the product tells it."""
        if self.product not in MONTHS_TO_MATURITY:
            return None
        years, month = divmod(MONTH_LETTERS.index(self.month[0]) + MONTHS_TO_MATURITY[self.product], 12)
        return f"{MONTH_LETTERS[month]}{(int(self.month[1:]) + years) % 100:02}"


def parse_option(ticker: object) -> ListedOption | None:
    match = OPTION_TICKER.fullmatch(str(ticker).strip().upper())
    if match is None:
        return None
    strike = int(match[4]) / (_RATE_DIGITS if match[1].startswith("D1") else 1)
    if match[1] == "CPM":
        strike = (strike - _NO_CHANGE) / _NO_CHANGE
    return ListedOption(match[1], match[2], 1.0 if match[3] == "C" else -1.0, strike)


def option_ticker(product: str, expiry: date, sign: float, strike: float) -> str | None:
    """None where no option could be listed on these terms."""
    month, digits = di1_ticker(expiry)[3:], strike * (_RATE_DIGITS if product.startswith("D1") else 1)
    ticker = f"{product}{month}{'C' if sign > 0 else 'P'}{round(digits):06}"
    return ticker if abs(digits - round(digits)) < 1e-6 and OPTION_TICKER.fullmatch(ticker) else None


def copom_ticker(decision: date, change: float) -> str:
    return f"CPM{MONTH_LETTERS[decision.month - 1]}{decision.year % 100:02}C{round(_NO_CHANGE * (1 + change)):06}"


def di1_option_product(expiry: date, maturity: date) -> str | None:
    """D11, D12 or D13, if one of them delivers this future."""
    months = 12 * (maturity.year - expiry.year) + maturity.month - expiry.month
    is_listed = is_di1_ticker(di1_ticker(maturity))
    return next((name for name, term in MONTHS_TO_MATURITY.items() if term == months and is_listed), None)


def parity_tolerance(size: Any) -> Any:
    """What rounding leaves of put-call parity: a tick for each premium, and a PU's cent on the strike or the face."""
    return 2 * TICK + size * 1e-7
