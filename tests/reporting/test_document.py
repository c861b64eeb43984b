"""One method gives a table, and every medium draws it."""

import io
import tomllib
from collections import Counter
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from fake_run import fake_run

import simulator
from simulator.reporting import columns, html
from simulator.reporting.columns import column
from simulator.reporting.document import Table
from simulator.reporting.language import Language
from simulator.reporting.presentation import section
from simulator.reporting.report import RunReport
from simulator.reporting.workbook import workbook
from simulator.studies.copom import MeetingsAhead

FEES = pd.DataFrame(
    {"book": ["=<b>"], "date": [pd.Timestamp("2026-03-02")], "cost": [-1234.567], "rate": [0.13255], "shift": [0.00125]}
)


class WithFees:
    @section()
    def _fees(self):
        yield Table("fees", FEES, list(FEES), "Fees paid")


def a_run(language):
    return type("Run", (WithFees, RunReport), {})(fake_run(lanes=3, sessions=3), language)


def a_readout(language):
    kind = type("Meetings", (WithFees, MeetingsAhead), {})
    return kind(date=datetime(2026, 3, 2).date(), last_cdi=0.15, meetings=[], notices=Counter(), language=language)


@pytest.mark.parametrize("make", [a_run, a_readout])
@pytest.mark.parametrize(
    ("code", "cells"),
    [("en", ["2026-03-02", "-1,234.57", "13.255%", "12.5"]), ("pt-BR", ["02/03/2026", "-1.234,57", "13,255%", "12,5"])],
)
def test_a_new_table_is_one_function_and_appears_in_every_medium(make, code, cells):
    shown = make(Language(code))
    assert ["=<b>", *cells] in [line.split() for line in repr(shown).splitlines()]
    for text in (html.page(shown.document("page")), shown._repr_html_()):
        assert "Fees paid" in text and "=&lt;b&gt;</td>" in text and all(f">{cell}</td>" in text for cell in cells)
    sheet = openpyxl.load_workbook(io.BytesIO(workbook(shown.document("workbook"))))["Fees"]
    assert [cell.value for cell in sheet[3]] == ["=<b>", datetime(2026, 3, 2), -1234.567, 0.13255, 12.5]
    assert (sheet["A3"].data_type, sheet["D3"].number_format) == ("s", "#,##0.000%")


def test_every_column_has_both_headings_and_a_format_that_works():
    catalogue = tomllib.loads(Path(columns.__file__).with_suffix(".toml").read_text("utf-8"))["columns"]
    for name, entry in catalogue.items():
        assert [column(name, Language(code)).heading for code in ("en", "pt-BR")] == [entry["en"], entry["pt-BR"]]
        shown = column(name, Language())
        if not shown.is_text:
            assert float(shown.text(100 / shown.factor, Language()).rstrip("%")) == 100, name


def test_any_readout_saves_a_page_that_sorts_and_a_workbook(tmp_path, visit):
    prices = simulator.price("demo", set={"trades.0.id": "a/b"})
    prices.save(tmp_path)
    values = [row[3] for row in openpyxl.load_workbook(tmp_path / "price.xlsx").active.iter_rows(3, values_only=True)]
    assert values == pytest.approx(prices.table["value"].tolist())
    page = visit(tmp_path / "price.html")
    page.locator("th button", has_text="Value").click()
    shown = page.locator("table").first.locator("td:nth-child(4)").all_text_contents()
    assert shown == [f"{value:,.2f}" for value in sorted(values)]


def test_a_workbook_has_its_title_and_an_empty_ticket_keeps_its_columns(invented_history, tmp_path):
    trade = {"kind": "ltn", "maturity": "F28", "quantity": 30}
    market = {"kind": "history", "data": str(invented_history), "start": "2026-03-02"}
    sheet = simulator.daily({"name": "small", "market": market, "trades": [trade]}, date="2026-03-16", out=tmp_path)
    book = openpyxl.load_workbook(tmp_path / "daily.xlsx")
    assert book.worksheets[0]["A1"].value.startswith("small on 2026-03-16.")
    assert [cell.value for cell in book["Ticket"][2]][:3] == ["Book", "Method", "Contract"]
    assert book["Ticket"].max_row == 2 and sheet.tables["ladder"]["side"].str.upper().isna().all()
