"""A run as a notebook shows it: its ranking, and any chart as a figure."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from simulator.errors import InputError
from simulator.reporting.caveats import all_warnings
from simulator.reporting.figures import figure
from simulator.reporting.heading import heading
from simulator.reporting.language import Language
from simulator.reporting.ranking import ERRORS, MONEY, ranked
from simulator.reporting.views.common import Key
from simulator.reporting.views.gallery import Gallery
from simulator.results import KEYS, RunTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 40
_MOST_NAMES = 30
_MOST_POINTS = 2_000
_AMOUNTS = (*MONEY, *ERRORS)


class Notebook:
    def __init__(self, tables: RunTables) -> None:
        self._tables, self._language = tables, Language.of(tables)
        self._ranking = ranked(tables)
        self._gallery = Gallery(tables, self._language, _MOST_POINTS)

    def names(self, **choice: str | None) -> list[str]:
        return [*self._gallery.of(self._key(choice)), *self._gallery.of_run()]

    def figure(self, name: str, lane: int | None = None, **choice: str | None) -> "Figure":
        key = self._key(choice)
        title = " · ".join(key if self._ranking["case"].nunique() > 1 else key[1:])
        if lane is not None and lane not in (kept := [each.number for each in self._gallery.kept_lanes(key)]):
            raise InputError(
                f"lane {lane!r} of {title} was not kept; add it to output.ledger_lanes, or choose {_listed(kept)}"
            )
        own = self._gallery.of(key, lane)
        if isinstance(name, str) and name in own:
            return figure(own[name], title, self._language)
        shared = self._gallery.of_run()
        if isinstance(name, str) and name in shared:
            return figure(shared[name], language=self._language)
        raise InputError(f"there is no chart {name!r} for {title}; choose from {_listed([*own, *shared])}")

    def _key(self, choice: dict[str, str | None]) -> Key:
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

    def html(self) -> str:
        language, ranking = self._language, self._ranking
        words = language.words["charts"]["notebook"] | language.words["page"]["money"]
        keys = KEYS if ranking["case"].nunique() > 1 else KEYS[1:]
        rows = [_tags("th", [words[column] for column in (*keys, "rank", *_AMOUNTS)])]
        for row in ranking.head(_MOST_ROWS).to_dict("records"):
            amounts = [language.number(row[column]) for column in _AMOUNTS]
            rows.append(_tags("td", [*(row[key] for key in keys), f"{row['rank']}{'=' * row['tied']}", *amounts]))
        notes = [words["note"], *[words["left_out"].format(count=_MOST_ROWS)] * (len(ranking) > _MOST_ROWS)]
        warnings = [heading(self._tables.info["assumptions"], language), *all_warnings(self._tables, language)]
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        # The classes stop a notebook from reading the text between two R$ as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{_tags("b", [self._tables.info.get("name", "")])}'
            f"<ul>{_tags('li', warnings)}</ul><table>{table}</table>{_tags('p', notes)}</div>"
        )


def _tags(tag: str, texts: list[str]) -> str:
    return "".join(f"<{tag}>{escape(str(text))}</{tag}>" for text in texts)


def _listed(names: Sequence[object]) -> str:
    return ", ".join(map(repr, names[:_MOST_NAMES])) + ", …" * (len(names) > _MOST_NAMES)
