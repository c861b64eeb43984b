"""Slots, the filter on orders, costs, and users' own strategies."""

from datetime import date
from pathlib import Path

import numpy as np
import pytest

from kit import CALL, HULL_WHITE, NOTE, VASICEK, history, outcomes_of, run, strategy
from simulator import Calendar, Di1Future, IdiOption, InputError, Order

COLLAR = Path(__file__).parents[2] / "docs" / "examples" / "collar.py"
ONE_PATH = HULL_WHITE | {"paths": 1}
CALLS = CALL | {"quantity": 100}


def contracts(result):
    """Futures by date, with a column for each contract."""
    futures = result.holdings[result.holdings["instrument"].str.startswith("DI1")]
    table = futures.pivot(index="date", columns="instrument", values="quantity")
    return table.reindex(result.ledger["date"]).fillna(0.0)


def test_every_trades_once_in_so_many_sessions():
    daily = contracts(run(ONE_PATH, [CALLS])).iloc[:-1, 0].to_numpy()
    weekly = contracts(run(ONE_PATH, [CALLS], strategies=[{"kind": "delta", "every": 5}])).iloc[:-1, 0]
    np.testing.assert_array_equal(weekly, np.repeat(daily[::5], 5)[: len(daily)])


def test_a_band_trades_to_the_target_only_when_it_is_that_far_off():
    targets = contracts(run(ONE_PATH, [CALLS])).iloc[:-1, 0]
    held, expected = 0.0, []
    for target in targets:
        held = target if abs(target - held) > 8 else held
        expected.append(held)
    banded = contracts(run(ONE_PATH, [CALLS], strategies=[{"kind": "delta", "band": 8}])).iloc[:-1, 0]
    assert 2 < len(set(expected)) < len(expected) / 2
    np.testing.assert_array_equal(banded, expected)


def test_whole_contracts_round_the_options_before_the_futures_hedge_them():
    note = NOTE | {"notional": 1e10, "maturity": "1y"}
    holdings = run(ONE_PATH, [note], [VASICEK], [{"kind": "delta_vega", "whole_contracts": True}]).holdings
    assert holdings["instrument"].str.startswith("IDI").any()
    assert (holdings["quantity"] == holdings["quantity"].round()).all()


def test_futures_cost_a_fee_and_half_the_spread_on_what_is_traded(invented_history):
    note = NOTE | {"start": date(2015, 4, 7), "maturity": date(2016, 2, 18)}
    result = run(history(invented_history), [note], costs={"per_contract": 0.5, "rate_spread": "0.0025%"})
    first = result.holdings[result.holdings["date"] == "2015-04-07"]
    days = Calendar.latest().days(date(2015, 4, 7), np.array(["2016-02-01", "2016-03-01"], "datetime64[D]"))
    rate = (1e5 / first["price"]) ** (252 / days) - 1
    half_spread = (1e5 / (1 + rate - 25e-6) ** (days / 252) - 1e5 / (1 + rate + 25e-6) ** (days / 252)) / 2
    assert first["instrument"].tolist() == ["DI1G16", "DI1H16"]
    assert result.ledger["costs"].iloc[0] == pytest.approx(-(first["quantity"].abs() * (0.5 + half_spread)).sum())

    fees = run(history(invented_history), [note], costs={"per_contract": 1})
    held = contracts(fees)
    traded = held.diff().fillna(held).abs()
    traded.loc["2016-02-01", "DI1G16"] = 0  # it matured, and was not sold
    np.testing.assert_allclose(fees.ledger["costs"], -traded.sum(axis=1), atol=1e-9)


def test_options_cost_their_spread_on_the_difference_whatever_the_order_of_rows():
    def swap_rows(book, state):
        if book.age[0, 0] > 1:
            return []
        strikes, target = (
            ([[102_800], [102_900]], [[2], [3]]) if book.opening[0, 0] else ([[102_900], [102_800]], [[3], [2]])
        )
        return [Order("pair", IdiOption(book.deltas.maturity, strikes), target)]

    result = run(ONE_PATH, [CALL], strategies=[strategy(swap_rows)], costs={"vol_spread": "0.1%"})
    wider = run(ONE_PATH | {"vol_scale": 1.001}, [CALL], strategies=[strategy(swap_rows)])
    paid, wider_paid = ((each.holdings["quantity"] * each.holdings["price"])[:2].sum() for each in (result, wider))
    assert result.ledger["costs"].iloc[0] == pytest.approx(paid - wider_paid, rel=1e-4)
    assert (result.ledger["costs"].iloc[1:] == 0).all()


