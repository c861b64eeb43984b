"""Finding the term of a trade at which its price just covers the 5% tail of its hedge."""

import datetime
import re
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from simulator.desk.snapshot import Snapshot
from simulator.errors import InputError, option
from simulator.instruments import TradeSpec

# Each term's first step away from its present value, and its least and greatest values. A strike's are shares of it.
_SEARCHES = {
    "percent": (0.01, 0.0, 5.0),
    "spread": (0.001, -0.5, 1.0),
    "fixed_rate": (0.001, -0.5, 2.0),
    "strike": (0.0005, 0.7, 1.4),
}
_PRECISION = 1e-5  # of a first step


def solving_for(solve: str, trades: Sequence[TradeSpec], day: datetime.date) -> dict[str, str]:
    """The term to find for each trade that has it. "trades.1.percent" names one trade's."""
    match = re.fullmatch(r"(?:trades\.(\d+)\.)?(\w+)", solve)
    if not match or match[2] not in _SEARCHES:
        raise InputError(f"{option('solve')} {solve} is not a term to solve for; give one of {', '.join(_SEARCHES)}")
    key = match[2]
    chosen = trades if match[1] is None else trades[int(match[1]) :][:1]
    chosen = [trade for trade in chosen if key in type(trade).model_fields and "fixing" not in type(trade).model_fields]
    if not chosen:
        raise InputError(
            f"{option('solve')} {solve}: there is no such note, swap, bond or IDI option; name a term that a trade has"
        )
    for trade in chosen:
        if trade.book:
            raise InputError(f"trade '{trade.id}' is in a book, which has no one price to solve for; remove its `book`")
        if trade.start != day:
            raise InputError(f"trade '{trade.id}' was struck on {trade.start}, on agreed terms; remove its `start`")
        if key != "fixed_rate" and getattr(trade, "fixed_rate", 0.0) is None:
            raise InputError(f"swap '{trade.id}' has no `fixed_rate` for its {key} to pay for; give it one")
        if trade.price is None and trade.kind != "percent_cdi_swap":
            raise InputError(
                f"trade '{trade.id}' has no `price` for its {key} to justify; give it one, such as a note's notional"
            )
    return dict.fromkeys((trade.id for trade in chosen), key)


def solved_term(trade: TradeSpec, key: str, book: Snapshot, tail_pnl: Callable[[TradeSpec], float]) -> float:
    """The value of `key` at which `tail_pnl`, the 5% quantile of the hedged P&L at the trade's price, is zero."""
    from scipy.optimize import brentq

    stated = getattr(trade, key)
    present = stated if isinstance(stated, float) else book.term(0, key)
    step, least, most = np.array(_SEARCHES[key]) * (present if key == "strike" else 1.0)

    @cache
    def margin(value: float) -> float:
        return tail_pnl(trade.model_copy(update={key: value}))

    near, far = present, present + step
    while margin(near) * margin(far) > 0:
        if abs(margin(far)) > abs(margin(near)):
            near, far = far, near
        # A fifth beyond where the secant meets zero, so as to cross it.
        slope = (margin(far) - margin(near)) / (far - near)
        further = float(np.clip(far - 1.2 * margin(far) / slope, least, most)) if slope else far
        if further in (near, far) or margin.cache_info().currsize > 20:
            raise InputError(
                f"no {key} from {least:,.6g} to {most:,.6g} makes the price of {trade.price or 0:,.2f} just cover the "
                "hedge; check the price, which is R$ for one unit"
            )
        near, far = far, further
    return brentq(margin, near, far, xtol=_PRECISION * step)
