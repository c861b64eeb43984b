"""A run as a document: what each medium shows of it, in order."""

import hashlib
import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from simulator.reporting import html
from simulator.reporting.answer import Answer, answer
from simulator.reporting.cases import CaseNames, has_no_trades
from simulator.reporting.caveats import all_warnings, caveats
from simulator.reporting.charts import Chart
from simulator.reporting.columns import column
from simulator.reporting.document import Block, Document, Fold, Heading, Medium, Plots, Text, Widget
from simulator.reporting.explorer import explorer_data
from simulator.reporting.heading import heading
from simulator.reporting.language import Language
from simulator.reporting.packing import chart_json, size_in_page
from simulator.reporting.presentation import Presented, section
from simulator.reporting.ranking import ranked
from simulator.reporting.sections.back_test import back_test, by_year, whole_result
from simulator.reporting.sections.by_strike import StrikeStudy
from simulator.reporting.sections.daily import daily_tables
from simulator.reporting.sections.method_tests import method_tests_table
from simulator.reporting.sections.rankings import RankingTables
from simulator.reporting.sections.sheets import sheets
from simulator.reporting.sections.winners import winners
from simulator.reporting.views.common import lane_kind
from simulator.reporting.views.gallery import Gallery
from simulator.reporting.workbook import workbook
from simulator.results.tables import KEYS, RunTables

_TERMINAL_ROWS = 40
# These bound the page's size, whatever the run's.
_MOST_RUN_CHARTS = 24
_RUN_CHART_POINTS = 520
_RUN_CHART_BYTES = 1_000_000
_MOST_SCENARIO_CHARACTERS = 100_000
_MOST_PRINTED_CHARACTERS = 8_000


