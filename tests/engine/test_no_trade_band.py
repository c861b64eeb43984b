"""`risk_aversion` and `split = "min_variance"`."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import kit
import simulator
from simulator import Order

MARKET = kit.HULL_WHITE | {"paths": 8}
COSTS = {"per_contract": 4.0}
CALLS = kit.CALL | {"quantity": 1000}
BANDED = {"kind": "delta", "risk_aversion": 1e-4}
EVERY_LANE = {"output": {"ledger_lanes": "all"}}


def held(result):
    """Contracts by strategy, lane and day."""
    futures = result.holdings[result.holdings.instrument.str.startswith("DI1")]
    days = result.ledger.groupby(["strategy", "lane", "date"], observed=True).size().index
    return futures.groupby(["strategy", "lane", "date"], observed=True).quantity.sum().reindex(days, fill_value=0.0)


@pytest.mark.parametrize("more", [{}, {"whole_contracts": True}, {"band": 40}, {"every": 3}], ids=str)
def test_it_trades_to_the_edge_of_the_band_of_whalley_and_wilmott(more):
    result = kit.run(MARKET, [CALLS], strategies=[BANDED | more], costs=COSTS, **EVERY_LANE)
    strike = result.outcomes.strike[0]
    for lane, days in result.ledger.groupby("lane"):
        left = np.arange(len(days) - 1, 1, -1)
        days = days[: len(left)]
        discount, deviation = (1 + days.rate) ** (-left / 252), days.vol * np.sqrt(left / 252)
        d2 = np.log(days.idi / (strike * discount)) / deviation - deviation / 2
        targets, gammas = (
            1000 * strike * norm.cdf(d2) / 1e5,
            1000 * strike * norm.pdf(d2) / (1e10 * discount * deviation),
        )
        found, reaches = held(result)["delta", lane].to_numpy()[: len(left)], (1.5 * 4 * gammas**2 / 1e-4) ** (1 / 3)
        before = np.r_[0, found[:-1]]
        trades = (np.arange(len(left)) % more.get("every", 1) == 0) & (np.abs(targets - before) > more.get("band", 0))
        expected = np.where(trades, np.clip(before, targets - reaches, targets + reaches), before)
        assert found == approx(expected, abs=0.02 + 0.5 * ("whole_contracts" in more))
        assert (found % 1 == 0).all() == ("whole_contracts" in more)


def test_without_costs_there_is_no_band():
    outcomes = kit.outcomes_of(MARKET, [CALLS], strategies=["delta", BANDED])
    assert list(outcomes.total[:8]) == list(outcomes.total[8:])


def test_a_users_strategy_gets_the_band_of_its_own_target_and_keeps_its_memory():
    def half(book, state):
        book.memory.setdefault("days", []).append(state.date)
        assert len(set(book.memory["days"])) == len(book.memory["days"])
        order = book.futures_against(book.deltas)
        return [Order("mine", order.instrument, order.target / 2)]

    own = kit.outcomes_of(MARKET, [CALLS], strategies=[kit.strategy(half, risk_aversion=1e-4)], costs=COSTS)
    halved = kit.outcomes_of(MARKET, [CALLS | {"quantity": 500}], strategies=[BANDED], costs=COSTS)
    assert list(own.costs) == approx(list(halved.costs), rel=1e-6)


def test_a_book_and_a_vega_hedge_trade_less(invented_history):
    start = {"start": {"from": "2024-01-02", "to": "2024-02-28", "every": 9}, "book": "b"}
    book = [CALLS | start, CALLS | start | {"maturity": "2m", "type": "put"}]
    strategies = [{"kind": kind} | own for kind in ("delta", "delta_vega") for own in ({}, {"risk_aversion": 1e-5})]
    result = kit.run(kit.history(invented_history), book, strategies=strategies, costs=COSTS)
    daily, banded, vega, vega_banded = result.summary.costs_mean
    assert daily < 1.5 * banded < 0 and vega <= vega_banded
    alone = [trade | {"start": "2024-01-15"} for trade in book]
    single = kit.outcomes_of(kit.history(invented_history), alone, strategies=strategies, costs=COSTS)
    assert list(single.total) == approx(list(result.outcomes.total[result.outcomes.start == "2024-01-15"]), rel=1e-6)


def test_the_ticket_is_the_first_trade_of_the_run(invented_history):
    strategy = BANDED | {"contracts": "F", "split": "min_variance", "whole_contracts": True}
    scenario = kit.scenario(
        kit.history(invented_history, start="2024-03-01", end="1d"), [CALLS], strategies=[strategy], costs=COSTS
    )
    holdings, ladder = simulator.run(scenario).holdings, simulator.price(scenario, by="book").table
    first = holdings[holdings.date == "2024-03-01"]
    assert len(first) > 1
    assert (
        dict(zip(first.instrument, first.quantity, strict=True))
        == ladder[ladder.contracts != 0].set_index("ticker").contracts.to_dict()
    )


SPLITS = [{"kind": "delta", "contracts": "F"}, {"kind": "delta", "contracts": "F", "split": "min_variance"}]
ZERO = {"kind": "ltn", "maturity": "2026-10-01", "quantity": 1000}


def test_a_synthetic_market_takes_the_usual_split_until_it_has_a_past():
    result = kit.run(MARKET | {"alpha": 1.5}, [ZERO], strategies=SPLITS, **EVERY_LANE)
    usual, fitted = (
        days.total.to_numpy().reshape(8, -1) for _, days in result.ledger.groupby("strategy", observed=True)
    )
    assert np.array_equal(usual[:, :64], fitted[:, :64]) and fitted[:, 64:].std() < 0.3 * usual[:, 64:].std()
    assert "until it has 63 past moves" in " ".join(result.warnings)


def test_the_split_reads_the_past_alone_and_leaves_long_risks(invented_history, tmp_path):
    table = pd.read_csv(invented_history / "di1_settlements.csv.gz").query("'2022' < date < '2024-04'")
    cdi, found = pd.read_csv(invented_history / "cdi.csv"), []
    for factor in (1.0, 0.999):
        table.assign(settlement_pu=table.settlement_pu * np.where(table.date > "2024-03-08", factor, 1)).to_parquet(
            tmp_path / "di1_settlements.parquet"
        )
        cdi.assign(rate=cdi.rate * np.where(cdi.date >= "2024-03-08", factor**50, 1)).to_parquet(
            tmp_path / "cdi.parquet"
        )
        market = kit.history(tmp_path, start="2024-03-01", end="2024-03-15")
        found.append(kit.run(market, [ZERO | {"maturity": "V24"}, ZERO | {"id": "long"}], strategies=SPLITS))
    pd.testing.assert_frame_equal(*(each.holdings.query("date <= '2024-03-08'") for each in found))
    short, fitted, long, also_long = found[0].outcomes.total
    assert short != fitted and long == also_long


def test_the_real_past_of_a_synthetic_markets_start_is_not_its_own(invented_history):
    market = {"kind": "hull_white", "curve": "2026-01-02", "alpha": 0.3, "sigma": "2%", "paths": 2, "end": "5d"}
    usual, fitted = kit.run(market | {"data": str(invented_history)}, [ZERO], strategies=SPLITS).summary.total_mean
    assert usual == fitted


def test_a_shock_of_nearly_nothing_leaves_the_split_as_it_is(invented_history):
    market, shock = kit.history(invented_history, start="2026-03-02", end="2d"), {"date": "1d", "parallel": 1e-9}
    plain, shocked = (
        kit.run(market | each, [ZERO], strategies=SPLITS[1:]).holdings.quantity for each in ({}, {"shocks": [shock]})
    )
    assert list(shocked) == approx(list(plain), abs=1e-5)
