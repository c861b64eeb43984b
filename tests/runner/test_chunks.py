"""However a run is cut up and shared out, its numbers are the same."""

from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from kit import CALL, HULL_WHITE, NOTE, VASICEK, history, run
from simulator.runner import executors, job

TABLES = ("summary", "outcomes", "ledger", "holdings", "positions")
COLLAR = Path(__file__).parents[2] / "docs" / "examples" / "collar.py"
SHORT = [NOTE | {"maturity": "10d"}, CALL | {"maturity": "15d", "book": "b"}, NOTE | {"maturity": "7d", "book": "b"}]


def assert_same_bits(first, second):
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), check_exact=True)


def test_one_thread_and_two_give_the_same_bits():
    market = HULL_WHITE | {"paths": 40_000}
    assert_same_bits(*(run(market, SHORT, [VASICEK], ["delta", "delta_vega"], threads=n) for n in (1, 2)))


def test_a_longer_run_extends_a_shorter_one():
    short, long = (run(HULL_WHITE | {"paths": paths}, SHORT[:1]).outcomes for paths in (1500, 20_000))
    pd.testing.assert_frame_equal(short, long[:1500], check_exact=True)
    assert long["total"].is_unique


def test_processes_give_the_same_bits_and_get_a_users_class(invented_history, monkeypatch):
    monkeypatch.setattr(job, "_SECONDS_WORTH_SPLITTING", 0)
    monkeypatch.setattr(executors, "_SECONDS_WORTH_A_PROCESS", 0)
    trade = CALL | {"start": {"from": date(2015, 4, 7), "to": date(2015, 6, 1)}}
    arguments = (history(invented_history), [trade], ["market", VASICEK], ["delta", f"{COLLAR}:Collar"])
    assert_same_bits(*(run(*arguments, threads=n) for n in (1, 2)))


def test_the_bands_end_at_the_outcomes(tmp_path):
    result = run(HULL_WHITE | {"paths": 1500}, [CALL | {"maturity": "301d"}], output={"report": False})
    last = pd.read_csv(result.save(tmp_path / "run") / "bands.csv").iloc[-1]
    sample = result.outcomes["total"][:1024]
    assert last["session"] == 301
    assert (last["total"], last["total_q05"]) == pytest.approx((result.outcomes["total"].mean(), sample.quantile(0.05)))
