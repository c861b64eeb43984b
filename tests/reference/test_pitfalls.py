"""Faults that users of other tools have met."""

import pandas as pd
import pytest
from pytest import approx

import kit
import market_kit
from simulator.errors import InputError


def test_percent_scales_the_daily_rate():
    note = kit.NOTE | {"maturity": "1008d", "percent": "110%", "notional": 10_000}
    outcome = kit.outcomes_of(kit.HULL_WHITE | {"rate": "14.14%", "sigma": 0, "paths": 1}, [note]).iloc[0]
    assert outcome.premium + outcome.mtm - 10_000 == approx(7_894.52, abs=0.01)


def test_a_valuation_needs_the_cdi_of_the_day_before_and_no_later(invented_history, tmp_path):
    cdi, prices = (
        pd.read_csv(invented_history / "cdi.csv"),
        pd.read_csv(invented_history / "di1_settlements.csv.gz"),
    )
    for name, table, last in (("cdi", cdi, "2023-08-01"), ("di1_settlements", prices, "2023-08-31")):
        table[table.date.between("2023-07-01", last)].to_csv(tmp_path / f"{name}.csv", index=False)
    note = kit.NOTE | {"start": "2023-07-03", "maturity": "F25"}
    whole = market_kit.price(kit.history(invented_history), note, day="2023-08-02")["value"]
    assert market_kit.price(kit.history(tmp_path), note, day="2023-08-02")["value"] == whole
    assert kit.run(kit.history(tmp_path, end="2023-08-02"), [note]).ledger.value.iloc[-1] == approx(whole, rel=1e-13)
    with pytest.raises(InputError, match="CDI of 2023-08-02"):
        market_kit.price(kit.history(tmp_path), note, day="2023-08-03")
    with pytest.raises(InputError, match="CDI of 2023-08-02"):
        kit.run(kit.history(tmp_path, end="2023-08-03"), [note])


def test_an_option_of_twenty_days_has_twenty_factors_and_ends_at_its_payoff(tmp_path):
    call = kit.CALL | {"start": "2019-02-01", "maturity": "20d", "strike": 100_200}
    market = market_kit.invented_data(tmp_path) | {"vols": "0.1%"}
    ledger = kit.run(market, [call]).ledger
    assert len(ledger) == 21
    assert ledger.idi.iloc[-1] / ledger.idi.iloc[0] == approx(1.064 ** (20 / 252), rel=1e-13)
    assert ledger.value.iloc[-1] == approx(ledger.idi.iloc[-1] - 100_200, abs=1e-8)


def test_hull_white_without_vol_earns_the_historical_curve(invented_history):
    market = {
        "kind": "hull_white",
        "curve": "2023-02-02",
        "alpha": 0.3,
        "sigma": 0,
        "paths": 2,
        "data": str(invented_history),
    }
    result = kit.run(market, [kit.NOTE | {"maturity": "2025-01-02", "percent": "100%"}])
    outcome, prices = result.outcomes.iloc[0], pd.read_csv(invented_history / "di1_settlements.csv.gz")
    pu = prices.set_index(["date", "maturity"]).settlement_pu["2023-02-02", "2025-01-02"]
    assert outcome.premium / (outcome.premium + outcome.mtm) == approx(pu / 1e5, abs=1e-12)
