import pytest
import QuantLib as ql
from pytest import approx

import kit
import market_kit

OPTION = kit.CALL | {"maturity": "2y", "strike": 126_000}
NOTE = kit.NOTE | {"maturity": "2y"}
TRADES = [NOTE, NOTE | {"kind": "percent_cdi_swap", "fixed_rate": "20%"}, OPTION, OPTION | {"type": "put"}]


@pytest.mark.parametrize(("side", "kind"), [("call", ql.Option.Call), ("put", ql.Option.Put)])
def test_options_match_quantlib(side, kind):
    price = market_kit.price(kit.HULL_WHITE, OPTION | {"type": side})
    expected = ql.blackFormula(kind, 126_000, 1e5 * 1.12**2, price["vol"] * 2**0.5, 1.12**-2)
    assert price["value"] == approx(expected, rel=1e-10)


@pytest.mark.parametrize("method", ["market", kit.VASICEK, market_kit.IMPLIED], ids=["market", "given", "implied"])
@pytest.mark.parametrize("trade", TRADES, ids=["note", "swap", "call", "put"])
def test_dv01_and_gamma_match_a_bumped_curve(trade, method):
    down, middle, up = (
        market_kit.price(kit.HULL_WHITE | {"rate": 0.12 + step}, trade, method) for step in (-1e-5, 0, 1e-5)
    )
    assert middle["greeks"]["dv01"] == approx((up["value"] - down["value"]) * 5, rel=1e-5)
    assert middle["greeks"]["gamma"] == approx((up["greeks"]["dv01"] - down["greeks"]["dv01"]) * 5, rel=1e-3)


@pytest.mark.parametrize("trade", TRADES, ids=["note", "swap", "call", "put"])
def test_vega_matches_a_bumped_surface(trade):
    down, middle, up = (
        market_kit.price(kit.HULL_WHITE | {"vol_scale": s}, trade, market_kit.IMPLIED) for s in (0.999, 1, 1.001)
    )
    slope = (up["value"] - down["value"]) / (up["vol"] - down["vol"])
    assert middle["greeks"]["vega"] == approx(slope / 100, rel=1e-5)


def test_the_implied_sigma_reprices_the_markets_option():
    call = OPTION | {"strike": "atm"}
    sigma = market_kit.price(kit.HULL_WHITE, call, market_kit.IMPLIED | {"alpha": 0.3})["parameters"]["sigma"]
    assert sigma == approx(0.02, rel=2e-3)  # the daily grid takes off about 1/504 of the tenor
    given = market_kit.price(kit.HULL_WHITE, call, kit.VASICEK | {"sigma": sigma})
    assert given["value"] == approx(market_kit.price(kit.HULL_WHITE, call)["value"], rel=1e-12)


def test_a_delta_strike_takes_the_vol_quoted_at_that_delta():
    smile = {"product": "idi", "maturity": "3m", "deltas": [0.25, 0.5, 0.75], "vols": ["0.3%", "0.2%", "0.18%"]}
    assert market_kit.price(kit.HULL_WHITE | {"quotes": [smile]}, kit.CALL | {"strike": "25d"})["vol"] == pytest.approx(
        0.003
    )
