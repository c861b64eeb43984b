"""Gaussian markets, where the right answer is known."""

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit


@pytest.mark.parametrize(
    ("alpha", "sigma", "tenor", "percent", "premium"),
    [
        (0.5, "4%", "10y", "150%", 170.0759),
        (0.1, "1%", "3y", "200%", 7.2332),
        (0.3, "8%", "5y", "50%", -124.0733),
        (1.3, "2%", "10y", "25%", -1.9627),
        (0, "2%", "2y", "200%", 10.6724),
    ],
)
def test_vasicek_premium(alpha, sigma, tenor, percent, premium):
    note = kit.NOTE | {"maturity": tenor, "percent": percent}
    price = market_kit.price(kit.HULL_WHITE, note, kit.CONTINUOUS | {"alpha": alpha, "sigma": sigma})
    assert price["model_premium"] * 1e4 == approx(premium, abs=1e-4)


def test_vasicek_call():
    assert market_kit.price(kit.HULL_WHITE, kit.CALL | {"maturity": "1y"}, kit.CONTINUOUS)["value"] == approx(
        412.8993, abs=1e-4
    )


@pytest.mark.parametrize(
    ("scale", "charged", "delta", "delta_vega"),
    [(1, 6.951, (6.90, 0.56), (6.920, 0.003)), (0.5, 1.737, (6.90, 0.57), (1.739, 0.006))],
)
def test_a_delta_hedge_pays_the_true_vol_and_a_vega_hedge_the_quoted(scale, charged, delta, delta_vega):
    paths = 4000
    market = kit.HULL_WHITE | {"paths": paths, "vol_scale": scale}
    outcomes = kit.outcomes_of(
        market, [kit.NOTE | {"maturity": "504d"}], [market_kit.CONTINUOUS_IMPLIED], ["delta", "delta_vega"]
    )
    assert outcomes.model_premium.to_numpy() * 1e4 == approx(charged, abs=1e-3)
    for strategy, (mean, sd), digit in (("delta", delta, 0.01), ("delta_vega", delta_vega, 0.001)):
        realised = outcomes.realised_premium[outcomes.strategy == strategy] * 1e4
        # The reference is another sample of this size: allow its last digit, and three standard errors of the gap.
        assert realised.mean() == approx(mean, abs=digit + 3 * sd * np.sqrt(2 / paths))
        assert realised.std() == approx(sd, abs=digit + 3 * sd / np.sqrt(paths))


def test_a_hedged_call_makes_nothing_and_its_spread_grows_as_the_root_of_the_interval():
    intervals = [1, 4, 16]
    strategies = [{"kind": "delta", "id": f"every {every}", "every": every} for every in intervals]
    outcomes = kit.outcomes_of(
        kit.HULL_WHITE | {"paths": 10_000}, [kit.CALL | {"maturity": "1y"}], strategies=strategies
    )
    errors = [outcomes.hedging_error[outcomes.strategy == strategy["id"]] for strategy in strategies]
    assert abs(errors[0].mean()) < 0.01 * outcomes.premium.iloc[0]
    power = np.polyfit(np.log(intervals), np.log([error.std() for error in errors]), 1)[0]
    assert power == approx(0.5, abs=0.05)
