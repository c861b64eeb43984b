"""LFTs, and federal bonds at ANBIMA's rates, against its published prices."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import simulator
from kit import history, run, scenario, strategy
from simulator.cli import main
from simulator.errors import InputError

NTNF = {"kind": "ntnf", "maturity": "2031-01-01", "quantity": 100_000, "start": "2021-01-04"}
LFT = {"kind": "lft", "maturity": "2029-03-01", "start": "2026-02-06"}


@pytest.fixture(scope="module")
def data(shared_data, tmp_path_factory):
    """The years that these tests need, which is quicker to read."""
    folder = tmp_path_factory.mktemp("anbima")
    prices = pd.read_csv(next(shared_data.glob("di1_settlements*")))
    prices[prices["date"] >= "2018"].to_parquet(folder / "di1_settlements.parquet")
    files = [shared_data / name for name in ("cdi.csv", "selic.csv", "bonds/federal.csv.gz", "bonds/ms260206.txt")]
    assert main(["data", "import", *map(str, files), "--data", str(folder)]) == 0
    return folder


def test_every_bond_of_anbimas_file_is_at_its_pu(shared_data, data):
    rows = pd.read_csv(shared_data / "bonds/ms260206.txt", sep="@", decimal=",", skiprows=2, encoding="latin-1")
    rows = rows[rows["Titulo"].isin(["LFT", "LTN", "NTN-F"])]
    trades = [
        {"kind": kind.lower().replace("-", ""), "maturity": f"{pd.Timestamp(str(day)):%Y-%m-%d}"}
        for kind, day in zip(rows["Titulo"], rows["Data Vencimento"], strict=True)
    ]
    prices = simulator.price(scenario(history(data, rounding="exchange"), trades), date="2026-02-06")
    assert (rows["Titulo"] == "LFT").sum() == 17 and "at ANBIMA's rates" in prices.heading
    np.testing.assert_allclose(prices.table["value"], rows["PU"], rtol=0, atol=1e-9)


def test_a_held_bond_is_at_anbimas_pu_every_day_and_its_spread_is_explained(shared_data, data):
    ledger = run(history(data, rounding="exchange", end="2021-12-30"), [NTNF]).ledger.set_index("date")
    published = pd.read_csv(shared_data / "bonds/federal.csv.gz", parse_dates=["date"], index_col="date")
    published = published.query("kind == 'NTN-F' and maturity == '2031-01-01'")["pu"].reindex(ledger.index).dropna()
    assert len(published) > 240
    np.testing.assert_allclose(ledger["value"][published.index] / 100_000, published, rtol=0, atol=1e-9)
    assert (
        ledger["explain_residual"].abs().sum()
        < 0.01 * ledger["total"].abs().sum()
        < ledger["explain_spread"].abs().sum()
    )
    np.testing.assert_allclose(ledger.filter(like="explain_").sum(axis=1), ledger["total"], atol=1e-4)


def test_a_stated_yield_is_the_rate_paid_and_a_stated_spread_stays(data):
    def first_days(trade, **market):
        return run(history(data, end="2021-01-15", **market), [NTNF | trade], strategies=["unhedged"]).ledger

    marked, paid, on_the_curve = (
        first_days({}),
        first_days({"yield": "8%"}),
        first_days({"yield": "8%"}, bond_marks="curve"),
    )
    assert list(paid["value"]) == pytest.approx(list(marked["value"]))
    assert paid["explain_inception"][0] == pytest.approx(marked["value"][0] - on_the_curve["value"][0])
    for fixed in on_the_curve, first_days({"discount_spread": "0.1%"}):
        assert not fixed["explain_spread"].any() and fixed["spread"].nunique() == 1


def test_the_var_takes_the_past_moves_of_the_spread(data):
    """A hedged bond's VaR is its spread's, which is near what its own hedged days lost."""
    stated = scenario(history(data, start="2023-06-01"), [NTNF | {"start": "2023-06-01"}], risk={"window": 252})
    (marked,), (fixed,) = (
        simulator.daily(stated, date="2023-06-02", set={"market.bond_marks": marks}).json
        for marks in ("anbima", "curve")
    )
    days = run(history(data, end="2023-06-02"), [NTNF | {"start": "2022-06-01"}], strategies=["unhedged"]).ledger
    assert marked["var_after"] == pytest.approx(-days["explain_spread"].nsmallest(3).iloc[-1], rel=0.25)
    assert fixed["var_after"] < marked["var_after"] / 10 and marked["var_rates"] == pytest.approx(
        fixed["var"], rel=0.03
    )


def test_an_lft_earns_the_selic_and_has_no_dv01(shared_data, data):
    selic = pd.read_csv(shared_data / "selic.csv", index_col="date")["rate"]["2026-02-06":"2026-02-27"]
    result = run(history(data), [LFT | {"maturity": "2026-03-01", "discount_spread": 0}])
    assert result.ledger["value"][0] == 18_346.789005 and not result.ledger["dv01"].any()
    assert result.ledger["value"].iloc[-1] == pytest.approx(18_346.789005 * ((1 + selic) ** (1 / 252)).prod(), rel=1e-7)


def test_on_a_simulated_market_the_selic_keeps_its_gap_to_the_cdi(data, tmp_path):
    for path in data.glob("[a-z]*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    selic = pd.read_csv(data / "selic.csv")
    selic.loc[selic["date"] == "2026-02-05", "rate"] = 1.149 * 1.01 - 1  # the CDI was 14.9%
    selic.to_csv(tmp_path / "selic.csv", index=False)
    market = {
        "kind": "hull_white",
        "curve": date(2026, 2, 6),
        "alpha": 0.3,
        "sigma": "2%",
        "paths": 4,
        "data": str(tmp_path),
    }
    outcomes = run(market, [LFT | {"maturity": "10d", "discount_spread": 0}]).outcomes
    assert list(outcomes["total_pv"] / outcomes["premium"]) == pytest.approx([1.01 ** (10 / 252) - 1] * 4)


def test_what_is_missing_is_named_with_its_dates(data, tmp_path):
    with pytest.raises(InputError, match=r"bond_rates table .* LFT of 2029-03-01 from 2026-02-09 to 2026-02-18"):
        run(history(data), [LFT | {"end": "10d"}])
    for name in ("di1_settlements.parquet", "cdi.csv"):
        (tmp_path / name).write_bytes((data / name).read_bytes())
    with pytest.raises(InputError, match=r"selic table lacks .* from 2000-07-03 to 2026-02-05"):
        simulator.price(scenario(history(tmp_path), [LFT]))


def test_a_stress_moves_one_bonds_spread_though_another_has_no_past(data):
    ntnf, risk = NTNF | {"start": "2026-02-06"}, {"window": 20, "stress": ["2020-03-12"]}
    alone, beside = (
        simulator.daily(scenario(history(data), trades, risk=risk), date="2026-02-06").json[0]["stress"][0]["net"]
        for trades in ([ntnf], [ntnf, LFT])
    )
    assert beside == pytest.approx(alone) and abs(alone) > 50_000


def test_an_lft_that_a_strategy_orders_is_marked_and_pays_the_rate_spread(data):
    holder = strategy(lambda book, state: [simulator.Order("bond", simulator.Lft(date(2029, 3, 1)), 1)])
    result = run(
        history(data), [LFT | {"end": "1d"}], ["market"], [holder], costs={"rate_spread": "0.01%", "trades": True}
    )
    first, price = result.ledger.iloc[0], result.holdings["price"][0]
    dearer = simulator.price(scenario(history(data), [LFT | {"discount_spread": first["yield"] - 1e-4}])).table[
        "value"
    ][0]
    assert price == first["value"] and result.holdings["instrument"][0] == "LFT 2029-03-01"
    assert [first["costs"], first["explain_inception"]] == pytest.approx([price - dearer] * 2, rel=2e-3)
