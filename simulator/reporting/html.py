"""report.html: one offline file. Tables are rendered here; charts are embedded as JSON and drawn by report.js."""

import hashlib
import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from simulator.analysis.forward_options import live_sessions, reference_method, strike_ladders
from simulator.reporting.answer import answer
from simulator.reporting.cases import CaseNames
from simulator.reporting.caveats import all_warnings
from simulator.reporting.embedding import Drawings, chart_json, drawings
from simulator.reporting.excel import write_workbook
from simulator.reporting.heading import heading
from simulator.reporting.language import Language
from simulator.reporting.numbers import basis_points_per_real
from simulator.reporting.ranking import ERRORS, MONEY, ranked
from simulator.reporting.sections.daily import daily_tables
from simulator.reporting.sections.greeks import greeks_section
from simulator.reporting.sections.method_tests import tested_rows
from simulator.reporting.sections.parts import Section, Words
from simulator.reporting.sections.strikes import strikes_section
from simulator.reporting.sections.vols import vols_section
from simulator.reporting.sections.winners import MANY_TRADES, winners
from simulator.reporting.upgrade import up_to_date
from simulator.reporting.views.common import lane_kind
from simulator.results import KEYS, RunTables

if TYPE_CHECKING:
    import jinja2

# These bound the file's size, whatever the run's.
_MOST_BYTES = 4_900_000  # charts and daily tables take what the text leaves
_MOST_ROWS = 1_000
_MOST_SCENARIO_CHARACTERS = 100_000


def write_report(tables: RunTables, directory: str | Path) -> Path:
    """Write `report.html` and `report.xlsx` into `directory`, and return the path of the first."""
    tables = up_to_date(tables)
    text, path = page(tables), Path(directory) / "report.html"
    write_workbook(tables, path.with_suffix(".xlsx"))
    path.write_text(text, encoding="utf-8", newline="\n")
    return path


def page(tables: RunTables) -> str:
    language = Language.of(tables)
    ranking, case = ranked(tables), CaseNames(tables.info, language)
    shown = _shown(ranking)
    sections = _study_sections(tables, language.words, case)
    counts = {key: tables.summary[key].nunique() for key in KEYS}
    one_table = counts["trade"] >= MANY_TRADES
    tables_of_ranks = [shown] if one_table else [rows for _, rows in shown.groupby("trade", observed=True)]
    hidden = {"case": counts["case"] == 1, "trade": not one_table}
    render = partial(
        _environment(language).get_template("report.html").render,
        language=language,
        words=language.words,
        sections=sections,
        info=tables.info,
        sampling=lane_kind(tables.info),
        case_names={str(name): case(name) for name in shown["case"].unique()},
        money=(*MONEY, *ERRORS),
        winners=winners(ranking, case),
        counts=counts,
        answer=answer(tables, language),
        heading=heading(tables.info["assumptions"], language),
        warnings=all_warnings(tables, language),
        tested=tested_rows(tables, shown, language),
        key_columns=[key for key in KEYS if not hidden.get(key)],
        rankings=[list(rows.itertuples()) for rows in tables_of_ranks],
        rows_left_out=len(tables.summary) - len(shown),
        **_scenario(tables.info.get("scenario", {}), language),
    )
    room = _MOST_BYTES - len(render(daily=None, drawings=Drawings.none(shown)).encode())
    render = partial(render, drawings=drawings(tables, shown, language, room * 2 // 5 if sections else room))
    text = render(daily=None)
    if sections:
        text = render(daily=daily_tables(tables, shown, language.words["daily"], _MOST_BYTES - len(text.encode())))
    return text


def _environment(language: Language) -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"amount": language.number, "count": language.count, "chart_json": chart_json}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _shown(rows: pd.DataFrame) -> pd.DataFrame:
    """The ranking's rows. Where there are too many, every trade's best comes before any trade's second."""
    score = rows["score"]
    rows = rows.assign(
        bp=rows["notional_mean"].map(basis_points_per_real),
        bar=(100 * score / score.groupby(rows["trade"], observed=True).transform("max")).fillna(0),
    )
    return rows.sort_values("rank", kind="stable").head(_MOST_ROWS).sort_index().reset_index(drop=True)


def _scenario(scenario: dict[str, Any], language: Language) -> dict[str, str]:
    settings = {key: each for key, each in scenario.items() if key != "description"}  # a comment, in its own language
    text = json.dumps(settings, indent=2, ensure_ascii=False, default=str)
    if len(text) > _MOST_SCENARIO_CHARACTERS:
        text = f"{text[:_MOST_SCENARIO_CHARACTERS]}\n… {language.words['page']['scenario_cut']}"
    compact = json.dumps(scenario, sort_keys=True, separators=(",", ":"), default=str)
    return {"scenario": text, "scenario_hash": hashlib.sha256(compact.encode()).hexdigest()}


def _study_sections(tables: RunTables, words: Words, case: CaseNames) -> list[Section]:
    """The views of options on a forward rate; none in a run without them."""
    scenario = tables.info.get("scenario", {})
    ladders = strike_ladders(scenario)
    if not ladders:
        return []

    def in_words(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(case=table["case"].map(case))

    sections = [strikes_section(in_words(tables.summary), ladders, words["strikes"])]
    if len(tables.ledger):
        options = [trade for strikes in ladders.values() for trade in strikes]
        sessions = live_sessions(in_words(tables.ledger[tables.ledger["trade"].isin(options)]))
        sections.append(vols_section(sessions, ladders, reference_method(scenario), words["vols"]))
        sections.append(greeks_section(sessions, ladders, words["greeks"]))
    return sections
