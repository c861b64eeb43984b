import math
from statistics import NormalDist

import pytest
from pytest import approx

import kit
import market_kit
from simulator.errors import InputError

SWAP = kit.NOTE | {"kind": "percent_cdi_swap", "maturity": "2y"}
OPTION = kit.CALL | {"maturity": "1y"}


@pytest.mark.parametrize("percent", [0.5, 1, 2])
def test_a_swap_starts_at_par(percent):
    price = market_kit.price(kit.HULL_WHITE, SWAP | {"percent": f"{percent:.0%}"})
    assert price["value"] == approx(0, abs=1e-7)
    assert price["terms"]["fixed_rate"] == approx((1 + percent * (1.12 ** (1 / 252) - 1)) ** 252 - 1, rel=1e-11)


def test_a_swap_that_starts_later_is_at_par_on_each_path():
    outcomes = kit.outcomes_of(kit.HULL_WHITE, [SWAP | {"start": "2026-02-02", "maturity": "1m"}])
    assert outcomes.premium.to_numpy() == approx(0, abs=1e-7)
    assert outcomes.fixed_rate.nunique() == len(outcomes)


def test_a_swap_pays_the_difference_of_its_legs():
    swap = SWAP | {"maturity": "6m", "percent": "100%", "fixed_rate": "10%"}
    outcome = kit.outcomes_of(kit.HULL_WHITE | {"sigma": 0}, [swap]).iloc[0]
    assert outcome.premium == approx(1e6 * (1 - (1.1 / 1.12) ** 0.5))
    assert outcome.premium + outcome.mtm == approx(1e6 * (1.12**0.5 - 1.1**0.5))


@pytest.mark.parametrize(
    ("strike", "points"),
    [(113_000, 113_000), ("atm", 112_000), (" ATM", 112_000), ("13.5%", 113_500), ("13,5%", 113_500)],
)
def test_strikes(strike, points):
    assert market_kit.price(kit.HULL_WHITE, OPTION | {"strike": strike})["terms"]["strike"] == approx(points, rel=1e-12)


@pytest.mark.parametrize(("convention", "discount"), [("forward", 1), ("discounted", 1 / 1.12)])
@pytest.mark.parametrize(("side", "sign"), [("call", 1), ("put", -1)])
def test_a_delta_strike_is_the_options_own(convention, discount, side, sign):
    price = market_kit.price(
        kit.HULL_WHITE | {"delta_convention": convention}, OPTION | {"strike": "25d", "type": side}
    )
    d1 = math.log(112_000 / price["terms"]["strike"]) / price["vol"] + price["vol"] / 2
    assert discount * NormalDist().cdf(sign * d1) == approx(0.25, abs=1e-10)


@pytest.mark.parametrize(
    ("strike", "cause"), [(13.5, "ambiguous"), ("100d", "out of range"), ("otm", "not a strike"), ("95d", "no strike")]
)
def test_bad_strikes(strike, cause):
    with pytest.raises(InputError, match=cause):
        market_kit.price(kit.HULL_WHITE | {"delta_convention": "discounted"}, OPTION | {"strike": strike})


@pytest.mark.parametrize("strike", [60_000, 197_000])
def test_a_far_strike_in_points_needs_the_index_to_be_stated(strike):
    with pytest.raises(InputError, match=r"10 standard deviations.*set market\.idi"):
        market_kit.price(kit.HULL_WHITE, kit.CALL | {"strike": strike})


@pytest.mark.parametrize(("market", "strike"), [({"idi": 100_000}, 197_000), ({}, "90%")])
def test_a_far_strike_that_is_meant_gets_a_warning(market, strike):
    warnings = kit.run(kit.HULL_WHITE | market, [kit.CALL | {"strike": strike}]).warnings
    assert any("standard deviations" in warning for warning in warnings)


@pytest.mark.parametrize("trade", [kit.NOTE, kit.CALL, SWAP | {"maturity": "3m"}], ids=["note", "call", "swap"])
def test_a_stated_price_moves_the_inception_and_not_the_hedging_error(trade):
    fair, paid = (kit.outcomes_of(kit.HULL_WHITE, [trade | {"quantity": -3} | price]) for price in ({}, {"price": 50}))
    assert paid.inception.to_numpy() == approx(fair.premium.to_numpy() + 150)
    assert paid.hedging_error.to_numpy() == approx(fair.hedging_error.to_numpy(), abs=1e-6)
    assert (paid.total_pv - fair.total_pv).to_numpy() == approx(paid.inception.to_numpy())


def test_a_futures_price_is_a_rate():
    future = {"kind": "di1_future", "maturity": "6m", "price": "13%", "quantity": 2}
    outcomes = kit.outcomes_of(kit.HULL_WHITE, [future])
    assert outcomes.total_pv.to_numpy() == approx(2e5 * (1.12**-0.5 - 1.13**-0.5))


def test_a_seasoned_note_enters_at_its_accrued_value(tmp_path):
    note = kit.NOTE | {"start": "2018-12-03", "maturity": "M19", "percent": "100%"}
    outcome = kit.outcomes_of(market_kit.invented_data(tmp_path) | {"start": "2019-01-02"}, [note]).iloc[0]
    assert outcome.premium == approx(1e6 * 1.064 ** (20 / 252), rel=1e-12)
