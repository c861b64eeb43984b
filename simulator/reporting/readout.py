"""What `price` and the studies return, for programs and for people."""

import base64
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from simulator.errors import announce, worded
from simulator.reporting.figures import Charts, figure, png, save_figure
from simulator.reporting.language import Language

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DATES = ("date", "maturity", "from", "to", "decision_date", "effective_date")
_MOST_ROWS, _MOST_VIEWS = 60, 12  # in a notebook


def frame(records: Sequence[Mapping[str, Any]], *columns: str) -> pd.DataFrame:
    """A row for each record, with true dates, and `pu_mean` for a nested `{"pu": {"mean": …}}`."""
    table = pd.json_normalize(list(records), sep="_") if records else pd.DataFrame(columns=list(columns))
    return table.astype({name: "datetime64[s]" for name in _DATES if name in table})


@dataclass(frozen=True, eq=False)
class View:
    """Rows as people read them. `columns` maps a key to its heading, or to that and a format; "bp" may end a format."""

    rows: pd.DataFrame
    columns: Mapping[str, str | tuple[str, str]]
    title: str = ""
    language: Language = field(default_factory=Language)
    name: str = ""
    """A key of the language's sheet names, where it is written to a workbook."""
    note: str = ""
    code: str = ""
    """Text to copy, shown as it is."""

    def shortened(self, rows: int, more: str) -> "View":
        """The first rows, with `more` told how many there are."""
        if len(self.rows) <= rows:
            return self
        note = more.format(shown=rows, count=self.language.number(len(self.rows), 0))
        return replace(self, rows=self.rows[:rows], note=f"{self.note} {note}".strip())

    @property
    def names(self) -> int:
        """How many of the first columns are text."""
        return next((at for at, each in enumerate(self.columns.values()) if isinstance(each, tuple)), len(self.columns))

    def cells(self) -> pd.DataFrame:
        styled = [(each, "") if isinstance(each, str) else each for each in self.columns.values()]
        rows = self.rows.reindex(columns=list(self.columns)).itertuples(index=False)
        cells = [
            [_cell(value, style, self.language) for value, (_, style) in zip(row, styled, strict=True)] for row in rows
        ]
        return pd.DataFrame(cells, columns=[heading for heading, _ in styled])


def _cell(value: Any, style: str, language: Language) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if style:
        pattern = re.sub(r"^\+?", r"\g<0>z", style.removesuffix("bp"), count=1)
        return language.local(format(value * 1e4 if style.endswith("bp") else value, pattern))
    return language.date(value) if isinstance(value, pd.Timestamp) else str(value)


@dataclass(eq=False, repr=False)
class Readout:
    """Tables and a chart. In a notebook it shows itself."""

    title: str
    json: Any
    """What the command prints with --json."""
    tables: dict[str, pd.DataFrame]
    """By name, the main one first. Rates, vols and shares are decimals."""
    views: Sequence[View]
    _warnings: Counter[Any]
    _draw: Callable[[], Charts]
    _is_quick: bool = True
    """Whether a notebook shows the chart unasked."""
    _language: Language = field(default_factory=Language)
    heading: str = ""
    """Which vols it took, and the defaults that shape its figures."""

    @property
    def table(self) -> pd.DataFrame:
        return next(iter(self.tables.values()))

    @property
    def warnings(self) -> list[str]:
        """Drawing the chart may add to them."""
        return list(map(self._language.notice, worded(self._warnings)))

    def figure(self) -> "Figure":
        """The chart, as a matplotlib figure."""
        return figure(self._charts, self.title, self._language)

    def plot(self, path: str | Path) -> Path:
        """Write the chart as .png, .svg or .pdf."""
        return save_figure(self._charts, path, self.title)

    def delivered(self, path: str | Path | None = None) -> Self:
        """Hand the readout to its caller: raise its warnings, and write its chart if a path is given."""
        announce(self.warnings)
        if path is not None:
            self.plot(path)
        return self

    @cached_property
    def _charts(self) -> Charts:
        known, charts = self.warnings, self._draw()
        announce(warning for warning in self.warnings if warning not in known)
        return charts

    def __getstate__(self) -> dict[str, Any]:
        """The chart is worked out first, since what would work it out cannot be pickled."""
        charts = self._charts
        return vars(self) | {"_charts": charts, "_draw": None}

    def __repr__(self) -> str:
        tables = (
            "\n".join(filter(None, [view.title, view.cells().to_string(index=False), view.note, view.code]))
            for view in self.views
        )
        return "\n\n".join(filter(None, [self.heading, *tables, *(f"warning: {warning}" for warning in self.warnings)]))

    def _repr_html_(self) -> str:
        parts = [
            f"<p><b>{escape(view.title)}</b></p>{view.cells().to_html(index=False, max_rows=_MOST_ROWS, border=0)}"
            + f"<p>{escape(view.note)}</p>" * bool(view.note)
            + f"<pre>{escape(view.code)}</pre>" * bool(view.code)
            for view in self.views[:_MOST_VIEWS]
        ]
        if self.heading:
            parts.insert(0, f"<p>{escape(self.heading)}</p>")
        if len(self.views) > _MOST_VIEWS:
            parts.append("<p>The rest is in <code>.tables</code>.</p>")
        if self._is_quick or "_charts" in vars(self):
            picture = base64.b64encode(png(self.figure())).decode()
            parts.append(f'<img alt="{escape(self.title)}" src="data:image/png;base64,{picture}">')
        warnings = "".join(f"<li>{escape(warning)}</li>" for warning in self.warnings)
        # The classes stop a notebook from reading the text between two R$ as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore"><ul>{warnings}</ul>{"".join(parts)}</div>'
