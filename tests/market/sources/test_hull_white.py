from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit
from simulator.kernels.normals import Normals
from simulator.market import Context
from simulator.market.sources.synthetic import MARKET_STREAM

MARKET = {"kind": "hull_white", "curve": {"3m": "14%", "1y": "11%", "3y": "13%"}, "sigma": "10%", "seed": 3}


def states(market, days, paths):
    source = market_kit.source(market)
    last = source.calendar(source.start).add(source.start, days)
    return source.states(source.start, last, Context(np.arange(paths)))


@pytest.mark.parametrize("alpha", [0, 0.3, 4])
def test_every_pu_over_the_cdi_account_is_a_martingale(alpha):
    """A day's log return is Gaussian, and linear in one shock. So its mean must be minus half its variance."""
    normals, before = Normals(3, MARKET_STREAM, np.arange(8)), None
    maturities = np.array([["2026-12-01"], ["2031-01-02"]], "datetime64[D]")
    for state in states(MARKET | {"alpha": alpha}, 150, 8):
        deflated = np.log(state.curve.discount(maturities) / state.idi)
        if before is not None:
            slope, mean = np.polyfit(normals.draw().ravel(), (deflated - before).T, 1)
            assert mean == approx(-(slope**2) / 2, abs=1e-13)
            assert (slope < 0).all()
        before = deflated


def test_the_cdi_is_the_one_day_rate_of_the_day_before():
    days = list(states(MARKET | {"alpha": 0.3}, 70, 4))
    for before, state in pairwise(days):
        assert state.accrual.factor * before.curve.discount(state.date) == approx(1, abs=1e-14)
        assert state.idi / before.idi == approx(state.accrual.factor, rel=1e-14)
        assert state.cdi - before.curve.rate(state.date) == approx(0, abs=1e-12)


def test_paths_reprice_the_first_curve_and_have_the_quoted_variance():
    paths = 40_000
    days = states(MARKET | {"alpha": 0.3}, 252, paths)
    first = next(days)
    for last in days:
        discounts = first.idi / last.idi
    assert discounts.mean() == approx(1 / 1.11, abs=4 * discounts.std() / np.sqrt(paths))
    assert np.log(discounts).var() == approx(first.idi_variance(last.date).item(), rel=4 * np.sqrt(2 / paths))


def test_there_is_no_variance_on_the_last_day():
    first = next(states(MARKET | {"alpha": 0.3}, 1, 1))
    assert first.idi_variance(date(2026, 1, 5)).item() == 0 < first.idi_variance(date(2026, 1, 6)).item()


def test_vol_scale_moves_the_quotes_and_not_the_paths():
    plain, scaled = (kit.run(kit.HULL_WHITE | {"vol_scale": scale}, [kit.CALL]).ledger for scale in (1, 2))
    assert scaled.idi.tolist() == plain.idi.tolist()
    assert scaled.vol.iloc[:60].to_numpy() == approx(2 * plain.vol.iloc[:60].to_numpy())


def test_end_marks_a_live_trade():
    whole, cut = (kit.run(kit.HULL_WHITE | end, [kit.NOTE]) for end in ({}, {"end": "10d"}))
    assert not cut.outcomes.matured.any()
    assert cut.ledger.query("lane == 0").value.tolist() == whole.ledger.query("lane == 0").value.tolist()[:11]


def test_a_seasoned_strike_follows_the_markets_quoting(tmp_path):
    history, quoting = market_kit.invented_data(tmp_path), {"vol_scale": 2, "delta_convention": "discounted"}
    market = {"kind": "hull_white", "curve": "2019-04-01", "alpha": 0.3, "sigma": "2%", "data": str(tmp_path)}
    market["idi"] = market_kit.state(history, "2019-04-01").idi.item()
    call = kit.CALL | {"start": "2019-03-01", "maturity": "F20", "strike": "25d"}
    strikes = [market_kit.price(each | quoting, call)["terms"]["strike"] for each in (market, history)]
    assert strikes[0] == approx(strikes[1], rel=1e-12)
