"""`daily`, `optimise` and plots never replace a file that the user made or edited."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image

import simulator
from simulator import InputError
from simulator.cli import main

BOND = """
name = "bond"
market = { kind = "history", start = 2026-03-02 }
trades = [{ kind = "ltn", maturity = 2029-01-01, quantity = 100000, book = "desk" }]
risk = { window = 100, stress = [] }
"""
CALL = """
market = { kind = "hull_white", rate = "12%", alpha = 0.3, sigma = "2%", paths = 50 }
trades = [{ kind = "idi_option", maturity = "3d" }]
strategies = [{ kind = "delta" }]
costs = { rate_spread = "0.02%" }
sweep = { "strategies.0.every" = [1, 2] }
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bond.toml").write_text(BOND)
    Path("call.toml").write_text(CALL)


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


def test_daily_has_a_folder_for_each_date_and_leaves_a_booked_ticket(invented_history, capsys):
    command = ["daily", "bond.toml", "--data", str(invented_history)]
    folder = Path("reports/bond-daily/2026-03-16")
    for day in ("2026-03-16", "16/03/2026"):
        assert main([*command, "--date", day]) == 0
    ticket = folder / "ticket.csv"
    ticket.write_bytes(ticket.read_bytes() + b"traded at 13.70%")
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)

    assert main([*command, "--date", "2026-03-17"]) == 0
    assert Path("reports/bond-daily/2026-03-17/ticket.csv").exists()
    capsys.readouterr()
    assert main([*command, "--date", "2026-03-16"]) == 2
    assert "ticket.csv is not as dihedge wrote it" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"ticket\.csv is not as.*`out`"):
        simulator.daily("bond.toml", date="2026-03-17", data=invented_history, out=folder)
    assert contents(folder) == before


def test_without_a_date_the_folder_is_the_last_sessions(invented_history, capsys):
    assert main(["daily", "bond.toml", "--data", str(invented_history), "--set=market.start=2026-08-26", "--json"]) == 0
    (book,) = json.loads(capsys.readouterr().out)
    assert Path("reports/bond-daily", book["date"], "daily.html").exists()


@pytest.mark.parametrize("name", ["strategies.toml", "candidates.csv", "optimise.html", "frontier.png"])
def test_optimise_refuses_a_file_of_the_users_before_it_searches(name, monkeypatch, capsys):
    Path(name).write_text(CALL)
    before = contents(".")
    monkeypatch.delattr("simulator.studies.hedges.lanes.Lanes.run")
    assert main(["optimise", name, "--out", "."]) == 2
    assert f"{name} is not as dihedge wrote it" in capsys.readouterr().err
    with pytest.raises(InputError, match=name):
        simulator.optimise(name, out=".")
    assert contents(".") == before


def test_optimise_replaces_its_own_files_until_one_is_edited():
    command = ["optimise", "call.toml", "--out", "best", "--threads", "1"]
    assert main(command) == 0
    first = contents("best")
    Path("best/notes.txt").write_text("mine")
    assert main([*command, "--set", "market.seed=5"]) == 0
    assert contents("best")["candidates.csv"] != first["candidates.csv"]
    assert main([*command, "--plot", "best/frontier.png"]) == 2
    Path("best/strategies.toml").write_text("# tuned")
    before = contents("best")
    assert main(command) == 2
    assert contents("best") == before and before["notes.txt"] == b"mine"


@pytest.mark.parametrize("name", ["a.png", "a.svg", "a.PDF"])
def test_a_plot_is_drawn_again_until_it_is_edited(name, capsys):
    first, second = (simulator.optimise("call.toml", set={"market.seed": seed}, threads=1) for seed in (1, 2))
    earlier = first.plot(name).read_bytes()
    drawn = second.plot(name).read_bytes()
    assert drawn != earlier
    assert contents(".").keys() == {"bond.toml", "call.toml", name}
    if name == "a.png":
        with Image.open(name) as picture:
            picture.verify()
    elif name == "a.svg":
        ElementTree.parse(name)

    for edit in (drawn + b"\n", drawn[:99] + bytes([drawn[99] ^ 1]) + drawn[100:], b"mine", b""):
        Path(name).write_bytes(edit)
        with pytest.raises(InputError, match="not as dihedge drew it"):
            first.plot(name)
        assert main(["price", "call.toml", "--plot", name]) == 2
        assert "not as dihedge drew it" in capsys.readouterr().err
        assert Path(name).read_bytes() == edit
