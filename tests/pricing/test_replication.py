import numpy as np
import pytest
from scipy.integrate import quad

import kit
import market_kit
from simulator import IdiOption, MarketMethod


def smiling(vols):
    quote = {"product": "idi", "maturity": "2y", "deltas": [0.1, 0.5, 0.9], "vols": vols}
    return {"kind": "path", "rate": "12%", "start": "2024-01-02", "quotes": [quote]}


@pytest.mark.parametrize("market", [kit.HULL_WHITE, smiling(["0.05%"] * 3), smiling(["4%"] * 3)])
@pytest.mark.parametrize("percent", ["50%", "130%", "300%"])
@pytest.mark.parametrize("kind", ["percent_cdi_note", "percent_cdi_swap"])
def test_on_a_flat_smile_it_is_vasicek_with_the_implied_vol(market, percent, kind):
    trade = kit.NOTE | {"kind": kind, "maturity": "2y", "percent": percent}
    ours, theirs = market_kit.prices(market, [trade], ["replication", market_kit.CONTINUOUS_IMPLIED])
    for key in ("model_premium", "vol", "deltas", "vegas"):
        assert ours[key] == pytest.approx(theirs[key], rel=1e-6), key


def test_a_skewed_smile_against_plain_quadrature_of_the_markets_own_premiums():
    market, maturity = smiling(["3%", "1.5%", "1.2%"]), np.datetime64("2026-01-02")
    found = market_kit.price(market, kit.NOTE | {"maturity": str(maturity)}, "replication")
    state, method = market_kit.state(market, "2024-01-02"), MarketMethod(kind="market", id="market")
    forward, discount = state.idi_forward(maturity).item(), state.curve.discount(maturity).item()

    def premium(strike):
        return method.value(IdiOption(maturity, strike, np.sign(strike - forward)), {}, state).value.item()

    def share(low, high):
        return 2 * quad(premium, low * forward, high * forward, epsrel=1e-6)[0] / (discount * forward**2)

    whole = share(0.7, 1) + share(1, 1.5)
    assert found["model_premium"] == pytest.approx(whole, rel=1e-3)
    low, high = (state.idi_strike(maturity, delta).item() / forward for delta in (0.9, 0.1))
    assert found["parameters"]["wing_share"] == pytest.approx((share(0.7, low) + share(high, 1.5)) / whole, rel=2e-3)


def test_it_hedges_paths_as_vasicek_does_and_leaves_options_to_the_market():
    methods = ["replication", market_kit.CONTINUOUS_IMPLIED]
    result = kit.run(kit.HULL_WHITE, [kit.NOTE, kit.CALL], methods, ["delta_vega"])
    ours, theirs = (own.hedging_error.to_numpy() for _, own in result.outcomes.groupby("method", observed=True))
    assert ours == pytest.approx(theirs, abs=1e-6)
