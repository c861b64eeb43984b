"""What a book and its ticket make in each combination of COPOM's next decisions."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from simulator.arrays import ONE, ZERO, Dates, Floats, add_up, frozen, grid
from simulator.conventions import FACE, YEAR
from simulator.desk.moves import revalued
from simulator.desk.records import BookRisk, DecisionPnl
from simulator.desk.snapshot import Snapshot
from simulator.engine.position import Position
from simulator.errors import InputError
from simulator.market import Accrual, Listing, MarketState
from simulator.market.curve import FormulaCurve
from simulator.market.decisions import contract_after, implied, meetings_before, stepped, tilts
from simulator.market.meetings import CopomDay, CopomQuotes, decision_day
from simulator.market.story import Story
from simulator.models.copom import marginal
from simulator.pricing import PricingMethod
from simulator.pricing.copom import Copom
from simulator.scenario.case import marker_of

_CURVE_DAYS = 60 * YEAR


class DecisionGrid:
    """A book's P&L in each combination of the next `count` COPOM decisions.

    Each combination is a lane of a `path` market, followed to the day on which its last decision takes effect.
    """

    def __init__(self, book: Snapshot, count: int) -> None:
        state = book.state
        self._book = book
        self._state = replace(state, listed=state.listed or book.listing)
        self._dates = state.meetings[state.meetings > state.day][:count]
        self._changes, _ = self._chances(with_quotes=True)
        self._moves = np.array(np.meshgrid(*self._changes, indexing="ij")).reshape(count, -1)

        # Settle the book day by day. What it pays earns the CDI until the last day.
        self._index_on: dict[date, Floats] = {}
        self._growth = ONE
        self._cash = ZERO
        self._held = book.positions
        for later in self._days():
            settled = [position.settle(later) for position in self._held]
            flows = [flow for settlement in settled for flow in settlement.flows]
            amounts = [amount for flow in flows for amount in (flow.amount, flow.interest) if amount is not None]
            paid = add_up([amount.sum(axis=0, keepdims=True) for amount in amounts])
            self._growth = self._growth * later.accrual.factor
            self._cash = self._cash * later.accrual.factor + paid
            self._held = [settlement.position for settlement in settled if settlement.position]
        self._last = later

    def added_to(self, risk: BookRisk, method: PricingMethod, maturity: Dates, contracts: Floats) -> BookRisk:
        """Add each combination's probability and P&L to a book's risks, in R$ on the last day and net of the CDI.

        The hedge is `contracts` of the DI1 of each `maturity`, held throughout.
        """
        state = self._state
        last = self._last
        marker = marker_of(method, self._book.methods)

        def worth(positions: Sequence[Position], when: MarketState) -> Floats:
            book = replace(self._book, positions=[held for held in positions if not held.is_margined])
            return revalued(book, marker, partial(replace, when)).sum(axis=0)

        book = worth(self._held, last) + self._cash[0] - worth(self._book.positions, state) * self._growth[0]
        state.require(np.isfinite(book).all(), f"method '{marker.id}' has no finite value after a decision; check it")
        hedge = np.zeros(self._moves.shape[1])
        for day, size in zip(maturity, contracts.tolist(), strict=True):
            # A DI1 that matures on the way pays its face value, which then earns the CDI.
            pu = last.curve.discount(day) * last.idi / self._index_on.get(day.item(), last.idi)
            hedge += FACE * size * (pu - state.curve.discount(day) * self._growth)[0]
        _, chances = self._chances(not isinstance(method, Copom) or method.quotes)
        columns = np.broadcast_arrays(chances.ravel(), book, hedge, book + hedge)
        rows = zip(self._moves.T.tolist(), np.transpose(columns).tolist(), strict=True)
        outcomes = [DecisionPnl(moves, *figures) for moves, figures in rows]
        return replace(risk, meetings=decision_day(self._dates).tolist(), outcomes=outcomes)

    def _chances(self, with_quotes: bool) -> tuple[Floats, Floats]:
        """Return each meeting's possible changes, and their joint probabilities as implied by the next DI1."""
        state = self._state
        last = self._dates[-1]
        if (maturity := contract_after(state, last.item())) is None:
            raise InputError(
                f"no DI1 matures soon enough after the meeting of {decision_day(last)} to give its probabilities; "
                "add the short contracts to the data"
            )
        [(_, tilt)] = tilts(state, maturity, with_quotes)
        meetings = meetings_before(state, self._dates).tolist()
        assert tilt is not None
        return tilt.tree.changes[meetings].round(8) + 0.0, marginal(tilt.weights, *meetings)

    def _story(self) -> Story:
        """Build the CDI and the curve of each combination, from today's curve extended at its last forward rate."""
        state = self._state
        listed = state.listed
        known = state.curve.days(listed.maturity[-1]).item() if listed else _CURVE_DAYS
        discounts = state.curve.discount_after(np.arange(known + 1)[:, None])[:, 0]
        beyond = (discounts[-1] / discounts[-2]) ** np.arange(1, _CURVE_DAYS - known + 1)
        discounts = np.concatenate((discounts, discounts[-1] * beyond))
        cdi = state.cdi.item()
        if state.meetings[0] == state.day:  # the last CDI is from before this morning's decision
            decided = state.copom.decided(state.date)
            cdi = discounts[1] ** -YEAR - 1 if decided is None else cdi + decided
        steps = state.calendar.days(state.date, self._dates).tolist()
        levels = dict(zip(steps, map(grid, cdi + self._moves.cumsum(axis=0)), strict=True))
        return Story(discounts, stepped(discounts, implied(state)) if listed else discounts, cdi, levels)

    def _days(self) -> Iterator[MarketState]:
        """Yield the market of each business day until the last decision takes effect.

        The vol at each tenor stays at today's, and methods that estimate from the past still see today's history.
        """
        state = self._state
        calendar = state.calendar
        days = calendar.business_days(state.date, self._dates[-1] + 1)
        idi = state.idi
        for before, day, (discount_after, growth) in zip(days, days[1:].tolist(), self._story().days(), strict=False):
            self._index_on[day] = idi = idi * growth
            yield replace(
                state,
                date=day,
                curve=FormulaCurve(day, calendar, discount_after),
                accrual=Accrual.over(before[None], growth),
                context=replace(state.context, paths=None, warnings=Counter()),
                get_idi=partial(frozen, idi),
                get_cdi=partial(frozen, growth**YEAR - 1),
                get_option_prices=lambda: None,
                get_copom=partial(self._copom, day),
                listed=state.listed and Listing(state.listed.maturity[state.listed.maturity > np.datetime64(day)]),
                exchange_rounding=False,
            )

    def _copom(self, day: date) -> CopomDay:
        """Return what is known of COPOM on a later day.

        A surprise moves every later rate alike, so later meetings keep today's implied moves and option premiums.
        """
        today = self._state.copom
        moves = dict(zip(self._dates.tolist(), map(grid, self._moves), strict=True))

        def last_quotes(effective: date) -> CopomQuotes | None:
            if effective <= day:
                return None
            quotes = today.quotes(effective)
            return quotes._replace(day=day) if quotes else today.last_quotes(effective)

        def decided(effective: date) -> Floats | None:
            return moves.get(effective) if effective <= day else None

        return CopomDay(day, today.meetings, last_quotes, decided, True)
