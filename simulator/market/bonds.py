"""What a day's market says of federal bonds."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from simulator.arrays import Dates, Floats, Mask, grid
from simulator.errors import InputError


def _unmarked(kind: str, maturity: date) -> None:
    return None


def _no_vna(day: date, get_idi: Callable[[], Floats]) -> Floats:
    raise InputError("an LFT accrues the real Selic, and this market has no past; give market.curve a historical date")


@dataclass(frozen=True, eq=False)
class BondMarket:
    spread: Callable[[str, date], Floats | float | None] = _unmarked
    """By kind and maturity: the spread over DI1 of ANBIMA's rate, or an LFT's rate itself. None before its first."""
    vna: Callable[[date, Callable[[], Floats]], Floats] = _no_vna
    """An LFT's face with the Selic accrued, on a day whose IDI that function gives."""

    def spreads(self, kind: str, maturity: Dates, wanted: Mask) -> Floats:
        """The spread of each wanted row and lane, and NaN where there is none."""
        spreads = np.full(np.broadcast_shapes(maturity.shape, wanted.shape), np.nan)
        for day in np.unique(np.broadcast_to(maturity, spreads.shape)[np.broadcast_to(wanted, spreads.shape)]):
            if (spread := self.spread(kind, day.item())) is not None:
                spreads = np.where(wanted & (maturity == day), grid(spread), spreads)
        return spreads


NO_BONDS = BondMarket()
