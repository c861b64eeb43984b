"""The base of what `price`, `daily` and the studies return, for programs and for people."""

import datetime
import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
import pandas as pd

from simulator.errors import announce, worded
from simulator.reporting import html
from simulator.reporting.document import Document, Medium
from simulator.reporting.figures import Charts, figure, png, save_figure
from simulator.reporting.heading import heading
from simulator.reporting.language import Language, Words
from simulator.reporting.presentation import Presented
from simulator.reporting.workbook import workbook
from simulator.results.folder import write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Class = TypeVar("Class", bound=type)

_TEXT_COLUMNS = ("ticker", "side", "member")
_DATE_COLUMNS = ("date", "maturity", "from", "to", "decision_date", "effective_date")


@dataclass_transform(frozen_default=True, kw_only_default=True)
def result(cls: Class) -> Class:
    """Make a readout's class a frozen dataclass that still shows itself as tables."""
    return dataclass(frozen=True, eq=False, repr=False, kw_only=True)(cls)  # type: ignore[return-value]


@result
class Readout(Presented):
    """A command's result: its figures as fields, and one `@section` method for each table that people see."""

    command: ClassVar[str]
    notices: Counter[Any]
    assumptions: Mapping[str, Any] = field(default_factory=dict)
    language: Language = field(default_factory=Language)
    slow_charts: Callable[[], Charts] | None = None
    """Works out charts that need more than the result holds. A notebook does not wait for them."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    @abstractmethod
    def json(self) -> Any:
        """What the command prints with --json."""

    @property
    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """By name, the main one first. Rates, vols and shares are decimals."""

    @property
    def _words(self) -> Words:
        """The table of `wording/` that is named after the command."""
        return self.language.words[self.command]

    @property
    def plot_title(self) -> str:
        return self.title

    def charts(self) -> Charts:
        assert self.slow_charts
        return self.slow_charts()

    @property
    def table(self) -> pd.DataFrame:
        return next(iter(self.tables.values()))

    @property
    def heading(self) -> str:
        """Which vols it took, and the defaults that shape its figures."""
        return heading(self.assumptions, self.language)

    @property
    def warnings(self) -> list[str]:
        """In the readout's language. Drawing the chart may add to them."""
        return list(map(self.language.notice, worded(self.notices)))

    def document(self, medium: Medium) -> Document:
        preamble = [self.heading] if self.heading else []
        return Document(self.title, preamble, self.sections(medium), self.warnings, self.language)

    def figure(self) -> "Figure":
        """The chart, as a matplotlib figure."""
        return figure(self._charts, self.plot_title, self.language)

    def plot(self, path: str | Path) -> Path:
        """Write the chart as .png, .svg or .pdf."""
        return save_figure(self._charts, path, self.plot_title)

    def files(self) -> dict[str, bytes]:
        """What `save` writes, by name."""
        return {
            f"{self.command}.html": html.page(self.document("page")).encode(),
            f"{self.command}.xlsx": workbook(self.document("workbook")),
        }

    def save(self, directory: str | Path) -> Path:
        """Write its page and workbook into a directory: all of them or none, and never over a file of yours."""
        write_files(directory, self.files())
        return Path(directory)

    def delivered(self, plot: str | Path | None = None, out: str | Path | None = None) -> Self:
        """Hand the readout to its caller: write the files that were asked for, and raise its warnings."""
        if out is not None:
            self.save(out)
        announce(self.warnings)
        if plot is not None:
            self.plot(plot)
        return self

    @cached_property
    def _charts(self) -> Charts:
        known, charts = self.warnings, self.charts()
        announce(warning for warning in self.warnings if warning not in known)
        return charts

    def __getstate__(self) -> dict[str, Any]:
        """Work out the charts first, since `slow_charts` cannot be pickled."""
        charts = self._charts
        return vars(self) | {"_charts": charts, "slow_charts": None}

    def _repr_html_(self) -> str:
        is_ready = self.slow_charts is None or "_charts" in vars(self)
        picture = png(self.figure()) if is_ready and self._charts else None
        return html.notebook(self.document("notebook"), picture)


def as_json(value: Any) -> Any:
    """Convert records to what JSON holds: dates as ISO text, arrays as lists, and NaN as None.

    A dataclass's field `from_` is named "from". One whose default is None is left out while it is None.
    """
    if is_dataclass(value):
        items = ((spec, getattr(value, spec.name)) for spec in fields(value))
        value = {spec.name.removesuffix("_"): item for spec, item in items if not (item is None is spec.default)}
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_json, value))
    if isinstance(value, datetime.date):
        return value.isoformat()
    return None if isinstance(value, float) and math.isnan(value) else value


def frame(records: Iterable[Any], *columns: str) -> pd.DataFrame:
    """A row for each dataclass or dict, with true dates, and `pu_mean` for a nested `{"pu": {"mean": …}}`.

    Lists are left out. `columns` are those of a table that has no rows.
    """
    rows = [
        {key: _cell(key, item) for key, item in as_json(record).items() if not isinstance(item, list)}
        for record in records
    ]
    table = pd.json_normalize(rows, sep="_") if rows else pd.DataFrame(columns=list(columns))
    return table.astype({name: "datetime64[s]" for name in _DATE_COLUMNS if name in table})


def _cell(name: str, value: Any) -> Any:
    """A missing figure is NaN, so that its column is of numbers even when all are missing."""
    return np.nan if value is None and name not in _TEXT_COLUMNS else value
