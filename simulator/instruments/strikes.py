"""The ways to state an option's type and strike."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from simulator.arrays import Floats, grid
from simulator.errors import InputError, Notice
from simulator.market import MarketState
from simulator.spec.fields import NUMBER_OR_TEXT, parse_amount, parse_rate

ATM = "atm"
_DELTA = re.compile(r"(\d+(?:[.,]\d+)?)\s*d")
_FARTHEST = 10  # standard deviations
_WIDEST_RATIO = 2.0  # of a strike to the forward; B3 lists some at 1.85, and the index of 2003 stands at 2.46
_WIDER_A_YEAR = 1.05  # since the CDI of today is a rough guide to a long forward
_OTHER_BASE = Notice("and the base of the index (market.idi)")


def _parse_strike(value: Any) -> float | str:
    text = value.strip().lower() if isinstance(value, str) else ""
    if text == ATM:
        return text
    if _DELTA.fullmatch(text):
        if not 0 < strike_delta(text) < 1:
            raise ValueError(f'{value!r} is out of range; a delta lies between 0 and 100, like "25d"')
        return text
    if text.endswith("%"):
        if parse_rate(text) <= -1:
            raise ValueError(f"{value!r} is out of range; a rate lies above −100%")
        return text
    if text and not re.fullmatch(r"[\d.,]+", text):
        raise ValueError(f'{value!r} is not a strike; write index points, "atm", a rate ("13.5%") or a delta ("25d")')
    points = parse_amount(value)
    if points < 100:
        raise ValueError(f'{value} is ambiguous; write a rate as "13.5%", a delta as "25d", or index points in full')
    return points


Strike = Annotated[float | str, BeforeValidator(_parse_strike), NUMBER_OR_TEXT]
OptionType = Annotated[
    Literal["call", "put"], BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
]


def sign_of(option_type: str) -> float:
    return 1.0 if option_type == "call" else -1.0


def strike_delta(strike: float | str) -> float:
    """The delta that a strike such as "25d" names; 0 for any other strike."""
    match = _DELTA.fullmatch(strike) if isinstance(strike, str) else None
    return float(match[1].replace(",", ".")) / 100 if match else 0.0


def call_delta(delta: float, sign: float, discount: Floats, state: MarketState) -> Floats:
    """N(d₁) for an option whose own delta, in the market's convention, has this size."""
    size = delta / discount if state.delta_convention == "discounted" else grid(delta)
    state.require(size < 1, f'no strike has a discounted delta of {delta:.0%}; use less, or the "forward" convention')
    return size if sign > 0 else 1 - size


def refuse_if_absurd(strike: float, index: Floats, years: Floats, state: MarketState, base: str) -> None:
    """Refuse a strike in points that cannot be on this index. It needs no curve, which a first day may lack."""
    forward = index * (1 + state.cdi) ** years
    if np.all(np.maximum(strike / forward, forward / strike) > _WIDEST_RATIO * _WIDER_A_YEAR**years):
        raise InputError(
            f"its strike, {strike:,.0f}, cannot be meant on an index of {index.mean():,.0f}; {base}, "
            'or give the strike as a rate, like "13.5%"'
        )


def refuse_if_far(strike: Floats, forward: Floats, variance: Floats) -> None:
    """Refuse a strike in points that is far from the forward of an index whose level nobody stated."""
    if _is_far(strike, forward, variance):
        raise InputError(
            f"its strike, {strike.mean():,.0f}, is over {_FARTHEST} standard deviations from the forward, "
            f"{forward.mean():,.0f}, of an index whose level is only a default; set market.idi to the index that it "
            'is on, even if that is 100000, or give the strike as a rate, like "13.5%"'
        )


def warn_if_far(
    trade: str, strike: Floats, forward: Floats, variance: Floats, state: MarketState, hint: Notice = _OTHER_BASE
) -> None:
    """A strike far from the forward is usually one on another base of the index."""
    if _is_far(strike, forward, variance):
        state.warn(
            "The strike of '{id}' is over {most} standard deviations from the forward; check it, {hint}.",
            id=trade, most=_FARTHEST, hint=hint,
        )  # fmt: skip


def _is_far(strike: Floats, forward: Floats, variance: Floats) -> bool:
    return bool(np.any((variance > 0) & (np.log(strike / forward) ** 2 > _FARTHEST**2 * variance)))
