import gzip
import tracemalloc

import numpy as np
import pytest
from scipy.stats import norm

from simulator import Calendar
from simulator.errors import InputError
from simulator.kernels.normals import Normals
from simulator.models.hjm import STREAM, Curves, estimate, gaussian_variance, simulate
from simulator.models.pca import Factors

ALPHA, SIGMA, CAP = 0.3, 0.02, 0.001
NO_CONTROLS = np.empty((0, 0)), np.empty(0)


def three_factors(cap=None, longest=1008):
    tenors = np.arange(21, longest + 1, 21)
    years = tenors / 252
    loadings = [0.2 * (1 - 0.7 * np.exp(-2 * years)), 0.08 * (1 - years), 0.05 * np.cos(3 * years)]
    return Factors(tenors, np.array(loadings), np.ones(3) / 3, cap)


def hull_white_factor():
    tenors = np.arange(1, 1009)
    return Factors(tenors, SIGMA / CAP * np.exp(-ALPHA * (tenors[None] - 0.5) / 252), np.ones(1), CAP)


def kinked(days=800):
    forwards = np.repeat(np.random.default_rng(1).uniform(0.06, 0.18, days), 17)[:days]
    return np.append(0.0, -np.cumsum(forwards) / 252)


def day_by_day(curve, factors, gammas, normals):
    """One path with a forward for each day and the textbook drift: (ln account, ln P to each later day)."""
    forwards, account = -252 * np.diff(curve), 0.0
    for today, (gamma, shocks) in enumerate(zip(gammas, normals, strict=True)):
        account += forwards[today] / 252
        live = np.arange(today + 1, len(forwards))
        columns = np.minimum(np.searchsorted(factors.tenors, live - today), len(factors.tenors) - 1)
        vols = factors.loadings[:, columns]
        for bucket in np.unique(live // 21):
            inside = live // 21 == bucket
            level = np.clip(forwards[live[inside]].mean(), 0, factors.cap)
            vols[:, inside] = gamma * level * vols[:, inside].mean(axis=1, keepdims=True)
        drift = np.diff(0.5 * (np.cumsum(vols / 252, axis=1) ** 2).sum(axis=0), prepend=0) * 252
        forwards[live] += drift / 252 + shocks @ vols / np.sqrt(252)
    return account, np.append(0.0, -np.cumsum(forwards[len(gammas) :]) / 252)


@pytest.mark.parametrize(("cap", "count"), [(None, 3), (0.11, 3), (0.11, 2)])
@pytest.mark.parametrize("day", [0, 1, 20, 21, 50])
def test_paths_match_a_forward_for_every_day(cap, count, day):
    curve, factors, gammas = kinked(168), three_factors(cap, longest=84), np.linspace(1, 3, day)
    factors = Factors(factors.tenors, factors.loadings[:count], factors.shares, cap)
    maturities = np.arange(day, 169)
    found = simulate(curve, factors, gammas, [(day, each) for each in maturities], 4, seed=3)
    normals = Normals(3, STREAM, np.arange(2)).draw(count * day).reshape(day, count, 2)
    for path in range(4):
        account, logs = day_by_day(curve, factors, gammas, (-1) ** path * normals[:, :, path // 2])
        np.testing.assert_allclose(found.log_accrual[:, path], account, rtol=0, atol=1e-14)
        np.testing.assert_allclose(found.log_discount[:, path], logs, rtol=0, atol=1e-14)


@pytest.mark.parametrize("date", ["2008-10-22", "2012-01-04"])
def test_every_di1_of_a_whole_curve_is_repriced(invented_history, date):
    with gzip.open(invented_history / "di1_settlements.csv.gz", "rt") as file:
        rows = [line.split(",") for line in file if line.startswith(date)]
    days, prices = np.array(
        sorted((Calendar.latest().days(np.datetime64(date), np.datetime64(row[2])), float(row[3])) for row in rows)
    ).T
    days, prices = days[days > 1].astype(int), prices[days > 1] / 100_000
    assert len(days) > 25
    curve = np.interp(np.arange(days[-1] + 1), np.append(0, days), np.append(0, np.log(prices)))
    found = simulate(curve, three_factors(cap=0.25), 1.0, [(day, day) for day in days], 4096, seed=1)
    for price, log_accrual in zip(prices, found.log_accrual, strict=True):
        value, error = estimate(np.exp(-log_accrual), *NO_CONTROLS)
        assert abs(value - price) < 3 * error


def hull_white_variances(expiry, maturity):
    """Of the index to `expiry`, and of ln P(expiry, maturity), both in years."""

    def loading(alpha, years):
        return (1 - np.exp(-alpha * years)) / alpha

    index = (SIGMA / ALPHA) ** 2 * (expiry - 2 * loading(ALPHA, expiry) + loading(2 * ALPHA, expiry))
    return index, SIGMA**2 * loading(2 * ALPHA, expiry) * loading(ALPHA, maturity - expiry) ** 2


def black_call(forward, strike, variance):
    upper = np.log(forward / strike) / np.sqrt(variance) + np.sqrt(variance) / 2
    return forward * norm.cdf(upper) - strike * norm.cdf(upper - np.sqrt(variance))


@pytest.mark.parametrize("moneyness", [0.99, 1.0, 1.01])
def test_one_exponential_gaussian_factor_gives_hull_white_prices(moneyness):
    curve = kinked() - np.arange(801) * 0.05 / 252
    found = simulate(curve, hull_white_factor(), 1.0, [(252, 504)], 40_000, seed=2)
    discount, bond = np.exp(-found.log_accrual[0]), np.exp(found.log_discount[0])
    near, far = np.exp(curve[[252, 504]])
    controls = np.array([discount, discount * bond]), np.array([near, far])

    # The account compounds each morning's rate, so its variance is that of half a day less.
    strike = moneyness / near
    value, error = estimate(np.maximum(1 - strike * discount, 0), *controls)
    assert abs(value - black_call(1, strike * near, hull_white_variances(251.5 / 252, 2)[0])) < 3 * error < 0.03 * value

    strike = moneyness * far / near
    value, error = estimate(discount * np.maximum(bond - strike, 0), *controls)
    assert abs(value - black_call(far, strike * near, hull_white_variances(1, 2)[1])) < 3 * error < 0.03 * value


def test_frozen_variances_are_hull_white_s():
    found = gaussian_variance(np.full((504, 1), 0.1), hull_white_factor(), 1.0, 252, [[0], [252]], [[252], [504]])
    # A day's shock takes the loading of the day's end, which is α/252 = 0.12% of variance more than its middle's.
    expected = np.array([hull_white_variances(251.5 / 252, 2)[0], hull_white_variances(1, 2)[1] * np.exp(ALPHA / 252)])
    np.testing.assert_allclose(found[:, 0], expected, rtol=1e-5)


def test_frozen_variances_match_plain_sums_lane_by_lane():
    random, factors = np.random.default_rng(4), three_factors(cap=0.12, longest=42)
    forwards, gammas = random.uniform(-0.01, 0.2, (90, 6)), random.uniform(0.5, 2, 90)
    expiry, start, end = [[30, 30, 80, 0, 5, -3]], [[0, 0, 40, 0, -4, -9]], [[30, 30, 80, 9, 90, -3]]
    found = gaussian_variance(forwards, factors, gammas, expiry, start, end)
    for lane in range(6):
        expected = 0.0
        for step in range(expiry[0][lane]):
            days = np.arange(max(start[0][lane], step + 1), end[0][lane])
            loadings = factors.loadings[:, (days - step > 21).astype(int)]
            expected += ((gammas[step] * loadings @ np.clip(forwards[days, lane], 0, 0.12) / 252) ** 2).sum() / 252
        assert found[0, lane] == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_path_depends_on_neither_threads_nor_paths_nor_other_observations():
    alone = simulate(kinked(), three_factors(), 1.0, [(40, 90)], 4500, seed=5)
    among = simulate(kinked(), three_factors(), 1.0, [(70, 400), (40, 90), (3, 3)], 7000, seed=5, threads=3)
    assert np.array_equal(alone.log_accrual[0], among.log_accrual[1, :4500])
    assert np.array_equal(alone.log_discount[0], among.log_discount[1, :4500])


def test_memory_does_not_follow_the_steps():
    def peak(steps):
        tracemalloc.start()
        simulate(kinked(), three_factors(), 1.0, [(steps, 800)], 2048, seed=1)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(1)
    assert peak(640) < 1.05 * peak(64)


def test_market_steps_match_a_forward_for_every_day_with_a_gamma_per_lane():
    curve, factors, gammas = kinked(126), three_factors(longest=126), np.array([0.5, 1.0, 3.0])
    normals = np.random.default_rng(6).standard_normal((45, 3, 3))
    first = curves = Curves.start(curve, factors, 3)
    account = np.zeros(3)
    for shocks in normals:
        account -= curves.log_discount([[1]])[0]
        curves = curves.step(shocks, gammas)
    assert not first.levels.any()
    days = np.random.default_rng(7).integers(-2, 82, (40, 3))
    for lane in range(3):
        accrued, logs = day_by_day(curve, factors, np.full(45, gammas[lane]), normals[:, :, lane])
        assert account[lane] == pytest.approx(accrued, abs=1e-14)
        np.testing.assert_allclose(curves.log_discount(days)[:, lane], logs[days[:, lane].clip(0)], rtol=0, atol=1e-14)


def test_market_bonds_are_martingales_beyond_the_last_bucket_and_across_a_roll():
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    factors = Factors(np.array([21, 42]), np.array([[0.3, 0.5]]), np.ones(1), None)
    curves, days = Curves.start(kinked(100), factors, 12), np.array([[2], [11], [40], [70], [900]])
    for _ in range(50):
        before, overnight = curves.log_discount(days)[:, 0], curves.log_discount([[1]])
        after = curves.step(nodes[None], 1.0).log_discount(days - 1) + overnight
        np.testing.assert_allclose(np.exp(after) @ weights / weights.sum(), np.exp(before), rtol=1e-13)
        curves = curves.step(np.full((1, 12), 0.3), 1.0)


def test_estimate_is_the_intercept_of_a_regression_on_pairs():
    random = np.random.default_rng(8)
    controls = random.standard_normal((2, 2000))
    payoffs = 3 + controls[0] - 2 * controls[1] + 0.1 * random.standard_normal(2000)
    design = np.column_stack([np.ones(1000), *controls.reshape(2, -1, 2).mean(axis=2)])
    fit, squares, *_ = np.linalg.lstsq(design, payoffs.reshape(-1, 2).mean(axis=1), rcond=None)
    expected = pytest.approx((fit[0], np.sqrt(squares[0] / 997 / 1000)))
    assert estimate(payoffs, controls, np.zeros(2)) == expected
    assert estimate(payoffs, np.vstack([controls, controls[0], np.full(2000, 0.7)]), [0, 0, 0, 0.7]) == expected


@pytest.mark.parametrize(
    ("gamma", "paths", "message"), [(1.0, 5, "even number"), (np.nan, 4, "gamma"), (1e4, 64, "without bound")]
)
def test_bad_input_is_named(gamma, paths, message):
    with pytest.raises(InputError, match=message):
        simulate(kinked(), three_factors(), gamma, [(500, 800)], paths, seed=1)
