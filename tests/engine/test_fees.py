"""Fees by tenor, on options and on open contracts, against the holdings that a run records."""

import numpy as np
import pytest

import kit
import simulator

NOTE = kit.NOTE | {"maturity": "30d", "notional": 1e8}
MARKET = kit.HULL_WHITE | {"paths": 1}


def run(strategy, **costs):
    result = kit.run(MARKET, [NOTE], [kit.VASICEK], [strategy], costs=costs)
    held = result.holdings.pivot(index="date", columns="instrument", values="quantity")
    return -result.outcomes.costs.item(), held.reindex(result.ledger.date).fillna(0), result


def test_holding_is_paid_on_each_open_contract_each_session():
    paid, held, _ = run("delta", holding=0.00816)
    assert paid == pytest.approx(0.00816 * held.abs().to_numpy().sum())


def test_a_fee_by_tenor_follows_the_days_left():
    paid, held, _ = run("delta", per_contract={"10d": 0.1, "25d": 1.0})
    traded = np.abs(np.diff(held.iloc[:, 0], prepend=0))[:-1]  # the last are not sold: they mature
    assert paid == pytest.approx(traded @ np.interp(np.arange(30, 0, -1), [10, 25], [0.1, 1.0]))


def test_an_option_pays_when_it_is_traded_and_when_it_is_exercised():
    paid, held, result = run({"kind": "strip", "strikes": 9, "width": 2}, per_option=0.5)
    options, index = held.filter(like="IDI").iloc[0], result.ledger.idi.iloc[-1]
    strikes, is_call = options.index.str.extract(r"[CP]([\d.]+)$")[0].astype(float), options.index.str.contains("C")
    exercised = np.where(is_call, index > strikes, index < strikes)
    assert 0 < exercised.sum() < len(options)
    assert paid == pytest.approx(0.5 * (options.abs().sum() + options.abs()[exercised].sum()))


def test_a_negative_fee_is_refused():
    with pytest.raises(simulator.InputError, match=r"costs\.per_option: .* is negative"):
        run("delta", per_option={"1y": -1})


@pytest.mark.parametrize(
    "change", [{"start": "2026-01-05"}, {"start": "2026-02-09"}, {"end": "2026-01-07"}, {"maturity": "7d"}]
)
def test_a_book_is_rebalanced_when_a_trade_enters_or_leaves(change):
    bond = {"kind": "ltn", "maturity": "2029-01-01", "quantity": 100_000, "book": "b"}
    trades = [bond | {"maturity": "2028-01-01"}, bond | change]
    outcomes = kit.outcomes_of(kit.HULL_WHITE | {"end": "42d"}, trades, strategies=[{"kind": "delta", "every": 21}])
    assert outcomes.hedging_error.abs().max() < 1e-4


@pytest.mark.parametrize("market", [kit.HULL_WHITE, {"kind": "path", "rate": "12%"}])
def test_a_bond_due_on_a_holiday_nets_with_the_di1_of_the_next_day(market):
    ltn = {"kind": "ltn", "maturity": "2027-01-01", "quantity": 100_000, "book": "b"}
    future = {"kind": "di1_future", "maturity": "F27", "quantity": -1000, "book": "b"}
    outcomes = kit.outcomes_of(market | {"end": "5d"}, [ltn, future], costs={"per_contract": 1, "holding": 1})
    assert outcomes.costs.to_numpy() == pytest.approx(0, abs=1e-6)
