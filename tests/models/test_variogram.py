import json

import numpy as np
import pytest
from scipy.signal import lfilter

from simulator.cli import main
from simulator.models.variogram import VariogramFit, fit_variogram, variogram

LAGS = np.arange(3, 51)


def moves(seed, time_scale=20, days=50_000):
    """Daily moves of about 10 bp, whose log vol reverts over `time_scale` days."""
    rng, decay = np.random.default_rng(seed), np.exp(-1 / time_scale)
    log_vol = lfilter([0.5 * np.sqrt(1 - decay**2)], [1, -decay], rng.standard_normal(days))
    return 1e-3 * np.exp(log_vol) * rng.standard_normal(days)


@pytest.mark.parametrize("seed", range(5))
def test_it_recovers_a_time_scale_of_20_days(seed):
    fit = fit_variogram(LAGS, variogram(moves(seed), LAGS))
    assert fit.time_scale == pytest.approx(20, rel=0.3)


def test_the_fit_returns_the_curve_it_is_given():
    truth = VariogramFit(7.0, 0.6, 0.4)
    assert fit_variogram(LAGS, truth.at(LAGS)) == pytest.approx(truth, rel=2e-3)


def test_it_is_the_plain_mean_over_pairs_that_no_gap_parts():
    series = moves(0, days=80)
    series[30] = np.nan
    squares = []
    for part in (series[:30], series[31:]):
        x = [np.log(max(abs(move), 0.5e-4)) for move in part]
        x = [sorted(x[i : i + 3])[1] for i in range(len(x) - 2)]
        squares += [(x[i + 9] - x[i]) ** 2 for i in range(len(x) - 9)]
    assert variogram(series, np.array([9])) == pytest.approx([np.mean(squares)])


def command(data, *arguments):
    return main(
        ["estimate", "variogram", "--from", "2007-10-16", "--to", "2013-03-01", "--data", str(data), *arguments]
    )


def test_the_studys_selic_scale_is_no_more_than_the_filters(shared_data, capsys, tmp_path):
    assert command(shared_data, "--first-lag", "1", "--json", "--plot", str(tmp_path / "v.png")) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["time_scale"] == pytest.approx(1.6, abs=0.1)
    noises, lags = np.random.default_rng(0).normal(0, 1e-3, (10, 50_000)), np.arange(1, 51)
    of_noise = [fit_variogram(lags, variogram(noise, lags)).time_scale for noise in noises]
    assert np.mean(of_noise) == pytest.approx(1.35, abs=3 * np.std(of_noise, ddof=1) / np.sqrt(10))
    assert found["share_of_zeros"] == pytest.approx(0.9, abs=0.01)
    assert (tmp_path / "v.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--series", "ipca"], "use selic"), (["--first-lag", "0"], "--first-lag"), (["--last-lag", "999"], "widen")],
)
def test_bad_arguments(invented_history, capsys, arguments, message):
    assert command(invented_history, *arguments) == 2
    assert message in capsys.readouterr().err
