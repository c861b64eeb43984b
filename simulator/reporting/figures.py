"""Charts drawn by matplotlib, for notebooks and for `--plot`."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import AfterValidator

from simulator.errors import InputError
from simulator.reporting.charts import SKY, Axis, Chart, HeatMap, Series
from simulator.reporting.language import Language
from simulator.results.access import require_writable
from simulator.results.picture import ENDINGS, check_picture, write_picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Charts = Chart | Sequence[Chart] | Sequence[Sequence[Chart | None]]
"""One chart; a list, laid out nearly square; or a list of rows, in which None leaves a cell empty."""

_ALONE, _IN_A_GRID = (8.0, 4.8), (4.8, 3.4)  # inches
_LETTERS_AN_INCH = 11
_MOST_WRITTEN_CELLS = 600
_MONTHS_IN_DIGITS: dict[str, Any] = {
    "formats": ["%Y", "%m/%y", "%d/%m", "%Hh", "%H:%M", "%S"],
    "zero_formats": ["", "%m/%y", "%d/%m", "%d/%m", "%H:%M", "%H:%M"],
    "offset_formats": ["", "", "%Y", "%Y", "%Y", "%Y"],
}
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # R$ twice in one label is no formula


def figure(charts: Charts, title: str = "", language: Language | None = None) -> "Figure":
    """The charts on one figure. It needs no display, and leaves matplotlib's global state alone."""
    from matplotlib.figure import Figure

    rows = _rows(charts)
    columns = max(map(len, rows))
    width, height = _ALONE if columns == 1 else _IN_A_GRID
    drawn = Figure((width * columns, height * len(rows)), layout="constrained")
    drawn._repr_png_ = partial(png, drawn)  # type: ignore[attr-defined]  # else a notebook shows it only after pyplot
    cells = drawn.add_gridspec(len(rows), columns)
    if title:
        drawn.suptitle(_wrapped(title, width * columns * 0.8), fontsize=14, **_PLAIN)
    for row, own in enumerate(rows):
        for column, chart in enumerate(own):
            if chart is not None:
                _draw(chart, drawn.add_subplot(cells[row, column]), width, language or Language())
    return drawn


PlotFile = Annotated[str | Path, AfterValidator(lambda path: figure_path(path))] | None
"""Where a function also draws its chart. A bad name, or that of a user's file, is refused before the work is done."""


def png(drawn: "Figure") -> bytes:
    picture = io.BytesIO()
    drawn.savefig(picture, format="png", dpi=90)
    return picture.getvalue()


def figure_path(path: str | Path) -> Path:
    """Check that a figure can go there."""
    file = Path(path)
    if file.suffix.lower() not in ENDINGS:
        raise InputError(f"cannot tell the format of the plot '{path}'; end its name in .png, .svg or .pdf")
    try:
        file = file.expanduser()
        if file.is_dir():
            raise InputError(f"the plot '{path}' is a directory; give the name of a file")
        if not file.parent.is_dir():
            raise InputError(f"the plot '{path}' is in a directory that does not exist; create it, or choose another")
        require_writable(file.parent)
        check_picture(file)
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot write the plot '{path}': {error}; choose another place") from None
    return file


def save_figure(charts: Charts, path: str | Path, title: str = "") -> Path:
    """Write a .png, .svg or .pdf file, whole or not at all, and never over a file of the user's."""
    file, picture = figure_path(path), io.BytesIO()
    try:
        figure(charts, title).savefig(picture, format=file.suffix[1:].lower(), dpi=110)
        write_picture(file, picture.getvalue())
    except OSError as error:
        raise InputError(f"cannot write the plot '{path}': {error.strerror or error}; choose another place") from None
    return file


def _rows(charts: Any) -> list[Sequence[Chart | None]]:
    if isinstance(charts, Chart):
        return [[charts]]
    if not any(charts):
        raise InputError("there is nothing to plot; give at least one chart")
    if not isinstance(charts[0], Chart):
        return list(charts)
    columns = math.ceil(math.sqrt(len(charts)))
    return [charts[first : first + columns] for first in range(0, len(charts), columns)]


def _draw(chart: Chart, axes: "Axes", width: float, language: Language) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import MaxNLocator

    xs = [np.asarray(chart.x if series.x is None else series.x) for series in chart.series]
    handles = [_trace(series, x, axes) for series, x in zip(chart.series, xs, strict=True)]
    columns = max(1, int(width * _LETTERS_AN_INCH / (6 + max((len(each.name) for each in chart.series), default=0))))
    room = 14 * math.ceil(len(handles) / columns) if len(handles) > 1 else 0  # points, for the legend
    axes.set_title(_wrapped(chart.title, width * 0.9), loc="left", fontsize=11, pad=6 + room, **_PLAIN)
    axes.set_xlabel(_label(chart.x_axis), **_PLAIN)
    axes.set_ylabel(_label(chart.y_axis), **_PLAIN)
    _group_digits(axes.yaxis, language)
    if any(x.dtype.kind in "MO" for x in xs):
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        months = {} if language.code == "en" else _MONTHS_IN_DIGITS
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, **months))
    else:
        axes.xaxis.set_major_locator(MaxNLocator(int(width), steps=[1, 2, 5, 10]))
        _group_digits(axes.xaxis, language)
    axes.tick_params(labelsize=9)
    if chart.categories:
        _name_ticks(chart.categories, axes, width)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E3E7EB")
    axes.set_axisbelow(True)
    if chart.cells:
        _fill_cells(chart.cells, axes, language)
    if len(handles) > 1:
        # Names are set afterwards, as a legend drops those that begin with an underscore.
        above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0, "ncols": columns}
        legend = axes.legend(handles, ["-"] * len(handles), fontsize=8, frameon=False, columnspacing=1, **above)
        for text, series in zip(legend.get_texts(), chart.series, strict=True):
            text.set(text=_shortened(series.name, width), **_PLAIN)
    if chart.note:
        place: dict[str, Any] = {"xycoords": ("axes fraction", axes.xaxis.label), "textcoords": "offset points"}
        note = _wrapped(chart.note, width * 1.25)
        axes.annotate(note, (0, 0), (0, -4), va="top", fontsize=8, color="#5B6773", **place, **_PLAIN)


