import math
from datetime import date
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import simulator
from kit import CALL, HULL_WHITE, NOTE, VASICEK, run, scenario
from simulator.data.directory import open_data
from simulator.errors import InputError
from simulator.kernels.normals import Normals
from simulator.market.sources.stochastic_vol import StochasticVol
from simulator.studies.validation.measures import simulated

MARKET = HULL_WHITE | {"kind": "stochastic_vol"}
NO_ROWS = {"ledger_lanes": 0}


def source(data=None, **settings):
    return StochasticVol(**settings).open(open_data(data))


def vol_ratios(vols, days, distances):
    at_the_money = vols.variance(np.array([[days]]))
    strikes = np.exp(np.array(distances)[:, None] * np.sqrt(at_the_money))
    return np.sqrt(vols.strike_variance(np.array([[days]]), strikes) / at_the_money)[:, 0]


def test_with_a_still_vol_it_is_hull_white_path_by_path():
    arguments = [NOTE | {"maturity": "40d"}, CALL | {"maturity": "40d", "strike": "30d"}], [VASICEK], ["delta_vega"]
    shocks = {"shocks": [{"date": "10d", "vol": 2, "parallel": "1%"}]}
    ours = run(MARKET | shocks | {"vol_of_vol": 0, "burst": 0}, *arguments, output=NO_ROWS).outcomes
    theirs = run(HULL_WHITE | shocks, *arguments, output=NO_ROWS).outcomes
    for column in ("premium", "mtm", "hedge_futures", "total"):
        assert ours[column].tolist() == pytest.approx(theirs[column].tolist(), rel=1e-6, abs=1e-5)


def test_each_pu_moves_as_a_plain_loop_over_its_loadings_says(invented_history):
    market, paths, maturity = source(invented_history, curve=date(2015, 3, 2), seed=4), np.arange(3), 300
    loadings, decay = market.model.loadings(maturity), math.exp(-1 / 126)
    of_curve, of_vol = Normals(4, 0, paths), Normals(4, 100, paths)
    first, *days = islice(market.simulate(paths), 61)
    expected, z = np.log(first.discount_after(np.array([[maturity]]))), np.full(3, math.log(market.vol_today))
    for number, day in enumerate(days, 1):
        (shock,), (other, burst) = of_curve.draw(), of_vol.draw(2)
        vol = np.minimum(np.exp(z), 3.5) * np.exp(0.5 * burst.clip(-4, 4) - 0.25) * loadings[maturity - number]
        expected = expected - vol * shock - vol**2 / 2
        z = decay * z + 0.85 * math.sqrt(1 - decay**2) * (0.6 * shock + 0.8 * other)
        pu_over_account = day.discount_after(np.array([[maturity - number]])) * first.idi / day.idi
        assert np.log(pu_over_account) == pytest.approx(expected, abs=1e-12)


def test_the_smile_and_the_variance_are_the_references():
    market = source(rate=0.12, alpha=0, sigma=0.02)
    smile = vol_ratios(next(market.simulate(np.arange(1))).vols, 252, [-1.5, -1, -0.5, 0.5, 1, 1.5])
    assert smile == pytest.approx([0.91, 0.89, 0.92, 1.11, 1.22, 1.32], abs=0.04)
    variance = simulated(market, [252], 20_000)[0][0, 0] / np.sum(market.model.loadings(251) ** 2)
    assert [variance.mean(), *np.quantile(variance, [0.05, 0.5, 0.95])] == pytest.approx(
        [1.92, 0.33, 1.33, 5.6], rel=0.05
    )


@pytest.mark.parametrize(("days", "vol_today"), [(10, 1.0), (45, 0.4), (100, 5.0)])
def test_its_quotes_are_the_mean_payoffs_of_its_own_paths(days, vol_today):
    market = source(rate=0.12, alpha=0.3, sigma=0.02, vol_today=vol_today, seed=7)
    first, *_, last = (
        day for number, day in enumerate(islice(market.simulate(np.arange(100_000)), days + 1)) if number in (0, days)
    )
    discounted = first.idi / last.idi / first.discount_after(np.array([[days]]))
    at_the_money = first.vols.variance(np.array([[days]])).item()
    for distance in (-1.0, 0.0, 1.5):
        strike, sign = math.exp(distance * math.sqrt(at_the_money)), math.copysign(1, distance)
        price = np.maximum(sign * (1 - strike * discounted / discounted.mean()), 0).mean()

        def excess(deviation, strike=strike, sign=sign, price=price):
            d1 = deviation / 2 - math.log(strike) / deviation
            return sign * (norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - deviation))) - price

        quoted = first.vols.strike_variance(np.array([[days]]), np.array([[strike]])).item()
        assert math.sqrt(quoted) == pytest.approx(brentq(excess, 1e-7, 0.1), rel=0.02)


@pytest.mark.parametrize(
    ("day", "vols", "vol_today"),
    [(date(2020, 2, 3), [0.00167, 0.00527, 0.01522], 0.535), (date(2026, 8, 7), [0.00145, 0.00563, 0.01742], 1.135)],
)
def test_its_start_from_history_is_the_references(shared_data, day, vols, vol_today):
    market, days = source(shared_data, curve=day), np.array([126, 252, 504])
    variances = np.cumsum(market.model.loadings(504) ** 2)[days - 1]
    assert [*np.sqrt(variances * 252 / days), market.vol_today] == pytest.approx([*vols, vol_today], rel=0.03)


def test_a_path_does_not_depend_on_its_company_and_every_hedge_works():
    methods = [{"kind": "vasicek", "estimate": "implied", "alpha": 0.3}, "replication"]
    arguments = [NOTE | {"maturity": "15d"}], methods, ["delta", "delta_vega", "strip"]
    few, many = (run(MARKET | {"paths": paths}, *arguments, output={"ledger_lanes": 1}) for paths in (3, 300))
    pd.testing.assert_frame_equal(
        few.outcomes, many.outcomes.query("lane < 3").reset_index(drop=True), check_exact=True
    )
    scores = many.summary.query("method == 'replication'").set_index("strategy")["score"]
    assert scores["strip"] < scores["delta_vega"] < scores["delta"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vol_of_vol": 2}, "vol_of_vol"),
        ({"correlation": 1}, "correlation"),
        ({"vol_cap": 0.5}, "vol_cap"),
        ({"vol_today": 0}, "vol_today"),
        ({"burst": "150%"}, "burst"),
        ({"alpha": None}, "give both `alpha` and `sigma`"),
        ({"alpha": None, "sigma": None, "rate": None, "curve": "2001-09-03"}, "need 252 sessions .* start later"),
    ],
)
def test_what_cannot_be_meant_is_refused(invented_history, settings, message):
    market = {key: value for key, value in (MARKET | settings).items() if value is not None}
    with pytest.raises(InputError, match=message):
        simulator.run(scenario(market, [NOTE]), data=invented_history)
