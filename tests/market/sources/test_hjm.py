from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import kit
import market_kit
from simulator import InputError
from simulator.conventions import Calendar, sessions
from simulator.market import Context
from simulator.market.sources import hjm
from simulator.runner.job import plan_job
from simulator.scenario.scenario import as_scenario

START, LAST, FAR = date(2020, 1, 2), date(2020, 4, 1), date(2021, 1, 4)
DAYS = np.array([[1], [100], [252], [1500]])
REGIME = {"multiple": 3, "calm_days": 40, "crisis_days": 15}
VARIANTS = {
    "plain": {},
    "calm": {"regime": REGIME},
    "crisis": {"regime": REGIME | {"start": "crisis"}},
    "shocked": {"gamma": 0.5, "shocks": [{"date": START, "vol": 3}]},
}


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """A kinked first curve, and a year of history in which level, slope and curvature wander."""
    folder = tmp_path_factory.mktemp("hjm")
    days = sessions(date(2019, 1, 2), START).tolist()
    walks = np.random.default_rng(1).normal(0, [5e-4, 4e-4, 3e-4], (len(days), 3)).cumsum(axis=0)
    rows = []
    for day, (level, slope, bend) in zip(days, walks, strict=True):
        for maturity in (date(2020, 1, 2), date(2020, 7, 1), FAR, date(2022, 1, 3), date(2024, 1, 2)):
            years = Calendar.as_of(day).days(day, maturity) / 252
            rows.append((day, maturity, 0.1 + level + slope * np.exp(-years) + bend * years * np.exp(-years / 2)))
    table = pd.DataFrame(rows, columns=["date", "maturity", "settlement_rate"])
    table.to_csv(folder / "di1_settlements.csv", index=False)
    banking = Calendar.latest().business_days(date(2019, 1, 2), START)
    pd.DataFrame({"date": banking, "rate": 0.1}).to_csv(folder / "cdi.csv", index=False)
    curve = {"30d": "9%", "50d": "11%", "1y": "10%", "2y": "12%"}
    return {"kind": "hjm", "data": str(folder), "start": START, "curve": curve, "paths": 64}


def states(market, paths):
    return market_kit.source(market).states(START, LAST, Context(np.array(paths)))


def ends(market, paths):
    days = states(market, paths)
    first = last = next(days)
    for last in days:  # noqa: B007
        pass
    return first, last


def assert_mean(sample, expected):
    assert sample.mean() == approx(expected.item(), abs=4 * sample.std() / sample.size**0.5)


@pytest.mark.parametrize("variant", VARIANTS)
def test_prices_are_fair_and_quotes_match_the_paths(market, variant):
    first, last = ends(market | VARIANTS[variant], range(20_000))
    for maturity in (LAST, FAR, date(2026, 1, 2)):
        assert_mean(last.curve.discount(maturity) * first.idi / last.idi, first.curve.discount(maturity))
    expiry, maturity = first.curve.days(LAST), first.curve.days(FAR)
    quotes = first.vols.variance(expiry), first.vols.forward_smile(expiry, maturity, [0.5])[0]
    for logs, quote in zip(np.log([last.idi, last.curve.discount(FAR)]), quotes, strict=True):
        assert_mean((logs - logs.mean()) ** 2, quote)


def test_each_path_is_quoted_by_its_own_curve_and_state(market):
    *_, today, tomorrow = states(market | VARIANTS["calm"], range(10_000))
    moves = np.log(tomorrow.curve.discount(FAR) / today.curve.discount(FAR) * today.curve.discount(LAST))
    quoted = today.vols.forward_smile(today.curve.days(LAST), today.curve.days(FAR), [0.5])[0]
    in_crisis = quoted > 3 * np.median(quoted)
    assert_mean(in_crisis, np.array(15 / (15 + 40)))
    for lanes in (in_crisis, ~in_crisis):
        assert_mean((moves**2 / quoted)[lanes], np.array(1.0))


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_few_lanes_are_quoted_without_the_cost_of_the_rest(market, variant, monkeypatch):
    (_, state), lanes, widths = ends(market | VARIANTS[variant], range(50)), np.array([3, 4, 41]), []
    days, compute = state.curve.days(FAR), hjm.gaussian_variance
    monkeypatch.setattr(hjm, "gaussian_variance", lambda *given: widths.append(given[0].shape[1]) or compute(*given))
    found = state.vols.variance_in(lanes, days)
    assert sum(widths) == 3
    assert found == approx(state.vols.variance(days)[:, lanes], rel=1e-13)


