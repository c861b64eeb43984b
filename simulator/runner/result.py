"""What a run returns."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from simulator.errors import announce
from simulator.reporting import write_report
from simulator.reporting.caveats import all_warnings, partial_ledger
from simulator.reporting.language import Language
from simulator.reporting.upgrade import up_to_date
from simulator.results import RunTables, publishing, read_run, write_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from simulator.reporting.views.notebook import Notebook


class Result:
    """A run's tables. Each has the keys `case`, `trade`, `method` and `strategy`."""

    def __init__(self, tables: RunTables) -> None:
        self._tables = tables

    @classmethod
    def load(cls, directory: str | Path) -> "Result":
        """Read a saved run."""
        result = cls(up_to_date(read_run(directory)))
        announce(result.warnings)
        return result

    @property
    def summary(self) -> pd.DataFrame:
        """One row for each key."""
        return self._tables.summary

    @property
    def outcomes(self) -> pd.DataFrame:
        """One row for each lane."""
        return self._tables.outcomes

    @property
    def ledger(self) -> pd.DataFrame:
        """One row for each kept lane and session."""
        return self._tables.ledger

    @property
    def holdings(self) -> pd.DataFrame:
        """One row for each kept lane, session and hedge instrument."""
        return self._tables.holdings

    @property
    def positions(self) -> pd.DataFrame:
        """One row for each lane and member of a book."""
        return self._tables.positions

    @property
    def warnings(self) -> list[str]:
        """In English: the run's own, the report's caveats, and whether the daily rows leave lanes out."""
        return [*all_warnings(self._tables, Language()), *partial_ledger(self._tables)]

    def charts(
        self,
        *,
        trade: str | None = None,
        method: str | None = None,
        strategy: str | None = None,
        case: str | None = None,
    ) -> list[str]:
        """The names that `figure` takes, for the same choice."""
        return self._notebook.names(case=case, trade=trade, method=method, strategy=strategy)

    def figure(
        self,
        name: str,
        *,
        trade: str | None = None,
        method: str | None = None,
        strategy: str | None = None,
        case: str | None = None,
        lane: int | None = None,
    ) -> "Figure":
        """One of the report's charts, as a matplotlib figure.

        Unless chosen, it is of the first case and trade, and of their best method and strategy. Its heading says which.
        A chart of one lane is of the first that was kept, or of `lane`.
        """
        return self._notebook.figure(name, lane, case=case, trade=trade, method=method, strategy=strategy)

    def _repr_html_(self) -> str:
        return self._notebook.html()

    @cached_property
    def _notebook(self) -> "Notebook":
        from simulator.reporting.views.notebook import Notebook

        return Notebook(self._tables)

    def save(self, directory: str | Path) -> Path:
        """Write the run's directory, whole or not at all. A file that you made or edited there is kept."""
        with publishing(directory) as staging:
            write_run(self._tables, staging)
        return Path(directory)


def load(directory: str | Path) -> Result:
    """Read a run that `Result.save` or `dihedge run` wrote."""
    return Result.load(directory)


def write_run(tables: RunTables, staging: Path) -> None:
    """The tables and the reports that the scenario asks for."""
    output = tables.info["scenario"]["output"]
    write_tables(tables, staging, output["format"])
    if output["report"]:
        write_report(tables, staging)
