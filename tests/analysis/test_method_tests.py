from html import unescape

import numpy as np
import pytest
from pytest import approx

import kit
import simulator
from simulator import Order
from simulator.analysis.method_tests import method_tests

TRUE = kit.VASICEK | {"daily": True}
CALL = kit.CALL | {"maturity": "1m", "quantity": 1000}
QUIET = {"output": {"ledger_lanes": 0}}


def verdicts(summary):
    return summary.filter(like="_verdict").astype(str).to_numpy().tolist()


def test_twice_the_true_sigma_is_rejected_and_the_report_says_why(tmp_path):
    result = kit.run(
        kit.HULL_WHITE | {"paths": 200}, [CALL], [TRUE, TRUE | {"sigma": "4%"}], costs={"per_contract": 5}, **QUIET
    )
    true, doubled = verdicts(result.summary)
    assert true == ["pass", "pass", "untested", "pass"] and doubled[0] == doubled[3] == "fail"
    assert result.summary.test_variance[1] == approx(0.25, rel=0.1)
    page = unescape((result.save(tmp_path / "run") / "report.html").read_text("utf-8"))
    assert "too much was charged" in page and "biased: it loses" in page and "they agree" in page


def test_the_true_model_is_rejected_about_five_times_in_a_hundred():
    result = kit.run(
        kit.HULL_WHITE | {"paths": 100},
        [CALL | {"maturity": "10d"}],
        [TRUE],
        sweep={"market.seed": list(range(100))},
        **QUIET,
    )
    failures = (result.summary.filter(like="_verdict") == "fail").sum()
    assert all(1 <= failures[f"test_{name}_verdict"] <= 11 for name in ("mean", "rate", "variance"))


def test_a_wrong_delta_shows_in_the_rates_move():
    def short_of_it(book, state):
        order = book.futures_against(book.deltas)
        return [Order("futures", order.instrument, 0.9 * order.target)]

    summary = kit.run(kit.HULL_WHITE | {"paths": 200}, [CALL], [TRUE], [kit.strategy(short_of_it)], **QUIET).summary
    assert summary.test_rate_low[0] > 0.2


def test_open_vega_shows_in_the_vols_move():
    settings = {"market.paths": 200, "trades.0.maturity": "3m", "market.slow_days": 60, "output.ledger_lanes": 0}
    summary = simulator.run("stochastic_vol", set=settings, threads=1).summary.set_index("strategy")
    assert summary.test_vol_low["delta"] > 0.3


@pytest.mark.parametrize(
    "trade", [CALL, CALL | {"end": "10d"}, kit.EVERY_INSTRUMENT[5]], ids=["call", "ended", "forward"]
)
def test_the_true_model_charges_the_variance_that_comes(trade):
    summary = kit.run(kit.HULL_WHITE | {"paths": 1000}, [trade], [TRUE], **QUIET).summary
    assert summary.test_variance[0] == approx(1, abs=0.04) and summary.test_variance_verdict[0] == "pass"


def test_on_history_a_starts_moves_are_those_of_its_run_alone(invented_history):
    starts = {"from": "2024-01-02", "to": "2024-12-20", "every": 3}
    rolling, alone = (
        kit.run(kit.history(invented_history), [CALL | {"start": start, "end": "15d"}], **QUIET)
        for start in (starts, "2024-01-10")
    )
    columns = ["rate_move", "vol_move", "realised_variance", "charged_variance"]
    moves = rolling._tables.extras["moves"]
    assert list(moves[columns].iloc[2]) == approx(list(alone._tables.extras["moves"][columns].iloc[0]))
    assert "untested" not in verdicts(rolling.summary)[0] and verdicts(alone.summary) == [["untested"] * 4]
    as_if_independent = method_tests(rolling.outcomes, moves, "paths")
    assert np.all(rolling.summary.test_mean_high > as_if_independent["test_mean_high"])
