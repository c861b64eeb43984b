"""The data behind a report's pickers: each combination's charts, worst days and members, within a budget of bytes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simulator.reporting.columns import Column, column
from simulator.reporting.language import Language
from simulator.reporting.packing import Shelf, size_in_page
from simulator.reporting.views.common import Key
from simulator.reporting.views.days import CAUSES
from simulator.reporting.views.gallery import Gallery
from simulator.reporting.views.lanes import KeptLane
from simulator.results.tables import KEYS, RunTables

_MOST_CHARTED = 400  # combinations; this bounds the time as the budget bounds the size
_MOST_LANES = 1_000  # beyond each combination's first
_MOST_MEMBERS = 500
_BYTES_FOR_EACH_LANE = 1_000
_BYTES_FOR_EACH_POINT = 80  # a date, over all the series of one lane
_FEWEST_POINTS, _MOST_POINTS = 40, 520
_WORST_DAY_COLUMNS = (
    *("date", "lane", "total", "rate", "rate_change", "vol", "vol_change", "held", "dv01_held", "vega_held"),
    *(f"explain_{cause}" for cause in CAUSES),
)


def explorer_data(tables: RunTables, ranking: pd.DataFrame, language: Language, budget: int) -> dict[str, Any]:
    """What explorer.js reads: an entry for each row of the ranking, and the shelf that the entries point into.

    Rows are charted best first, each with one kept lane. What is left of `budget` goes to their other lanes in turn.
    """
    combinations = [
        {"key": list(map(str, key)), "bp": bp if math.isfinite(bp) else None, "count": lanes, "charts": []}
        for *key, bp, lanes in ranking[[*KEYS, "bp", "lanes"]].itertuples(index=False)
    ]
    if budget <= 0:
        return {"combinations": combinations, "shelf": []}
    best_first = ranking.sort_values("rank", kind="stable").head(_MOST_CHARTED)
    packer = _Packer(Gallery(tables, language, _points(budget // 2, len(best_first))), language, budget)
    waiting = []
    for row, *names in best_first[list(KEYS)].itertuples():
        key = tuple(names)
        lanes = packer.gallery.kept_lanes(key)
        entry = packer.combination(key, lanes)
        if not packer.accepts(entry):
            break
        combinations[row] |= entry
        tails_first = sorted(lanes[1:], key=lambda lane: not lane.is_tail)
        waiting += [(turn, row, key, lane) for turn, lane in enumerate(tails_first)]
    waiting = sorted(waiting, key=lambda item: item[0])[:_MOST_LANES]
    packer.gallery.thin_to(_points(packer.room, len(waiting)))
    for _, row, key, lane in waiting:
        lane_entry = packer.lane(key, lane)
        if not packer.accepts(lane_entry):
            break
        combinations[row]["lanes"].append(lane_entry)
    return {"combinations": combinations, "shelf": packer.accepted_values()}


def _points(budget: int, lanes: int) -> int:
    """How many dates each of so many lanes can afford."""
    affordable = (budget / max(lanes, 1) - _BYTES_FOR_EACH_LANE) // _BYTES_FOR_EACH_POINT
    return int(np.clip(affordable, _FEWEST_POINTS, _MOST_POINTS))


class _Packer:
    """Puts charts and tables on a shelf, and keeps count of the bytes."""

    def __init__(self, gallery: Gallery, language: Language, budget: int) -> None:
        self.gallery, self._language, self._budget = gallery, language, budget
        self._shelf = Shelf()
        self._accepted = 0

    @property
    def room(self) -> int:
        return self._budget - self._shelf.bytes

    def accepts(self, entry: Any) -> bool:
        """Whether an entry still fits, with what it has put on the shelf."""
        self._budget -= size_in_page(entry)
        if self.room >= 0:
            self._accepted = len(self._shelf.values)
        return self.room >= 0

    def accepted_values(self) -> list[Any]:
        return self._shelf.values[: self._accepted]

    def combination(self, key: Key, lanes: list[KeptLane]) -> dict[str, Any]:
        entry: dict[str, Any] = {
            "charts": [self._shelf.put(chart) for chart in self.gallery.of_all_lanes(key).values()],
            "kept": len(lanes),
            "lanes": [self.lane(key, lane) for lane in lanes[:1]],
        }
        if len(days := self.gallery.worst_days(key)):
            entry["worst"] = self._table(_worst_days(days, self._language))
        if len(members := self.gallery.members(key)):
            entry["members"] = self._table(_members(members, self._language))
        return entry

    def lane(self, key: Key, lane: KeptLane) -> list[Any]:
        charts = self.gallery.of_lane(key, lane.number).values()
        entry = [lane.number, lane.label, [self._shelf.put(chart) for chart in charts]]
        if len(members := self.gallery.members(key, lane.number)):
            entry.append(self._table(_members(members, self._language)))
        return entry

    def _table(self, rows: pd.DataFrame) -> list[int]:
        """Shelve a table's headings and rows. Amounts stay numbers, for the picker of R$ or bp to scale."""
        columns = [column(name, self._language) for name in rows]
        cells = [self._cells(shown, rows[shown.key]) for shown in columns]
        headings = [
            {"heading": shown.heading, "unit": self._language.unit(shown.unit), "decimals": shown.decimals or 0}
            | ({"class": "name"} if shown.is_text else {})
            for shown in columns
        ]
        return [self._shelf.place(headings), self._shelf.place(list(zip(*cells, strict=True)))]

    def _cells(self, shown: Column, values: pd.Series) -> list[Any]:
        if not shown.unit:
            return [replace(shown, decimals=None).text(value, self._language) for value in values]
        figures = (values.to_numpy(float) * shown.factor).round(shown.decimals or 0)
        return [None if math.isnan(figure) else figure for figure in figures.tolist()]


def _worst_days(days: pd.DataFrame, language: Language) -> pd.DataFrame:
    """Leave out the figures that would show as empty or zero on every day."""
    held = [_holdings(quantities, language) for quantities in days["held"]]
    days = days.assign(held=held).rename(columns={"dv01": "dv01_held", "vega": "vega_held"})

    def shows(name: str) -> bool:
        shown = column(name, language)
        return not shown.unit or bool((days[name].fillna(0) * shown.factor).round(shown.decimals).any())

    return days[[name for name in _WORST_DAY_COLUMNS if name == "total" or shows(name)]]


def _holdings(quantities: dict[str, float], language: Language) -> str:
    words = language.words["page"]
    largest = sorted(quantities, key=lambda name: -abs(quantities[name]))
    lines = [f"{name}: {language.number(quantities[name])}" for name in largest]
    return "\n".join(lines) or words["nothing_held"]


def _members(members: pd.DataFrame, language: Language) -> pd.DataFrame:
    """Beyond the limit, the members that made or lost least share a row."""
    is_small = members["total"].abs().rank(method="first", ascending=False) > _MOST_MEMBERS
    if is_small.any():
        others = language.words["page"]["other_members"].format(count=language.number(is_small.sum(), 0))
        members = pd.concat(
            [members[~is_small], members.loc[is_small, ["total", "carry", "mtm"]].sum().to_frame(others).T]
        )
    return members.reset_index(names="member")
