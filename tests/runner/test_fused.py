"""The fused path gives the event loop's own bits, on every strategy that it takes."""

import pandas as pd
import pytest

import kit
import simulator
from dihedge_strategies.delta import Delta
from simulator.runner import chunk, job

MARKET = kit.HULL_WHITE | {"paths": 2100}
NOTE, CALL = (trade | {"maturity": "12d"} for trade in (kit.NOTE, kit.CALL))
METHODS = ["market", kit.VASICEK | {"sigma": "3%"}, {"kind": "vasicek", "estimate": "implied", "daily": True}]
STRATEGIES = ["unhedged", "delta", {"kind": "delta", "every": 5}, "delta_vega"]


@pytest.fixture(autouse=True)
def small_runs_fuse(monkeypatch):
    monkeypatch.setattr(job, "_PATHS_WORTH_FUSING", 0)


def is_fused(market=MARKET, trade=NOTE, method="market", strategy="delta", **sections):
    scenario = simulator.Scenario.from_dict(kit.scenario(market, [trade], [method], [strategy], **sections))
    return any(each.is_fused for each in job.plan_job(scenario).chunks)


def test_it_gives_the_bits_of_the_loop(monkeypatch):
    trades = [
        NOTE,
        NOTE
        | {"percent": "80%", "spread": "1%", "discount_percent": "110%", "quantity": -3, "price": 1e6, "end": "7d"},
        NOTE | {"percent": "100%"},
        NOTE | {"maturity": "2d"},
        CALL,
        CALL | {"type": "put", "strike": "25d", "quantity": -1000},
        CALL | {"strike": 60_000},
    ]
    market = MARKET | {"vol_scale": 1.2, "meeting_share": "30%", "idi": 100_000}
    finished, fused = [], chunk.fused
    monkeypatch.setattr(chunk, "fused", lambda *inputs: finished.append(fused(*inputs)) or finished[-1])
    quick = kit.run(market, trades, METHODS, STRATEGIES, output={"ledger_lanes": 0})
    assert finished == [True] * len(trades)
    watched = kit.run(market, trades, METHODS, STRATEGIES, output={"ledger_lanes": 0}, observers=[object()])
    assert len(finished) == len(trades)
    pd.testing.assert_frame_equal(quick.outcomes, watched.outcomes, check_exact=True)
    pd.testing.assert_frame_equal(*(each._tables.extras["bands"] for each in (quick, watched)), rtol=1e-11, atol=1e-7)
    assert quick.warnings == watched.warnings


def test_a_fault_is_left_to_the_loop_to_explain(monkeypatch):
    expected = kit.run(MARKET, [CALL], observers=[object()]).outcomes
    monkeypatch.setattr("simulator.kernels.fused.hedge_blocks", lambda *inputs: 1)
    pd.testing.assert_frame_equal(kit.run(MARKET, [CALL]).outcomes, expected, check_exact=True)


class Halved(Delta):
    def rebalance(self, book, state):
        return []


@pytest.mark.parametrize(
    "change",
    [
        {"strategy": Halved()},
        {"strategy": {"kind": "delta", "band": 1}},
        {"strategy": {"kind": "delta_vega", "every": 2}},
        {"strategy": {"kind": "delta_vega", "roll_band": "10%"}},
        {"strategy": "strip"},
        {"method": "replication"},
        {"trade": NOTE | {"start": "2026-01-05"}},
        {"trade": NOTE | {"maturity": "2026-01-17"}},  # a Saturday
        {"trade": NOTE | {"book": "desk"}},
        {"trade": NOTE | {"discount_spread": "1%"}},
        {"market": MARKET | {"shocks": [{"date": "2d", "parallel": "1%"}]}},
        {"costs": {"per_contract": 1}},
        {"costs": {"vol_spread": "1%"}},
        {"output": {"ledger_lanes": [2000]}},
    ],
    ids=str,
)
def test_anything_else_takes_the_loop(change):
    assert is_fused() and not is_fused(**change)
