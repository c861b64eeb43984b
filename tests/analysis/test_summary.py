import numpy as np
import pandas as pd
import pytest
from fake_run import fake_run
from scipy import stats

from simulator.analysis import analyse
from simulator.analysis.intervals import block_bootstrap, student_quantile
from simulator.errors import InputError
from simulator.results.tables import KEYS


def summarise(outcomes, sampling):
    return analyse(outcomes, sampling)[0]


def lanes_of(errors, life=10, every=1, method="market", **columns):
    start = np.datetime64("2010-01-01") + every * np.arange(len(errors))
    keys = {"case": "base", "trade": "note", "method": method, "strategy": "delta", "marked_by": method}
    lanes = {"lane": np.arange(len(errors)), "start": start, "end": start + life, "matured": True}
    return pd.DataFrame(keys | lanes | {"hedging_error": np.asarray(errors, float), "costs_pv": 0.0} | columns)


def test_statistics_of_paths_match_plain_code():
    outcomes = fake_run(lanes=70).outcomes.sample(frac=0.9, random_state=0)
    summary = summarise(outcomes, "paths")
    assert summary["trade"].unique().tolist() == ["note[200%]", "call"]
    assert summary["strike_mean"].isna().all()
    for row in summary.itertuples():
        own = outcomes[np.all([outcomes[key] == getattr(row, key) for key in KEYS], axis=0)]
        errors = np.sort(own["hedging_error"])
        interval = stats.ttest_1samp(errors, 0).confidence_interval()
        expected = {"mean": errors.mean(), "sd": errors.std(ddof=1), "rms": np.sqrt(np.mean(errors**2))}
        expected |= {"se": stats.sem(errors), "low": interval.low, "high": interval.high}
        expected |= {f"q{level:02}": np.percentile(errors, level) for level in (1, 5, 50, 95, 99)}
        expected["es95"] = errors[: int(np.ceil(len(errors) / 20))].mean()
        assert {name: getattr(row, f"hedging_error_{name}") for name in expected} == pytest.approx(expected, rel=1e-10)
        assert row.lanes == row.matured == row.independent_periods == len(own)
        assert row.mtm_mean == pytest.approx(np.mean(own["mtm"].to_numpy()))
        rivals = summary.loc[summary["trade"] == row.trade, "hedging_error_rms"]
        assert row.rank == 1 + (rivals < row.hedging_error_rms).sum()


@pytest.mark.parametrize("sampling", ["paths", "starts"])
def test_a_single_lane_has_no_spread_or_interval(sampling):
    row = summarise(lanes_of([-3.0]), sampling).iloc[0]
    assert row[[f"hedging_error_{name}" for name in ("sd", "se", "low", "high")]].isna().all()
    assert row[["hedging_error_rms", "hedging_error_q01", "hedging_error_es95", "rank"]].tolist() == [3, -3, -3, 1]


@pytest.mark.parametrize(("lanes", "every", "periods"), [(100, 1, 10), (100, 5, 50), (100, 10, 100), (10, 1, 1)])
def test_independent_periods_count_lives_laid_end_to_end(lanes, every, periods):
    row = summarise(lanes_of(np.sin(np.arange(lanes)), life=10, every=every), "starts").iloc[0]
    assert row["independent_periods"] == periods
    assert np.isnan(row["hedging_error_low"]) == (periods == 1)


def overlapping_sums(rng, lanes, life):
    return np.convolve(rng.normal(size=lanes + life - 1), np.ones(life), "valid")


def test_the_bootstrap_covers_the_true_mean_95_times_in_100():
    rng = np.random.default_rng(0)
    intervals = [block_bootstrap(overlapping_sums(rng, 200, 20), 20) for _ in range(1000)]
    assert np.mean([low < 0 < high for _, low, high in intervals]) == pytest.approx(
        0.95, abs=0.021
    )  # 3 standard errors


def test_overlap_widens_the_standard_error_to_its_closed_form_whatever_the_row_order():
    outcomes = lanes_of(overlapping_sums(np.random.default_rng(0), 5000, 10), life=10)
    row, shuffled = (
        summarise(frame, "starts").iloc[0] for frame in (outcomes, outcomes.sample(frac=1, random_state=0))
    )
    assert row["hedging_error_se"] == pytest.approx(10 / np.sqrt(5000), rel=0.1)  # each shock is counted ten times
    assert shuffled["hedging_error_low"] == row["hedging_error_low"]


@pytest.mark.parametrize(("second_mark", "ranks", "live"), [("b", [1, 2], [2, 1]), ("a", [2, 1], [np.nan] * 2)])
def test_live_lanes_are_ranked_apart_unless_the_marks_are_shared(second_mark, ranks, live):
    first = lanes_of([1, 9], method="a", matured=[True, False])
    second = lanes_of([2, 0], method="b", matured=[True, False], marked_by=second_mark)
    summary = summarise(pd.concat([first, second]), "starts")
    assert summary["rank"].tolist() == ranks
    np.testing.assert_array_equal(summary["rank_live"], live)


def test_an_error_that_is_not_a_number_is_never_averaged_away():
    with pytest.raises(InputError, match=r"trade 'note'.*lane 1 is nan"):
        summarise(lanes_of([1, np.nan]), "paths")


@pytest.mark.parametrize("degrees", [3, 999, 1000, 2047.5, 1e7, np.inf, np.array([5.0, 5000.0])])
def test_students_quantile_is_scipys_on_both_sides_of_the_series(degrees):
    assert student_quantile(degrees) == pytest.approx(stats.t.ppf(0.975, degrees), rel=1e-12)
