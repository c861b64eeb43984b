"""The `copom` method: whatever matures within four meetings, priced as a bet on their decisions."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar

import numpy as np

from simulator.arrays import ONE, ZERO, Floats, Ints, Mask
from simulator.errors import InputError
from simulator.instruments import (
    CopomOption,
    Fixings,
    IdiOption,
    Instrument,
    PercentCdi,
    PercentCdiNote,
    PercentCdiSwap,
)
from simulator.kernels.note import floating_leg
from simulator.market import MarketState
from simulator.market.decisions import chance_of, meetings_before, tilts
from simulator.models.copom import MOST_MEETINGS, Tilt
from simulator.pricing.base import PricingMethod, Valuation
from simulator.pricing.decisions import copom_option, quoted_shares
from simulator.pricing.gaussian import black_idi_option, convex_percent_cdi
from simulator.pricing.risk import Risk


class Copom(PricingMethod):
    """A tree of COPOM's decisions, tilted to the DI1 curve and to the Copom options. It needs history."""

    reads_copom: ClassVar[bool] = True

    quotes: bool = True
    """Whether the tree heeds the Copom options that the data has, or rests on the DI1s alone."""

    def left_to_market(self, rows: Mask, state: MarketState) -> Mask | None:
        if not rows.any():
            return None
        state.warn("Method '{id}' leaves what is over four meetings away to 'market'.", id=self.id)
        return rows

    def trees(
        self, instrument: Instrument, shape: tuple[int, ...], state: MarketState
    ) -> Iterator[tuple[tuple[Ints, Ints], Tilt]]:
        """Each tree, with the rows and lanes that it prices. Where no decision is left there is none."""
        counts = meetings_before(state, instrument.maturity)
        for maturity in np.unique(instrument.maturity[(counts > 0) & (counts <= MOST_MEETINGS)]):
            self.check_quotes(state)
            rows, lanes = np.nonzero(np.broadcast_to(instrument.maturity == maturity, shape))
            has_lanes = state.curve.discount(maturity).size > 1
            for lane, tilt in tilts(state, maturity.item(), self.quotes):
                own = lanes == lane if has_lanes else slice(None)
                if tilt:
                    yield (rows[own], lanes[own]), tilt

    def check_quotes(self, state: MarketState) -> None:
        if self.quotes and state.copom.day == state.date and not state.copom.quotes(state.meetings[0].item()):
            state.warn(
                "On {cases} of the sessions the next meeting has no usable Copom options, "
                "and its tree rests on the DI1s. The first is {day}.", day=state.date,
            )  # fmt: skip


def _writable(*parts: Floats) -> list[Floats]:
    return [part.copy() for part in np.broadcast_arrays(*parts)]


@Copom.prices(IdiOption)
def _option(method: Copom, option: IdiOption, fixings: Fixings, state: MarketState) -> Valuation:
    long = method.left_to_market(meetings_before(state, option.maturity) > MOST_MEETINGS, state)
    variance = ZERO if long is None else np.where(long, state.idi_variance(option.maturity, option.strike), 0.0)
    black = black_idi_option(option, variance, state)
    value, delta, deviation, *terms = _writable(
        black.value, black.deltas.amount, np.sqrt(variance), state.idi, option.strike, option.sign
    )
    for cells, tilt in method.trees(option, value.shape, state):
        value[cells], delta[cells] = tilt.options(*(term[cells] for term in terms))
        deviation[cells] = tilt.deviation
    vegas = None if long is None else Risk(option.maturity, long * black.vega)
    return Valuation(value, Risk(option.maturity, delta), vegas, deviation, by_market=long)


@Copom.prices(PercentCdiNote, PercentCdiSwap)
def _note(method: Copom, note: PercentCdi, fixings: Fixings, state: MarketState) -> Valuation:
    unit = convex_percent_cdi(note, fixings, None, state)
    is_long = meetings_before(state, note.maturity) > MOST_MEETINGS
    if (is_long & (note.percent != note.discount_percent)).any():
        raise InputError(
            "the tree reaches four meetings, and gives a longer note or swap no convexity; "
            'use kind = "vasicek" or "replication" for it, in another scenario'
        )
    unit.by_market = method.left_to_market(is_long, state)
    discount, days = state.curve.discount(note.maturity), state.curve.days(note.maturity).astype(float)
    assert unit.plain_floating_leg is not None
    plain, plain_slope, amount, *percents = _writable(
        *floating_leg(ONE, discount, days, note.percent, note.discount_percent),
        unit.plain_floating_leg,
        note.percent,
        note.discount_percent,
    )
    worth, slope = plain.copy(), plain_slope.copy()
    for (rows, lanes), tilt in method.trees(note, plain.shape, state):
        pairs, which = np.unique([each[rows, lanes] for each in percents], axis=1, return_inverse=True)
        means = np.array([tilt.mean(tilt.tree.worth_of(*pair)) for pair in pairs.T])
        worth[rows, lanes], slope[rows, lanes] = means[which.ravel()].T
    unit.value = unit.value + amount * (worth / plain - 1)
    unit.deltas = Risk(note.maturity, unit.deltas.amount + amount / plain * (slope - plain_slope))
    return unit


@Copom.prices(CopomOption)
def _copom_option(method: Copom, option: CopomOption, fixings: Fixings, state: MarketState) -> Valuation:
    quoted = []

    def shares(effective: date, changes: Floats) -> Floats:
        if (chances := chance_of(state, effective, changes, method.quotes)) is not None:
            method.check_quotes(state)
            return chances
        quoted.append(np.datetime64(effective, "D"))
        return quoted_shares(state, effective, changes)

    unit = copom_option(option, state, shares)
    unit.by_market = method.left_to_market(np.isin(option.maturity, quoted), state)
    return unit
