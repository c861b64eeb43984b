"""Files written for, or by, an earlier release still open. Never regenerate them: add a folder for a new format."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import simulator
from simulator.cli import main
from simulator.results import read_run

FORMAT_1 = Path(__file__).parent / "released" / "format_1"
TABLES = ("outcomes", "summary", "ledger", "holdings", "positions")


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """With the line that CHANGELOG.md gives for the earlier default of `vasicek`."""
    return simulator.run(FORMAT_1 / "scenario.toml", set={"methods.0.daily": False}).save(
        tmp_path_factory.mktemp("released") / "rerun"
    )


@pytest.mark.parametrize("table", TABLES)
def test_a_table_opens_whole_and_its_scenario_still_writes_its_columns(rerun, table):
    plain = pd.read_csv(FORMAT_1 / "run" / f"{table}.csv")
    assert getattr(read_run(FORMAT_1 / "run"), table).shape == plain.shape
    today = getattr(read_run(rerun), table)
    assert len(today) == len(plain) > 0
    assert set(plain.columns) <= set(today.columns)


def test_the_scenario_keeps_its_meaning(rerun):
    then, now = read_run(FORMAT_1 / "run").outcomes, read_run(rerun).outcomes
    for column in ("premium", "total", "hedging_error"):
        assert now[column].tolist() == pytest.approx(then[column].tolist(), abs=0.005)


def test_its_reports_are_drawn(tmp_path):
    run = shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    assert main(["report", str(run)]) == 0
    assert "desk" in (run / "report.html").read_text(encoding="utf-8")
    assert (run / "report.xlsx").is_file()


def test_it_is_compared_with_a_new_run(rerun, capsys):
    assert main(["compare", str(FORMAT_1 / "run"), str(rerun)]) == 0
    assert "no results can be compared" not in capsys.readouterr().out
