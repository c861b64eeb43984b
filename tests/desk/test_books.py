import json
from datetime import date

import pandas as pd
import pytest

import kit
import market_kit
import simulator
from simulator.cli import main
from simulator.conventions import Calendar
from simulator.desk.charts import price_charts
from simulator.desk.moves import parse_shifts
from simulator.desk.snapshot import Desk
from simulator.desk.trades import price_trades
from simulator.errors import InputError
from simulator.scenario.scenario import as_scenario

DAY = date(2019, 3, 1)
IN_BOOK = {"book": "desk", "start": "2019-01-02"}
TRADES = [
    kit.NOTE | IN_BOOK | {"id": "long", "maturity": "2020-08-17", "notional": 5e7},
    kit.NOTE | IN_BOOK | {"id": "short", "maturity": "2019-04-15", "notional": 3e7, "start": "2019-02-01"},
    kit.CALL | IN_BOOK | {"maturity": "2019-10-01", "quantity": -400},
]
FUTURE = IN_BOOK | {"kind": "di1_future", "maturity": "F20", "quantity": 70}


@pytest.fixture
def market(tmp_path):
    return market_kit.invented_data(tmp_path) | {"vols": "0.3%"}


def books(market, trades, methods=(kit.VASICEK,), strategy="delta", day=DAY, shifts=()):
    return simulator.price(
        kit.scenario(market, trades, methods, [strategy]), date=day, by="book", shift=shifts or None
    ).json


def worth_after(folder, market, trades, moves):
    """The trades' value and the PU of their DI1s, once the data has these maturities' rates moved on the day."""
    table = pd.read_csv(folder / "di1_settlements.csv")
    today = table.date == str(DAY)
    for maturity, move in moves.items():
        row, years = (
            today & (table.maturity == maturity),
            Calendar.as_of(DAY).days(DAY, date.fromisoformat(maturity)) / 252,
        )
        table.loc[row, "settlement_pu"] = 1e5 / ((1e5 / table.settlement_pu[row]) ** (1 / years) + move) ** years
    copy = folder / "bumped"
    copy.mkdir(exist_ok=True)
    table.to_csv(copy / "di1_settlements.csv", index=False)
    (copy / "cdi.csv").write_bytes((folder / "cdi.csv").read_bytes())
    pu = table[today].set_index("maturity").settlement_pu
    prices = market_kit.prices(market | {"data": str(copy)}, trades, [kit.VASICEK], str(DAY))
    return sum(
        trade["quantity"] * pu[price["terms"]["maturity"]] if trade["kind"] == "di1_future" else price["value"]
        for trade, price in zip(trades, prices, strict=True)
    )


def bumped_dv01(folder, market, trades, maturity):
    up, down = (worth_after(folder, market, trades, {maturity: move}) for move in (1e-6, -1e-6))
    return (up - down) * 50


def test_the_ladder_matches_bumping_each_contract_and_the_ticket_cancels_it(tmp_path, market):
    trades = [*TRADES, FUTURE]
    (risk,) = books(market, trades)
    assert [row["ticker"] for row in risk["ladder"]] == ["DI1M19", "DI1F20", "DI1F21"]
    ticket = [
        FUTURE | {"id": row["ticker"], "start": str(DAY), "maturity": row["ticker"], "quantity": row["contracts"]}
        for row in risk["ladder"]
    ]
    for row, one in zip(risk["ladder"], ticket, strict=True):
        assert row["dv01"] == pytest.approx(bumped_dv01(tmp_path, market, trades, row["maturity"]), rel=1e-6)
        assert row["side"] == ("dar" if row["dv01"] > 0 else "tomar")
        left = bumped_dv01(tmp_path, market, trades + ticket, row["maturity"])
        assert left == pytest.approx(row["dv01_after"], abs=1e-3)
        assert abs(left) <= abs(bumped_dv01(tmp_path, market, [one | {"quantity": 1}], row["maturity"])) / 2
    assert {row["contracts"] for row in books(market, trades + ticket)[0]["ladder"]} == {0}


def test_a_shift_matches_moving_the_data_where_all_matures_on_contracts(tmp_path, market):
    trades = [TRADES[0] | {"maturity": "F21"}, TRADES[2] | {"maturity": "F20"}, FUTURE]
    (risk,) = books(market, trades, shifts=[-0.01, 0.02])
    hedge = [
        FUTURE | {"id": row["ticker"], "maturity": row["ticker"], "quantity": row["exact_contracts"]}
        for row in risk["ladder"]
    ]
    for row in risk["shifts"]:
        moves = dict.fromkeys(["2020-01-02", "2021-01-04"], row["shift"])
        for key, held in {"book": trades, "hedge": hedge, "net": trades + hedge}.items():
            change = worth_after(tmp_path, market, held, moves) - worth_after(tmp_path, market, held, {})
            assert row[key] == pytest.approx(change, abs=1e-3)


def test_a_book_is_taken_on_its_last_start_and_nets_its_members(market):
    book, lone = books(market, [*TRADES, kit.NOTE | {"id": "lone", "start": "2019-01-03"}], day=None)
    assert (book["date"], book["trades"], lone["book"], lone["date"]) == ("2019-02-01", 3, "lone", "2019-01-03")
    members = market_kit.prices(market, TRADES, [kit.VASICEK], "2019-02-01")
    assert book["value"] == pytest.approx(sum(price["value"] for price in members))
    vegas = {price["terms"]["maturity"]: price["greeks"]["vega"] for price in members}
    assert {row["maturity"]: row["vega"] for row in book["vegas"]} == pytest.approx(vegas)