def _fill_cells(cells: HeatMap, axes: "Axes", language: Language) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    largest = float(np.abs(cells.amounts).max()) or 1.0
    colours = LinearSegmentedColormap.from_list("", ["#EE9A5A", "white", SKY])  # light enough for dark text
    axes.imshow(cells.amounts, colours, vmin=-largest, vmax=largest, origin="lower", aspect="auto")
    axes.set_yticks(range(len(cells.rows)), cells.rows, fontsize=8)
    axes.grid(False)
    size, suffix = next(((size, end) for size, end in ((1e6, "m"), (1e3, "k")) if largest >= 10 * size), (1, ""))
    amounts = cells.amounts if cells.amounts.size <= _MOST_WRITTEN_CELLS else np.empty((0, 0))
    for (row, column), amount in np.ndenumerate(amounts):
        text = f"{language.number(amount / size, int(largest < 100 * size))}{suffix}"
        chance = None if cells.chances is None else cells.chances[row, column]
        text += "" if chance is None else f"\n{chance:.0%}"
        height = min(8, 54 / amounts.shape[1], 140 / (1 + text.count("\n")) / len(amounts))
        axes.text(
            column,
            row,
            text,
            weight="bold" if (chance or 0) >= 0.1 else "normal",
            fontsize=height,
            ha="center",
            va="center",
        )


def _group_digits(axis: Any, language: Language) -> None:
    """Ticks in full, with as many decimals as their step needs: a multiplier in the corner is easily missed."""

    def text(value: float, _: int) -> str:
        ticks = axis.get_majorticklocs()
        step = abs(ticks[1] - ticks[0]) if len(ticks) > 1 else 1.0
        decimals = next((n for n in range(16) if abs(round(step, n) - step) < step / 100), 16)
        return language.number(value, decimals)

    axis.set_major_formatter(text)


def _name_ticks(categories: Sequence[str], axes: "Axes", width: float) -> None:
    """Names lie flat where their words fit side by side, and slant otherwise."""
    room = width / len(categories)
    flat = all(len(word) <= int(room * _LETTERS_AN_INCH) for name in categories for word in name.split())
    slant: dict[str, Any] = {} if flat else {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    names = [_wrapped(name, max(room, 0.1) if flat else 3) for name in categories]
    axes.set_xticks(range(len(names)), names, fontsize=8, **slant, **_PLAIN)
    axes.set_xlim(-0.5, len(names) - 0.5)


def _trace(series: Series, x: np.ndarray, axes: "Axes") -> Any:
    paint: dict[str, Any] = {"color": series.colour, "alpha": series.opacity}
    if series.kind == "band":
        assert series.upper is not None
        return axes.fill_between(x, series.y, series.upper, linewidth=0, **paint)
    if series.kind == "bars":
        if series.upper is None:
            return axes.bar(x[:-1], series.y, np.diff(x), align="edge", edgecolor="white", linewidth=0.5, **paint)
        # The outline keeps a bar in sight that is tiny beside its neighbours.
        own, widths = np.isfinite(series.y), np.diff(x)
        sizes = ((x[:-1] + widths / 2)[own], (series.upper - series.y)[own], 0.7 * widths[own], series.y[own])
        axes.use_sticky_edges = False
        return axes.bar(*sizes, edgecolor=series.colour, linewidth=0.8, **paint)
    if series.marker:
        return axes.plot(
            x, series.y, series.marker, markersize=13 if series.marker == "*" else 9, fillstyle="none", **paint
        )[0]
    if series.kind == "points" or len(x) == 1:
        return axes.plot(x, series.y, "o", markersize=4, **paint)[0]
    dashes = (0, tuple(length / 1.5 for length in series.dash)) if series.dash else "-"
    return axes.plot(x, series.y, linestyle=dashes, linewidth=1.5, **paint)[0]


def _label(axis: Axis) -> str:
    return _wrapped(f"{axis.label} ({axis.unit})" if axis.unit else axis.label, 4)


def _shortened(text: str, inches: float) -> str:
    """On one line, with the middle cut if need be: long names tend to differ at their ends."""
    text, half = _wrapped(text, len(text) + 1), int(inches * _LETTERS_AN_INCH / 2)
    return text if len(text) <= 2 * half else f"{text[:half]}…{text[-half:]}"


def _wrapped(text: str, inches: float) -> str:
    """Control codes become spaces: no font draws them, and they would break an SVG file."""
    return textwrap.fill(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text), int(inches * _LETTERS_AN_INCH))
