"""A run that an earlier release stored, with the statistics that today's reports need."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simulator.analysis import analyse
from simulator.analysis.method_tests import method_tests
from simulator.reporting.cases import settings_by_case, under, without_options
from simulator.results import RunTables


def up_to_date(tables: RunTables) -> RunTables:
    """Rank a run that has no scores again, from its outcomes. Its other tables stay as they were stored."""
    if "score" in tables.summary:
        return tables
    stored, outcomes = tables.summary, _with_new_columns(tables.outcomes)
    sampling = tables.info.get("sampling", "paths")
    contests = dict(zip(stored["case"], stored.get("contest", stored["case"]), strict=True))
    summary, comparisons = analyse(outcomes, sampling, contests)
    if "moves" in tables.extras:
        summary = summary.assign(**method_tests(outcomes, tables.extras["moves"], sampling))
    info = tables.info | {"assumptions": _assumptions(tables.info)}
    summary = summary.assign(no_vega=without_options(summary, info))
    return replace(tables, summary=summary, info=info, extras=tables.extras | {"comparisons": comparisons})


def _with_new_columns(outcomes: pd.DataFrame) -> pd.DataFrame:
    """The first release did not discount its costs, which are then taken as they were paid."""
    of_notes = (outcomes["model_premium"] * outcomes["notional"]).abs()
    of_options = outcomes["premium"].abs().where(outcomes["strike"].notna(), 0.0)
    at_stake = np.where(of_notes.notna(), of_notes, of_options)
    return outcomes.assign(costs_pv=outcomes.get("costs_pv", outcomes["costs"]), at_stake=at_stake)


def _assumptions(info: dict[str, Any]) -> dict[str, Any]:
    origins = set()
    for settings in settings_by_case(info).values():
        market = under("market", settings)
        vols = market.get("vols", "proxy" if market.get("kind") == "history" else "model")
        is_typed = any(key.endswith("product") and value == "idi" for key, value in under("quotes", market).items())
        origins.add("typed" if is_typed else vols if vols in ("quoted", "proxy", "model") else "flat")
    return {"vols": sorted(origins)}
