"""Every strategy takes the same way through the engine, whatever the size of the run."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dihedge_strategies.delta
import kit
import simulator
from kit import CALL, HULL_WHITE, run
from simulator.kernels.orders import CLOSE, KEEP, TRADE, filtered, replacement_cost
from simulator.pricing import MarketMethod
from simulator.pricing.short_rate.vasicek import Vasicek

COSTS = {"per_contract": 0.5, "rate_spread": "0.005%", "vol_spread": "2%"}
CIR = {"kind": "cir", "alpha": 0.4, "theta": "11%", "sigma": "6%"}


def test_a_copy_of_delta_that_hedges_half_gives_the_same_lanes_at_any_size(tmp_path):
    source = Path(dihedge_strategies.delta.__file__).read_text("utf-8")
    (tmp_path / "half.py").write_text(
        source.replace("(book.deltas)", "(book.deltas.scaled(HALF))") + "import numpy\nHALF = numpy.array([[0.5]])\n"
    )
    strategies = [{"kind": f"{tmp_path / 'half.py'}:Delta", "id": "half"}, "delta", "unhedged"]

    def errors(paths):
        outcomes = kit.outcomes_of(
            kit.HULL_WHITE | {"paths": paths}, [kit.CALL | {"maturity": "5d"}], strategies=strategies
        )
        return outcomes.hedging_error.to_numpy().reshape(3, -1)

    fewer, (half, whole, none) = errors(199_999), errors(200_000)
    assert (fewer[0] == half[:-1]).all()
    np.testing.assert_allclose(half, (whole + none) / 2, atol=1e-9)


@pytest.mark.parametrize("market", ["paths", "shocked", "history"])
def test_days_valued_together_have_the_rows_of_days_valued_one_by_one(invented_history, monkeypatch, market):
    starts = {"start": {"from": "2023-12-11", "to": "2024-01-10", "every": 4}} if market == "history" else {}
    market = {
        "paths": kit.HULL_WHITE | {"meeting_share": "30%"},
        "shocked": {"kind": "cir", "r0": "12%", "alpha": 0.4, "theta": "11%", "sigma": "6%", "paths": 9}
        | {"shocks": [{"date": "4d", "parallel": "1%", "vol": 2}]},
        "history": kit.history(invented_history, vols="proxy"),
    }[market]
    note, call = kit.NOTE | {"maturity": "15d"} | starts, kit.CALL | {"maturity": "12d"} | starts
    trades = [note, call, note | {"kind": "percent_cdi_swap", "book": "b"}, call | {"book": "b", "id": "other"}]

    def ledger():
        strategies = ["delta", {"kind": "delta_vega", "straddle": True}]
        return kit.run(
            market, trades, ["market", kit.VASICEK], strategies, costs=COSTS, output={"ledger_lanes": 5}
        ).ledger

    calls, value = [], Vasicek.value
    monkeypatch.setattr(Vasicek, "value", lambda *inputs: calls.append(1) or value(*inputs))
    together, few = ledger(), len(calls)
    for method in (MarketMethod, Vasicek):
        monkeypatch.setattr(method, "needs_only_days_to_run", lambda *_: False)
    pd.testing.assert_frame_equal(together, ledger(), rtol=1e-7, atol=1e-7)
    assert len(calls) - few > 1.5 * few


def test_the_daily_rows_of_a_path_do_not_depend_on_the_others():
    def rows(paths, kept):
        result = kit.run(
            kit.HULL_WHITE | {"paths": paths},
            [kit.CALL | {"maturity": "9d"}],
            ["market", CIR],
            output={"ledger_lanes": kept},
        )
        return result.ledger.query("lane < 3").reset_index(drop=True)

    pd.testing.assert_frame_equal(rows(3, "all"), rows(2000, 3), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("band", "is_whole"), [(0.0, False), (0.7, False), (0.0, True), (1.5, True)])
def test_the_filter_of_orders_is_that_of_plain_code(band, is_whole):
    rng = np.random.default_rng(0)
    held, target = rng.normal(0, 3, (2, 3, 700))
    reach, action = rng.uniform(0, 1, (3, 1)), rng.choice([KEEP, TRADE, CLOSE], (1, 700))
    target[0, action[0] != TRADE] = np.nan
    edge = np.clip(held, target - reach, target + reach)
    trades = (action == TRADE) & (np.abs(target - held) > band)
    wanted, is_held, faults = filtered((held, target, reach, action), band, is_whole)
    assert (wanted == np.where(trades, np.rint(edge) if is_whole else edge, held * (action != CLOSE))).all()
    assert is_held.all() and faults == 0
    assert filtered((held, target * np.inf, reach, action), band, is_whole)[2] == 3 * (action == TRADE).sum()


def test_equal_contracts_net_before_they_are_charged():
    rng = np.random.default_rng(1)
    keys, quantities = rng.integers(1, 4, (5, 300)).astype(float), rng.normal(size=(5, 300))
    spread, fee = np.full((1, 1), 0.1), np.full((1, 1), 2.0)
    old, new = ((keys[rows], quantities[rows], -keys[rows], spread, fee) for rows in (slice(2), slice(2, 5)))
    change = quantities * np.array([[-1], [-1], [1], [1], [1]])
    plain = sum(np.abs((change * (keys == key)).sum(axis=0)) * (0.1 * key + 2) for key in (1, 2, 3))
    np.testing.assert_allclose(replacement_cost(old, new)[0], plain, atol=1e-12)


@pytest.mark.parametrize(
    "ours", ["dihedge_strategies.delta.Delta.rebalance", "simulator.pricing.market.black_idi_option"]
)
def test_a_fault_in_our_own_strategy_or_method_exits_with_1(tmp_path, ours):
    script = f"""
