from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from dihedge_strategies.listed import board_of
from simulator import (
    Book,
    HedgeStrategy,
    IdiOption,
    InputError,
    ListedIdiOption,
    MarketState,
    Order,
    Position,
    Valuation,
)

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Exposure(NamedTuple):
    """One trade's vega to one maturity, as that of a payoff in the index to a `power`. Arrays are `(1, lanes)`."""

    maturity: NDArray[np.datetime64]
    vega: Floats
    deviation: Floats
    power: Floats
    live: Mask

    def options(self, moneyness: Floats, step: Floats, state: MarketState) -> Floats:
        """−g″(K)·ΔK, at K = F·exp(moneyness) with ΔK = K·step."""
        # The vega includes the convexity factor, and the payoff does not.
        convexity = self.power * (self.power - 1) * self.deviation**2 / 2
        return -self.vega / (self.deviation * state.idi) * np.exp((self.power - 1) * moneyness - convexity) * step


def _check_strikes(value: Any) -> Any:
    if value != "listed" and not (str(value).removesuffix(".0").isdecimal() and 3 <= float(value) <= 1001):
        raise ValueError(f'{value!r} is not known; give a whole number from 3 to 1001, or "listed"')
    return value


class Strip(HedgeStrategy):
    """Cancels convexity with a static strip of out-of-the-money IDI options, and the remaining delta with DI1s.

    Trades of one maturity share a strip. It is struck anew only when one of them enters or leaves.
    """

    strikes: Annotated[int | Literal["listed"], BeforeValidator(_check_strikes)] = 41
    """How many strikes there are, evenly spaced in ln K; or "listed", for those of the trade's expiry."""
    width: Annotated[float, Field(gt=0, le=20)] = 6.0
    """How many standard deviations they reach on each side of the forward."""

    @property
    def hedge_rows(self) -> int:
        return 1 if self.strikes == "listed" else self.strikes

    def rebalance(self, book: Book, state: MarketState) -> list[Order]:
        changed = _note_changes(book)
        orders = self._strips(book, changed, state) if changed.any() else []
        return [*orders, book.futures_against(book.deltas_with(*orders))]

    def _strips(self, book: Book, due: Mask, state: MarketState) -> list[Order]:
        exposures = dict(sorted(item for trade in book.trades for item in _exposures(*trade, state).items()))
        # covered[leader, trade]: the lanes where the trade is in the strip named after the first of its maturity.
        covered, before = {}, book.memory.get("covered", {})
        for trade, exposure in exposures.items():
            # A trade joins a strip only as it enters, so that no other trade's entry changes its hedge.
            is_new = book.memory["changed"].get(trade, np.zeros((1, 1), bool))
            left = exposure.live & reduce(or_, (lanes for (_, name), lanes in before.items() if name == trade), is_new)
            for leader, first in exposures.items():
                if (shared := left & first.live & (first.maturity == exposure.maturity)).any():
                    covered[leader, trade], left = shared, left & ~shared
        nowhere = np.zeros((1, 1), bool)
        changed: dict[int, Mask] = {}
        for pair in sorted(covered.keys() | before.keys()):
            was = before.get(pair, nowhere)
            covered[pair] = np.where(due, covered.get(pair, nowhere), was)
            changed[pair[0]] = changed.get(pair[0], nowhere) | (covered[pair] != was)
        book.memory["covered"] = {pair: lanes for pair, lanes in covered.items() if lanes.any()}

        orders = []
        for leader, where in changed.items():
            slot = f"strip {leader}"
            if leader in exposures and where.any():
                members = [
                    (each, covered[leader, name]) for name, each in exposures.items() if (leader, name) in covered
                ]
                orders.append(Order(slot, *self._strip(exposures[leader], members, where, state), where))
            elif where.any() and (held := book.held(slot)):
                orders.append(Order(slot, held.instrument, 0.0, where))
        return orders

    def _strip(
        self, leader: Exposure, members: list[tuple[Exposure, Mask]], where: Mask, state: MarketState
    ) -> tuple[IdiOption, Floats]:
        forward = state.idi_forward(leader.maturity)
        if self.strikes == "listed":
            wanted = where & (sum(lanes for _, lanes in members) > 0)
            strikes, widths = _listed_strikes(leader.maturity, wanted, forward, state)
            moneyness, step = np.log(strikes / forward), widths / strikes
        else:
            deviations = self.width * np.linspace(-1, 1, self.strikes)[:, None]
            moneyness, step = deviations * leader.deviation, (deviations[1] - deviations[0]) * leader.deviation
            strikes = forward * np.exp(moneyness)
        target = np.zeros((1, 1))
        for exposure, lanes in members:
            target = target + np.where(lanes, exposure.options(moneyness, step, state), 0.0)
        maturity = np.repeat(leader.maturity, len(strikes), axis=0)
        if self.strikes == "listed":
            return ListedIdiOption(maturity, strikes, np.where(moneyness < 0, -1.0, 1.0)), target
        return IdiOption(maturity, strikes, np.where(deviations < 0, -1.0, 1.0)), target


