from simulator import Book, HedgeStrategy, MarketState, Order


class Delta(HedgeStrategy):
    """Cancels the deltas with DI1 futures."""

    def rebalance(self, book: Book, state: MarketState) -> list[Order]:
        return [book.futures_against(book.deltas)]
