from itertools import islice

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit
from simulator import InputError

VASICEK = {"kind": "vasicek", "r0": 0.11, "alpha": 0.3, "theta": 0.12, "sigma": 0.02, "seed": 2, "paths": 64}
MARKET = VASICEK | {"kind": "two_scale", "slow_spread": 0.5, "fast_correlation": 0.5, "slow_correlation": "40%"}
PATHS = np.arange(20_480)
DAYS = np.array([[1], [2], [100], [252], [2520]])


def day(market, number, paths=PATHS):
    return next(islice(market_kit.source(market).simulate(np.array(paths)), number, None))


def days(count):
    return np.array([[count]])


def assert_mean(sample, expected):
    assert sample.mean() == approx(np.asarray(expected).item(), abs=4 * sample.std() / sample.size**0.5)


def test_bonds_are_martingales_and_quotes_match_the_paths():
    first, later = day(MARKET, 0), day(MARKET, 126)
    for left in (0, 126, 1260):
        assert_mean(later.discount_after(days(left)) * first.idi / later.idi, first.discount_after(days(126 + left)))
    quotes = first.vols.variance(days(126)), first.vols.forward_smile(days(126), days(252), [0.5])[0]
    for logs, quote in zip(np.log([later.idi, later.discount_after(days(126))]), quotes, strict=True):
        assert_mean((logs - logs.mean()) ** 2, quote)


@pytest.mark.parametrize(
    "factor",
    [
        {"fast_days": 20, "fast_spread": 0.4, "slow_spread": 0, "fast_correlation": -0.8},
        {"slow_days": 25_200, "slow_spread": 0.6, "fast_spread": 0, "slow_correlation": 0.8},
    ],
)
def test_the_correction_is_the_skew_of_the_paths(factor):
    """ln P has the term −κ₃/6, with κ₃ the third cumulant of ln IDI. The vol's lag makes it a little smaller."""
    market, term = MARKET | factor | {"alpha": 1.0}, 756
    plain = day(market | {"fast_correlation": 0, "slow_correlation": 0}, 0)
    correction = np.log(day(market, 0).discount_after(days(term)) / plain.discount_after(days(term))).item()
    logs = np.log(day(market, term, range(40_960)).idi)
    logs -= logs.mean()
    cubes = logs**3 - 3 * logs.var() * logs
    assert abs(cubes.mean()) > 8 * cubes.std() / cubes.size**0.5
    assert_mean(-cubes / 6, correction)


def test_each_path_is_quoted_by_its_own_factors():
    today, later = day(MARKET, 126), day(MARKET, 147)
    quoted = today.vols.variance(days(21))
    squares = np.log(later.idi / today.idi * today.discount_after(days(21))) ** 2
    low, high = np.quantile(quoted, [0.25, 0.75])
    assert high > 1.5 * low
    for lanes in (quoted < low, quoted > high):
        assert_mean((squares / quoted)[lanes], 1.0)


def test_the_quoted_correlation_is_that_of_the_moves():
    realised = np.corrcoef(np.log(day(MARKET, 1).discount_after(np.array([[41], [2519]]))))[0, 1]
    assert 1 - day(MARKET, 0).vols.correlation(days(42), days(2520)) == approx(1 - realised, rel=0.06)


def test_constant_vol_is_vasicek():
    still = MARKET | {"fast_spread": 0, "slow_spread": 0}
    for number in (0, 1):  # later days take different random numbers
        ours, theirs = day(still, number, range(8)), day(VASICEK, number, range(8))
        assert ours.idi == approx(theirs.idi, rel=1e-13)
        assert ours.discount_after(DAYS) == approx(theirs.discount_after(DAYS), rel=1e-13)
        assert ours.vols.variance(DAYS)[:, :1] == approx(theirs.vols.variance(DAYS), rel=1e-12, abs=0)
        forwards = [each.vols.forward_smile(DAYS, DAYS + 63, [0.5])[0][:, :1] for each in (ours, theirs)]
        assert forwards[0] == approx(forwards[1], rel=1e-12, abs=0)


def test_a_vol_shock_multiplies_sigma():
    shocked = day(MARKET | {"shocks": [{"date": "2026-01-02", "vol": 2}]}, 9, range(8))
    doubled = day(MARKET | {"sigma": 0.04}, 9, range(8))
    assert (shocked.idi == doubled.idi).all()
    assert (shocked.vols.variance(DAYS) == doubled.vols.variance(DAYS)).all()


@pytest.mark.parametrize("path", [3, 1499])
def test_a_path_does_not_depend_on_its_company(path):
    together, alone = day(MARKET, 30, range(1500)), day(MARKET, 30, [path])
    assert together.idi[0, path] == alone.idi[0, 0]
    assert (together.discount_after(DAYS)[:, path] == alone.discount_after(DAYS)[:, 0]).all()
    assert (together.vols.variance(DAYS)[:, path] == alone.vols.variance(DAYS)[:, 0]).all()


def test_every_instrument_runs_under_every_strategy():
    strategies = ["unhedged", "delta", "delta_vega"]
    outcomes = kit.run(MARKET, kit.EVERY_INSTRUMENT, [kit.VASICEK, "correlation"], strategies).outcomes
    assert len(outcomes) == 6 * 2 * 3 * 64 and np.isfinite(outcomes.hedging_error).all()
    spread = outcomes.groupby(["strategy", "trade", "method"], observed=True).hedging_error.std()
    assert (spread["delta"] < spread["unhedged"]).drop("percent_cdi_note").all()


@pytest.mark.parametrize(
    "setting", [{"alpha": 0}, {"fast_days": 600}, {"slow_spread": 1.5}, {"fast_correlation": -1.2}], ids=str
)
def test_bad_settings_are_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        market_kit.source(MARKET | setting)
