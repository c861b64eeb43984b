"""Charts as compact JSON for a page's script."""

import json
import math
from typing import Any

import numpy as np

from simulator.reporting.charts import Chart

_DIGITS = 5
_FEW_VALUES, _EXACT_DECIMALS = 16, 5
_ARRAYS = ("x", "y", "upper")


class Shelf:
    """Holds each value once: charts share most of their words, their x values and many of their series."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self.bytes = 0
        self._places: dict[str, int] = {}

    def place(self, value: Any) -> int:
        """The index of a value, which is added if it is new."""
        text = json.dumps(value)
        if text not in self._places:
            self._places[text] = len(self.values)
            self.values.append(value)
            self.bytes += size_in_page(value)
        return self._places[text]

    def put(self, chart: Chart) -> int:
        """Shelve a chart as a list of indices: of the chart without its numbers, of its x, and of each series."""
        outline = chart_json(chart)
        x = self.place(outline.pop("x"))
        numbers = [
            {name: self.place(series.pop(name)) for name in _ARRAYS if name in series} for series in outline["series"]
        ]
        return self.place([self.place(outline), x, *numbers])


def size_in_page(value: Any) -> int:
    """The bytes of a value as JSON, with a comma after it and each of HTML's special characters escaped as six."""
    text = json.dumps(value, separators=(",", ":"))
    return len(text) + 1 + 5 * sum(map(text.count, "<>&'"))


def chart_json(chart: Chart) -> dict[str, Any]:
    """A chart in the form that `unpackedChart` of chart.js takes."""
    packed = _fields(chart) | {"x_axis": _fields(chart.x_axis), "y_axis": _fields(chart.y_axis)}
    packed["series"] = list(map(_fields, chart.series))
    if any(x is not None and x.dtype.kind == "M" for x in (chart.x, *(series.x for series in chart.series))):
        packed["dates"] = 1
    return packed


def _fields(part: object) -> dict[str, Any]:
    given = {name: value for name, value in vars(part).items() if value is not None}
    return {name: _rounded(value) if isinstance(value, np.ndarray) else value for name, value in given.items()}


def _rounded(values: np.ndarray) -> list[float | None]:
    """Delta-encode an array: its number of decimals, then the step to each value in units of the last decimal.

    A few values, such as a waterfall's, are exact. More keep five digits of their range, which is all a chart shows.
    """
    if values.dtype.kind == "M":
        values = (values - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    known = np.isfinite(values)
    finite = values[known].astype(float)
    extent = float(finite.max() - finite.min() or abs(finite[0])) if len(finite) else 0.0
    decimals = min(max(_DIGITS - math.ceil(math.log10(extent)), 0), 12) if extent else 0
    if len(values) <= _FEW_VALUES:
        decimals = max(decimals, _EXACT_DECIMALS)
    elif not (finite % 1).any():
        decimals = 0
    units = np.rint(finite * 10.0**decimals)
    units[1:] -= units[:-1].copy()
    steps = units.astype(np.int64) if np.abs(units).max(initial=0) < 2**53 else units
    if len(finite) < len(values):
        with_gaps = np.full(len(values), None)
        with_gaps[known] = steps.tolist()
        steps = with_gaps
    return [decimals, *steps.tolist()]
