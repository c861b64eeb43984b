"""A failure in a user's code is one line and status 2, wherever it is."""

import re
from pathlib import Path

import pytest

from kit import CALL, HULL_WHITE, run
from simulator.cli import main
from simulator.engine import Ledger

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SCENARIO = """
market = { kind = "ho_lee.py:HoLee", rate = "12%", sigma = "2%", paths = 4 }
trades = [{ kind = "digital.py:DigitalTrade", maturity = "5d" }]
output = { report = false }
"""
HEDGE = """

from simulator import HedgeStrategy, Order

class Hedge(HedgeStrategy):
    def rebalance(self, book, state):
        return [Order("h", Digital(book.deltas.maturity, 1e5), 1)]
"""


@pytest.fixture
def failure(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def message(command, function, body, *flags):
        """Of the examples, with `body` first in one function."""
        for name, more in (("ho_lee.py", ""), ("digital.py", HEDGE)):
            source = (EXAMPLES / name).read_text("utf-8") + more
            edited = re.sub(rf"(?m)^( *)def {function}\(.*\n", rf"\g<0>\1    {body}\n", source)
            Path(name).write_text(edited, encoding="utf-8")
        Path("s.toml").write_text(SCENARIO)
        assert main([command, "s.toml", *flags]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return message


@pytest.mark.parametrize("command", ["run", "check", "price"])
@pytest.mark.parametrize("function", ["price", "resolve", "face", "open", "simulate", "discount"])
def test_an_exception_names_its_file_and_line(failure, command, function):
    line = failure(command, function, "1 / 0")
    assert re.search(r"ZeroDivisionError: division by zero \((digital|ho_lee).py, line \d+\)", line)


def test_in_a_payoff(failure):
    assert "ZeroDivisionError" in failure("run", "payoff", "1 / 0")


def test_in_the_price_of_a_hedge_on_a_later_day(failure):
    flags = ["--set=trades.0.kind=idi_option", "--set=strategies.0.kind=digital.py:Hedge"]
    assert "failed on 2026-01-05: Zero" in failure("run", "price", "1 / (state.date.day != 5)", *flags)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        ("price", "must give Digital a Valuation"),
        ("resolve", "`resolve` must return one row of Digital"),
        ("simulate", "`simulate` stops before 2026-01-09"),
        ("payoff", "what your HoLee or DigitalTrade returns"),
        ("open", "what your HoLee or DigitalTrade returns"),
    ],
)
def test_a_function_that_returns_nothing(failure, function, words):
    assert words in failure("run", function, "return")


def test_an_observers_exception_reaches_its_program():
    class Watcher:
        def on_close(self, event):
            raise KeyError("enough")

    with pytest.raises(KeyError, match="enough"):
        run(HULL_WHITE, [CALL], observers=[Watcher()])


def test_a_fault_of_ours_is_not_called_bad_input(monkeypatch):
    monkeypatch.setattr(Ledger, "accrue", None)
    with pytest.raises(TypeError):
        run(HULL_WHITE, [CALL])
