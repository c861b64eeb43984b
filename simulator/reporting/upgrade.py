"""Bringing a run that an earlier release stored up to date. No other code knows of older runs."""

import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simulator.analysis import analyse
from simulator.analysis.method_tests import method_tests
from simulator.errors import FIELD, Notice
from simulator.reporting.cases import settings_by_case, under, without_options
from simulator.reporting.language import Language
from simulator.results.tables import RunTables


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
    if "warning_templates" not in info:
        info["warning_templates"] = [as_template(sentence).as_json() for sentence in info.get("warnings", [])]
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


def as_template(sentence: str, *, is_part: bool = False) -> Notice:
    """Recover the template and values of a warning that the first release stored as a sentence alone."""
    portuguese = Language("pt-BR")
    templates = portuguese.translations if is_part else portuguese.words["warnings"]
    for template in sorted(templates, key=_fixed_lengths, reverse=True):
        parts = FIELD.split(template)
        if match := re.fullmatch("(.+?)".join(map(re.escape, parts[::3])), sentence, re.DOTALL):
            values = zip(parts[1::3], match.groups(), strict=True)
            return Notice(template, **{name: _typed(name, value) for name, value in values})
    return Notice(sentence)


def _fixed_lengths(template: str) -> tuple[int, int]:
    """The length of a template's opening words, and of all its words: the longer, the surer a match."""
    return len(FIELD.split(template)[0]), len(FIELD.sub("", template))


def _typed(name: str, text: str) -> Any:
    if name == "id":
        return text
    if name == "count" and re.fullmatch(r"[\d,]+", text):
        return int(text.replace(",", ""))
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return datetime.date.fromisoformat(text)
    return as_template(text, is_part=True)
