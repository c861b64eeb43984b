"""report.xlsx: a run's tables as real numbers and dates, with formats and frozen headers."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.analysis.changes import flattened
from simulator.reporting.cases import CaseNames
from simulator.reporting.caveats import caveats
from simulator.reporting.heading import heading
from simulator.reporting.language import Language
from simulator.reporting.numbers import basis_points_per_real
from simulator.reporting.ranking import ERRORS, MONEY, ranked
from simulator.results import KEYS, RunTables
from simulator.results.large import run_bounds

# Each cell costs some ten microseconds, so the long tables are a sample and their files hold the rest.
_MOST_ROWS = {
    "pnl": 3_000, "ranking": 3_000, "summary": 1_000, "comparisons": 1_000,
    "outcomes": 400, "ledger": 260, "holdings": 260, "positions": 500,
}  # fmt: skip
_MOST_SETTINGS = 2_000
_RANKING = (
    *KEYS, "rank", "tied_with_best", "lanes", "independent_periods", "score", "score_bp", "hedging_error_rms",
    "hedging_error_mean", "mean_bp", "hedging_error_low", "hedging_error_high", "hedging_error_es95", "costs_mean",
    "charge_mean", "charge_mean_bp", "charge_95", "charge_95_bp", "charge_95_low", "charge_95_high", "total_mean",
    "no_vega",
)  # fmt: skip
_STATISTIC = re.compile(r"(.+)_(mean|sd|rms|se|low|high|es95|q\d\d|verdict)")
_AMOUNT, _WHOLE, _PERCENT, _FINE = "#,##0.00", "#,##0", "0.0000%", "#,##0.000000"
_FORMATS = {
    **dict.fromkeys(("rate", "vol", "fixed_rate", "model_premium", "realised_premium", "premium_error"), _PERCENT),
    **dict.fromkeys(("delta", "quantity", "gamma"), "#,##0.0000"),
    "strike": "[<1]0.0000%;#,##0.00",  # a rate for a DI1 option, and index points for the others
    **dict.fromkeys(("test_rate", "test_vol", "test_variance"), "0.000"),
    "rank_live": _WHOLE,
    "lane": "0",
}
_PARAMETERS = ("alpha", "theta", "sigma")
_EXCEL_EPOCH = np.datetime64("1899-12-30")
_HEADER_ROW = 1  # beneath the note


def write_workbook(tables: RunTables, path: str | Path) -> Path:
    """Write the workbook in the run's language. Excel takes the decimal mark from the reader's own settings."""
    import xlsxwriter

    language = Language.of(tables)
    words = language.words["excel"]
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        book = _Book(workbook, words)
        warnings = [*caveats(tables, language), *language.warnings(tables.info)]
        said = heading(tables.info["assumptions"], language)
        suffix = tables.info.get("scenario", {}).get("output", {}).get("format", "csv")
        for name, frame in _frames(tables, language):
            shown = _sample(frame, name)
            page = language.words["page"]
            note = f"{said} {page['pnl_note']} {page['definition']}" if name == "pnl" else words["notes"][name]
            if cut := len(shown) < len(frame):
                file = f"{'summary' if name in ('pnl', 'ranking') else name}.{suffix}"
                counts = (language.number(len(each), 0) for each in (shown, frame))
                note = f"{words['cut'].format(*counts, file)} {note}"
            if name in ("pnl", "ranking") and warnings:
                note = f"{note} {words['warned']}"
            book.add_table(words["sheets"][name], shown, note, cut)
        book.add_facts(words["sheets"]["run"], _facts(tables.info, warnings, language))
    Path(path).write_bytes(content.getvalue())  # so that a full disk is an OSError, which xlsxwriter would hide
    return Path(path)


def _frames(tables: RunTables, language: Language) -> Iterator[tuple[str, pd.DataFrame]]:
    ranking = ranked(tables)
    scale = ranking["notional_mean"].map(basis_points_per_real)
    ranking = ranking.assign(score_bp=ranking["score"] * scale, mean_bp=ranking["hedging_error_mean"] * scale)
    yield "pnl", ranking[[*KEYS, *MONEY, *ERRORS]].assign(case=ranking["case"].map(CaseNames(tables.info, language)))
    yield "ranking", ranking[list(_RANKING)]
    for name in list(_MOST_ROWS)[2:]:
        frame = getattr(tables, name, tables.extras.get(name))
        if frame is not None and len(frame):
            yield name, frame


def _sample(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """The first rows; of the outcomes, the first lanes of every combination."""
    most = _MOST_ROWS[name]
    if name == "outcomes" and len(frame) > most:
        bounds = run_bounds(frame).tolist()
        each = max(most // (len(bounds) - 1), 1)
        frame = frame.iloc[[row for first, last in pairwise(bounds) for row in range(first, last)[:each]][:most]]
    return frame.head(most)


def _facts(info: Mapping[str, Any], warnings: list[str], language: Language) -> list[tuple[str, Any]]:
    words = language.words["excel"]
    facts = [(words["name"], info.get("name", ""))]
    facts += [(words["warning"], warning) for warning in warnings]
    facts += [(f"SHA-256 {file}", digest) for file, digest in info.get("data", {}).items()]
    facts += [(words["version"].format(name), version) for name, version in info.get("versions", {}).items()]
    settings = [each for each in flattened(info.get("scenario", {})).items() if each[0] != "description"]
    if len(settings) > _MOST_SETTINGS:
        settings[_MOST_SETTINGS:] = [("…", words["more_settings"])]
    return facts + settings


class _Book:
    def __init__(self, workbook: Any, words: Mapping[str, Any]) -> None:
        self._workbook, self._words = workbook, words
        # The prefix keeps "=1+1" as text even after the reader edits its cell.
        self._text = workbook.add_format({"quote_prefix": True})
        self._header = workbook.add_format(
            {"bold": True, "text_wrap": True, "valign": "top", "font_color": "white", "bg_color": "#1B2733"}
        )

    def add_table(self, title: str, frame: pd.DataFrame, note: str, cut: bool) -> None:
        sheet = self._workbook.add_worksheet(title)
        look = {"bold": True, "font_color": "#B34700"} if cut else {"italic": True, "font_color": "#5B6773"}
        sheet.write_string(0, 0, note, self._workbook.add_format(look))
        for number, (name, column) in enumerate(frame.items()):
            label = self._label(str(name))
            self._write_text(sheet, _HEADER_ROW, number, label, self._header)
            width = self._write_column(sheet, number, str(name), column)
            sheet.set_column(number, number, min(max(width, len(label) / 2, *map(len, label.split())) + 3, 45))
        sheet.set_row(_HEADER_ROW, 48)
        sheet.freeze_panes(_HEADER_ROW + 1, len(KEYS))
        sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(frame), frame.shape[1] - 1)
        sheet.repeat_rows(_HEADER_ROW)
        sheet.set_landscape()

    def add_facts(self, title: str, facts: list[tuple[str, Any]]) -> None:
        sheet = self._workbook.add_worksheet(title)
        sheet.write_row(0, 0, self._words["facts"], self._header)
        left = self._workbook.add_format({"align": "left"})
        wrapped = self._workbook.add_format({"quote_prefix": True, "text_wrap": True})
        for row, (name, value) in enumerate(facts, 1):
            self._write_text(sheet, row, 0, name, self._text)
            if isinstance(value, int | float) and math.isfinite(value):
                sheet.write(row, 1, value, left)
            else:
                self._write_text(sheet, row, 1, str(value), wrapped)
        sheet.set_column(0, 0, 38)
        sheet.set_column(1, 1, 110)
        sheet.freeze_panes(1, 0)

    def _label(self, name: str) -> str:
        columns, statistics = self._words["columns"], self._words["statistics"]
        match = _STATISTIC.fullmatch(name)
        if name.startswith("test_") and match and match[2] in ("low", "high"):
            return f"{columns[match[1]]}, {columns[match[2]]}"
        if name not in columns and match and match[1] in columns:
            return f"{columns[match[1]]}, {statistics.get(match[2], match[2])}"
        return str(columns.get(name, name))

    def _write_column(self, sheet: Any, number: int, name: str, column: pd.Series) -> int:
        """Returns the width that the cells need, in characters. A missing value leaves its cell empty."""
        rows = (np.flatnonzero(column.notna()) + _HEADER_ROW + 1).tolist()
        present, kind = column.dropna(), column.dtype.kind
        if kind == "b":
            for row, truth in zip(rows, present.tolist(), strict=True):
                sheet.write_boolean(row, number, truth)
            return len("VERDADEIRO")
        if kind not in "iufM":
            texts = [str(each) for each in present.tolist()]
            for row, text in zip(rows, texts, strict=True):
                self._write_text(sheet, row, number, text, self._text)
            return max(map(len, texts), default=0)
        if kind == "M":
            values = (present.to_numpy() - _EXCEL_EPOCH) / np.timedelta64(1, "D")
            pattern, width = self._words["date_format"], len("yyyy-mm-dd")
        else:
            values = present.to_numpy(float)
            pattern = _number_format(name, whole=kind != "f")
            width = len(f"{-np.abs(values).max(initial=0):,.0f}") + len(pattern.partition(".")[2][:6]) + 1
        style = self._workbook.add_format({"num_format": pattern})
        for row, value in zip(rows, values.tolist(), strict=True):
            if math.isfinite(value):
                sheet.write_number(row, number, value, style)
            else:
                sheet.write_string(row, number, str(value), self._text)
        return width

    def _write_text(self, sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would pass it through as its own XML
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)


def _number_format(name: str, whole: bool) -> str:
    match = _STATISTIC.fullmatch(name)
    measure = match[1] if match else name
    return _FORMATS.get(measure, _WHOLE if whole else _FINE if measure in _PARAMETERS else _AMOUNT)
