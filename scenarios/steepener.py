"""A steepener with a stop-loss. It trades for itself, so its scenario needs no trades."""

import numpy as np

from dihedge import Book, Di1Future, HedgeStrategy, MarketState, Order


class Steepener(HedgeStrategy):
    """Receives the short rate and pays the long one, with the same DV01 on each, until it has lost `stop`."""

    short_years: int = 2
    long_years: int = 5
    dv01: float = 10_000
    """R$ for 1 bp, on each leg."""
    stop: float = 1_000_000
    """R$."""

    def rebalance(self, book: Book, state: MarketState) -> list[Order]:
        stopped = book.memory["stopped"] = book.memory.get("stopped", False) | (book.pnl < -self.stop)
        # The January DI1s of so many years ahead, so the legs roll when the year turns.
        januaries = [f"{state.date.year + years}-01-01" for years in (self.short_years, self.long_years)]
        maturity = state.calendar.following(np.array(januaries, "datetime64[D]")[:, None])
        curve = state.curve
        years = curve.days(maturity) / 252
        dv01_of_one = 100_000 * curve.discount(maturity) * years / (1 + curve.rate(maturity)) * 1e-4
        # Long PU receives the rate.
        contracts = np.array([[1], [-1]]) * self.dv01 / dv01_of_one
        return [Order("legs", Di1Future(maturity), np.where(stopped, 0.0, contracts))]
