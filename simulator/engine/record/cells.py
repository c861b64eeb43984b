"""Positions of many days, laid end to end."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import DAY, frozen
from simulator.engine.position import Position


class Cells:
    """Each row and lane that is held in some positions, each of one day and so many lanes."""

    def __init__(self, days: Sequence[np.datetime64], lanes: Sequence[int], positions: Sequence[Position]) -> None:
        self.positions = positions
        self._shapes = [(held.instrument.rows, count) for count, held in zip(lanes, positions, strict=True)]
        self._sizes = [rows * count for rows, count in self._shapes]
        quantity = self._laid_out([position.quantity for position in positions])
        self._is_held = quantity != 0
        self.quantity = frozen(quantity[None, self._is_held])
        self.record = np.repeat(np.arange(len(positions)), self._sizes)[self._is_held]
        """Which of the positions each cell is of."""
        self.day = np.array(days, DAY)[self.record]
        firsts = np.cumsum(self._sizes) - self._sizes
        self.column = (np.flatnonzero(self._is_held) - firsts[self.record]) % np.array(lanes)[self.record]
        """Each cell's lane within its position."""

    def flat(self, parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """One array for each position, as a single row with a lane for each cell."""
        return frozen(self._laid_out(parts)[None, self._is_held])

    def terms(self) -> dict[str, NDArray[Any]]:
        terms = [position.instrument.terms for position in self.positions]
        return {name: self.flat([own[name] for own in terms]) for name in terms[0]}

    def _laid_out(self, parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        if all(part.size == 1 for part in parts):
            return np.concatenate(parts, axis=None).repeat(self._sizes)
        cells, start = np.empty(sum(self._sizes), parts[0].dtype), 0
        for part, shape, size in zip(parts, self._shapes, self._sizes, strict=True):
            cells[start : start + size].reshape(shape)[:] = part
            start += size
        return cells
