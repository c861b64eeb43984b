"""`price --meetings`, and `copom`."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import copom_kit
import kit
import simulator
from copom_kit import CHANCES, DAY, EXPECTED, MEETINGS
from simulator import InputError
from simulator.cli import main

BOOK = [
    {"kind": "idi_option", "maturity": "J26", "quantity": -1000},
    {"kind": "idi_option", "maturity": "N26", "quantity": 700, "type": "put"},
    {"kind": "di1_future", "maturity": "F27", "quantity": 40},
    {"kind": "di1_option", "fixing": "J26", "maturity": "N26", "quantity": 50},
    {"kind": "fixed_note", "maturity": "F27", "fixed_rate": "12%", "coupons": ["2026-03-10"], "notional": 1e7},
    kit.NOTE | {"maturity": "V26", "notional": 1e8},
]
BOOK = [trade | {"book": "b"} for trade in BOOK]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return copom_kit.write(tmp_path_factory.mktemp("copom"))


@pytest.mark.parametrize("moves", [[-0.005], [0.0, -0.0075]])
def test_a_cell_is_what_the_path_market_makes(data, moves):
    methods = [{"kind": "market", "rate_vol": "10%"}]
    (risk,) = simulator.price(kit.scenario(copom_kit.market(data), BOOK, methods), meetings=len(moves)).json
    (cell,) = (each for each in risk["outcomes"] if each["moves"] == moves)
    assert len(risk["outcomes"]) == 13 ** len(moves) and cell["net"] == cell["book"] + cell["hedge"]
    decisions, end = dict(zip(MEETINGS, moves, strict=False)), copom_kit.CALENDAR.add(MEETINGS[len(moves) - 1], 1)
    path = {"kind": "path", "curve": DAY, "data": str(data), "vols": "0.2%", "decisions": decisions, "end": end}
    ticket = [
        {"kind": "di1_future", "maturity": row["maturity"], "quantity": row["contracts"], "book": "ticket"}
        for row in risk["ladder"]
        if row["contracts"]
    ]
    totals = kit.outcomes_of(path, BOOK + ticket, methods, ["unhedged"]).total
    assert [cell["book"], cell["hedge"]] == approx(list(totals), rel=1e-6)


@pytest.mark.parametrize("count", [1, 2])
def test_a_di1_is_a_fair_bet_on_the_decisions(data, count):
    table = simulator.price(kit.scenario(copom_kit.market(data), BOOK[2:3]), meetings=count).table
    assert table.probability.sum() == approx(1)
    assert table.groupby("move_1").probability.sum()[list(CHANCES)].tolist() == approx(list(CHANCES.values()), abs=0.03)
    step = table.groupby("move_1").pnl.mean().diff().abs().mean()
    assert abs(table.probability @ table.pnl) < 0.02 * step and np.abs(table.net).max() < 1e-6


def test_a_copom_option_pays_in_its_own_cell(data):
    bets = [{"kind": "copom_option", "ticker": ["CPMH26C099750", "CPMJ26C099500"]}]
    march, april = simulator.price(kit.scenario(copom_kit.market(data), bets), meetings=1).json
    assert [each["moves"] for each in march["outcomes"] if each["book"] > 0] == [[-0.0025]]
    assert np.ptp([each["book"] for each in march["outcomes"]]) == approx(100, abs=0.1)
    assert [each["book"] for each in april["outcomes"]] == approx([0] * 13, abs=0.5)


@pytest.mark.parametrize("method", [kit.VASICEK, {"kind": "cir", "alpha": 0.4, "theta": "11%", "sigma": "6%"}])
def test_a_synthetic_market_has_a_grid_too(method):
    table = simulator.price(kit.scenario(kit.HULL_WHITE, [kit.CALL], [method]), meetings=1).table
    assert table.pnl.is_monotonic_increasing and table.move_1[table.probability.idxmax()] == 0


def test_three_meetings_are_refused():
    with pytest.raises(InputError, match="give 1 or 2"):
        simulator.price("demo", meetings=3)


def test_the_commands_print_and_draw(data, tmp_path, capsys):
    scenario = tmp_path / "call.toml"
    scenario.write_text("""market = {kind = "history", start = 2026-03-02}
        trades = [{kind = "idi_option", maturity = "M26"}]
        methods = [{kind = "copom"}]""")
    for number, command in enumerate([
        ["price", str(scenario), "--by", "book", "--meetings", "2"],
        ["copom", "--date", "02/03/2026"],
        ["copom", "--from", "2026-03-02", "--to", "2026-03-25"],
    ]):  # fmt: skip
        assert main([*command, "--data", str(data), "--plot", str(tmp_path / f"{number}.svg")]) == 0
    printed = capsys.readouterr().out
    assert "P&L just after COPOM decides" in printed and "2026-03-18: decided -25 bp" in printed
    assert "With its ticket" in (tmp_path / "0.svg").read_text("utf-8")
    assert main(["copom", "--date", "2026-03-02", "--json", "--data", str(data)]) == 0
    first, _, third, *_ = json.loads(capsys.readouterr().out)
    assert (first["decision_date"], first["effective_date"]) == ("2026-03-18", "2026-03-19")
    assert first["probabilities"] == approx({"-75": 0.05, "-50": 0.6, "-25": 0.3, "0": 0.05})
    assert third["probabilities"] is None and third["cdi"] == approx(0.149 + 3 * EXPECTED, abs=2e-4)


def test_a_period_follows_one_meeting(data):
    assert set(simulator.copom(start=DAY, data=data).table.decided) == {-0.0025}
    april = simulator.copom("2026-04-01", start=DAY, end="2026-04-06", data=data)
    assert set(april.table.decision_date) == {pd.Timestamp("2026-04-29")} and "not yet in the data" in april.title
    with pytest.raises(InputError, match="do not price the meeting of 2027-12-08"):
        simulator.copom("2027-12-01", start=DAY, end="2026-04-06", data=data)
