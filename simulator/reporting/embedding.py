"""The gallery's charts and worst days as JSON for the page's script, within a budget of bytes."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from simulator.reporting.charts import Chart
from simulator.reporting.language import Language
from simulator.reporting.views.common import Key
from simulator.reporting.views.days import CAUSES
from simulator.reporting.views.gallery import Gallery
from simulator.reporting.views.lanes import KeptLane
from simulator.results import KEYS, RunTables

_MOST_CHARTED = 400  # combinations; this bounds the time as the budget bounds the size
_MOST_OF_RUN = 24
_MOST_LANES = 1_000  # beyond each combination's first
_MOST_MEMBERS = 500
_MOST_HELD = 3
_BYTES_FOR_EACH_LANE = 1_000
_BYTES_FOR_EACH_POINT = 80  # a date, over all the series of one lane
_POINTS = 40, 520
_DIGITS = 5
_FEW_VALUES, _EXACT_DECIMALS = 16, 5
_ARRAYS = ("x", "y", "upper")
# Column: unit, factor and decimals. A move in a rate is not scaled by the picker of R$ or bp.
_COLUMNS = {
    **dict.fromkeys(("total", "carry", "mtm"), ("R$", 1, 2)),
    "rate": ("%", 100, 3),
    "rate_change": ("bp", 1e4, 1),
    "vol": ("%", 100, 4),
    "vol_change": ("bp", 1e4, 2),
    **dict.fromkeys(("dv01", "vega"), ("R$", 1, 2)),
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
                {"key": list(map(str, key)), "bp": bp if math.isfinite(bp) else None, "alone": lanes == 1, "charts": []}
                for *key, bp, lanes in shown[[*KEYS, "bp", "lanes"]].itertuples(index=False)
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
    """The run's own charts; each row of `shown` with one kept lane, best ranks first; then their other lanes in turn.

    It stops where `budget` bytes are used.
    """
    result, shelf = Drawings.none(shown), Shelf()
    keys = [(row, tuple(key)) for row, *key in shown.sort_values("rank", kind="stable")[list(KEYS)].itertuples()]
    keys = keys[:_MOST_CHARTED]
    gallery = Gallery(tables, language, _points(budget // 2, len(keys)))
    of_run, kept = list(gallery.of_run().values()), 0
    for chart in of_run[:_MOST_OF_RUN]:
        place = shelf.put(chart)
        if shelf.bytes > budget / 3:
            break
        result.of_run.append(place)
        kept = len(shelf.values)
    result.of_run_left_out = len(of_run) - len(result.of_run)

    def fits(own: Any) -> bool:
        nonlocal budget, kept
        budget -= _size(_dumps(own))
        kept = len(shelf.values) if shelf.bytes <= budget else kept
        return shelf.bytes <= budget

    def drawn(key: Key, lane: KeptLane) -> list[Any]:
        return [lane.number, lane.label, [shelf.put(chart) for chart in gallery.of_lane(key, lane.number).values()]]

    waiting = []
    for row, key in keys:
        lanes = gallery.kept_lanes(key)
        own: dict[str, Any] = {"charts": [shelf.put(chart) for chart in gallery.of_all_lanes(key).values()]}
        own |= {"kept": len(lanes), "lanes": [drawn(key, lane) for lane in lanes[:1]]}
        own |= _worst_days(gallery.worst_days(key), language, shelf) | _members(gallery.members(key), language, shelf)
        if not fits(own):
            break
        result.combinations[row] |= own
        waiting += [(turn, row, key, lane) for turn, lane in enumerate(sorted(lanes[1:], key=lambda x: not x.is_tail))]
    waiting = sorted(waiting, key=lambda each: each[0])[:_MOST_LANES]
    gallery.thin_to(_points(budget - shelf.bytes, len(waiting)))
    for _, row, key, lane in waiting:
        if not fits(entry := drawn(key, lane)):
            break
        result.combinations[row]["lanes"].append(entry)
    result.shelf = shelf.values[:kept]
    return result


def _points(budget: int, lanes: int) -> int:
    return int(np.clip((budget / max(lanes, 1) - _BYTES_FOR_EACH_LANE) // _BYTES_FOR_EACH_POINT, *_POINTS))


def _worst_days(days: pd.DataFrame, language: Language, shelf: Shelf) -> dict[str, Any]:
    """Columns that are empty or zero throughout are left out."""
    if days.empty:
        return {}
    texts = {
        "date": [language.date(day) for day in days["date"]],
        "lane": [str(int(number)) for number in days["lane"]],
        "held": [_holdings(held, language) for held in days["held"]],
    }
    present = [name for name in _COLUMNS if name in days]
    amounts = [name for name in present if name == "total" or np.nan_to_num(_amounts(days, name)).any()]
    names = ["date", "lane", *amounts]
    names.insert(sum(not name.startswith("explain") and name not in ("dv01", "vega") for name in names), "held")
    return {"worst": _table({name: texts.get(name) or _amounts(days, name) for name in names}, language, shelf)}


def _holdings(held: dict[str, float], language: Language) -> str:
    words, largest = language.words["page"]["days"], sorted(held, key=lambda name: -abs(held[name]))
    texts = [f"{name}: {language.number(held[name])}" for name in largest[:_MOST_HELD]]
    more = [words["more"].format(count=language.number(len(held) - _MOST_HELD, 0))] * (len(held) > _MOST_HELD)
    return "\n".join(texts + more) or words["nothing"]


def _members(members: pd.DataFrame, language: Language, shelf: Shelf) -> dict[str, Any]:
    """In the book's order. Beyond the limit, those that made or lost least share a row."""
    if members.empty:
        return {}
    small = members["total"].abs().rank(method="first", ascending=False) > _MOST_MEMBERS
    if small.any():
        others = language.words["page"]["days"]["others"].format(count=language.number(small.sum(), 0))
        members = pd.concat([members[~small], members[small].sum().to_frame(others).T])
    columns = {"member": list(map(str, members.index))} | {name: _amounts(members, name) for name in members}
    return {"members": _table(columns, language, shelf)}


def _amounts(table: pd.DataFrame, name: Any) -> Any:
    return (table[name].to_numpy(float) * _COLUMNS[name][1]).round(_COLUMNS[name][2])


def _table(columns: Mapping[Any, Any], language: Language, shelf: Shelf) -> list[int]:
    """The places of its headings and of its rows. A column of text has no unit."""
    words, headings = language.words["page"], []
    for name in columns:
        unit, _, decimals = _COLUMNS.get(name, ("", 1, 0))
        kind = {"class": "name"} if name in ("member", "held") else {}
        headings.append(
            {"heading": words["days"][name], "unit": words["script"].get(unit, unit), "decimals": decimals} | kind
        )
    rows = [[None if cell != cell else cell for cell in row] for row in zip(*columns.values(), strict=True)]
    return [shelf.place(headings), shelf.place(rows)]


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
    """The decimals, then each value in units of the last one, less the value before: `unpacked` of chart.js.

    A few values, such as a waterfall's, are exact. More keep some digits of their range, as a chart resolves.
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
        steps, own = np.full(len(values), None), steps
        steps[known] = own.tolist()
    return [decimals, *steps.tolist()]