def test_delta_vega_rolls_a_call_struck_at_the_forward_and_opens_none_in_the_last_two_days():
    result = run(ONE_PATH, [NOTE], [VASICEK], ["delta_vega"])
    calls = result.holdings[result.holdings["instrument"].str.startswith("IDI")]
    days = result.ledger.iloc[:61]
    assert calls["date"].tolist() == days["date"].tolist()
    forwards = days["idi"] * (1 + days["rate"]) ** (np.arange(63, 2, -1) / 252)
    np.testing.assert_allclose(calls["instrument"].str.split("C").str[1].astype(float), forwards, atol=0.006)


@pytest.mark.parametrize("rolling", [False, True])
def test_a_users_strategy_keeps_state_and_a_static_slot(rolling, request):
    assert len(COLLAR.read_text().splitlines()) < 40
    market, trade = HULL_WHITE, CALL
    if rolling:
        market = history(request.getfixturevalue("invented_history"))
        trade = CALL | {"start": {"from": date(2015, 4, 7), "to": date(2015, 6, 1), "every": 10}}
    result = run(market, [trade], strategies=[{"kind": f"{COLLAR}:Collar", "width": "0.05%"}])
    assert result.holdings["lane"].nunique() > 3
    for lane, held in result.holdings.groupby("lane"):
        options = held[held["instrument"].str.startswith("IDI")]
        assert options.groupby("instrument")["quantity"].agg(set).tolist() == [{-1.0}, {1.0}]
        assert len(options) == 2 * result.outcomes.loc[lane, "sessions"]
        assert 1 < held["quantity"].nunique() - 2 < len(options) / 2


@pytest.mark.parametrize(
    ("rebalance", "message"),
    [
        (lambda book, state: 1 / 0, r"ZeroDivisionError.*test_orders.py, line"),
        (lambda book, state: None, "must return a list"),
        (lambda book, state: [Order("x", Di1Future(book.deltas.maturity), np.nan)], "ordered NaN for slot 'x'"),
        (lambda book, state: [Order("x", Di1Future(book.deltas.maturity), [1, 2])], "has 64 lanes"),
        (lambda book, state: [Order("x", Di1Future(state.date), 1)], "matured on"),
        (lambda book, state: [Order("x", IdiOption(state.date, 1e5), 1)], "expired on"),
        (lambda book, state: [book.futures_against(book.deltas)] * 2, "two orders for one slot"),
        (lambda book, state: book.deltas.amount.fill(0), "read-only"),
    ],
)
def test_a_faulty_strategy_is_named_with_its_day_and_cause(rebalance, message):
    with pytest.raises(InputError, match=f"strategy 'Own' on 2026-01-02.*{message}"):
        run(HULL_WHITE, [CALL], strategies=[strategy(rebalance)])


def test_a_strategy_may_reuse_its_own_target_array():
    def reuse(book, state):
        target = book.memory.setdefault("target", np.zeros((1, book.lanes)))
        target[:] = book.futures_against(book.deltas).target
        return [Order("futures", Di1Future(book.deltas.maturity), target)]

    outcomes = outcomes_of(HULL_WHITE, [CALL], strategies=["delta", strategy(reuse)], costs={"per_contract": 1})
    np.testing.assert_array_equal(*outcomes["total"].to_numpy().reshape(2, -1))


def test_observers_get_the_events_of_a_day_in_order():
    class Listener:
        def __init__(self):
            self.heard = []

        def __getattr__(self, name):
            return lambda event: self.heard.append(type(event).__name__)

    listener = Listener()
    run(ONE_PATH, [CALL | {"maturity": "2d"}], observers=[listener])
    assert listener.heard == ["Open", "Settle", "Trade", "Mark", "Rebalance", "Close"] * 3
