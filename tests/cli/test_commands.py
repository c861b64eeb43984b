import json
from pathlib import Path

import pandas as pd
import pytest

from simulator.cli import main

# March 2015 has no holiday, so its business days are the weekdays.
DAYS = pd.bdate_range("2015-03-02", "2015-03-31").strftime("%Y-%m-%d")
SCENARIO = """
[market]
kind = "history"
data = "data"
vols = "0.2%"
[[trades]]
id = "note"
kind = "percent_cdi_note"
start = 2015-03-03
maturity = "10d"
percent = "130%"
[output]
report = false
"""
STRATEGIES = """from simulator import HedgeStrategy, Order
class Raises(HedgeStrategy):
    def rebalance(self, book, state):
        return [] if state.date.day < 6 else 1 / 0
class OrdersNan(HedgeStrategy):
    def rebalance(self, book, state):
        order = book.futures_against(book.deltas)
        return [Order(order.slot, order.instrument, order.target * float("nan"))]
class Idle(HedgeStrategy):
    def rebalance(self, book, state):
        return []
"""


def write_data(folder, without_cdi_on=None):
    Path(folder).mkdir()
    rates = pd.DataFrame({"date": DAYS, "rate": 0.12})
    rates[rates.date != without_cdi_on].to_csv(f"{folder}/cdi.csv", index=False)
    rows = [(day, ticker, 0.12) for day in DAYS for ticker in ("DI1J15", "DI1N15", "DI1F16")]
    settlements = pd.DataFrame(rows, columns=["date", "ticker", "settlement_rate"])
    settlements.to_csv(f"{folder}/di1_settlements.csv", index=False)


@pytest.fixture
def dihedge(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("note.toml").write_text(SCENARIO)
    Path("mine.py").write_text(STRATEGIES)
    write_data("data")
    write_data("holed", without_cdi_on="2015-03-10")

    def call(line):
        return main(line.split()), *capsys.readouterr()

    return call


def written():
    return {path: path.is_file() and path.read_bytes() for path in Path("reports").rglob("*")}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--set trades.0.percnt=1", ["trades.0", "'percnt'", "did you mean 'percent'"]),
        ("--set market.kind=histroy", ["market.kind", "did you mean 'history'"]),
        ("--set trades.0.maturity=2015-03-02", ["'note'", "2015-03-02", "2015-03-03"]),
        ("--set costs.rate_spread=12.5", ["costs.rate_spread", '"12.5%"']),
        ("--set trades.0.percent=110", ["trades.0.percent", '"110%"']),
        ("--set trades.0.notional=500.000", ["trades.0.notional", "500000"]),
        ("--set trades.0.start=2015-03-07", ["'note'", "2015-03-06", "2015-03-09"]),
        ("--set trades.0.maturity=6m", ["'note'", "2015-03-31", "market.end"]),
        ("--set trades.3.id=a", ["trades.3.id", "counted from 0"]),
        ("--data holed", ["CDI", "2015-03-10"]),
        ("--data absent", ["absent", "--data"]),
        ("--set strategies.0.kind=mine.py:Raises", ["2015-03-06", "ZeroDivisionError", "mine.py, line 4"]),
        ("--set strategies.0.kind=mine.py:OrdersNan", ["OrdersNan", "NaN", "2015-03-03"]),
        ("--set strategies.0.kind=mine.py", ["strategies.0.kind", "mine.py:MyClass"]),
    ],
)
def test_bad_input_gives_one_message_and_keeps_the_earlier_run(dihedge, arguments, words):
    assert dihedge("run note.toml")[0] == 0
    earlier = written()
    status, out, err = dihedge(f"run note.toml {arguments}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert [word for word in ["note.toml", *words] if word not in err] == []
    assert written() == earlier


def test_the_demo_writes_its_report_and_finds_a_strategy_in_the_current_directory(dihedge):
    short = "--set market.paths=8 --set trades.0.maturity=5d --set trades.1.maturity=5d"
    status, out, _ = dihedge(f"run demo {short} --set strategies.0.kind=mine.py:Idle")
    assert status == 0
    assert "delta_vega" in out
    assert "mine.py:Idle" in Path("reports/demo/report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv("reports/demo/outcomes.csv")) == 8 * 2 * 3 * 4


@pytest.mark.parametrize(("date", "elapsed"), [("", 0), ("--date 10/03/2015", 5)])
def test_price_is_the_closed_form_on_a_flat_curve(dihedge, date, elapsed):
    status, out, _ = dihedge(f"price note.toml --json --set trades.0.percent=[100%,130%] {date}")
    prices = {price["trade"]: price["value"] for price in json.loads(out)}
    daily = 1.12 ** (1 / 252) - 1
    assert status == 0
    assert prices == {
        f"note[{percent}%]": pytest.approx(
            1e6 * (1 + percent / 100 * daily) ** 10 / (1 + daily) ** (10 - elapsed), abs=0.01
        )
        for percent in (100, 130)
    }


def test_price_on_a_later_day_is_the_runs_mark_whatever_was_paid(dihedge):
    settings = "note.toml --set trades.0.price=990000"
    dihedge(f"run {settings}")
    row = pd.read_csv("reports/note/ledger.csv", index_col="date").loc["2015-03-11"]
    _, out, err = dihedge(f"price {settings} --json --date 2015-03-11")
    (price,) = json.loads(out)
    assert (price["value"], price["greeks"]["dv01"]) == pytest.approx((row["value"], row["dv01"]), rel=1e-12)
    assert err == ""


def test_price_refuses_a_day_on_which_nothing_is_alive(dihedge):
    status, out, err = dihedge("price note.toml --json --date 2015-03-30")
    assert (status, out) == (2, "")
    assert "no trade is alive on 2015-03-30" in err


def test_a_printed_scenario_prices_like_the_shipped_one(dihedge):
    assert "demo" in dihedge("scenarios")[1]
    Path("copy.toml").write_text(dihedge("scenarios demo")[1], encoding="utf-8")
    status, out, _ = dihedge("price copy.toml")
    assert status == 0
    assert out == dihedge("price demo")[1]


@pytest.mark.parametrize("command", ["run", "price", "check", "scenarios"])
def test_a_mistyped_shipped_name_gets_the_nearest(dihedge, command):
    status, _, err = dihedge(f"{command} dem")
    assert status == 2
    assert "did you mean 'demo'?" in err


def test_check_says_what_would_run_and_writes_nothing(dihedge):
    status, out, _ = dihedge("check note.toml")
    assert status == 0
    assert ["note", "2015-03-03", "2015-03-17", "1", "1"] in [line.split() for line in out.splitlines()]
    assert not Path("reports").exists()
