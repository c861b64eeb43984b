import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simulator.analysis import analyse
from simulator.analysis.intervals import block_bootstrap, block_standard_error


def outcomes(errors, life=1, live=0):
    """`errors` is by trade, method and lane. A lane starts each day, and the last `live` have not matured."""
    trade, method, lane = (index.ravel() for index in np.indices(errors.shape))
    start = np.datetime64("2010-01-01") + lane
    keys = {"case": "base", "trade": trade, "method": method, "strategy": "delta", "marked_by": method, "lane": lane}
    life = {"start": start, "end": start + life, "matured": lane < errors.shape[2] - live}
    return pd.DataFrame(keys | life | {"notional": 1e6, "hedging_error": errors.ravel(), "costs_pv": 0.0})


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_pairs_match_a_jackknife_whatever_the_row_order():
    rng = np.random.default_rng(0)
    errors = rng.normal(size=400) + rng.normal(size=(2, 3, 400)) * np.array([0.9, 0.3, 0.6])[:, None]
    _, pairs = analyse(outcomes(errors).sample(frac=1, random_state=1), "paths")
    assert pairs[["method", "versus_method"]].to_numpy().tolist() == [[0, 1], [0, 2], [2, 1]] * 2
    for pair in pairs.itertuples():
        own, other = errors[pair.trade, pair.method], errors[pair.trade, pair.versus_method]
        without_one = [rms(np.delete(own, n)) - rms(np.delete(other, n)) for n in range(400)]
        assert pair.rms_difference == pytest.approx(rms(own) - rms(other))
        assert pair.se == pytest.approx(np.std(without_one) * np.sqrt(399), rel=0.01)
        assert pair.high - pair.rms_difference == pytest.approx(stats.t.ppf(0.975, 399) * pair.se)


def coverage(sampling, life, lanes, scale):
    """Of 1,000 trials, the share whose interval holds the true difference between an rms of 1 and one of `scale`."""
    rng = np.random.default_rng(2)
    daily = 0.8 * rng.normal(size=(1000, 1, lanes + life)) + 0.6 * rng.normal(size=(1000, 2, lanes + life))
    walk = daily.cumsum(axis=-1) / np.sqrt(life)
    errors = (walk[..., life:] - walk[..., :-life]) * np.array([1, scale])[:, None]
    summary, pairs = analyse(outcomes(errors, life), sampling)
    truth = np.where(pairs["method"] == 1, scale - 1, 1 - scale)
    assert summary["tied_with_best"].sum() == 1000 + pairs["tie"].sum()
    assert (pairs["tie"] == (pairs["low"] <= 0)).all()
    return ((pairs["low"] <= truth) & (truth <= pairs["high"])).mean()


@pytest.mark.parametrize(("sampling", "life", "lanes"), [("paths", 1, 200), ("starts", 20, 400)])
@pytest.mark.parametrize("scale", [1.0, 1.5])
def test_the_interval_covers_the_true_difference_about_95_times_in_100(sampling, life, lanes, scale):
    assert 0.93 < coverage(sampling, life, lanes, scale) < (0.97 if sampling == "paths" else 0.99)


def test_six_periods_give_no_interval_and_ten_cover_the_truth():
    _, pairs = analyse(outcomes(np.random.default_rng(2).normal(size=(1, 2, 300)) * [[1], [3]], 50), "starts")
    assert pairs[["se", "low", "high"]].isna().all(axis=None)
    assert all(coverage("starts", 50, 500, scale) > 0.93 for scale in (1.0, 1.5))


def test_pairing_finds_a_difference_that_is_small_beside_the_spread():
    shared = np.random.default_rng(3).normal(size=100)
    summary, _ = analyse(outcomes(np.array([[1.01 * shared, shared, 1.001 * shared[::-1]]])), "paths")
    assert summary["tied_with_best"].tolist() == [False, True, True]


def test_the_closed_form_is_the_bootstraps_limit():
    values = np.convolve(np.random.default_rng(4).normal(size=330), np.ones(25), "valid")
    assert block_standard_error(values, 25) == pytest.approx(block_bootstrap(values, 25).se, rel=0.04)


def test_one_lane_has_no_interval_and_ties_only_within_rounding():
    summary, pairs = analyse(outcomes(np.array([[[0.0], [1e-10], [0.01]]])), "starts")
    assert summary["tied_with_best"].tolist() == [True, True, False]
    assert pairs["se"].isna().all()


def test_live_lanes_are_compared_apart():
    errors = np.array([[[1.0, 1, 1, 5, 5], [2, 2, 2, 1, 1]]])
    _, pairs = analyse(outcomes(errors, live=2), "starts")
    found = pairs[["method", "sample", "lanes", "rms_difference"]].to_numpy().tolist()
    assert found == [[0, "live", 2, 4], [1, "matured", 3, 1]]


def test_only_shared_lanes_are_paired():
    _, pairs = analyse(outcomes(np.array([[[1.0, 1, 1], [3, 3, 9]]])).drop(index=2), "paths")
    assert pairs[["lanes", "rms_difference"]].to_numpy().tolist() == [[2, 2]]


@pytest.mark.parametrize(("methods", "count"), [(1, 0), (32, 496), (33, 32)])
def test_a_large_field_meets_only_its_best(methods, count):
    assert len(analyse(outcomes(np.random.default_rng(5).normal(size=(1, methods, 3))), "paths")[1]) == count
