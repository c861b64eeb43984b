import io

import pytest
import xlsxwriter

from simulator.data.reading import Hints
from simulator.data.tabular.trade_table import read_rows
from simulator.data.tabular.user_tables import read_content
from simulator.errors import InputError


def workbook(*rows):
    """The table starts at B3 of the second sheet. Text that starts with # is saved as a formula's error."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.add_worksheet("Capa").write_formula(3, 2, "=1/0", None, "#DIV/0!")
        sheet = book.add_worksheet("Preços & taxas")
        for row, cells in enumerate(rows, 2):
            for column, cell in enumerate(cells, 1):
                if str(cell).startswith("#"):
                    sheet.write_formula(row, column, "=NA()", None, cell)
                else:
                    sheet.write(row, column, cell)
    return file.getvalue()


def wide(cell):
    return workbook(["date", "F25", "F27"], ["2023-02-02", 0.12972, cell], ["2023-02-15", 0.1301, 0.1335])


WIDE_CSV = b"date,F25,F27\n2023-02-02,0.12972,#N/A\n2023-02-15,0.1301,0.1335\n"


@pytest.mark.parametrize("table", [None, "di1_settlements"])
@pytest.mark.parametrize(("content", "place"), [(wide("#N/A"), "row 4"), (WIDE_CSV, "line 2")], ids=["xlsx", "csv"])
def test_a_price_that_was_not_found_is_noted(content, place, table):
    reading = read_content("mine", content, Hints(table=table))
    assert len(reading.tables[0][1]) == 3
    assert reading.notes == [f"prices left out for being #N/A: 1; the first is on {place}, column F27"]


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#VALUE!"])
def test_any_other_error_in_place_of_a_price_is_refused(error):
    with pytest.raises(InputError, match=f"row 4, column F27: is {error}"):
        read_content("mine", wide(error), Hints())


def test_an_empty_price_needs_no_note():
    assert read_content("mine", wide(""), Hints()).notes == []


def test_a_trade_keeps_its_error_cells_apart_from_empty_ones():
    content = workbook(["id", "notional", "spread"], ["a", 100, "#REF!"], ["b", 100, ""], ["#N/A"] * 3)
    (failed, empty, lost), *_ = read_rows("book", content, Hints(), [], [])
    assert (failed.blanks, empty.blanks) == ({"spread": "#REF!"}, {"spread": ""})
    assert lost.place == "row 6"
    assert "formulas that failed" in lost.faults[""]
