"""A run's own tables, cut to a size that a workbook can take."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import pandas as pd

from simulator.analysis.changes import flattened
from simulator.reporting.cases import CaseNames, has_no_trades
from simulator.reporting.columns import Column
from simulator.reporting.document import Table
from simulator.reporting.language import Language
from simulator.reporting.ranking import ERRORS, MONEY, OWN_MONEY
from simulator.results.large import run_bounds
from simulator.results.tables import KEYS, LINES, RunTables

# Each cell costs some ten microseconds, so the long tables are a sample and their files hold the rest.
_MOST_RANKED = 3_000
_MOST_ROWS = {"summary": 1_000, "comparisons": 1_000, "outcomes": 400, "ledger": 260, "holdings": 260, "positions": 500}
_MOST_ROWS["equity"] = 1_000
_MOST_SETTINGS = 2_000
_LEDGER = {*KEYS, *LINES, "lane", "date", "value", "idi", "rate", "vol"}
_LEDGER |= {"delta", "dv01", "gamma", "vega", "hedge_dv01", "hedge_vega"}
_RANKING = [
    *KEYS,
    *("rank", "tied_with_best", "lanes", "independent_periods", "score", "score_bp", "hedging_error_rms"),
    *("hedging_error_mean", "mean_bp", "hedging_error_low", "hedging_error_high", "hedging_error_es95", "costs_mean"),
    *("charge_mean", "charge_mean_bp", "charge_95", "charge_95_bp", "charge_95_low", "charge_95_high"),
    *("total_mean", "no_vega"),
]


def sheets(tables: RunTables, ranking: pd.DataFrame, language: Language) -> Iterator[Table]:
    """The P&L, the ranking, a sample of each stored table, and the facts of the run."""
    words, page = language.words["workbook"], language.words["page"]
    notes = words["notes"] | {"pnl": f"{page['pnl_note']} {page['definition']}"}
    suffix = tables.info.get("scenario", {}).get("output", {}).get("format", "csv")

    def sheet(name: str, whole: pd.DataFrame, sample: pd.DataFrame, file: str) -> Table:
        note = notes[name]
        if len(sample) < len(whole):
            counts = {"shown": language.number(len(sample), 0), "count": language.number(len(whole), 0)}
            note = f"{words['cut'].format(file=f'{file}.{suffix}', **counts)} {note}"
        columns = list(map(_ledger_column, sample)) if name == "ledger" else list(sample)
        return Table(name, sample, columns, note=note, amounts_in_note=True)

    best = ranking.head(_MOST_RANKED)
    named = best.assign(case=best["case"].map(CaseNames(tables.info, language)))
    if has_no_trades(tables.info):
        notes["pnl"] = page["own_note"]
        yield sheet("pnl", ranking, named[[*KEYS, "rank", *OWN_MONEY]], "summary")
    else:
        yield sheet("pnl", ranking, named[[*KEYS, *MONEY, *ERRORS]], "summary")
        yield sheet("ranking", ranking, best[_RANKING], "summary")
    for name, most_rows in _MOST_ROWS.items():
        rows = getattr(tables, name, tables.extras.get(name))
        if rows is not None and len(rows):
            yield sheet(name, rows, _first_lanes(rows, most_rows) if name == "outcomes" else rows.head(most_rows), name)
    facts = pd.DataFrame(_facts(tables.info, words), columns=["item", "setting"])
    yield Table("run", facts, list(facts))


def _ledger_column(name: str) -> str | Column:
    """A method's parameter is shown as it is, since the catalogue may mean something else by its name."""
    return name if name in _LEDGER or name.startswith("explain_") else Column(name, name, decimals=6)


def _first_lanes(outcomes: pd.DataFrame, most_rows: int) -> pd.DataFrame:
    """As many of the first lanes of every combination as fit."""
    if len(outcomes) <= most_rows:
        return outcomes
    bounds = run_bounds(outcomes).tolist()
    lanes = max(most_rows // (len(bounds) - 1), 1)
    return outcomes.iloc[[row for first, last in pairwise(bounds) for row in range(first, last)[:lanes]][:most_rows]]


def _facts(info: Mapping[str, Any], words: Mapping[str, str]) -> list[tuple[str, Any]]:
    facts = [(words["name"], info.get("name", ""))]
    facts += [(f"SHA-256 {file}", digest) for file, digest in info.get("data", {}).items()]
    facts += [(words["version"].format(name=name), version) for name, version in info.get("versions", {}).items()]
    settings = [
        (key, value if isinstance(value, int | float) else str(value))
        for key, value in flattened(info.get("scenario", {})).items()
        if key != "description"
    ]
    if len(settings) > _MOST_SETTINGS:
        settings[_MOST_SETTINGS:] = [("…", words["more_settings"])]
    return facts + settings
