"""Which DI1 contracts a strategy may trade today."""

import numpy as np

from simulator.arrays import DAY, Dates, Floats, Mask, frozen
from simulator.conventions import MONTH_LETTERS, di1_maturity
from simulator.engine.orders import OrderRules
from simulator.errors import InputError
from simulator.market import MarketState
from simulator.market.state import listed_maturities

_MONTH = np.dtype("datetime64[M]")


def tradable(strategy: OrderRules, state: MarketState) -> Dates | None:
    """The maturities, shortest first and never empty. None stands for every business day."""
    if not strategy.limits_contracts:
        return None if state.listed is None else state.listed.maturity
    return state.once(
        ("tradable", strategy.id, strategy.contracts, strategy.min_volume), lambda: _allowed(strategy, state)
    )


def _allowed(strategy: OrderRules, state: MarketState) -> Dates | None:
    if strategy.min_volume and state.listed is None:
        state.warn("This market has no volumes, so the min_volume of strategy '{id}' has no effect.", id=strategy.id)
        if strategy.contracts is None:
            return None
    maturity = listed_maturities(state)
    allowed = np.ones(len(maturity), bool)
    if strategy.contracts is not None:
        allowed = _named(strategy.contracts, maturity, state)
        if not allowed.any():
            raise InputError(
                f"none of its contracts ({', '.join(strategy.contracts)}) is listed on {state.date}; "
                "add one that is, or a month letter such as F"
            )
    if strategy.min_volume and state.listed is not None:
        known = state.listed.previous_volume
        volume = np.full(len(maturity), np.nan) if known is None else known
        allowed = _liquid(strategy, np.where(allowed, volume, 0.0), state)
    return frozen(maturity[allowed])


def _named(contracts: tuple[str, ...], maturity: Dates, state: MarketState) -> Mask:
    month = maturity.astype(_MONTH)
    by_letter = np.array([letter in contracts for letter in MONTH_LETTERS])
    named = by_letter[month.astype(np.int64) % 12]
    for name in contracts:
        if len(name) > 1:
            named |= month == np.datetime64(di1_maturity(name, state.date), "M")
    return named & (state.calendar.days(month.astype(DAY), maturity) == 0)


def _liquid(strategy: OrderRules, volume: Floats, state: MarketState) -> Mask:
    liquid, unknown = volume >= strategy.min_volume, np.isnan(volume)
    if not liquid.any():
        if unknown.any() and not volume[~unknown].any():
            raise InputError(
                f"min_volume needs the volumes of the session before {state.date}, which the data lacks; "
                "add them to di1_settlements, or limit the hedge by `contracts` instead"
            )
        raise InputError(
            f"no DI1 that it may use traded min_volume = {strategy.min_volume:,.0f} contracts in the session before "
            f"{state.date} (the most was {np.nanmax(volume):,.0f}); lower min_volume"
        )
    if unknown.any():
        state.warn(
            "On some days the data gives no volume for a DI1 in the session before, so strategy '{id}' "
            "treated that contract as below its min_volume.",
            id=strategy.id,
        )
    return liquid