class RunReport(Presented):
    """In the scenario's language, unless another is given."""

    def __init__(self, tables: RunTables, language: Language | None = None) -> None:
        self._tables, self._info = tables, tables.info
        self._language = language or Language.of(tables)
        self._words = self._language.words["page"]
        self._ranked = ranked(tables)
        self._case = CaseNames(tables.info, self._language)
        self._shown = RankingTables(self._ranked, tables.info, self._language)
        self._study = StrikeStudy(tables, self._language)
        self._gallery = Gallery(tables, self._language, _RUN_CHART_POINTS)
        self._is_hedging = not has_no_trades(tables.info)
        notes = ("pnl_note", "definition") if self._is_hedging else ("own_note",)
        self._pnl_note = " ".join(self._words[note] for note in notes)

    def document(self, medium: Medium) -> Document:
        language = self._language
        # A terminal has the caveats as notes under its tables.
        warnings = language.warnings(self._info) if medium == "terminal" else all_warnings(self._tables, language)
        preamble = [self._scope(), heading(self._info["assumptions"], language)]
        title = self._info.get("name", "run")
        return Document(title, preamble, self.sections(medium), warnings, language, self._widget_data)

    def files(self) -> dict[str, bytes]:
        return {
            "report.html": html.page(self.document("page")).encode(),
            "report.xlsx": workbook(self.document("workbook")),
        }

    @cached_property
    def _verdict(self) -> Answer:
        return answer(self._tables, self._language)

    @cached_property
    def _curves(self) -> list[Chart]:
        return list(self._gallery.of_back_test().values())

    @property
    def _opens_with_equity(self) -> bool:
        """A trading idea is judged by its equity curve, and a hedge by its errors."""
        is_idea = not self._is_hedging or self._info["assumptions"].get("trades_pay_costs") or len(self._ranked) == 1
        return bool(self._curves and is_idea)

    @section("page")
    def _opening(self) -> Iterator[Block]:
        if self._opens_with_equity:
            yield Text(whole_result(self._tables, self._language), "lead")
        else:
            yield Text(self._verdict.opening, "lead")
        yield Plots([self._curves[0] if self._opens_with_equity else self._gallery.outcomes()])

    @section("page", "notebook")
    def _answer(self) -> Iterator[Block]:
        words, verdict = self._words, self._verdict
        findings = {item.trade: Text(item.text, label=item.trade, verdict=item.verdict) for item in verdict.findings}
        yield Heading(words["answer"])
        yield Text(self._pnl_note, "note")
        for table in self._shown.money():
            yield table
            if table.title in findings:
                yield findings[table.title]
        yield from self._rows_left_out(len(self._shown.rows))
        if verdict.lead:
            yield Text(verdict.lead, "lead")
        if best := winners(self._ranked, self._case, self._language):
            yield best
        if self._shown.has_many_trades:
            paragraphs = list(findings.values())
            if verdict.trades_left_out:
                trades = self._language.count(verdict.trades_left_out, "trade")
                paragraphs.append(Text(words["trades_left_out"].format(trades=trades), "note"))
            yield Fold(words["each_trade"], paragraphs)

    @section("terminal")
    def _summary(self) -> Iterator[Block]:
        yield Text(self._pnl_note, "note")
        yield from self._shown.briefly(_TERMINAL_ROWS)
        if best := winners(self._ranked, self._case, self._language, is_narrow=True):
            yield best
        yield from self._rows_left_out(_TERMINAL_ROWS)
        yield from self._tie_note()
        for caveat in caveats(self._tables, self._language):
            yield Text(caveat, "note")

    @section("workbook")
    def _sheets(self) -> Iterator[Block]:
        yield from sheets(self._tables, self._ranked, self._language)

    @section("terminal", "notebook")
    def _back_test_table(self) -> Iterator[Block]:
        yield from back_test(self._tables, self._shown, self._language)

    @section("page", "workbook")
    def _back_test(self) -> Iterator[Block]:
        if self._curves:
            yield from back_test(self._tables, self._shown, self._language)
            yield Plots(self._curves[1:] if self._opens_with_equity else self._curves)
            yield Fold(self._language.words["back_test"]["by_year"], list(by_year(self._tables, self._language)))

    @section("page")
    def _ranking(self) -> Iterator[Block]:
        if not self._is_hedging:
            return
        yield Heading(self._words["ranking"])
        yield Text(self._words["ranking_note"], "note")
        yield Text(self._words["ranking_hint"], "hint")
        yield from self._shown.scores()
        yield from self._tie_note()
        yield from self._rows_left_out(len(self._shown.rows))

    @section("page")
    def _tests(self) -> Iterator[Block]:
        if table := method_tests_table(self._shown, self._info, self._language):
            yield table

    @section("page")
    def _cases(self) -> Iterator[Block]:
        """In a sweep the run's own charts compare the cases, so they come early."""
        if self._shown.has_cases:
            yield from self._run_charts()

    @section("page")
    def _strikes(self) -> Iterator[Block]:
        yield from self._study.pnl()

    @section("page")
    def _vols(self) -> Iterator[Block]:
        yield from self._study.vols()

    @section("page")
    def _greeks(self) -> Iterator[Block]:
        yield from self._study.greeks()

    @section("page")
    def _detail(self) -> Iterator[Block]:
        pickers = [column(key, self._language) for key in KEYS]
        yield Heading(self._words["detail"])
        yield Widget(
            "explorer.html", {"pickers": pickers, "has_cases": self._shown.has_cases, "sampling": lane_kind(self._info)}
        )

    @section("page")
    def _daily(self) -> Iterator[Block]:
        if self._study.strike_sets:
            words = self._language.words["daily"]
            yield Heading(words["title"])
            yield Text(words["note"], "note")
            yield Widget("daily.html")

    @section("page")
    def _market(self) -> Iterator[Block]:
        if not self._shown.has_cases:
            yield from self._run_charts()

    @section("page")
    def _provenance(self) -> Iterator[Block]:
        words, scenario = self._words, self._info.get("scenario", {})
        versions = [f"{name} {version}" for name, version in self._info.get("versions", {}).items()]
        compact = json.dumps(scenario, sort_keys=True, separators=(",", ":"), default=str)
        yield Heading(words["provenance"])
        yield Text(" · ".join([*versions, self._info.get("cpu", "")]), "note")
        yield Text(f"{words['scenario_hash']}: {hashlib.sha256(compact.encode()).hexdigest()}", "note")
        if hashes := self._info.get("data"):
            yield Text(words["data"], "note")
            yield Text("\n".join(f"{digest}  {file}" for file, digest in hashes.items()), "code")
        else:
            yield Text(words["no_data"], "note")
        # The description is a comment, in its own language.
        settings = {key: value for key, value in scenario.items() if key != "description"}
        text = json.dumps(settings, indent=2, ensure_ascii=False, default=str)
        if len(text) > _MOST_SCENARIO_CHARACTERS:
            text = f"{text[:_MOST_SCENARIO_CHARACTERS]}\n… {words['scenario_cut']}"
        yield Fold(words["scenario"], [Text(text, "code")], is_printed=len(text) < _MOST_PRINTED_CHARACTERS)

    def _scope(self) -> str:
        """Say how many trades, methods and strategies ran, and on what."""
        kind = lane_kind(self._info)
        kind = "one_start" if kind == "starts" and self._ranked["lanes"].max() == 1 else kind
        counts = {key: self._language.count(self._ranked[key].nunique(), key) for key in KEYS}
        scope = self._words["scope" if self._is_hedging else "own_scope"].format(
            sampling=self._words["sampling"][kind], **counts
        )
        return f"{counts['case']}, {scope}" if self._shown.has_cases else scope

    def _rows_left_out(self, shown: int) -> Iterator[Block]:
        if (count := len(self._ranked) - shown) > 0:
            yield Text(self._words["rows_left_out"].format(count=self._language.number(count, 0)), "note")

    def _tie_note(self) -> Iterator[Block]:
        if self._shown.rows["tied"].any():
            yield Text(self._words["tie_note"], "note")

    def _run_charts(self) -> Iterator[Block]:
        charts = list(self._gallery.of_run().values())
        if not charts:
            return
        shown = charts[:_MOST_RUN_CHARTS]
        sizes = [size_in_page(chart_json(chart)) for chart in shown]
        while sum(sizes[: len(shown)]) > _RUN_CHART_BYTES:
            shown.pop()
        yield Heading(self._words["of_run"])
        yield Plots(shown)
        if left_out := len(charts) - len(shown):
            yield Text(self._words["charts_left_out"].format(count=self._language.number(left_out, 0)), "note")

    def _widget_data(self, budget: int) -> dict[str, Any]:
        """The charts behind the pickers. A study by strike leaves three fifths of the bytes to its daily tables."""
        rows, has_days = self._shown.rows, bool(self._study.strike_sets)
        data = explorer_data(self._tables, rows, self._language, budget * 2 // 5 if has_days else budget)
        if has_days:
            data["days"] = daily_tables(self._tables, rows, self._language, budget - size_in_page(data))
        return data | {"case_names": {str(case): self._case(case) for case in rows["case"].unique()}}
