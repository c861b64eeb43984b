"""What a book and its frozen hedge make in an instant move of the market."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from simulator.arrays import Dates, Floats, Ints, grid
from simulator.conventions import FACE, YEAR
from simulator.desk.past_moves import with_vols
from simulator.desk.records import MeetingPnl, ShiftPnl
from simulator.desk.snapshot import Snapshot
from simulator.engine.marks import greeks, valuation
from simulator.engine.position import Position
from simulator.errors import InputError, located, option
from simulator.market import MarketState
from simulator.market.curve import LONGEST_DAYS
from simulator.market.meetings import decision_day
from simulator.pricing import PricingMethod
from simulator.reporting.numbers import HALF_A_CENT
from simulator.spec.fields import parse_amount

_EXAMPLE = "-100bp:100bp:25bp or -1%:1%:0.25%"
_VOL_EXAMPLE = "-20%:20%:10%"
_MOVE = re.compile(r"([+-]?(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+))\s*(bps?|%)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MOST_MOVES = 2001
_MOST_CELLS = 20_000
_MOST_MEETINGS = 16
_SURPRISE = 0.0025
_ROWS_AT_ONCE = 24


def parse_shifts(text: Any) -> list[float]:
    """The moves of FROM:TO:STEP as decimals, both ends included; or those of a list, as decimals or with units."""
    if not isinstance(text, str):
        if not np.ndim(text) or not 0 < len(text) <= _MOST_MOVES:
            raise InputError(f"expected a list of 1 to {_MOST_MOVES:,} moves, or text like {_EXAMPLE}")
        bare = [move if isinstance(move, str) else parse_amount(move) for move in text]
        return [move if isinstance(move, float) and abs(move) < 1 else float(_move(str(move))) for move in bare]
    parts = text.split(":")
    if len(parts) != 3:
        raise InputError(f"'{text}' is not FROM:TO:STEP; write {_EXAMPLE}")
    first, last, step = map(_move, parts)
    if step <= 0 or last < first:
        raise InputError(f"'{text}' does not rise; put the lowest move first and a positive step last, as {_EXAMPLE}")
    if (last - first) / step >= _MOST_MOVES:
        raise InputError(f"'{text}' has more than {_MOST_MOVES:,} moves; use a longer step")
    if (last - first) % step:
        raise InputError(f"steps of {parts[2]} from {parts[0]} do not land on {parts[1]}; change the step or an end")
    return [float(first + n * step) + 0.0 for n in range(int((last - first) / step) + 1)]


def _move(text: str) -> Decimal:
    match = _MOVE.fullmatch(text.strip().lower().replace("−", "-"))
    if match is None:
        raise InputError(f"'{text}' is not a move in rates; write {_EXAMPLE}")
    size, unit = Decimal(match[1].replace(",", ".")), match[2]
    if size and not unit:
        raise InputError(f"'{text}' has no unit; add bp or %, as in {_EXAMPLE}")
    if unit != "%" and _THOUSANDS.fullmatch(match[1]):
        raise InputError(f"'{text}' could be thousands or decimals; write it without a thousands separator")
    return size / (100 if unit == "%" else 10_000)


def parse_vol_shifts(text: Any) -> list[float]:
    """The same for shares of the vol, such as -20%:20%:10%."""
    try:
        shifts = parse_shifts(text) if "bp" not in str(text).lower() else None
    except InputError as error:
        raise InputError(
            str(error).replace(_EXAMPLE, _VOL_EXAMPLE).replace("in rates", "in vols").replace("bp or ", "")
        ) from None
    if shifts is None or min(shifts) <= -1:
        raise InputError(f"a vol shift is a share of the quoted vol, above -100%; write it like {_VOL_EXAMPLE}")
    return shifts


@dataclass(frozen=True, eq=False)
class FrozenBook:
    """A book with a hedge that does not move: `contracts` of the DI1s of each `maturity`."""

    book: Snapshot
    marker: PricingMethod
    maturity: Dates
    contracts: Floats

    def shifted(self, shifts: Sequence[float], vol_shifts: Sequence[float] = ()) -> list[ShiftPnl]:
        """The P&L in each move of rates, and with `vol_shifts` in each pair of moves, by full revaluation."""
        shares: Sequence[float | None] = vol_shifts or (None,)
        cells = list(product(shifts, shares))
        if len(cells) > _MOST_CELLS:
            raise InputError(f"the grid has {len(cells):,} cells, over {_MOST_CELLS:,}; use longer steps")
        if any(vol_shifts):
            self._require_moving_vols()
        rates = grid([0.0, *(shift for shift, _ in cells)])
        variances = grid([1.0, *((1 + (share or 0.0)) ** 2 for _, share in cells)])

        def moved() -> MarketState:
            state = self._today.shifted(rates)
            return with_vols(state, lambda days: variances, lambda *days: variances) if vol_shifts else state

        with located(f"shifts from {min(shifts) * 1e4:+g} to {max(shifts) * 1e4:+g} bp"):
            pnl = self._pnl(moved, len(cells))
        return [
            ShiftPnl(shift, book, hedge, net, share)
            for (shift, share), (book, hedge, net) in zip(cells, pnl, strict=True)
        ]

    def by_meeting(self) -> list[MeetingPnl]:
        """The P&L if 25 bp more is priced for one meeting alone: every forward rate from it on rises so much."""
        state, curve = self._today, self._today.curve
        if any(position.instrument.settles_on_copom for position in self.book.positions):
            raise InputError(
                f"Copom options pay on the decision itself, and not on a move of the curve; use {option('meetings')} 1"
            )
        last = max(position.instrument.maturity.max() for position in self.book.positions)
        dates = state.meetings[(state.meetings > state.day) & (state.meetings <= last)][:_MOST_MEETINGS]
        if not len(dates):
            return []
        self.book.state.context.warnings.update(state.copom.meetings.doubts(state.date, dates[-1].item()))
        starts = np.append(LONGEST_DAYS, state.calendar.days(state.date, dates))[None]

        def discount_after(days: Ints) -> Floats:
            discounts = curve.discount_after(np.arange(days.max() + 1)[:, None])[:, 0]
            growth = (discounts[:-1] / discounts[1:]) ** YEAR
            extra = np.append(0.0, np.log1p(_SURPRISE / growth).cumsum() / YEAR)
            return discounts[days] * np.exp(extra[np.minimum(days, starts)] - extra[days])

        rows = zip(
            decision_day(dates).tolist(),
            dates.tolist(),
            self._pnl(partial(state.what_if, discount_after), len(dates)),
            strict=True,
        )
        return [MeetingPnl(decided, effective, *pnl) for decided, effective, pnl in rows]

    def _require_moving_vols(self) -> None:
        """A trade that has vega, and that a shift of the quotes leaves alone, would be shown as having none."""
        today = self._today.shifted(0.0)
        dearer = with_vols(today, lambda days: grid(2.0), lambda *days: grid(2.0))
        for position in self.book.positions:
            is_still = worth_of(position, self.marker, dearer) == worth_of(position, self.marker, today)
            if (is_still & (np.abs(greeks(self.marker, position, today).relative_vega()) > HALF_A_CENT)).any():
                raise InputError(
                    f"method '{self.marker.id}' prices with a vol of its own, which a shift of the quotes does not "
                    'move; use `market` without `vol`, or estimate = "implied"'
                )

    @property
    def _today(self) -> MarketState:
        return replace(self.book.state, exchange_rounding=False)

    def _pnl(self, moved: Callable[[], MarketState], moves: int) -> list[list[float]]:
        """The book's, the hedge's and the net P&L in each lane of a what-if but the first, which is today."""
        worth = np.zeros((2, moves + 1))
        worth[0] = revalued(self.book, self.marker, moved).sum(axis=0)
        if len(self.maturity):
            worth[1] = (FACE * self.contracts[:, None] * moved().curve.discount(self.maturity[:, None])).sum(axis=0)
        if not np.isfinite(worth).all():
            raise InputError(f"method '{self.marker.id}' has no finite value; use smaller moves")
        book, hedge = worth[:, 1:] - worth[:, :1]
        return np.transpose([book, hedge, book + hedge]).tolist()


def worth_of(position: Position, marker: PricingMethod, state: MarketState) -> Floats:
    """Return each row's value. A future is worth nothing once margined, so its price stands in for its value."""
    if position.is_margined:
        return position.quantity * position.instrument.margin_price(state)
    return position.quantity * valuation(marker, position, state).value


def revalued(book: Snapshot, marker: PricingMethod, moved: Callable[[], MarketState]) -> Floats:
    """Each member's worth, as `(members, lanes)`, in a what-if with one market a lane."""
    parts = []
    for position in book.positions:
        assert position.members is not None
        order = position.instrument.maturity[:, 0].argsort(kind="stable")  # so that like schedules go together
        for first in range(0, len(order), _ROWS_AT_ONCE):
            rows = order[first : first + _ROWS_AT_ONCE]
            # A new state each time, since one remembers every answer.
            parts.append((position.members[rows], worth_of(position.in_rows(rows), marker, moved())))
    worth = np.zeros((len(book.trades), max((part.shape[1] for _, part in parts), default=1)))
    for members, part in parts:
        worth[members] = part
    return worth