def test_the_strategy_limits_the_ticket_and_not_the_ladder(market):
    (free,), (limited,) = (books(market, TRADES, strategy=s) for s in ("delta", {"kind": "delta", "contracts": ["F"]}))
    assert [row["dv01"] for row in limited["ladder"]] == [row["dv01"] for row in free["ladder"]]
    assert [row["ticker"] for row in limited["ladder"] if row["contracts"]] == ["DI1F20", "DI1F21"]


def test_a_synthetic_market_uses_month_starts_or_the_real_listing(market):
    note = kit.NOTE | {"maturity": "2026-08-17"}
    (risk,) = books(kit.HULL_WHITE, [note], day=None)
    assert [row["ticker"] for row in risk["ladder"]] == ["DI1Q26", "DI1U26"]
    (risk,) = books(kit.HULL_WHITE, [note], strategy={"kind": "delta", "contracts": ["F", "N"]}, day=None)
    assert [row["ticker"] for row in risk["ladder"] if row["exact_contracts"]] == ["DI1N26", "DI1F27"]
    dated = {"kind": "hull_white", "curve": str(DAY), "alpha": 0.3, "sigma": "2%", "idi": 1e5, "data": market["data"]}
    (risk,) = books(dated, [kit.NOTE | {"maturity": "2020-08-17"}], day=None)
    assert [row["ticker"] for row in risk["ladder"]] == ["DI1F20", "DI1F21"]


def test_values_are_the_marks_and_risks_the_methods_own():
    methods = ["market", kit.VASICEK, kit.VASICEK | {"id": "marked", "mark": "market"}]
    screen, own, marked = books(kit.HULL_WHITE, [kit.NOTE], methods, day=None, shifts=[0.01])
    assert marked["value"] == screen["value"] != own["value"]
    assert marked["ladder"] == own["ladder"] != screen["ladder"]
    assert marked["shifts"][0]["book"] == screen["shifts"][0]["book"]
    assert marked["shifts"][0]["hedge"] == own["shifts"][0]["hedge"]
    desk = Desk(as_scenario(kit.scenario(kit.HULL_WHITE, [kit.NOTE], methods)))
    screen, own, marked = prices = price_trades(desk)
    assert (marked.value, marked.greeks) == (screen.value, own.greeks)
    premium, _, dv01 = (row[0].series for row in price_charts(desk, prices)[:3])
    assert premium[2].y.tolist() == premium[0].y.tolist()
    assert dv01[2].y.tolist() == dv01[1].y.tolist()


@pytest.mark.parametrize("text", ["-50bp:50bp:50bp", "-0.5%:0,5%:50 BP", "−.5%:+50bps:0.50%"])
def test_shifts_are_read_in_either_unit(text):
    assert parse_shifts(text) == [-0.005, 0.0, 0.005]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("-100:100:25", "no unit"),
        ("-1%:1%:0.0025", "no unit"),
        ("1%:2%", "FROM:TO:STEP"),
        ("1%:-1%:1bp", "does not rise"),
        ("0:1%:0", "does not rise"),
        ("0:1%:30bp", "do not land"),
        ("0:1%:0.001bp", "longer step"),
        ("0:1,000bp:1bp", "thousands"),
        ("0:nan%:1bp", "not a move"),
    ],
)
def test_bad_shifts_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_shifts(text)


def test_the_command_prints_tables_json_and_plots(tmp_path, capsys):
    assert main(["price", "demo", "--shift", "-1%:1%:50bp", "--json", "--plot", str(tmp_path / "shift.svg")]) == 0
    assert [row["shift"] for row in json.loads(capsys.readouterr().out)[0]["shifts"]] == [-0.01, -0.005, 0, 0.005, 0.01]
    assert "Frozen hedge" in (tmp_path / "shift.svg").read_text()
    assert main(["price", "demo", "--by", "book", "--plot", str(tmp_path / "ladder.svg")]) == 0
    assert " dar " in capsys.readouterr().out
    assert "After the ticket" in (tmp_path / "ladder.svg").read_text()
    assert main(["price", "demo", "--shift", "-12.5bp:0:12.5bp"]) == 0
    down, still = (line.split() for line in capsys.readouterr().out.rpartition("─\n")[2].splitlines()[:2])
    assert (down[0], still) == ("-12.5", ["0", "0.00", "0.00", "0.00"])
    assert main(["price", "demo", "--shift", "-200%:0:200%"]) == 2
    assert "shifts from -20000" in capsys.readouterr().err


@pytest.mark.parametrize("rules", [{}, {"band": 70}, {"risk_aversion": 1e-6}])
def test_the_ticket_is_a_runs_first_order(market, rules):
    """70.3 contracts are over a band of 70, but `whole_contracts` rounds them to 70 first."""
    days = {"start": DAY, "end": "2d"}
    trades = [FUTURE | days | {"quantity": 70.3}, TRADES[2] | days | {"maturity": "2019-05-15"}]
    strategy = {"kind": "delta", "whole_contracts": True} | rules
    scenario = kit.scenario(market, trades, strategies=[strategy], costs={"per_contract": 2})
    (book,) = simulator.price(scenario, by="book").json
    holdings = simulator.run(scenario).holdings
    first_day = holdings[holdings["date"] == pd.Timestamp(DAY)]
    ticket = {row["ticker"]: row["contracts"] for row in book["ladder"] if row["contracts"]}
    assert ticket == dict(zip(first_day["instrument"], first_day["quantity"], strict=True))
    assert ("DI1F20" in ticket) == ("band" not in rules)
