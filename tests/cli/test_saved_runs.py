"""`report` and `compare`, and users' names in every output, on real runs."""

import csv
import errno
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import simulator
from kit import thorough
from simulator.cli import main
from simulator.results.folder import RECORD

SCENARIO = """
name = {name}
market = {{ kind = "hull_white", rate = "12%", alpha = 0.3, sigma = "2%", paths = 8 }}
trades = [{{ id = {name}, kind = "percent_cdi_note", maturity = "10d", percent = "200%", notional = 1e6 }}]
methods = [{{ id = {name}, kind = "market" }}]
strategies = [{{ id = {name}, kind = "delta" }}, {{ kind = "unhedged" }}]
"""


@pytest.fixture(autouse=True)
def _in_a_deep_folder(tmp_path, monkeypatch):
    (tmp_path / "a/b/c").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "a/b/c")


def run(*arguments, name="note"):
    Path("s.toml").write_text(SCENARIO.format(name=json.dumps(name)))
    assert main(["run", "s.toml", "--threads", "1", *arguments]) == 0


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def test_report_draws_both_reports_and_lists_them(monkeypatch):
    run("--out", "r", "--set", "output.report=false")
    Path("r/report.html").write_text("mine")
    before = contents("r")
    monkeypatch.chdir("r")
    assert main(["report", ".", "--language", "pt-BR"]) == 0
    after = contents(".")
    assert after.pop("report.kept-1.html") == b"mine"
    manifest = json.loads(after["run.json"])
    assert manifest == json.loads(before["run.json"]) | {"files": sorted(after.keys() - {RECORD})}
    assert all(after[name] == before[name] for name in before if name.endswith(".csv"))
    assert "Resumo" in openpyxl.load_workbook("report.xlsx").sheetnames
    assert b'lang="pt-BR"' in after["report.html"]


@pytest.mark.parametrize("edited", ["report.xlsx", "summary.csv", "run.json"])
def test_run_and_save_lose_no_byte_of_the_users(edited):
    run("--out", "r")
    Path("r/notes.txt").write_text("mine")
    writers = (lambda: run("--out", "r"), lambda: simulator.run("s.toml").save("r"))
    for number, write in enumerate(writers, 1):
        edit = Path("r", edited).read_bytes() + b" " * number
        Path("r", edited).write_bytes(edit)
        write()
        assert contents("r")[edited.replace(".", f".kept-{number}.")] == edit
    assert Path("r/notes.txt").read_text() == "mine"
    assert len(list(Path("r").glob("*.kept-*"))) == 2
    assert simulator.load("r").outcomes.lane.max() == 7


def test_an_unedited_run_is_replaced_with_nothing_left_over():
    run("--out", "r", "--set", "output.report=false")
    assert main(["report", "r"]) == 0
    run("--out", "r", "--set", "output.report=false", "--set", "output.format=parquet")
    assert {name for name in contents("r") if not name.endswith(".parquet")} == {"run.json", RECORD}


def test_a_run_stored_without_checksums_is_drawn_and_keeps_its_reports_once():
    run("--out", "r")
    Path("r", RECORD).unlink()
    before = contents("r")
    for language in ("pt-BR", "en"):
        assert main(["report", "r", "--language", language]) == 0
    after = contents("r")
    kept = {name: after.pop(name.replace(".", ".kept-1.")) for name in ("report.html", "report.xlsx")}
    assert after.keys() == before.keys() | {RECORD}
    assert after | kept == before | {RECORD: after[RECORD]}


def test_a_redrawn_page_is_the_runs_own():
    run("--out", "r")
    page = Path("r/report.html").read_text(encoding="utf-8")
    Path("r/report.html").unlink()
    assert main(["report", "r"]) == 0
    same = Path("r/report.html").read_text(encoding="utf-8") == page
    assert same


@pytest.mark.parametrize("refused", [thorough("report.html"), "report.xlsx"])
def test_a_file_that_is_open_elsewhere_leaves_the_run_as_it_was(refused, monkeypatch, capsys):
    run("--out", "r")
    before, rename = contents("r"), Path.rename

    def refusing(source, target):
        if source == Path("r", refused).resolve():
            raise PermissionError(errno.EACCES, "Permission denied", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", refusing)
    assert main(["report", "r", "--language", "pt-BR"]) == 2
    assert "files open" in capsys.readouterr().err
    assert contents("r") == before


@pytest.mark.parametrize("command", [["report", "."], ["report", "no/where"], ["compare", ".", "."]])
def test_what_is_no_run_is_refused(command, capsys):
    assert main(command) == 2
    assert "Give the directory" in capsys.readouterr().err and not contents(".")


def test_compare_gives_the_setting_and_what_it_did(capsys):
    run("--out", "free")
    run("--out", "dear", "--set", "costs.per_contract=2")
    capsys.readouterr()
    assert main(["compare", "free", "dear", "--json"]) == 0
    changes = json.loads(capsys.readouterr().out)
    assert changes["scenario"] == [{"key": "costs.per_contract", "before": 0, "after": 2}]
    hedged, unhedged = changes["results"]
    free, dear = (pd.read_csv(f"{name}/outcomes.csv").query("strategy == 'note'") for name in ("free", "dear"))
    assert hedged["lane_by_lane"]["largest"]["change"] == pytest.approx((dear.hedging_error - free.hedging_error).min())
    assert (hedged["lane_by_lane"]["changed"], unhedged["changed"]) == (8, False)
    main(["compare", "free", "dear"])
    assert "Results changed in 1 of 2" in capsys.readouterr().out
    main(["compare", "free", "free"])
    assert "identical" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["=1+1", "<script>x</script>", thorough("[red]x[/b]"), "../../x", thorough("..")])
def test_a_name_stays_text_and_writes_nothing_outside_the_run(name, tmp_path, capsys):
    run(name=name)
    assert name in capsys.readouterr().out
    (out,) = Path("reports").resolve().iterdir()
    assert main(["report", str(out)]) == 0
    assert {file for file in tmp_path.rglob("*") if file.is_file() and file.parent != out} == {Path("s.toml").resolve()}

    cells = {cell for file in out.glob("*.csv") for row in csv.reader(file.read_text().splitlines()) for cell in row}
    assert {name, f"'{name}"} & cells and not any(cell.startswith("=") for cell in cells)
    cells = [cell for sheet in openpyxl.load_workbook(out / "report.xlsx") for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value == name} == {"s"}
    assert not any(cell.data_type == "f" for cell in cells)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<script>x" not in page and name.replace("<", "&lt;").replace(">", "&gt;") in page

    run("--out", "other", "--set", "market.seed=5", name=name)
    for command in (["compare", str(out), "other"], ["price", "s.toml"], ["check", "s.toml"]):
        capsys.readouterr()
        assert main(command) == 0
        assert name in capsys.readouterr().out
