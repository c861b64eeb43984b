"""What the strategies share for `strikes = "listed"`."""

from simulator import Board, InputError, MarketState


def board_of(state: MarketState) -> Board:
    if state.option_prices is None:
        raise InputError(
            'strikes = "listed" needs that day\'s option prices; use a history market with vols = "quoted", '
            "and import B3's daily bulletins"
        )
    return state.option_prices
