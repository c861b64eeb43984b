from datetime import datetime

import openpyxl
import pytest
from fake_run import fake_run

from kit import write_report


def opened(run, folder):
    return openpyxl.load_workbook(write_report(run, folder).with_suffix(".xlsx"))


def column(sheet, title):
    return next(cells[2:] for cells in sheet.iter_cols() if cells[1].value == title)


def test_cells_are_numbers_and_dates_with_formats_under_frozen_headers(tmp_path):
    run = fake_run(lanes=10, warnings=["Vols are a proxy."])
    book = opened(run, tmp_path)
    errors = column(book["Outcomes"], "Hedging error")
    assert [cell.value for cell in errors] == pytest.approx(run.outcomes["hedging_error"].tolist(), rel=1e-15)
    assert errors[0].number_format == "#,##0.00"
    assert column(book["Outcomes"], "Start")[0].value == datetime(2015, 1, 2)
    assert column(book["Outcomes"], "Matured")[0].value is True
    assert column(book["Outcomes"], "Strike")[0].value is None
    in_reais, in_bp = (cell.value for cell in book["Ranking"][3][8:10])
    assert in_reais in set(run.summary.score) and in_bp == pytest.approx(
        in_reais / 100
    )  # a basis point of R$ 1 million
    assert {sheet.freeze_panes for sheet in book} == {"E3", "B3", "A3"}
    assert "Only" not in book["Outcomes"]["A1"].value
    assert ("Vols are a proxy.",) in book["Warnings"].values and "Warnings sheet" in book["P&L"]["A1"].value


def test_a_long_table_says_what_it_left_out_and_keeps_every_combination(tmp_path):
    sheet = opened(fake_run(lanes=100), tmp_path)["Outcomes"]
    assert sheet["A1"].value.startswith(f"Only {sheet.max_row - 2} of 1,200 rows are here: outcomes.csv")
    assert len(set(sheet.iter_rows(min_row=3, max_col=4, values_only=True))) == 12


def test_portuguese(tmp_path):
    run = fake_run(lanes=100)
    run.info["scenario"]["output"] = {"language": "pt-BR", "format": "parquet"}
    sheet = opened(run, tmp_path)["Resultados"]
    assert "de 1.200 linhas estão aqui: outcomes.parquet" in sheet["A1"].value
    assert column(sheet, "Início")[0].number_format == "dd/mm/yyyy"


def test_names_stay_text(tmp_path):
    names = ("=1+1", "{=1+1}", "007", "mailto:a", "<r>a & b</r>")
    cells = column(opened(fake_run(trades=names, lanes=3), tmp_path)["Summary"], "Trade")
    assert {(cell.value, cell.data_type, cell.hyperlink) for cell in cells} == {(name, "s", None) for name in names}
