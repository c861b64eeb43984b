"""What cannot be meant is refused, and what is only unusual is not."""

import shutil
from datetime import date

import pandas as pd
import pytest

import kit
import simulator
from simulator.cli import main
from simulator.data import DataDirectory
from simulator.market.sources.history import History

LTN = {"kind": "ltn", "maturity": "2029-01-01", "quantity": 100_000}


def spoilt(history, folder, name, spoil):
    for table in ("cdi.csv", "di1_settlements.csv.gz"):
        shutil.copy(history / table, folder)
    rows = pd.read_csv(folder / name)
    rows = rows[rows.date >= ("2000" if name == "cdi.csv" else "2023")].copy()
    spoil(rows)
    (folder / name).unlink()
    rows.to_csv(folder / name.removesuffix(".gz"), index=False)
    return folder


@pytest.mark.parametrize(
    "trade",
    [
        {"kind": "idi_option", "ticker": "IDIF27P550000"},
        {"kind": "idi_option", "maturity": "F27", "strike": 550},
        {"kind": "idi_option", "maturity": "1m", "strike": 250_000},
        {"kind": "forward_rate_option", "fixing": "N26", "maturity": "F27", "strike": 550_000},
    ],
)
def test_a_strike_on_another_index_is_refused(trade):
    with pytest.raises(simulator.InputError, match="cannot be meant on an index of 100,000"):
        simulator.price(kit.scenario(kit.HULL_WHITE, [trade], [kit.VASICEK]))


@pytest.mark.parametrize("strike", [900_000, "-90%"])
def test_a_listed_far_strike_or_one_stated_as_a_rate_is_priced(strike):
    trade = {"kind": "idi_option", "maturity": "G26", "strike": strike}
    assert simulator.price(kit.scenario(kit.HULL_WHITE | {"idi": 485_000}, [trade])).table.value.item() >= 0


@pytest.mark.parametrize(
    "spoil", [lambda rate: (1 + rate) ** (1 / 252) - 1, lambda rate: rate / 12, lambda rate: rate * 3]
)
@pytest.mark.parametrize("days", [("2000", "2027"), ("2026-02-02", "2026-02-02")])
def test_a_cdi_that_the_di1s_contradict_is_refused(invented_history, tmp_path, spoil, days):
    def wrong(rows):
        rows.loc[rows.date.between(*days), "rate"] = spoil(rows.rate)

    market = kit.history(spoilt(invented_history, tmp_path, "cdi.csv", wrong), start="2026-04-01")
    note = kit.NOTE | {"start": "2026-01-05", "maturity": "1y"}
    with pytest.raises(simulator.InputError, match=r"the cdi table has .* where the shortest DI1 pays"):
        simulator.price(kit.scenario(market, [note]))


@pytest.mark.parametrize(("ticker", "factor"), [("DI1F29", 1 / 1.1), ("DI1N26", 1.02), ("DI1F36", 0.5)])
def test_a_mistyped_pu_is_refused_by_all_that_would_read_it(invented_history, tmp_path, ticker, factor):
    def wrong(rows):
        rows.loc[(rows.date == "2026-03-16") & (rows.ticker == ticker), "settlement_pu"] *= factor

    market = kit.history(spoilt(invented_history, tmp_path, "di1_settlements.csv.gz", wrong), start="2026-03-02")
    bond, call = (kit.scenario(market, [trade]) for trade in (LTN, kit.CALL))
    for reads_it in (
        lambda: simulator.price(bond, date="2026-03-16"),
        lambda: simulator.price(call, date="2026-04-01"),
        lambda: simulator.daily(bond, date="2026-04-01", set={"market.start": "2026-03-31"}),
    ):
        with pytest.raises(simulator.InputError, match="the DI1 prices of 2026-03-16 give a forward rate"):
            reads_it()
    assert simulator.price(call, date="2026-03-13").table.value.item() > 0
    assert simulator.price(bond, date="2026-03-17").table.value.item() > 0


def test_the_exchanges_own_history_is_never_refused(shared_data):
    source = History().open(DataDirectory(shared_data))
    assert not source.settlements.absurd_curves
    assert source.cdi.first_missing(date(1994, 7, 4), date(2026, 7, 1)) is None


@pytest.mark.parametrize("move", ["9%", "5%", "-25%", "30%"])
def test_a_decision_that_is_a_level_or_in_the_wrong_unit_is_refused(move):
    market = {"kind": "path", "rate": "14%", "decisions": {"2026-01-28": move}}
    with pytest.raises(simulator.InputError, match="use `shocks`"):
        simulator.price(kit.scenario(market, [LTN]))


@pytest.mark.parametrize(
    ("setting", "trade"),
    [
        ({"rate": 0.95}, LTN),
        ({"rate": None, "curve": {"1y": 0.12, "2y": 0.95}}, LTN),
        ({}, LTN | {"yield": 0.95}),
        ({}, {"kind": "fixed_note", "maturity": "1y", "fixed_rate": 0.95}),
        ({}, {"kind": "di1_future", "maturity": "1y", "price": 0.95}),
    ],
)
def test_a_bare_rate_of_095_is_ambiguous(setting, trade):
    with pytest.raises(simulator.InputError, match=r"0\.95 is ambiguous"):
        simulator.price(kit.scenario(kit.HULL_WHITE | setting, [trade]))


def test_a_high_rate_with_its_sign_is_meant_and_survives_being_written_out():
    stated = simulator.Scenario.from_dict(kit.scenario(kit.HULL_WHITE | {"rate": "95%"}, [LTN]))
    assert simulator.Scenario.from_dict(stated.resolved()).market.rate == 0.95


def test_the_command_line_refuses_with_status_2(capsys):
    assert main(["price", "demo", "--set", "trades.1.strike=550000"]) == 2
    assert "set market.idi" in capsys.readouterr().err
