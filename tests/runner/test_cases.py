"""Sweeps, the choice of kept lanes, and marking by another method."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from kit import CALL, HULL_WHITE, VASICEK, history, outcomes_of, run
from market_kit import price
from simulator import HedgeStrategy, InputError, Order, Scenario

SHORT_CALL = CALL | {"maturity": "20d"}


def test_each_case_of_a_sweep_is_that_scenario_run_alone_on_the_same_paths():
    sweep = {"strategies.0.every": [1, 5], "costs": {"per_contract": [0, 2]}}
    swept = outcomes_of(HULL_WHITE, [SHORT_CALL], sweep=sweep)
    alone = run(HULL_WHITE, [SHORT_CALL], strategies=[{"kind": "delta", "every": 5}], costs={"per_contract": 2})
    last = swept[swept["case"] == "strategies.0.every=5; costs.per_contract=2"]
    assert swept["case"].nunique() == 4
    assert (swept.groupby("lane")["mtm"].nunique() == 1).all()
    np.testing.assert_array_equal(last["total"], alone.outcomes["total"])


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"strategies.0.evry": [1]}, "sweep, with strategies.0.evry=1: .*did you mean 'every'"),
        ({"strategies.0.every": 5}, "expected a list"),
        ({"output.format": ["csv"]}, "cannot be swept"),
        ({"market.seed": [1, 1]}, "repeated"),
        ({"trades.0.maturity": ["20d", "2020-01-02"]}, "sweep, with trades.0.maturity=2020-01-02: trade"),
    ],
)
def test_a_bad_sweep_is_refused(sweep, message):
    with pytest.raises(InputError, match=message):
        run(HULL_WHITE, [SHORT_CALL], sweep=sweep)


@pytest.mark.parametrize("fault", [{"strik": "atm"}, {"maturity": "2020-01-02"}], ids=["read", "scheduled"])
def test_an_error_that_the_sweep_did_not_cause_reads_as_it_does_without_one(fault):
    with pytest.raises(InputError) as plain:
        run(HULL_WHITE, [SHORT_CALL | fault])
    with pytest.raises(InputError) as swept:
        run(HULL_WHITE, [SHORT_CALL | fault], sweep={"strategies.0.every": [1, 5]})
    assert str(swept.value) == str(plain.value)


def test_a_bad_value_that_is_both_given_and_swept_names_its_case():
    with pytest.raises(InputError, match=r"sweep, with trades\.0\.maturity=2020-01-02"):
        run(HULL_WHITE, [CALL | {"maturity": "2020-01-02"}], sweep={"trades.0.maturity": ["2020-01-02", "20d"]})


def test_setting_a_swept_key_fixes_it():
    scenario = Scenario.load("rebalancing_band", {"strategies.0.band": 7})
    assert (scenario.cases, scenario.strategies[0].band) == ({}, 7)


@pytest.mark.parametrize("random", [True, False])
def test_the_worst_lanes_of_each_combination_are_kept(random, request):
    market, trade = HULL_WHITE | {"paths": 3000}, SHORT_CALL
    if not random:
        market = history(request.getfixturevalue("invented_history"))
        trade = trade | {"start": {"from": date(2008, 9, 1), "to": date(2008, 12, 1)}}
    worst, every = (
        run(market, [trade], strategies=["unhedged", "delta"], output={"ledger_lanes": kept})
        for kept in ("worst:3", "all")
    )
    assert not [warning for warning in worst.warnings if "run again" in warning]
    for strategy, outcomes in worst.outcomes.groupby("strategy", observed=True):
        lanes = outcomes.nsmallest(3, "hedging_error")["lane"]
        for table in ("ledger", "holdings"):
            kept, whole = (
                rows[rows["strategy"] == strategy] for rows in (getattr(worst, table), getattr(every, table))
            )
            expected = whole[whole["lane"].isin(lanes)].reset_index(drop=True)
            pd.testing.assert_frame_equal(kept.reset_index(drop=True), expected, atol=1e-7)


def test_a_strategy_that_mixes_lanes_is_found_out():
    class Averaging(HedgeStrategy):
        def rebalance(self, book, state):
            order = book.futures_against(book.deltas)
            return [Order(order.slot, order.instrument, order.target.mean())]

    result = run(HULL_WHITE, [SHORT_CALL], strategies=[Averaging()], output={"ledger_lanes": "worst:2"})
    assert "mixing lanes" in " ".join(result.warnings)


def test_a_list_of_lanes():
    market = HULL_WHITE | {"paths": 3000}
    assert set(run(market, [SHORT_CALL], output={"ledger_lanes": [2999, 4]}).ledger["lane"]) == {4, 2999}
    with pytest.raises(InputError, match="there is no lane 3000"):
        run(market, [SHORT_CALL], output={"ledger_lanes": [3000]})


def test_selling_at_the_screen_and_hedging_at_the_truth_earns_the_difference():
    market, call = HULL_WHITE | {"paths": 4096}, CALL | {"maturity": "1y", "quantity": -1}
    screen = {"id": "screen", "kind": "market", "vol": "1.3%"}
    result = run(
        market, [call], [screen, {"id": "own", "kind": "market", "mark": "screen"}], output={"ledger_lanes": 0}
    )
    quoted, true = (-price(market, call, method)["value"] for method in (screen, "market"))
    at_screen, own = result.summary.to_dict("records")
    assert quoted > 1.2 * true
    assert own["premium_mean"] == pytest.approx(-quoted)
    assert own["hedging_error_mean"] == pytest.approx(quoted - true, abs=0.02 * true)
    assert own["hedging_error_sd"] < at_screen["hedging_error_sd"]
    assert set(result.outcomes["marked_by"]) == {"screen"}


def test_an_unknown_mark_is_refused():
    with pytest.raises(InputError, match=r"methods.1.mark: 'markt'.*did you mean 'market'"):
        run(HULL_WHITE, [CALL], ["market", VASICEK | {"mark": "markt"}])


def test_an_error_during_a_run_names_its_case():
    option = {"kind": "di1_option", "fixing": "126d", "maturity": "252d"}
    with pytest.raises(InputError, match=r"sweep, with market.rate=0.5%: .*forward rate"):
        run(HULL_WHITE, [option], sweep={"market.rate": ["12%", "0.5%"]})
