"""Options on a forward rate, against Honório (2016), an independent plain implementation, and Hull-White's truth."""

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit
from simulator.cli import main
from simulator.models import forward_vols

METHODS = ["forward_variance", "variance_blend", "correlation", "swaption", "vol_blend", "monte_carlo", "decomposition"]
CALL = {"kind": "forward_rate_option", "start": "2015-04-07", "fixing": "N15", "maturity": "F16"}
HALF_YEAR = {"kind": "forward_rate_option", "fixing": "126d", "maturity": "252d"}
DELTAS = [10, 25, 35, 50, 65, 75, 90]
SMILES = [
    (58, 186, [.192, .145, .120, .095, .085, .083, .081], [.929, .720, .680, .650, .628, .620, .667],
     [1.11, .86, .82, .78, .75, .75, .80]),
    (40, 168, [.058, .038, .026, .020, .020, .022, .025], [.779, .570, .530, .500, .478, .470, .517],
     [.89, .65, .61, .57, .55, .54, .59]),
]  # fmt: skip


@pytest.mark.parametrize(("near", "far", "short", "long", "published"), SMILES)
def test_forward_variance_smile(near, far, short, long, published):
    blend = forward_vols.forward_variance(np.square(short) * near, np.square(long) * far, near / far)
    assert np.sqrt(blend.variance / far) == approx(published, abs=0.01)


def test_strikes_at_discounted_deltas(shared_data):
    _, _, short, long, published = SMILES[0]
    quotes = [
        {"product": "idi", "maturity": day, "deltas": [d / 100 for d in DELTAS], "vols": [vol / 100 for vol in vols]}
        for day, vols in (("2015-07-01", short), ("2016-01-04", long))
    ]
    market = kit.history(shared_data, start="2015-04-07", vols="quoted", quotes=quotes, delta_convention="discounted")
    prices = market_kit.prices(market, [CALL | {"strike": [f"{delta}d" for delta in DELTAS]}], ["forward_variance"])
    strikes = [107_874, 107_086, 106_830, 106_525, 106_223, 105_981, 104_980]
    assert [price["terms"]["strike"] for price in prices] == approx(strikes, abs=15)
    assert [price["vol"] * 100 for price in prices] == approx(published, abs=0.01)


def test_the_third_periods_strikes_are_those_of_a_fixing_in_january(shared_data, tmp_path):
    files = ["di1_settlements.csv.gz", "cdi.csv", "raw/SupVol_20140812.txt"]
    assert main(["data", "import", *(str(shared_data / name) for name in files), "--data", str(tmp_path)]) == 0
    market = kit.history(tmp_path, start="2014-08-12", vols="quoted", delta_convention="discounted")

    def furthest_from_table_11(fixing, days):
        call = {"kind": "forward_rate_option", "fixing": fixing, "maturity": "F17", "strike": ["10d", "50d", "75d"]}
        strikes = [price["terms"]["strike"] for price in market_kit.prices(market, [call], ["forward_variance"])]
        return np.abs(100 * ((np.array(strikes) / 1e5) ** (252 / days) - 1) - [19.13, 10.15, 3.73]).max()

    assert furthest_from_table_11("F16", 251) < 2.3
    assert furthest_from_table_11("N16", 127) == approx(11, abs=0.5)


def test_first_days_of_a_hedge(shared_data):
    market = kit.history(shared_data, vols="0.80%", end="2015-04-10")
    result = kit.run(market, [CALL | {"strike": 104_980.47}], ["forward_variance"])
    ledger = result.ledger
    assert ledger.value.tolist() == approx([1484.945, 1447.149, 1469.462, 1466.976], abs=1e-3)
    assert ledger.mtm[1:].tolist() == approx([-37.796, 22.312, -2.485], abs=1e-3)
    assert ledger.carry[1:].tolist() == approx([-0.699, -0.700, -0.700], abs=1e-3)
    assert ledger.hedge_futures[1:].tolist() == approx([38.469, -21.678, 3.117], abs=1e-3)
    held = result.holdings.groupby("instrument").quantity
    assert held.get_group("DI1N15").tolist()[:3] == approx([-0.987, -0.986, -0.987], abs=1e-3)
    assert held.get_group("DI1F16").tolist()[:3] == approx([1.036, 1.034, 1.036], abs=1e-3)


def test_hedge_to_maturity(shared_data):
    result = kit.run(kit.history(shared_data, vols="0.78%"), [CALL | {"strike": 106_525}], ["forward_variance"])
    lines = result.outcomes.iloc[0][["premium", "carry", "hedge_futures", "hedge_carry", "total"]]
    assert lines.tolist() == approx([298.1597, -29.7828, -140.3663, -15.9957, -102.0577], abs=1e-4)
    assert result.ledger.value.iloc[-1] == approx(382.2469, abs=1e-4)


@pytest.mark.parametrize(("basis", "expected"), [("levels", 0.9533), ("changes", 0.7797)])
def test_correlation(shared_data, basis, expected):
    price = market_kit.price(kit.history(shared_data, vols="0.8%"), CALL, {"kind": "correlation", "basis": basis})
    assert price["parameters"]["correlation"] == approx(expected, abs=1e-4)


def test_methods_against_the_true_vol():
    truth, *prices = market_kit.prices(kit.HULL_WHITE, [HALF_YEAR], [kit.CONTINUOUS, *METHODS])
    assert truth["vol"] ** 2 == approx(5.21659e-5, abs=1e-10)
    ratios = [price["vol"] / truth["vol"] for price in prices[:6]]
    assert ratios == approx([1.88, 1.58, 0.90, 1.20, 1.54, 1.12], abs=0.03)
    assert prices[6]["value"] == approx(truth["value"], rel=0.01)


def test_decomposition_hedges_without_bias():
    market = kit.HULL_WHITE | {"paths": 2000}
    outcomes = kit.run(market, [HALF_YEAR], ["decomposition"], output={"ledger_lanes": 0}).outcomes
    assert abs(outcomes.hedging_error.mean()) < 0.015 * outcomes.premium[0]
    assert outcomes.hedging_error.std() < 0.1 * outcomes.premium[0]


@pytest.mark.parametrize("method", ["monte_carlo", {"kind": "monte_carlo", "closed_form": False}, "decomposition"])
def test_a_day_before_the_fixing_the_vol_is_the_long_idi_vol(method):
    long = market_kit.price(kit.HULL_WHITE, kit.CALL | {"maturity": "127d"})["vol"]
    price = market_kit.price(kit.HULL_WHITE, HALF_YEAR | {"fixing": "1d", "maturity": "127d"}, method)
    assert price["vol"] == approx(long, rel=0.005)
