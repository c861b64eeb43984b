"""What the views share: quick access to one key's rows, and charts put into the reader's words."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simulator.reporting.cases import CaseNames, has_no_trades
from simulator.reporting.charts import DASHES, PALETTE, Axis, Chart, Series, thinned
from simulator.reporting.language import Language
from simulator.results.large import first_rows, release_pages
from simulator.results.tables import KEYS

Key = tuple[str, str, str, str]
NOISE = 1e-9  # an amount or a risk below this is rounding


class Rows:
    """Some rows of a table. Columns are converted once and shared, as pandas is slow on many small groups."""

    def __init__(self, table: pd.DataFrame, columns: dict[str, Any], numbers: np.ndarray | range) -> None:
        self._table, self._columns, self._numbers = table, columns, numbers
        self._index = slice(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, name: str) -> np.ndarray:
        """All NaN for a column that the run does not have."""
        if name not in self._columns:
            if name not in self._table:
                return np.full(len(self), np.nan)
            column = self._table[name]
            # A whole column of text would be built as Python strings.
            self._columns[name] = column.to_numpy() if column.dtype.kind in "biufM" else column.array
        release_pages()
        return np.asarray(self._columns[name][self._index])

    def codes(self, name: str) -> tuple[np.ndarray, Any]:
        """A column of text as numbers, and the names that they stand for."""
        if not len(self):
            return np.empty(0, int), []
        numbers, names = self._table[name].iloc[self._index].factorize()
        return numbers, list(names)

    def where(self, chosen: np.ndarray) -> "Rows":
        if isinstance(self._numbers, range):
            places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen % max(len(self), 1)
            return Rows(self._table, self._columns, self._numbers.start + places)
        return Rows(self._table, self._columns, self._numbers[chosen])


class Grouped:
    """A table's rows by key; none for a key, or a table, that is absent."""

    def __init__(self, table: pd.DataFrame | None) -> None:
        self._table = pd.DataFrame() if table is None else table
        self._columns: dict[str, np.ndarray] = {}
        self._numbers: dict[Hashable, Any] = {}
        if len(self._table):
            runs = first_rows(self._table, KEYS)
            for (*key, lanes), last in zip(runs.itertuples(index=False), runs["lanes"].cumsum(), strict=True):
                self._numbers[tuple(key)] = range(last - lanes, last)
            if len(self._numbers) < len(runs):  # a key's rows do not lie together
                self._numbers.update(self._table.groupby(list(KEYS), observed=True).indices)

    def __getitem__(self, key: Key) -> Rows:
        return Rows(self._table, self._columns, self._numbers.get(key, np.empty(0, int)))


def shows(values: np.ndarray) -> bool:
    return bool((np.abs(values) > NOISE).any())


def lane_kind(info: Mapping[str, Any]) -> str:
    """`paths`, `starts` on history, or `what_if`."""
    if info.get("sampling", "paths") == "paths":
        return "paths"
    return "what_if" if info.get("scenario", {}).get("market", {}).get("kind") == "path" else "starts"


class Pen:
    """Makes charts in one language, with at most `points` to a series."""

    def __init__(self, language: Language, points: int, info: Mapping[str, Any]) -> None:
        self._language, self.points = language, points
        self.words = language.words["charts"]
        self.names = self.words["names"]
        self.lanes = self.words["starts"] | self.words[lane_kind(info)]
        self.case = CaseNames(info, language)
        self.has_no_trades = has_no_trades(info)
        self._order: dict[str, list[str]] = {
            key: [table.get("id") for table in info.get("scenario", {}).get(section, [])]
            for key, section in (("strategy", "strategies"), ("method", "methods"))
        } | {"rest": []}

    def looks(self, lines: Sequence[tuple[str, str, str]]) -> list[tuple[str, int]]:
        """A colour for each strategy, method and rest, with a number that tells those of one colour apart.

        The colour is the strategy's, or where that does not vary the method's, so it is the same in every chart.
        """
        keys = list(self._order)
        place = next((n for n in range(len(keys)) if len({line[n] for line in lines}) > 1), 0)
        order = self._order[keys[place]]
        order += [name for name in dict.fromkeys(line[place] for line in lines) if name not in order]
        others = [line[:place] + line[place + 1 :] for line in lines]
        variants = sorted(set(others))
        colours = [PALETTE[order.index(line[place]) % len(PALETTE)] for line in lines]
        return list(zip(colours, map(variants.index, others), strict=True))

    def rivals(self, rows: pd.DataFrame, by_case: bool = True) -> list[str]:
        """Name rows of the ranking by whichever of their method, strategy and case differ."""
        names = rows[["method", "strategy"]].astype(str).assign(case=list(map(self.case, rows["case"])))
        varying = [key for key in names if names[key].nunique() > 1 and (by_case or key != "case")]
        varying = varying or (["strategy"] if self.has_no_trades else ["method", "strategy"])
        return [" · ".join(parts) for parts in names[varying].itertuples(index=False)]

    def lines(self, names: Sequence[str], looks: Sequence[tuple[str, int]], ys: Iterable[np.ndarray]) -> list[Series]:
        styled = zip(names, looks, ys, strict=True)
        return [Series(name, "line", y, colour, dash=DASHES[n % len(DASHES)]) for name, (colour, n), y in styled]

    def count(self, number: int) -> str:
        return self._language.number(number, 0)

    def amount(self, reais: float) -> str:
        return self._language.number(reais, 2)

    def date(self, day: Any) -> str:
        return self._language.date(day)

    def sample(self, length: int) -> np.ndarray:
        return thinned(np.arange(length), self.points)

    def chart(
        self,
        name: str,
        x: np.ndarray,
        series: Iterable[Series],
        notes: Sequence[str] = (),
        categories: Sequence[str] | None = None,
        **blanks: str,
    ) -> Chart:
        """The wording's table `name` gives the title, the note and both axes."""
        words = self.words[name]
        x_axis, y_axis = (Axis(*self.words["axes"][words[side]]) for side in "xy")
        note = " ".join(filter(None, [words.get("note", "").format(**blanks), *notes]))
        labels = None if categories is None else tuple(categories)
        return Chart(words["title"].format(**blanks), x_axis, y_axis, x, tuple(series), note, labels)
