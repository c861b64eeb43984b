"""The stretch of history that a study reads."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from simulator.data.directory import open_data
from simulator.errors import InputError, option
from simulator.market import Past
from simulator.market.sources.history import History
from simulator.market.sources.settlements import Settlements


class Archive:
    """A data directory, and the warnings of the study that reads it."""

    def __init__(self, data: str | Path | None) -> None:
        self.tables = open_data(data)
        self.warnings: Counter[Any] = Counter()

    @cached_property
    def settlements(self) -> Settlements:
        """The DI1 settlement prices, with the historical market's default limit on gaps between sessions."""
        return Settlements(self.tables.table("di1_settlements"), History().max_gap)

    def warn(self, text: str) -> None:
        self.warnings[text] = 1

    def doubt(self, days: Iterable[date]) -> None:
        """Warn of absurd forward rates on these sessions."""
        self.warnings.update(dict.fromkeys(self.settlements.doubts(days), 1))

    def sessions(self, first: date, last: date) -> Past:
        """The sessions from `first` to `last`, with a warning if the data holds only part of that period."""
        if first > last:
            raise InputError(
                f"the period is empty: {option('end')} {last} is before {option('start')} {first}; swap them"
            )
        days = self.settlements.days
        past, held = (
            self.settlements.past(len(days) - 1).between(first, last),
            f"the data runs from {days[0]} to {days[-1]}",
        )
        if not len(past):
            raise InputError(
                f"there are no DI1 prices from {first} to {last}: {held}; choose another period, or add data"
            )
        self.doubt(past.dates.tolist())
        if first < days[0] or last > days[-1]:
            self.warn(f"The period is cut to {past.dates[0]} to {past.dates[-1]}, since {held}.")
        return past

    def sessions_for_moves(self, first: date, last: date) -> Past:
        """The sessions from `first` to `last`, with a warning of any long gap, across which moves are left out."""
        past = self.sessions(first, last)
        if gaps := np.count_nonzero(past.steps[1:] == 0):
            self.warn(f"Moves across long gaps in the data are left out: {gaps} of them.")
        return past


@dataclass(frozen=True)
class Period:
    """The first and last sessions that a study used, and how many there were."""

    from_: date
    to: date
    sessions: int

    @classmethod
    def of(cls, past: Past) -> Self:
        return cls(past.dates[0].item(), past.dates[-1].item(), len(past))

    def __str__(self) -> str:
        return f"{self.from_} to {self.to}"
