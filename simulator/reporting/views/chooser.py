"""Any chart of a run as a matplotlib figure, chosen by name."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from simulator.errors import InputError
from simulator.reporting.charts import Chart
from simulator.reporting.figures import figure
from simulator.reporting.language import Language
from simulator.reporting.ranking import ranked
from simulator.reporting.views.common import Key
from simulator.reporting.views.gallery import Gallery
from simulator.results.tables import KEYS, RunTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMES = 30
_MOST_POINTS = 2_000


class ChartChooser:
    def __init__(self, tables: RunTables) -> None:
        self._tables, self._language = tables, Language.of(tables)
        self._ranking = ranked(tables)
        self._gallery = Gallery(tables, self._language, _MOST_POINTS)

    def names(self, **choice: str | None) -> list[str]:
        return [*self._gallery.of(self._key(choice)), *self._shared()]

    def figure(self, name: str, lane: int | None = None, **choice: str | None) -> "Figure":
        key = self._key(choice)
        title = " · ".join(key if self._ranking["case"].nunique() > 1 else key[1:])
        if lane is not None and lane not in (numbers := [kept.number for kept in self._gallery.kept_lanes(key)]):
            raise InputError(
                f"lane {lane!r} of {title} was not kept; add it to output.ledger_lanes, or choose {_listed(numbers)}"
            )
        of_key = self._gallery.of(key, lane)
        if isinstance(name, str) and name in of_key:
            return figure(of_key[name], title, self._language)
        shared = self._shared()
        if isinstance(name, str) and name in shared:
            return figure(shared[name], language=self._language)
        raise InputError(f"there is no chart {name!r} for {title}; choose from {_listed([*of_key, *shared])}")

    def _shared(self) -> dict[str, Chart]:
        gallery = self._gallery
        return {"outcomes": gallery.outcomes()} | gallery.of_back_test() | gallery.of_run()

    def _key(self, choice: dict[str, str | None]) -> Key:
        """The best-ranked combination that matches what was chosen."""
        rows, among = self._ranking, ""
        for column in KEYS:
            if (wanted := choice[column]) is None:
                continue
            names = rows[column].unique().tolist()
            if wanted not in names:
                raise InputError(f"the run has no {column} {wanted!r}{among}; choose from {_listed(names)}")
            rows, among = rows[rows[column] == wanted], f" for {column} {wanted!r}"
        case, trade, method, strategy = (str(rows[column].iloc[0]) for column in KEYS)
        return case, trade, method, strategy


def _listed(names: Sequence[object]) -> str:
    first = ", ".join(map(repr, names[:_MOST_NAMES]))
    return f"{first}, …" if len(names) > _MOST_NAMES else first
