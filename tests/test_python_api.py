"""The whole product from Python: each function gives what its command prints."""

import json
import pickle
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dihedge
import simulator
from kit import CALL, HULL_WHITE, NOTE, VASICEK, scenario
from simulator.cli import main
from simulator.reporting.document import Table

PERIOD = "--from 2013-01-02 --to 2014-06-30"
CALLS = {
    "price demo --date 2026-02-02": lambda data: dihedge.price("demo", date="02/02/2026"),
    "price demo --by book --shift -1%:1%:1%": lambda data: dihedge.price("demo", by="book", shift=[-0.01, 0, "100bp"]),
    "price demo --set trades.0.percent=130%": lambda data: dihedge.price("demo", set={"trades.0.percent": "130%"}),
    f"estimate cir {PERIOD} --rate-basis annual": lambda data: dihedge.estimate(
        "cir", start=date(2013, 1, 2), end=pd.Timestamp("2014-06-30"), rate_basis="annual", data=data
    ),
    f"estimate hjm {PERIOD} --factors 2": lambda data: dihedge.estimate(
        "hjm", "2013-01-02", "2014-06-30", factors=2, data=data
    ),
    f"estimate variogram {PERIOD} --series 1y": lambda data: dihedge.estimate(
        "variogram", "2013-01-02", "2014-06-30", series="1y", data=data
    ),
    "fit vasicek --date 2015-01-02 --min-volume 500": lambda data: dihedge.fit(
        "vasicek", date="2015-01-02", min_volume=500, data=data
    ),
    "forecast --date 2015-01-02 --to 2015-02-02 --paths 200": lambda data: dihedge.forecast(
        date="2015-01-02", end="2015-02-02", paths=200, data=data
    ),
}


def test_both_names_give_the_same_objects():
    assert dihedge.__all__ == simulator.__all__ == dir(dihedge)
    assert all(getattr(dihedge, name) is getattr(simulator, name) for name in dihedge.__all__)


def test_the_import_and_the_help_load_no_library():
    slow = {"numpy", "pydantic", "inspect"}
    script = f"import sys, dihedge, simulator.cli as c; c.build_parser(); print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


