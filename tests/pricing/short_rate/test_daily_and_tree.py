"""A CDI that is fixed daily for Vasicek, and `solver = "tree"` for CIR."""

import numpy as np
import pytest
from pytest import approx

import kit
import simulator
from simulator import InputError
from simulator.arrays import grid
from simulator.kernels.cir import unit_call
from simulator.kernels.cir_tree import tree_call
from simulator.models import vasicek

DAILY = kit.VASICEK | {"daily": True}
FLAT = {"kind": "path", "rate": "12%"}


def priced(trade, method=DAILY, market=FLAT):
    return simulator.price(kit.scenario(market, [trade], [method])).json[0]


@pytest.mark.parametrize("alpha", [0.0, 1e-7, 0.3, 5.0])
@pytest.mark.parametrize("days", [0, 1, 2, 30, 2520])
def test_the_variances_are_their_sums(alpha, days):
    loadings = vasicek.loading(alpha, np.arange(max(days, 2)) / 252)
    factors = sum(np.exp(-2 * alpha * np.arange(day) / 252).sum() for day in range(1, days))
    assert vasicek.daily_variance(alpha, 2.0, days / 252) == approx(4 / 252 * (loadings[:days] ** 2).sum(), rel=1e-7)
    assert vasicek.daily_factor_variance(alpha, 2.0, days / 252) == approx(
        4 / 252 * loadings[1] ** 2 * factors, rel=1e-7
    )


@pytest.mark.parametrize(
    ("days", "percent", "points"), [(252, "200%", 1.05737), (504, "200%", 6.91986), (252, "50%", -0.13234)]
)
def test_the_reference_premiums(days, percent, points):
    price = priced(kit.NOTE | {"maturity": f"{days}d", "percent": percent})
    assert 1e4 * price["model_premium"] == approx(points, abs=5e-6)


def test_the_demos_note_has_no_bias_and_would_have_one_in_continuous_time():
    note, market = kit.NOTE | {"maturity": "1y", "notional": 1e8}, kit.HULL_WHITE | {"paths": 512}
    methods = [DAILY, {"kind": "vasicek", "estimate": "implied", "daily": True}, kit.CONTINUOUS]
    summary = kit.run(market, [note], methods, ["delta_vega"], output={"ledger_lanes": 0}).summary
    assert list(summary.hedging_error_mean) == approx([0, 0, -155], abs=5)


def test_coupons_have_none_either():
    note = kit.NOTE | {"maturity": "2027-01-04", "notional": 1e8, "coupons": ["2026-02-02"]}
    summary = kit.run(
        kit.HULL_WHITE | {"paths": 2048}, [note], [DAILY], ["delta_vega"], output={"ledger_lanes": 0}
    ).summary
    assert abs(summary.hedging_error_mean[0]) < min(3 * summary.hedging_error_se[0], 15)


def test_options_are_priced_as_the_market_of_the_same_parameters_quotes_them():
    for trade in (kit.CALL, kit.CALL | {"maturity": "2d"}):
        assert priced(trade, market=kit.HULL_WHITE)["value"] == approx(
            priced(trade, "market", kit.HULL_WHITE)["value"], rel=1e-6
        )


def test_the_greeks_are_bumps():
    note = kit.NOTE | {"maturity": "5y", "discount_percent": "120%"}
    price, up, down = (priced(note, market=FLAT | {"rate": 0.12 + shift}) for shift in (0, 1e-6, -1e-6))
    assert price["greeks"]["dv01"] == approx((up["value"] - down["value"]) * 50, rel=1e-8)
    for name, value in (("sigma", 0.02), ("alpha", 0.3)):
        up, down = (priced(note, DAILY | {name: value + shift})["value"] for shift in (1e-5, -1e-5))
        assert price["greeks"][f"d_{name}"] == approx((up - down) / 2e-5, rel=1e-3)


CASES = [
    (0.5286, 0.1235, 0.0296, 0.11, 21),
    (0.8233, 0.128, 0.0601, 0.11, 252),
    (1.2899, 0.1343, 0.0765, 0.11, 504),
    (0.3, 0.08, 0.2, 0.02, 504),
]


@pytest.mark.parametrize(("alpha", "theta", "sigma", "rate", "days"), CASES)
def test_the_tree_converges_to_the_series(alpha, theta, sigma, rate, days):
    model = list(map(grid, (alpha, alpha * theta, sigma, days / 252, rate)))
    moneyness = np.sqrt(vasicek.variance(alpha, sigma * rate**0.5, days / 252)) * grid([-1, 0, 1])
    series = unit_call(*model, moneyness)
    coarse, fine = (tree_call(*model, moneyness, grid(steps)) for steps in (25, 400))
    assert fine[0] == approx(series[0], rel=0.005) and fine[1] == approx(series[1], rel=0.01)
    assert np.abs(fine[0] / series[0] - 1).max() < np.abs(coarse[0] / series[0] - 1).max() / 3


def test_the_method_prices_and_hedges_on_the_tree():
    cir = {"kind": "cir", "alpha": 0.8, "theta": "13%", "sigma": "6%"}
    put = kit.CALL | {"maturity": "1y", "type": "put"}
    series, tree = (priced(put, cir | {"solver": solver}) for solver in ("series", "tree"))
    assert tree["value"] != series["value"]
    for name, gap in (("delta", 0.01), ("vega", 0.02), ("gamma", 0.05)):  # each derivative sees more of the grid
        assert tree["greeks"][name] == approx(series["greeks"][name], rel=gap)
    assert tree["value"] == approx(series["value"], rel=0.005)
    with pytest.raises(InputError, match="too coarse"):
        priced(put, cir | {"solver": "tree", "steps": 10, "theta": "30%"})
    with pytest.raises(InputError, match="would take hours"):
        kit.run(kit.HULL_WHITE, [put], [cir | {"solver": "tree"}])
