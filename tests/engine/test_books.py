from datetime import date

import numpy as np
import pandas as pd
import pytest

import kit
import market_kit
from simulator.conventions import Calendar

MEMBERS = [
    {"id": "note", "kind": "percent_cdi_note", "maturity": "4m", "percent": "130%", "spread": "1%"},
    {"id": "cdb", "kind": "percent_cdi_note", "maturity": "1y", "percent": "110%", "discount_percent": "105%"},
    {"id": "swap", "kind": "percent_cdi_swap", "maturity": "1y", "percent": "90%", "spread": "2%", "quantity": -1},
    {"id": "call", "kind": "idi_option", "maturity": "3m", "quantity": -20},
    {"id": "future", "kind": "di1_future", "maturity": "F20", "quantity": 5},
]
BOOK = [member | {"book": "all"} for member in MEMBERS]
COSTS = {"per_contract": 0.5, "rate_spread": "0.005%"}


@pytest.fixture
def market(tmp_path):
    return market_kit.invented_data(tmp_path) | {"start": "2019-01-02", "end": "2019-06-28", "vols": "0.2%"}


def daily(result, column):
    return result.ledger.groupby("date")[column].sum()


@pytest.mark.parametrize("strategy", ["unhedged", "delta", "delta_vega"])
def test_a_book_is_the_sum_of_its_members(market, strategy):
    book, alone = (kit.run(market, trades, [kit.VASICEK], [strategy]) for trades in (BOOK, MEMBERS))
    for column in ("total_pv", "hedging_error"):
        assert book.outcomes[column].item() == pytest.approx(alone.outcomes[column].sum(), abs=1e-5)


def test_netting_saves_costs(market):
    book, alone = (kit.outcomes_of(market, trades, costs=COSTS) for trades in (BOOK, MEMBERS))
    assert book.total_pv.item() > alone.total_pv.sum()
    assert alone.costs.sum() < book.costs.item() < 0


def test_positions_give_each_members_own_result(market, tmp_path):
    book, alone = kit.run(market, BOOK), kit.outcomes_of(market, MEMBERS).set_index("trade")
    book.save(tmp_path / "run")
    positions = pd.read_csv(tmp_path / "run" / "positions.csv").set_index("member")
    assert set(positions.index) == set(alone.index)
    positions = positions.loc[alone.index]
    np.testing.assert_allclose(positions.mtm, alone.mtm, atol=1e-5)
    # In a book, the result of a member that has matured earns the CDI until the book's last day.
    days = np.array([Calendar.latest().days(pd.Timestamp(end).date(), date(2019, 6, 28)) for end in alone.end])
    grown = (alone.mtm + alone.carry) * 1.064 ** (days / 252)
    np.testing.assert_allclose(positions.mtm + positions.carry, grown, atol=1e-5)
    assert positions.carry.sum() == pytest.approx(book.outcomes.carry.item())


@pytest.mark.parametrize("rounding", ["none", "exchange"])
@pytest.mark.parametrize("member", MEMBERS, ids=lambda member: member["id"])
def test_a_seasoned_trade_has_the_same_daily_values(market, member, rounding):
    agreed = {"start": "2019-01-02"} | ({"fixed_rate": "8%"} if member["id"] == "swap" else {})
    trades, market = [member | agreed], market | {"rounding": rounding}
    whole = kit.run(market, trades, [kit.VASICEK])
    late = kit.run(market | {"start": "2019-02-15"}, trades, [kit.VASICEK])
    for column in ("value", "dv01"):
        values = daily(late, column)
        assert len(values) > 20
        np.testing.assert_allclose(values, daily(whole, column)[values.index], rtol=1e-11, atol=1e-6)


def test_a_member_leaves_on_its_own_end(market):
    stays, leaves = MEMBERS[2], MEMBERS[1] | {"end": "2019-03-15"}
    book = kit.run(market, [stays | {"book": "all"}, leaves | {"book": "all"}])
    alone = kit.run(market, [stays, leaves])
    assert str(alone.outcomes.set_index("trade").end["cdb"])[:10] == "2019-03-15"
    assert book.outcomes.total_pv.item() == pytest.approx(alone.outcomes.total_pv.sum(), abs=1e-5)
    np.testing.assert_allclose(daily(book, "value")[-60:], daily(alone, "value")[-60:])