@pytest.mark.parametrize("line", CALLS)
def test_a_function_gives_what_its_command_prints_and_shows_itself(line, invented_history, capsys):
    readout = CALLS[line](invented_history)
    assert main([*line.split(), "--data", str(invented_history), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == readout.json
    assert main([*line.split(), "--data", str(invented_history)]) == 0
    printed, page = capsys.readouterr().out, readout._repr_html_()
    table = next(block for block in readout.document("terminal").blocks() if isinstance(block, Table))
    for column in table.resolved_columns(readout.language):
        cell = column.text(table.rows[column.key].iloc[0], readout.language)
        assert cell in printed and cell in repr(readout) and (not cell or f">{cell}</td>" in page)
    assert ("<img" in page) == (not line.startswith("estimate cir") and ("price" not in line or "--by" in line))
    assert isinstance(readout.table, pd.DataFrame) and len(readout.table)


def test_the_tables_hold_the_figures_as_numbers_and_dates():
    book = scenario(HULL_WHITE, [NOTE | {"book": "b"}, CALL | {"book": "b"}], [VASICEK])
    prices, ladder, moved = (dihedge.price(book, **how) for how in ({}, {"by": "book"}, {"shift": "-1bp:1bp:2bp"}))
    assert prices.table["date"].tolist() == [pd.Timestamp("2026-01-02")] * 2
    assert prices.table["value"].sum() == pytest.approx(ladder.tables["books"]["value"].item())
    assert ladder.table["dv01"].sum() == pytest.approx(prices.table["dv01"].sum(), rel=1e-3)
    assert moved.table["pnl"].diff()[1] / 2 == pytest.approx(prices.table["dv01"].sum(), rel=1e-4)
    assert set(moved.table["book"]) == {"b"}


def test_numpy_values_serve_as_arguments_and_a_readout_pickles():
    book = scenario(HULL_WHITE, (NOTE | {"percent": np.array([1.0, 1.5]), "maturity": np.datetime64("2026-07-01")},))
    ladder = dihedge.price(
        book, date=np.datetime64("2026-02-02T00:00:00"), by="book", set={"trades.0.quantity": np.int64(2)}
    )
    assert ladder.tables["books"]["book"].tolist() == ["percent_cdi_note[1.0]", "percent_cdi_note[1.5]"]
    assert ladder.tables["vegas"]["vega"].sum() == 0
    again = pickle.loads(pickle.dumps(ladder))
    assert again.table.equals(ladder.table) and again.figure().axes


def test_a_name_stays_text_in_a_notebook():
    page = dihedge.price(scenario(HULL_WHITE, [NOTE | {"id": "<b>x&"}]), by="book")._repr_html_()
    assert "<b>x&" not in page and "&lt;b&gt;x&amp;" in page


def test_a_saved_run_loads_and_its_figures_show_themselves(tmp_path):
    result = dihedge.run(scenario(HULL_WHITE, [NOTE]), set={"market.paths": 5, "output.report": False})
    loaded = dihedge.load(result.save(tmp_path / "run"))
    assert loaded.outcomes["total"].tolist() == result.outcomes["total"].tolist() and len(loaded.outcomes) == 5
    assert loaded.figure(loaded.charts()[0])._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dihedge.price("demo", date="2/1/26"), "`date`: '2/1/26' is not a date"),
        (lambda: dihedge.price("demo", dat="2026-01-02"), "unknown keyword 'dat'; did you mean 'date'"),
        (lambda: dihedge.price("demo", by="desk"), "`by`: it should be 'book'"),
        (lambda: dihedge.price("demo", shift=[-100, 100]), "`shift`: '-100.0' has no unit; add bp"),
        (lambda: dihedge.price("demo", shift=0.01), "`shift`: expected a list"),
        (lambda: dihedge.price("demo", plot="chart.jpg"), "`plot`: cannot tell the format"),
        (lambda: dihedge.price("demo", plot_trade="nota"), "`plot_trade`: no trade 'nota'"),
        (lambda: dihedge.price(5), "5 is no scenario"),
        (lambda: dihedge.price(dihedge.Scenario.load("demo"), set={"name": "x"}), "give it to Scenario.load"),
        (lambda: dihedge.estimate("hjm", "2013-01-02", "2014-01-02", series="1y"), "unknown keyword 'series'"),
        (lambda: dihedge.estimate("hjm", "2013-01-02"), "`end`: this key is required"),
        (lambda: dihedge.estimate("hjm", "2014-01-02", "2013-01-02"), "`end` 2013-01-02 is before `start`"),
        (lambda: dihedge.fit("vasicek"), "give `date`, or both `start` and `end`"),
        (lambda: dihedge.fit("vasicek", "2015-01-02"), "another directory with `data`"),
        (lambda: dihedge.forecast("2015-01-02", "2015-02-02", paths=7), "cannot draw `paths` 7"),
        (lambda: dihedge.run("demo", set=["name=x"]), "`set` is"),
        (lambda: dihedge.run("demo", threads="2"), "threads is '2'"),
        (lambda: dihedge.price("demo", set={"trades": []}), "trades: there are none to hedge"),
        (lambda: dihedge.load("nowhere"), "nowhere"),
    ],
)
def test_bad_input_names_keywords_and_no_flag(call, message):
    with pytest.raises(dihedge.InputError) as error:
        call()
    assert message in str(error.value) and "--" not in str(error.value)


def test_the_example_notebook_runs_and_shows_tables_and_charts(tmp_path):
    import nbformat
    from nbclient import execute

    notebook = nbformat.read(Path(__file__).parents[1] / "docs" / "examples" / "first_hedge.ipynb", 4)
    cells = [cell for cell in execute(notebook, cwd=str(tmp_path), timeout=300).cells if cell.cell_type == "code"]
    shown = [{kind for output in cell.outputs for kind in output.get("data", ())} for cell in cells]
    assert all(kinds & {"text/html", "image/png"} for kinds in shown[1:])
    assert any("image/png" in kinds for kinds in shown)
