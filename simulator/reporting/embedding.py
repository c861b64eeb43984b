"""The gallery's charts and worst days as JSON for the page's script, within a budget of bytes."""

import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from simulator.reporting.charts import Chart
from simulator.reporting.language import Language
from simulator.reporting.views.days import CAUSES
from simulator.reporting.views.gallery import Gallery
from simulator.results import KEYS, RunTables

_MOST_CHARTED = 400  # combinations; this bounds the time as the budget bounds the size
_MOST_OF_RUN = 24
_BYTES_FOR_EACH_POINT = 150  # a date, over all the series of one combination
_FEWEST_POINTS, _MOST_POINTS = 40, 520
_DIGITS = 5
_ARRAYS = ("x", "y", "upper")
# Column: unit, factor and decimals. A move in a rate is not scaled by the picker of R$ or bp.
_WORST_COLUMNS = {
    "total": ("R$", 1, 2),
    "rate": ("%", 100, 3),
    "rate_change": ("bp", 1e4, 1),
    "vol": ("%", 100, 4),
    "vol_change": ("bp", 1e4, 2),
    **{f"explain_{cause}": ("R$", 1, 2) for cause in CAUSES},
}


@dataclass
class Drawings:
    combinations: list[dict[str, Any]]
    """One for each row of the ranking. Charts are places on the shelf."""
    shelf: list[Any] = field(default_factory=list)
    of_run: list[int] = field(default_factory=list)
    of_run_left_out: int = 0

    @classmethod
    def none(cls, shown: pd.DataFrame) -> "Drawings":
        """The combinations without their charts."""
        return cls(
            [
                {"key": [str(name) for name in key], "bp": bp if math.isfinite(bp) else None, "charts": []}
                for *key, bp in shown[[*KEYS, "bp"]].itertuples(index=False)
            ]
        )


class Shelf:
    """Holds each value once: combinations share most of their words, their x values and many of their series."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self.bytes = 0
        self._places: dict[str, int] = {}

    def place(self, value: Any) -> int:
        text = _dumps(value)
        if text not in self._places:
            self._places[text] = len(self.values)
            self.values.append(value)
            self.bytes += _size(text)
        return self._places[text]

    def put(self, chart: Chart) -> int:
        """The place of a list: that of the chart without its numbers, that of its x, and those of each series."""
        frame = chart_json(chart)
        x = self.place(frame.pop("x"))
        numbers = [{name: self.place(each.pop(name)) for name in _ARRAYS if name in each} for each in frame["series"]]
        return self.place([self.place(frame), x, *numbers])


def drawings(tables: RunTables, shown: pd.DataFrame, language: Language, budget: int) -> Drawings:
    """The run's own charts, then those of each row of `shown`, best ranks first, until `budget` bytes are used."""
    result, shelf = Drawings.none(shown), Shelf()
    points = budget // (_BYTES_FOR_EACH_POINT * max(min(len(shown), _MOST_CHARTED), 1))
    gallery = Gallery(tables, language, points=int(np.clip(points, _FEWEST_POINTS, _MOST_POINTS)))
    of_run, kept = list(gallery.of_run().values()), 0
    for chart in of_run[:_MOST_OF_RUN]:
        place = shelf.put(chart)
        if shelf.bytes > budget / 3:
            break
        result.of_run.append(place)
        kept = len(shelf.values)
    result.of_run_left_out = len(of_run) - len(result.of_run)
    for row, *key in shown.sort_values("rank", kind="stable")[list(KEYS)].head(_MOST_CHARTED).itertuples():
        own = {"charts": [shelf.put(chart) for chart in gallery.of(tuple(key)).values()]}
        own |= _worst_days(gallery.worst_days(tuple(key)), language, shelf)
        budget -= _size(_dumps(own))
        if shelf.bytes > budget:
            break
        result.combinations[row] |= own
        kept = len(shelf.values)
    result.shelf = shelf.values[:kept]
    return result


def _worst_days(days: pd.DataFrame, language: Language, shelf: Shelf) -> dict[str, Any]:
    """Columns that are empty or zero throughout are left out."""
    if days.empty:
        return {}
    words = language.words["page"]
    headings = [{"heading": words["days"][name], "unit": "", "decimals": 0} for name in ("date", "lane")]
    columns: list[list[Any]] = [[language.date(day) for day in days["date"]], [str(int(n)) for n in days["lane"]]]
    for name, (unit, factor, decimals) in _WORST_COLUMNS.items():
        values = (days[name].to_numpy(float) * factor).round(decimals)
        if np.nan_to_num(values).any():
            headings.append(
                {"heading": words["days"][name], "unit": words["script"].get(unit, unit), "decimals": decimals}
            )
            columns.append([None if math.isnan(value) else value for value in values.tolist()])
    return {"worst": {"columns": shelf.place(headings), "rows": list(zip(*columns, strict=True))}}


def _dumps(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def _size(text: str) -> int:
    """In the page, with a comma after it, and each of HTML's special characters escaped as six."""
    return len(text) + 1 + 5 * sum(map(text.count, "<>&'"))


def chart_json(chart: Chart) -> dict[str, Any]:
    """What drawChart of chart.js takes."""

    def plain(part: object) -> dict[str, Any]:
        fields = [(name, each) for name, each in vars(part).items() if each is not None]
        return {name: _rounded(each) if isinstance(each, np.ndarray) else each for name, each in fields}

    axes = {"x_axis": plain(chart.x_axis), "y_axis": plain(chart.y_axis)}
    dates = any(x is not None and x.dtype.kind == "M" for x in (chart.x, *(series.x for series in chart.series)))
    return (
        plain(chart) | axes | {"series": [plain(series) for series in chart.series]} | ({"dates": 1} if dates else {})
    )


def _rounded(values: np.ndarray) -> list[float | None]:
    """Round to a few digits of the values' range, which is what a chart resolves, and at least to whole units."""
    if values.dtype.kind == "M":
        values = (values - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    finite = values[np.isfinite(values)]
    extent = float(finite.max() - finite.min() or abs(finite[0])) if len(finite) else 0.0
    decimals = min(max(_DIGITS - math.ceil(math.log10(extent)), 0), 12) if extent else 0
    rounded = values.astype(float).round(decimals).tolist()
    return [(int(value) if value.is_integer() else value) if math.isfinite(value) else None for value in rounded]
