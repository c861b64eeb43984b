from simulator import Book, HedgeStrategy, MarketState, Order


class Unhedged(HedgeStrategy):
    """Holds nothing: the baseline that a hedge has to beat."""

    def rebalance(self, book: Book, state: MarketState) -> list[Order]:
        return []
