from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dihedge_strategies.listed import board_of
from simulator import Book, HedgeStrategy, IdiOption, InputError, ListedIdiOption, MarketState, Order, Rate, Risk

Dates = NDArray[np.datetime64]
Floats = NDArray[np.float64]

# Closer to maturity than this, an option has next to no vega, and the hedge would be enormous.
FEWEST_DAYS = 3
# An option whose φ(d₁) is below this is too far from the money to keep, for the same reason.
LEAST_DENSITY = 0.05


class DeltaVega(HedgeStrategy):
    """Cancels each maturity's vega with IDI calls struck at the forward, then the deltas of the whole with DI1s."""

    roll_band: Annotated[Rate, Field(ge=0, le=0.5)] = 0.0
    """A strike is kept, and only resized, until its call's delta is this far from a half."""
    straddle: bool = False
    """Whether half of the options are puts."""
    expiries: Literal["exact", "listed"] = "exact"
    """Whether the options expire with the trades, or on the listed maturities on either side of them."""
    strikes: Literal["exact", "listed"] = "exact"
    """Whether they are struck at the forward, or are the listed ones nearest to it, at the exchange's premium."""

    @property
    def hedge_rows(self) -> int:
        return 3 if self.straddle else 2

    def rebalance(self, book: Book, state: MarketState) -> list[Order]:
        if not book.held("options") and not book.vegas.amount.any():
            return [book.futures_against(book.deltas)]
        if self.every == 1 and not self.roll_band and book.paid_vol_spread:
            state.warn(
                "Strategy '{id}' replaces its options every day and pays the vol spread each time, which can "
                'cost many times the convexity premium; set its roll_band, such as "25%".',
                id=self.id,
            )
        option = ListedIdiOption if self.strikes == "listed" else IdiOption
        if self.strikes == "listed":
            expiries, nearest = _near_the_money(state)
            vegas = vegas_at(expiries, book.vegas, state)
            strikes = nearest[expiries.searchsorted(vegas.maturity)]
        else:
            vegas = book.vegas if self.expiries == "exact" else vegas_at(book.listed, book.vegas, state)
            strikes = state.idi_forward(vegas.maturity)
        maturity, vega = vegas.maturity, vegas.amount
        hedge = option(maturity, self._kept(maturity, strikes, book, state))
        call_vega = book.quote(hedge).vega
        is_long, target = state.curve.days(maturity) >= FEWEST_DAYS, -(vega / call_vega)
        if not (is_long.all() and call_vega.min() > 0):
            target = np.where(is_long & (call_vega > 0), target, 0.0)
        if self.straddle:
            signs = np.repeat([[1.0], [-1.0]], len(target), axis=0)
            hedge = option(np.tile(maturity, (2, 1)), np.tile(hedge.strike, (2, 1)), signs)
            target = np.tile(target / 2, (2, 1))
        options = Order("options", hedge, target)
        return [options, book.futures_against(book.deltas_with(options))]

    def _kept(self, maturity: Dates, strikes: Floats, book: Book, state: MarketState) -> Floats:
        """These strikes, or the ones held where they are still within the roll band."""
        held = book.held("options")
        if not self.roll_band or not held:
            return strikes
        calls = IdiOption(held.instrument.maturity, held.instrument.terms["strike"])
        quote = book.quote(calls)
        # A call is worth I·N(d₁) + P·∂V/∂P, and its vega is I·φ(d₁).
        delta = (quote.value - state.curve.discount(calls.maturity) * quote.deltas.amount) / state.idi
        keep = (held.quantity != 0) & (np.abs(delta - 0.5) < self.roll_band) & (quote.vega >= LEAST_DENSITY * state.idi)
        for kept, expiry, strike in zip(*np.broadcast_arrays(keep, calls.maturity, calls.strike), strict=True):
            strikes = np.where(kept & (maturity == expiry), strike, strikes)
        return strikes


def _near_the_money(state: MarketState) -> tuple[Dates, Floats]:
    """The listed expiries whose strike nearest the forward has vega enough, and those strikes."""
    board = board_of(state)
    forwards = state.idi_forward(board.expiries[:, None])[:, 0]
    listed = map(board.strikes, board.expiries)
    nearest = np.array([own[np.abs(own - forward).argmin()] for own, forward in zip(listed, forwards, strict=True)])
    # In a what-if, so that the warnings of a smile are heard only if it is traded.
    variance = state.what_if(state.curve.discount_after).idi_variance(board.expiries[:, None], nearest[:, None])[:, 0]
    d1 = (np.log(forwards / nearest) + variance / 2) / np.sqrt(variance)
    usable = np.exp(-(d1**2) / 2) / np.sqrt(2 * np.pi) >= LEAST_DENSITY
    if not usable.any():
        raise InputError('no listed IDI option is near the money; check the option prices, or use strikes = "exact"')
    return board.expiries[usable], nearest[usable]


def vegas_at(expiries: Dates, vegas: Risk, state: MarketState) -> Risk:
    """Carry each vega to the expiries on either side of it, or to the nearest if it lies outside them.

    With W = Σ wᵢ·Wᵢ the chain rule gives vega·wᵢ·√Wᵢ/√W. Written as vega·√W·wᵢ·√Wᵢ/Σ wⱼ·Wⱼ it is the same, and still
    cancels a proportional move of all vols where the surface is not linear in W.
    """
    expiry_days = state.calendar.days(state.date, expiries)
    first = min(int(expiry_days.searchsorted(FEWEST_DAYS)), len(expiries) - 1)
    expiries, expiry_days, days = expiries[first:], expiry_days[first:], state.curve.days(vegas.maturity)
    right = np.minimum(expiry_days.searchsorted(days), len(expiries) - 1)
    left = np.maximum(expiry_days.searchsorted(days, side="right") - 1, 0)
    weight = np.clip((days - expiry_days[left]) / np.maximum(expiry_days[right] - expiry_days[left], 1), 0, 1)
    sides = [(expiries[left], 1 - weight), (expiries[right], weight)]
    variance = sum(share * state.idi_variance(expiry) for expiry, share in sides)
    exposure = np.where(days >= FEWEST_DAYS, vegas.amount, 0.0) * np.sqrt(state.idi_variance(vegas.maturity))
    scale = exposure / np.where(variance > 0, variance, np.inf)
    parts = [Risk(expiry, scale * share * np.sqrt(state.idi_variance(expiry))) for expiry, share in sides]
    return Risk.join(parts).netted()
