"""Copom options: by the tree of decisions, and at the exchange's premium."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np

from simulator.arrays import Floats
from simulator.conventions.copom import PAYOFF_POINTS
from simulator.errors import InputError
from simulator.instruments import CopomOption
from simulator.market import MarketState
from simulator.market.decisions import chance_of, contract_after
from simulator.market.meetings import decision_day
from simulator.pricing.base import Valuation
from simulator.pricing.risk import Risk

Shares = Callable[[date, Floats], Floats]
"""For a meeting and its strikes: the share of the payoff that is expected, and its slope, `(2, strikes, lanes)`."""


def copom_option(option: CopomOption, state: MarketState, shares: Shares) -> Valuation:
    """Payoff·share·P, with deltas to the expiry and to the DI1 whose tree gives the share."""
    discount, face = state.curve.discount(option.maturity), option.face(state)
    maturity, strike, _ = np.broadcast_arrays(option.maturity, option.strike, discount)
    share, slope, contract = np.zeros(strike.shape), np.zeros(strike.shape), option.maturity.copy()
    for effective in np.unique(option.maturity):
        if effective not in state.meetings:
            raise InputError(
                f"a Copom option matures on {effective}, when no decision takes effect; use `state.meetings`"
            )
        rows, lanes = np.nonzero(maturity == effective)
        changes, which = np.unique(strike[rows, lanes], return_inverse=True)
        found = shares(effective.item(), changes)
        share[rows, lanes], slope[rows, lanes] = found[:, which, np.minimum(lanes, found.shape[2] - 1)]
        contract[option.maturity == effective] = contract_after(state, effective.item()) or effective
    deltas = Risk.join([Risk(option.maturity, face * share), Risk(contract, face * slope * discount)])
    return Valuation(face * share * discount, deltas)


def quoted_shares(state: MarketState, effective: date, changes: Floats) -> Floats:
    """By the premiums. They have no risks of their own, so those are the tree's, and so is their move in a what-if."""
    copom, decision = state.copom, decision_day(effective)
    try:
        by_tree = chance_of(state, effective, changes)
        unmoved = by_tree
        if state.quoted_curve is not None:
            unmoved = chance_of(replace(state, curve=state.quoted_curve), effective, changes)
    except InputError:  # a premium stands without a tree
        by_tree = unmoved = None
    quotes = copom.last_quotes(effective)
    if lacking := [change for change in changes.tolist() if not quotes or round(change, 8) not in quotes.premiums]:
        raise InputError(
            f"on {state.date} there is no premium for the Copom option on {lacking[0]:+.2%} at the meeting of "
            f"{decision}; import that day's bulletin, raise market.max_quote_age, remove any shock to rates, or "
            "within four meetings use the method `copom`"
        )
    assert quotes is not None
    if quotes.day < copom.day:
        state.warn(
            "On {cases} of the sessions a Copom option has no premium, and keeps its last. The first is {day}.",
            day=copom.day,
        )
    premiums = np.array([[quotes.premiums[round(change, 8)]] for change in changes.tolist()])
    share = premiums / (PAYOFF_POINTS * (state.quoted_curve or state.curve).discount(effective))
    if by_tree is None or unmoved is None:
        state.warn(
            "On some days no tree reaches the Copom options of {each}, which then show no risk but their discount's.",
            each=decision,
        )
        return np.array([share, 0 * share])
    return np.array([np.maximum(share + (by_tree[0] - unmoved[0]), 0.0), by_tree[1]])
