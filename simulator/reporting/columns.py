"""The catalogue of columns: each one's heading, unit and format, as columns.toml gives them."""

import datetime
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from simulator.reporting.language import Language

_FACTORS = {"%": 100, "bp": 10_000}


@dataclass(frozen=True)
class Column:
    """How one column of a table is shown. `key` is its name in the table's rows."""

    key: str
    heading: str
    unit: str = ""
    decimals: int | None = None
    """None for text and dates."""
    trim: bool = False
    signed: bool = False
    excel: str = ""
    small_print: str = ""
    """The key of a column of text that a page shows beneath each cell."""
    alert: str = ""
    """The key of a column that is true where a page should make the cell stand out."""
    sort_key: str = ""
    """The key of a column of numbers by which a page sorts this one's words."""

    @property
    def is_text(self) -> bool:
        return self.decimals is None

    @property
    def factor(self) -> int:
        """What turns a decimal into the column's unit."""
        return _FACTORS.get(self.unit, 1)

    def text(self, value: Any, language: Language) -> str:
        """Write one cell. Text stays as it is, and a missing value is empty."""
        if isinstance(value, str):
            return value
        if pd.isna(value):
            return ""
        if isinstance(value, datetime.date):
            return language.date(value)
        if self.decimals is None:
            return str(value)
        figure = f"{value * self.factor:{'+' if self.signed else '-'}z,.{self.decimals}f}"
        if self.trim:
            figure = figure.rstrip("0").removesuffix(".")
        return language.local(f"{figure}%" if self.unit == "%" else figure)


def column(name: str, language: Language, **changes: Any) -> Column:
    """Look a column up in the catalogue, and change the given fields. An unknown name is its own heading."""
    entries, statistics = _catalogue()["columns"], _catalogue()["statistics"]
    measure, _, statistic = name.rpartition("_")
    if name in entries:
        entry, heading = entries[name], entries[name][language.code]
    elif measure in entries and statistic in statistics:
        entry, heading = entries[measure], f"{entries[measure][language.code]}, {statistics[statistic][language.code]}"
    else:
        entry, heading = {}, name
    style = {field: value for field, value in entry.items() if field not in ("en", "pt-BR")}
    if "unit" in style:
        style.setdefault("decimals", 2)
    return replace(Column(name, heading, **style), **changes)


@cache
def _catalogue() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("columns.toml").read_text(encoding="utf-8"))
