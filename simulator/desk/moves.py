"""What a book and its frozen hedge make in an instant move of the market."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from simulator.arrays import Dates, Floats
from simulator.conventions import FACE
from simulator.desk.records import ShiftPnl
from simulator.desk.snapshot import Snapshot
from simulator.engine.marks import valuation
from simulator.engine.position import Position
from simulator.errors import InputError, located
from simulator.market import MarketState
from simulator.pricing import PricingMethod
from simulator.spec.fields import parse_amount

_EXAMPLE = "-100bp:100bp:25bp or -1%:1%:0.25%"
_MOVE = re.compile(r"([+-]?(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+))\s*(bps?|%)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MOST_MOVES = 2001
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


def shifted_pnl(
    book: Snapshot, marker: PricingMethod, maturity: Dates, contracts: Floats, shifts: Sequence[float]
) -> list[ShiftPnl]:
    """R$ for each move, by full revaluation. The hedge is `contracts` of the DI1s of each `maturity`."""

    def worth(state: MarketState) -> Floats:
        trades = sum(float(worth_of(position, marker, state).sum()) for position in book.positions)
        hedge = FACE * contracts @ state.curve.discount(maturity[:, None])[:, 0] if len(maturity) else 0.0
        state.require(np.isfinite(trades + hedge), f"method '{marker.id}' has no finite value; use smaller moves")
        return np.array([trades, hedge])

    today, rows = worth(book.state), []
    for shift in shifts:
        with located(f"a shift of {shift * 1e4:+g} bp"):
            trades, hedge = (worth(book.state.shifted(shift) if shift else book.state) - today).tolist()
        rows.append(ShiftPnl(shift, trades, hedge, trades + hedge))
    return rows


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
