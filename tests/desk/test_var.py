"""What the morning sheet measures, and what it declines to."""

import csv
import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

import kit
import simulator
from simulator.conventions import sessions

LTN = {"kind": "ltn", "maturity": "2029-01-01", "quantity": 100_000}
STRADDLE = {"kind": "idi_option", "maturity": "F28", "type": ["call", "put"], "quantity": 5000}


def sheet(data, start, trades, day, methods=("market",), **keywords):
    return simulator.daily(kit.scenario(kit.history(data, start=start), trades, methods), date=day, **keywords)


@pytest.mark.parametrize(
    "trade",
    [
        LTN,
        {"kind": "di1_future", "maturity": "F29", "quantity": 500},
        kit.NOTE | {"maturity": "2026-03-13"},
        {"kind": "idi_option", "maturity": "F27", "quantity": 100},
    ],
)
def test_a_market_that_starts_on_the_day_still_has_last_nights_pnl(invented_history, trade):
    held = [trade | {"start": "2026-01-05"}]
    today, yesterday = (
        sheet(invented_history, start, held, "2026-03-13").json[0] for start in ("2026-03-13", "2026-03-12")
    )
    assert today["pnl"] == yesterday["pnl"]
    assert today["pnl"]["mtm"] != 0


def test_a_straddles_var_is_on_the_moves_that_have_quotes(shared_data, bulletins, tmp_path):
    for file in (shared_data / "di1_settlements.csv.gz", shared_data / "cdi.csv", *bulletins.glob("option_prices.*")):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    days = pd.concat(
        pd.read_csv(file, dtype=str) for file in (*bulletins.glob("di1_*"), tmp_path / "di1_settlements.csv.gz")
    )
    days[["date", "ticker", "settlement_pu"]].drop_duplicates(["date", "ticker"]).query("date >= '2022'").to_csv(
        tmp_path / "di1_settlements.csv.gz", index=False
    )
    (book,) = sheet(tmp_path, "2026-08-06", [STRADDLE], "2026-08-07").json
    assert book["var_after"] == pytest.approx(4_182_337, abs=1)
    assert book["var_rates"] < book["var"] / 50


def test_a_vol_move_scales_each_vol_as_plain_code_does(invented_history, tmp_path):
    days = sessions(np.datetime64("2026-01-02"), np.datetime64("2026-08-08"))
    vols = 0.01 * np.exp(np.random.default_rng(3).normal(0, 0.1, len(days)))
    for name in ("cdi.csv", "di1_settlements.csv.gz"):
        (tmp_path / name).write_bytes((invented_history / name).read_bytes())
    quotes = [(day, day + 30 * months, vol) for day, vol in zip(days, vols, strict=True) for months in (1, 60)]
    pd.DataFrame(quotes, columns=["date", "maturity", "vol"]).to_csv(tmp_path / "idi_vols.csv", index=False)
    note = {"kind": "percent_cdi_note", "maturity": "F29", "percent": "200%", "notional": 1e10}
    implied = {"kind": "vasicek", "estimate": "implied", "alpha": 0.3, "daily": False}
    (book,) = sheet(tmp_path, "2026-08-07", [note], "2026-08-07", [implied]).json
    years = simulator.Calendar.latest().days(date(2026, 8, 7), date(2029, 1, 2)) / 252
    pnl = np.sort(book["value"] * np.expm1(years * vols[-1] ** 2 * ((vols[1:] / vols[:-1]) ** 2 - 1)))
    assert book["moves"] == len(pnl)
    # The ticket leaves the convexity's own gain from the rates, a few percent of this.
    assert book["var_after"] == pytest.approx(-pnl[math.ceil(len(pnl) / 100) - 1], rel=0.05)


@pytest.mark.parametrize(
    ("trade", "method", "settings"),
    [
        (STRADDLE, "market", {}),
        (STRADDLE, "market", {"market.vols": "proxy"}),
        (kit.NOTE | {"maturity": "2y"}, "replication", {}),
        ({"kind": "di1_option", "fixing": "F27", "maturity": "F28", "quantity": 100}, "market", {}),
    ],
)
def test_a_book_that_depends_on_vols_has_no_var_on_too_few_quotes(invented_history, trade, method, settings):
    readout = sheet(invented_history, "2026-03-02", [trade], "2026-03-03", [method], set=settings)
    (book,) = readout.json
    assert (book["var"], book["var_after"], book["no_var"]) == (None, None, "few_quotes")
    assert book["var_rates"] > 0
    assert book["back_test"]["p_value"] is None
    assert "where 100 are needed" in repr(readout)


@pytest.mark.parametrize("trade", [LTN, kit.NOTE | {"percent": "100%", "spread": "2%"}])
def test_a_book_that_reads_vols_but_does_not_depend_on_them_has_one(invented_history, trade):
    (book,) = sheet(invented_history, "2026-03-02", [trade], "2026-03-03", ["replication"]).json
    assert (book["var"], book["moves"]) == (book["var_rates"], 504)


