from itertools import islice

import numpy as np
import pytest

import market_kit
from simulator.errors import InputError

VASICEK = {"kind": "vasicek", "r0": 0.1, "alpha": 0.8, "theta": 0.13, "sigma": 0.02, "seed": 2}
CIR = VASICEK | {"kind": "cir", "sigma": 0.1}
PATHS = np.arange(8192)


def day(source, number, paths=PATHS):
    return next(islice(source.simulate(paths), number, None))


def days(count):
    return np.array([[count]])


def assert_mean(sample, expected):
    assert abs(sample.mean() - expected) < 3.5 * sample.std() / np.sqrt(sample.size)


@pytest.mark.parametrize("market", [VASICEK, CIR, VASICEK | {"alpha": 0}, CIR | {"alpha": 0}])
def test_bonds_are_martingales_and_quotes_are_the_true_variance(market):
    source = market_kit.source(market)
    first, later = day(source, 0), day(source, 126)
    assert_mean(later.discount_after(days(378)) * first.idi / later.idi, first.discount_after(days(504)).item())
    logs = np.log(later.idi)
    assert_mean((logs - logs.mean()) ** 2, first.vols.variance(days(126)).item())
    assert not later.vols.variance(days(1)).any()


def test_paths_that_break_the_feller_condition():
    source = market_kit.source(CIR | {"alpha": 0.1, "theta": 0.1, "sigma": 0.5})
    assert day(source, 0).discount_after(days(1260)) == pytest.approx(0.731012, abs=1e-6)
    assert_mean(100_000 / day(source, 1260).idi, 0.731012)


@pytest.mark.parametrize("market", [VASICEK, CIR])
def test_a_path_does_not_depend_on_the_others(market):
    source, some = market_kit.source(market), np.array([3, 1023, 5000])
    assert (day(source, 9, some).idi == day(source, 9).idi[:, some]).all()


@pytest.mark.parametrize("market", [VASICEK, CIR])
def test_without_vol_the_first_curve_comes_true(market):
    source = market_kit.source(market | {"sigma": 0})
    assert 100_000 / day(source, 60, PATHS[:1]).idi == pytest.approx(day(source, 0).discount_after(days(60)), rel=1e-13)


@pytest.mark.parametrize("market", [VASICEK, CIR])
def test_the_vol_factor_multiplies_sigma(market, monkeypatch):
    source, doubled = market_kit.source(market), market_kit.source(market | {"sigma": 2 * market["sigma"]})
    monkeypatch.setattr(source, "vol_factor", lambda step: 2.0)
    shocked, expected = day(source, 9), day(doubled, 9)
    assert (shocked.idi == expected.idi).all()
    assert shocked.vols.variance(days(252)) == pytest.approx(expected.vols.variance(days(252)), rel=1e-6)


def test_cir_refuses_negative_rates():
    with pytest.raises(InputError, match="cannot be negative"):
        market_kit.source(CIR | {"r0": "-1%"})
