"""Orders, and the rules that filter them."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from simulator.arrays import Floats, Mask, grid
from simulator.conventions import MONTH_LETTERS, is_di1_ticker
from simulator.instruments import Instrument
from simulator.spec import Count, Kind, Name, NonNegative, Positive


class Order:
    """What a named slot should hold: a target, not a trade. A slot that gets no order is kept.

    `target` is `(rows, lanes)`, with a row for each of the instrument's. `where` is `(1, lanes)`: the other lanes
    keep what they hold.
    """

    __slots__ = ("instrument", "slot", "target", "where")
    target: Floats
    where: Mask | None

    def __init__(self, slot: str, instrument: Instrument, target: Any, where: Any = None) -> None:
        if not isinstance(instrument, Instrument):
            raise TypeError(f"an order's instrument must be an Instrument, not {type(instrument).__name__}")
        self.slot, self.instrument, self.target = slot, instrument, grid(target)
        if self.target.flags.writeable:  # the strategy may write into its own array tomorrow
            self.target = self.target.copy()
        self.where = None if where is None else grid(where, np.dtype(bool))
        if len(self.target) == 1 < instrument.rows:
            self.target = np.repeat(self.target, instrument.rows, axis=0)
        if len(self.target) != instrument.rows:
            raise ValueError(f"the target has {len(self.target)} rows, but the instrument has {instrument.rows}")
        if self.where is not None and len(self.where) != 1:
            raise ValueError(f"`where` picks lanes, so its shape is (1, lanes), not {self.where.shape}")


def _parse_contracts(value: Any) -> tuple[str, ...] | None:
    """Month letters and short tickers, from a list or from text like "FJNV" or "F27, N"."""
    if value is None:
        return None
    remedy = f'list month letters ({" ".join(MONTH_LETTERS)}) or tickers, like ["F", "N", "J27"]'
    words = re.findall(r"[^\s,;]+", value) if isinstance(value, str) else value
    if not isinstance(words, list | tuple) or not words:
        raise ValueError(f"{value!r} names no contract; {remedy}")
    names: list[str] = []
    for word in words:
        name = str(word).strip().upper()
        if is_di1_ticker(name):
            names.append(name[-3:])
        elif name and set(name) <= set(MONTH_LETTERS):
            names.extend(name)
        else:
            raise ValueError(f"{word!r} is not a DI1 contract; {remedy}")
    return tuple(dict.fromkeys(names))


class OrderRules(Kind):
    """The settings that every strategy shares. The engine applies them to its orders."""

    id: Name = ""
    """The strategy's name in every output. It defaults to the kind."""
    every: Count = 1
    """Orders fill once in so many sessions, counted from each start, and when a trade enters or leaves."""
    band: NonNegative = 0.0
    """A DI1 is traded only when it is off its target by more than so many contracts."""
    risk_aversion: Positive | None = None
    """λ, per R$. A DI1 is traded only to the edge of a band that widens with its gamma and its cost."""
    split: Literal["interpolation", "min_variance"] = "interpolation"
    """How a risk is shared among the DI1s: by the curve's interpolation, or with the least variance in the past."""
    whole_contracts: bool = False
    """Whether targets are rounded to whole contracts."""
    contracts: Annotated[tuple[str, ...] | None, BeforeValidator(_parse_contracts)] = None
    """The only DI1s to use: month letters or tickers, like ["F", "N", "J27"]."""
    min_volume: NonNegative = 0.0
    """A DI1 is used only if it traded so many contracts in the previous session."""

    @property
    def limits_contracts(self) -> bool:
        return self.contracts is not None or self.min_volume > 0


def band_centre(rules: OrderRules, target: Floats, has_gamma_band: bool) -> Floats:
    """Return the target that bands are measured from. A gamma band is taken from the exact one, and rounded after."""
    return np.rint(target) if rules.whole_contracts and not has_gamma_band else target