def _listed_strikes(
    maturity: NDArray[np.datetime64], wanted: Mask, forward: Floats, state: MarketState
) -> tuple[Floats, Floats]:
    """Each lane's strikes, and half the distance between their neighbours. Shorter lists are padded with no width."""
    board, (maturity, wanted, forward) = board_of(state), np.broadcast_arrays(maturity, wanted, forward)
    listed = {expiry: board.strikes(expiry) for expiry in np.unique(maturity[wanted])}
    strikes = np.repeat(forward, max(map(len, listed.values()), default=1) or 1, axis=0)
    widths = np.zeros(strikes.shape)
    for expiry, own in listed.items():
        if len(own) < 2:
            raise InputError(
                f"a strip needs two listed strikes that expire on {expiry} and are worth 0.50, and there are "
                f'{len(own)}; give the trade a maturity that `dihedge smile` lists, or leave out strikes = "listed"'
            )
        lanes = (wanted & (maturity == expiry))[0]
        strikes[: len(own), lanes], widths[: len(own), lanes] = own[:, None], np.gradient(own)[:, None]
    return strikes, widths


def _note_changes(book: Book) -> Mask:
    """The lanes that a trade enters or leaves today. Each member's own are kept in the book's memory."""
    now = [(position.members, position.quantity) for position, _ in book.trades if position.members is not None]
    before, changed = book.memory.get("trades", []), {}
    if len(now) != len(before) or any(new[1] is not old[1] for new, old in zip(now, before, strict=True)):
        new, old = ({m: q for held in day for m, q in zip(*held, strict=True)} for day in (now, before))
        changed = {member: np.atleast_2d(new.get(member, 0.0) != old.get(member, 0.0)) for member in new | old}
    book.memory.update(trades=now, changed=changed)
    return reduce(or_, changed.values(), np.zeros((1, 1), bool))


def _exposures(position: Position, unit: Valuation, state: MarketState) -> dict[int, Exposure]:
    """By member of the book."""
    if unit.vegas is None or position.members is None:
        return {}
    maturity, vega = unit.vegas.maturity, unit.vegas.scaled(position.quantity).amount
    power = getattr(position.instrument, "power", position.instrument.terms.get("percent"))
    if power is None or len(vega) > len(position.members):
        raise InputError(
            f"a strip replicates a note or a swap, and would add to the risk of {type(position.instrument).__name__}; "
            'hedge that trade with kind = "delta_vega", or move it to another scenario'
        )
    deviation = np.sqrt(state.idi_variance(maturity)) if unit.deviation is None else unit.deviation
    live = (vega != 0) & (deviation > 0)
    parts = [np.broadcast_to(part, (len(vega), part.shape[1])) for part in (maturity, vega, deviation, power, live)]
    return {
        member: Exposure(*(part[row : row + 1] for part in parts))
        for row, member in enumerate(position.members.tolist())
    }