import sys, unittest.mock, simulator.cli
with unittest.mock.patch({ours!r}, divmod):
    sys.exit(simulator.cli.main(["run", "demo", "--set", "market.paths=2"]))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "TypeError" in done.stderr) == (1, True)


def test_a_users_value_is_checked_where_it_is_returned():
    class Listed(simulator.PricingMethod):
        rows: int = 1

    @Listed.prices(simulator.IdiOption)
    def _(method, option, fixings, state):
        return simulator.Valuation([[3]] * method.rows, simulator.Risk(option.maturity, 0.0))

    assert set(kit.outcomes_of(kit.HULL_WHITE, [kit.CALL | {"quantity": 2}], [Listed()]).premium) == {6}
    with pytest.raises(simulator.InputError, match="a value for each of its 1 rows, not 2"):
        kit.outcomes_of(kit.HULL_WHITE, [kit.CALL], [Listed(rows=2)])


@pytest.mark.parametrize("name", ["margin", "value", "vega", "date", "spread"])
def test_a_parameter_of_a_users_method_changes_no_figure_of_the_ledger(name, tmp_path):
    class Stating(simulator.MarketMethod):
        def value(self, instrument, fixings, state):
            return replace(super().value(instrument, fixings, state), parameters=lambda: {name: 0.25})

    plain, stating = (
        run(HULL_WHITE, [CALL | {"maturity": "5d"}], [kind(id="m")]) for kind in (simulator.MarketMethod, Stating)
    )
    pd.testing.assert_frame_equal(stating.ledger[list(plain.ledger)], plain.ledger, atol=1e-7)
    (column,) = set(stating.ledger) - set(plain.ledger)
    assert column == (f"parameter_{name}" if name in plain.ledger else name)
    sheet = openpyxl.load_workbook(stating.save(tmp_path / "run") / "report.xlsx")["Ledger"]
    assert {heading.value: cell.value for heading, cell in zip(sheet[2], sheet[3], strict=True)}[column] == 0.25


def test_a_users_market_is_read_on_its_own_day():
    class Rising(simulator.SyntheticSource):
        def simulate(self, paths):
            for day in range(100):
                vol = 0.003 + 0.001 * day
                vols = simulator.FormulaVols(lambda days: vol**2 * days / 252)  # noqa: B023 (as a user might)
                yield simulator.ModelDay(
                    lambda days: np.ones(days.shape), vols, self.first_idi, np.ones((1, 1)) if day else None
                )

    class Market(simulator.RandomMarket):
        def open(self, tables):
            return Rising(self, tables)

    ledger = run(Market(paths=1), [CALL | {"maturity": "5d"}]).ledger
    assert ledger["vol"][:5].tolist() == pytest.approx([0.003, 0.004, 0.005, 0.006, 0.007])


def test_the_ledger_balances_under_enormous_costs():
    digital = {"kind": f"{Path(__file__).parents[2]}/docs/examples/digital.py:DigitalTrade", "maturity": "1d"}
    outcomes = run(HULL_WHITE, [digital | {"quantity": 1e6}], costs={"per_contract": 0.37}).outcomes
    assert (outcomes["costs"] < -1e12).all()