def test_the_quoted_correlation_is_that_of_the_moves_and_1_for_one_factor(market):
    near, far, paths = np.array([[42]]), np.array([[756]]), 20_000
    days = states(market, range(paths))
    today, tomorrow = next(days), next(days)
    realised = np.corrcoef(np.log(tomorrow.curve.discount_after(np.vstack([near, far]) - 1)))[0, 1]
    assert realised < 0.9
    assert today.vols.correlation(near, far) == approx(realised, abs=4 * (1 - realised**2) / paths**0.5)
    assert next(states(market | {"factors": 1}, [0])).vols.correlation(near, far) == approx(1)


def test_the_index_earns_the_one_day_rate(market):
    for before, after in pairwise(states(market, range(4))):
        growth = np.broadcast_to(1 / before.curve.discount_after(DAYS[:1]), (1, 4))
        assert after.accrual.factor == approx(growth, rel=1e-14)
        assert after.idi / before.idi == approx(growth, rel=1e-14)


@pytest.mark.parametrize("path", [3, 1200, 1499])
def test_a_path_does_not_depend_on_its_company(market, path):
    together, alone = (ends(market | VARIANTS["calm"], paths)[1] for paths in (range(1500), [path]))
    assert together.idi[0, path] == alone.idi[0, 0]
    assert (together.curve.discount_after(DAYS)[:, path] == alone.curve.discount_after(DAYS)[:, 0]).all()
    assert (together.vols.variance(DAYS[:3])[:, path] == alone.vols.variance(DAYS[:3])[:, 0]).all()


def test_a_crisis_that_changes_nothing_leaves_the_paths_as_they_were(market):
    plain, switching = (ends(market | extra, range(8))[1] for extra in ({}, {"regime": REGIME | {"multiple": 1}}))
    assert (plain.idi == switching.idi).all()


def test_every_instrument_runs_under_every_strategy(market):
    strategies = ["unhedged", "delta", "delta_vega"]
    outcomes = kit.run(
        market | VARIANTS["calm"], kit.EVERY_INSTRUMENT, [kit.VASICEK, "correlation"], strategies
    ).outcomes
    assert len(outcomes) == 6 * 2 * 3 * 64 and np.isfinite(outcomes.hedging_error).all()
    spread = outcomes.groupby(["strategy", "trade", "method"], observed=True).hedging_error.std()
    assert (spread["delta"] < spread["unhedged"]).drop("percent_cdi_note").all()


def test_chunks_shrink_with_the_curve_and_with_the_past_that_is_kept(market):
    def widest(market, method):
        trade = {"kind": "forward_rate_option", "fixing": "3m", "maturity": "1y", "type": "call", "strike": "atm"}
        job = plan_job(as_scenario(kit.scenario(market | {"paths": 200_000}, [trade], [method])))
        assert [path for chunk in job.chunks for path in chunk.paths] == list(range(200_000))
        return max(len(chunk.paths) for chunk in job.chunks)

    assert widest(kit.HULL_WHITE, "swaption") > widest(market, "swaption") > widest(market, "correlation") == 1024


def test_a_window_after_the_start_is_flagged(market):
    early = market | {"start": "2019-09-02"}
    assert not list(market_kit.source(early).assumptions(LAST))
    (warning,) = market_kit.source(early | {"window": ["2019-01-02", "2019-12-30"]}).assumptions(LAST)
    assert "Look-ahead" in warning


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": ["2019-06-03", "2019-01-02"]}, "not before its end"),
        ({"window": ["2019-01-02", "2019-02-01"]}, "window.*daily moves"),
        ({"window": ["2030-01-02", "2031-02-03"]}, "window.*daily moves"),
        ({"regime": {"crisis_days": 1}}, "crisis_days"),
        ({"gamma": -1}, "gamma"),
        ({"factors": 0}, "factors"),
    ],
)
def test_bad_settings_are_refused(market, settings, message):
    with pytest.raises(InputError, match=message):
        market_kit.source(market | settings)
