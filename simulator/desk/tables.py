"""The tables that `price --by book` and `daily` share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from simulator.desk.records import BookRisk, LadderRow
from simulator.reporting.columns import Column, column
from simulator.reporting.language import Language
from simulator.reporting.readout import as_json, frame

BOOK_KEYS = ("book", "method", "date")
LIKELY = 0.005
"""The least probability of a combination of decisions that is shown."""

# In a table `book` is the book's name and `date` its day, so a record's own fields of those names give way.
_RENAMED = {"book": "pnl", "date": "day", "from_": "from"}


def stacked(records_by_book: Iterable[tuple[BookRisk, Sequence[Any] | None]], kind: type | None = None) -> pd.DataFrame:
    """One table of every book's records, each after its book, method and date. `kind` names an empty one's columns."""
    rows = (
        {key: getattr(risk, key) for key in BOOK_KEYS} | dict(_cells(record))
        for risk, records in records_by_book
        for record in records or ()
    )
    names = [_RENAMED.get(spec.name, spec.name) for spec in fields(kind)] if kind else ["maturity", "vega_1pct", "vega"]
    return frame(rows, *BOOK_KEYS, *names)


def _cells(record: Any) -> Iterator[tuple[str, Any]]:
    for name, value in as_json(record).items():
        if name == "moves":
            yield from ((f"move_{number}", move) for number, move in enumerate(value, 1))
        else:
            yield _RENAMED.get(name, name), value


def risk_tables(risks: Sequence[BookRisk]) -> dict[str, pd.DataFrame]:
    return {
        "ladder": stacked(((risk, risk.ladder) for risk in risks), LadderRow),
        "vegas": stacked((risk, risk.vegas) for risk in risks),
    }


def vega_columns(vegas: pd.DataFrame, language: Language) -> list[str | Column]:
    """The maturity and a vega for each surface, of which a user's own is not in the catalogue."""
    surfaces = vegas.columns.drop([*BOOK_KEYS, "maturity"])
    return ["maturity", *(column(name, language, unit="R$", decimals=2) for name in surfaces)]
