"""Who won each of many trades, as one table."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from simulator.reporting.cases import CaseNames
from simulator.reporting.ranking import contests

MANY_TRADES = 7
_MOST_COLUMNS = 12
_MOST_ROWS = 300
_VARIANT = re.compile(r"(.+)\[(.+)\]")


@dataclass(frozen=True)
class Winners:
    """`2015[25d]` has the row `2015` and the column `25d`. Trades that make no such grid have one column, unnamed."""

    columns: list[str]
    rows: dict[str, dict[str, tuple[str, Any]]]
    """The winner's name, and its row of the ranking."""


def winners(ranking: pd.DataFrame, case: CaseNames) -> Winners | None:
    bests = [rows[0] for rows in contests(ranking) if len(rows) > 1]
    if len({best.trade for best in bests}) < MANY_TRADES:
        return None
    places = [found.groups() if (found := _VARIANT.fullmatch(best.trade)) else (best.trade, "") for best in bests]
    if len({column for _, column in places}) > _MOST_COLUMNS:
        places = [(best.trade, "") for best in bests]
    varying = [key for key in ("method", "strategy") if ranking[key].nunique() > 1]
    several = ranking["contest"].nunique() > 1
    rows: dict[str, dict[str, tuple[str, Any]]] = {}
    for best, (name, column) in zip(bests, places, strict=True):
        parts = [*(getattr(best, key) for key in varying), case.shared(best.cases, without=best.contest)]
        row = f"{name} · {case(best.contest)}" if several else name
        rows.setdefault(row, {})[column] = "= " * best.tied + " · ".join(filter(None, parts)), best
    rows = dict(list(rows.items())[:_MOST_ROWS])
    return Winners(list(dict.fromkeys(column for cells in rows.values() for column in cells)), rows)
