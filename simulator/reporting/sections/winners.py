"""Who won each of many trades, as one table."""

import re
from typing import Any

import pandas as pd

from simulator.reporting.cases import CaseNames
from simulator.reporting.columns import column
from simulator.reporting.document import Table
from simulator.reporting.language import Language
from simulator.reporting.ranking import MANY_TRADES, contests

_MOST_COLUMNS = 12
_MOST_ROWS = 300
_VARIANT = re.compile(r"(.+)\[(.+)\]")


def winners(ranking: pd.DataFrame, case: CaseNames, language: Language, *, is_narrow: bool = False) -> Table | None:
    """The best combination of each trade, with its score beneath. `2015[25d]` has the row 2015 and the column 25d.

    For a narrow medium, the longer side of that grid runs down.
    """
    fields = [rows for rows in contests(ranking) if len(rows) > 1]
    bests = [rows[0] for rows in fields]
    if len({best.trade for best in bests}) < MANY_TRADES:
        return None
    places = [match.groups() if (match := _VARIANT.fullmatch(best.trade)) else (best.trade, "") for best in bests]
    if len({variant for _, variant in places}) > _MOST_COLUMNS:
        places = [(best.trade, "") for best in bests]
    if ranking["contest"].nunique() > 1:
        places = [
            (f"{name} · {case(best.contest)}", variant) for best, (name, variant) in zip(bests, places, strict=True)
        ]
    varying = [key for key in ("method", "strategy") if ranking[key].nunique() > 1]

    def named(row: Any) -> str:
        parts = [*(getattr(row, key) for key in varying), case.shared(row.cases, without=row.contest)]
        return " · ".join(filter(None, parts))

    words = language.words["page"]
    cells = [(f"{named(best)} ({words['tie']})" if best.tied else named(best), best.score) for best in bests]
    if any(variant for _, variant in places):
        scores = pd.DataFrame(
            [(name, named(row), row.score) for (name, _), rows in zip(places, fields, strict=True) for row in rows]
        )
        means = scores.groupby([0, 1], sort=False)[2].mean()
        overall = means.groupby(level=0, sort=False).idxmin()
        places = [(name, words["overall"]) for name, _ in overall] + places
        cells = [(winner, means[name, winner]) for name, winner in overall] + cells
    if is_narrow and len({name for name, _ in places}) < len({variant for _, variant in places}):
        places = [(variant, name) for name, variant in places]
    rows: dict[str, dict[str, Any]] = {}
    for (winner, score), (down, across) in zip(cells, places, strict=True):
        row = rows.setdefault(down, {"trade": down})
        row[f"winner {across}"], row[f"score {across}"] = winner, language.number(score)
    unnamed = column("winner", language).heading
    columns = [
        column("winner", language, key=f"winner {across}", heading=across or unnamed, small_print=f"score {across}")
        for across in dict.fromkeys(across for _, across in places)
    ]
    table = Table(
        "winners",
        pd.DataFrame(rows.values()).fillna(""),
        ["trade", *columns],
        words["winners"],
        note=words["winners_note"],
        terminal_rows=40,
    )
    return table.cut_to(_MOST_ROWS, language)