def test_a_book_with_copom_options_gets_the_grid_and_the_var_of_its_other_trades(invented_history):
    option = {"kind": "copom_option", "meeting": "2026-03-18", "change": "-0.25%", "quantity": 100_000}
    mixed = sheet(invented_history, "2026-03-02", [option, LTN], "2026-03-11")
    (book,), (bond,) = mixed.json, sheet(invented_history, "2026-03-02", [LTN], "2026-03-11").json
    assert (book["var"], book["no_var"], book["var_rates"]) == (None, "copom_options", pytest.approx(bond["var"]))
    booked = kit.scenario(kit.history(invented_history, start="2026-03-02"), [t | {"book": "b"} for t in (option, LTN)])
    assert book["outcomes"] == simulator.price(booked, date="2026-03-11", meetings=1).json[0]["outcomes"]
    assert "just after COPOM decides" in repr(mixed)


@pytest.mark.parametrize(
    "trades",
    [
        [LTN, {"kind": "di1_future", "maturity": "F29", "quantity": -1000}],
        [{"kind": "percent_cdi_note", "percent": "100%", "maturity": "2029-05-14", "coupons": "6m"}],
        [kit.NOTE | {"id": "bought"}, kit.NOTE | {"id": "sold", "quantity": -1}],
    ],
)
def test_trades_without_a_book_are_netted_and_no_risk_is_not_back_tested(invented_history, trades):
    (book,) = sheet(invented_history, "2026-03-02", trades, "2026-03-16").json
    assert (book["book"], book["var"], book["es"]) == ("book", 0, 0)
    assert not any(row["contracts"] for row in book["ladder"])
    assert (book["back_test"]["exceptions"], book["back_test"]["p_value"]) == (0, None)


@pytest.mark.parametrize(
    ("day", "traded"), [("2026-03-16", "2026-03-17"), ("2026-03-13", "2026-03-16"), ("2025-12-30", "2026-01-02")]
)
def test_a_booked_ticket_makes_what_it_made_from_its_fill(invented_history, tmp_path, day, traded):
    sheet(invented_history, "2025-12-01", [LTN], day, out=tmp_path / "sheet")
    (row,) = csv.DictReader((tmp_path / "sheet" / "ticket.csv").read_text("utf-8-sig").splitlines())
    pd.DataFrame([row | {"price": "12.5%"}]).to_csv(tmp_path / "booked.csv", index=False)
    after = sheet(invented_history, "2025-12-01", [LTN, {"file": str(tmp_path / "booked.csv")}], traded)
    settled = pd.read_csv(invented_history / "di1_settlements.csv.gz").set_index(["date", "ticker"]).settlement_pu
    days = simulator.Calendar.latest().days(np.datetime64(traded), np.datetime64("2029-01-02"))
    margin = -1000 * (settled[traded, "DI1F29"] - 1e5 / 1.125 ** (days / 252))
    assert after.tables["members"].pnl.iloc[1] == pytest.approx(margin, abs=0.005)
    assert not after.tables["ladder"].contracts.any()


def test_a_trade_that_ends_today_is_hedged_by_neither_command(invented_history):
    trades = [LTN | {"maturity": "2028-01-01", "book": "b"}, LTN | {"end": "2026-03-16", "book": "b"}]
    scenario = kit.scenario(kit.history(invented_history, start="2026-03-02"), trades)
    for readout in (
        simulator.daily(scenario, date="2026-03-16"),
        simulator.price(scenario, date="2026-03-16", by="book"),
    ):
        assert [(row["ticker"], row["contracts"]) for row in readout.json[0]["ladder"]] == [("DI1F28", -1000)]


def test_a_sweep_is_refused_until_its_keys_are_set(invented_history):
    swept = kit.scenario(kit.history(invented_history, start="2026-03-02"), [LTN], sweep={"costs.per_contract": [0, 1]})
    with pytest.raises(simulator.InputError, match=r"give each of costs\.per_contract one value"):
        simulator.daily(swept, date="2026-03-03")
    assert simulator.daily(swept, date="2026-03-03", set={"costs.per_contract": 1}).json[0]["cost"] == 1000
    assert any("[sweep]" in warning for warning in simulator.price(swept).warnings)


def test_options_held_from_before_the_quotes_are_marked_on_them(invented_history):
    call = {"kind": "idi_option", "maturity": "F27", "start": "2025-11-03"}
    early, late = (sheet(invented_history, start, [call], "2026-03-03") for start in ("2025-11-03", "2026-01-02"))
    assert (early.json[0]["vols"], early.json[0]["pnl"]) == ("quoted", late.json[0]["pnl"])
    assert any("The quotes begin on 2026-01-02" in warning for warning in early.warnings)


def test_options_whose_vol_no_move_reaches_have_no_var_or_say_so(invented_history):
    short = STRADDLE | {"maturity": "K26"}
    found = sheet(invented_history, "2026-03-02", [short], "2026-03-03", ["copom", kit.VASICEK])
    tree, own = found.json
    assert (tree["no_var"], tree["var"], tree["var_after"]) == ("copom_tree", None, None)
    assert own["vols_held"] and own["var"] == own["var_rates"]
    assert "the method's own vol" in " ".join(repr(found).split())


def test_a_hedged_book_has_an_empty_ticket(invented_history):
    flat = [LTN | {"quantity": 100_020}, {"kind": "di1_future", "maturity": "F29", "quantity": -1000}]
    assert "The ticket is empty" in repr(sheet(invented_history, "2026-03-02", flat, "2026-03-16"))
