"""What a run returns."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from simulator.errors import announce
from simulator.reporting.caveats import all_warnings, partial_ledger
from simulator.reporting.document import Document, Medium
from simulator.reporting.language import Language
from simulator.reporting.presentation import Presented
from simulator.reporting.report import RunReport
from simulator.reporting.upgrade import up_to_date
from simulator.reporting.views.chooser import ChartChooser
from simulator.results.directory import read_run, write_tables
from simulator.results.publish import publishing
from simulator.results.tables import EQUITY, KEYS, RunTables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Presented):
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
    def equity(self) -> pd.DataFrame:
        """On history, one row for each session, over every lane. Paths do not add up, so a random market has none."""
        return self._tables.extras.get("equity", pd.DataFrame(columns=[*KEYS, *EQUITY]))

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
        return self._chooser.names(case=case, trade=trade, method=method, strategy=strategy)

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
        return self._chooser.figure(name, lane, case=case, trade=trade, method=method, strategy=strategy)

    def document(self, medium: Medium) -> Document:
        """The run's report. A terminal gets it in English, like every message there."""
        return RunReport(self._tables, Language() if medium == "terminal" else None).document(medium)

    @cached_property
    def _chooser(self) -> ChartChooser:
        return ChartChooser(self._tables)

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
        write_reports(RunReport(tables), staging)


def write_reports(report: RunReport, staging: Path) -> list[str]:
    """Write report.html and report.xlsx, and return their names."""
    files = report.files()
    for name, content in files.items():
        (staging / name).write_bytes(content)
    return list(files)
