"""Charts as plain data, so that any renderer can draw them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

# The palette of Okabe and Ito (2008). Dashes tell the lines apart a second way, and in print.
BLUE, ORANGE, GREEN, SKY, VERMILION, PURPLE, INK = (
    "#0072B2", "#E69F00", "#009E73", "#56B4E9", "#D55E00", "#CC79A7", "#1B2733",
)  # fmt: skip
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK)
DASHES: tuple[tuple[int, ...], ...] = ((), (7, 3), (2, 3), (9, 3, 2, 3))


@dataclass(frozen=True)
class Series:
    """A `line` through `y`; `points` at it; a `band` from it up to `upper`; or `bars`, one between each two `x`.

    Bars rise from zero to `y`, or float between `y` and `upper`. NaN leaves a gap.
    """

    name: str
    kind: Literal["line", "points", "band", "bars"]
    y: np.ndarray
    colour: str
    upper: np.ndarray | None = None
    dash: tuple[int, ...] = ()
    opacity: float = 1.0
    x: np.ndarray | None = None
    """Its own x, in place of the chart's."""
    marker: str | None = None
    """Of points that are singled out, as matplotlib names it."""
    labels: tuple[str, ...] | None = None
    """A name for each point."""
    sign: int | None = None
    """Of floating bars: 1 if they stand for a rise, and -1 for a fall."""


@dataclass(frozen=True)
class Axis:
    label: str
    unit: str = ""
    """Any text. Values are drawn as they are, so 12% is 12 with the unit "%"."""


@dataclass(frozen=True)
class HeatMap:
    """Amounts, coloured by sign and size, each with any probability. The columns are the chart's categories."""

    amounts: np.ndarray
    chances: np.ndarray | None
    rows: tuple[str, ...]
    """Their names, from the bottom up."""


@dataclass(frozen=True)
class Chart:
    """`x` holds numbers, or dates as datetime64."""

    title: str
    x_axis: Axis
    y_axis: Axis
    x: np.ndarray
    series: tuple[Series, ...]
    note: str = ""
    categories: tuple[str, ...] | None = None
    """Names in place of the x axis's numbers: the one of index i stands at x = i, so its bar spans i ± 0.5."""
    cells: HeatMap | None = None
    is_sideways: bool = False
    """Whether a page runs its categories down and its values across, which leaves room for long names."""


def nth_line(number: int, name: str, y: np.ndarray, x: np.ndarray | None = None) -> Series:
    """A line whose colour and dashes both differ from its neighbours', so that one lying on another still shows."""
    return Series(name, "line", y, PALETTE[number % len(PALETTE)], dash=DASHES[number % len(DASHES)], x=x)


def signed_bars(amounts: np.ndarray, gain: str, loss: str) -> tuple[Series, ...]:
    """A bar for each amount, in one colour for gains and another for losses."""
    sides = (gain, BLUE, amounts >= 0), (loss, ORANGE, amounts < 0)
    return tuple(
        Series(name, "bars", np.where(own, amounts, np.nan), colour) for name, colour, own in sides if own.any()
    )


def slots(count: int) -> np.ndarray:
    """The edges of so many categories' bars."""
    return np.arange(count + 1) - 0.5


def column_of(records: Sequence[Any], name: str) -> np.ndarray:
    """One field of each record, as an array."""
    return np.array([getattr(record, name) for record in records])


def thinned(rows: np.ndarray, points: int) -> np.ndarray:
    """At most `points` evenly spaced rows, with the first and the last."""
    return rows[np.linspace(0, len(rows) - 1, min(points, len(rows))).round().astype(int)]
