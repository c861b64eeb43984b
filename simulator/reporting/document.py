"""A document: what a command has to say, as headings, sentences, tables and charts that any medium can draw."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from simulator.reporting.charts import Chart
from simulator.reporting.columns import Column, column
from simulator.reporting.language import Language

Medium = Literal["terminal", "page", "workbook", "notebook"]

IS_BEST, COMBINATION = "is_best", "combination"
"""Optional columns of a table's rows: whether a row is in bold, and which combination a click on it picks."""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph. A `hint` is about using the screen, and `code` is to be copied as it stands."""

    text: str
    style: Literal["plain", "lead", "note", "hint", "code"] = "plain"
    label: str = ""
    """What the paragraph is about, shown in bold before it."""
    verdict: str = ""
    """A key of the language's verdicts, shown as a badge after the label."""


@dataclass(frozen=True, eq=False)
class Table:
    """Rows, and the columns of them to show: each a name in the catalogue, or a `Column`."""

    name: str
    """Names its sheet in a workbook, through the language's `sheets` if it is there."""
    rows: pd.DataFrame
    columns: Sequence[str | Column]
    title: str = ""
    subtitle: str = ""
    note: str = ""
    amounts_in_note: bool = False
    """Whether the text around it says that amounts are in R$, so that the headings need not."""
    terminal_rows: int | None = None
    """The most rows that a terminal shows."""
    spare_columns: int | None = None
    """If given, a narrow terminal may abbreviate amounts, and then drop so many of the last columns."""

    def resolved_columns(self, language: Language) -> list[Column]:
        """The columns with their final headings. Figures that the catalogue does not know get two decimals."""
        columns = []
        for entry in self.columns:
            shown = column(entry, language) if isinstance(entry, str) else entry
            if isinstance(entry, str) and shown.is_text and self.rows[entry].dtype.kind in "if":
                shown = replace(shown, decimals=2 if self.rows[entry].dtype.kind == "f" else 0)
            if shown.unit == "bp" or (shown.unit == "R$" and not self.amounts_in_note):
                shown = replace(shown, heading=f"{shown.heading} ({language.unit(shown.unit)})")
            columns.append(shown)
        return columns

    def cut_to(self, most_rows: int | None, language: Language) -> "Table":
        """The first rows, with a note of how many there are."""
        if most_rows is None or len(self.rows) <= most_rows:
            return self
        counts = {"shown": language.number(most_rows, 0), "count": language.number(len(self.rows), 0)}
        note = language.words["document"]["first_rows"].format(**counts)
        return replace(self, rows=self.rows[:most_rows], note=f"{self.note} {note}".strip())


@dataclass(frozen=True, eq=False)
class Plots:
    """Charts side by side; or, if they are named, one at a time under a picker."""

    charts: Sequence[Chart]
    names: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Fold:
    """Blocks that a page hides until their summary is clicked."""

    summary: str
    blocks: Sequence["Block"]
    is_printed: bool = True


@dataclass(frozen=True, eq=False)
class Widget:
    """A part of a page that its script fills in, drawn by a template of its own."""

    template: str
    values: Mapping[str, Any] = field(default_factory=dict)


Block = Heading | Text | Table | Plots | Fold | Widget


@dataclass(frozen=True, eq=False)
class Document:
    title: str
    preamble: Sequence[str]
    """Sentences under the title, such as which vols were taken."""
    sections: Mapping[str, Sequence[Block]]
    warnings: Sequence[str] = ()
    language: Language = field(default_factory=Language)
    widget_data: Callable[[int], Mapping[str, Any]] | None = None
    """Gives the JSON that the widgets' script reads, by name, within a number of bytes."""

    def blocks(self) -> Iterator[Block]:
        """Every block in order, with folds opened."""
        for blocks in self.sections.values():
            for block in blocks:
                yield from block.blocks if isinstance(block, Fold) else [block]
