"""Any instrument as a hedge: its accrual, its slot and its costs."""

from dataclasses import dataclass

import numpy as np
import pytest

from kit import CALL, HULL_WHITE, NOTE, VASICEK, history, outcomes_of, own_warnings, run, strategy
from simulator import (
    Di1Future,
    Di1Option,
    IdiOption,
    InputError,
    Instrument,
    MarketMethod,
    Order,
    PercentCdiNote,
    PercentCdiSwap,
    Risk,
    Valuation,
)

ONE_PATH = HULL_WHITE | {"paths": 1}
SPREADS = {"vol_spread": "5%", "rate_spread": "0.01%", "per_contract": 1}


def once(*orders):
    """Each of `orders(maturity, state)` on its own day, from the first."""

    def rebalance(book, state):
        age = book.age[0, 0]
        return [orders[age](book.deltas.maturity, state)] if age < len(orders) else []

    return strategy(rebalance)


def future(maturity, state):
    return Order("h", Di1Future(maturity), -10)


def option(target):
    return lambda maturity, state: Order("h", IdiOption(maturity, 1e5), target)


@pytest.mark.parametrize("settings", [{}, {"every": 5}])
@pytest.mark.parametrize("rolling", [False, True])
def test_repeating_an_order_keeps_what_the_hedge_has_accrued(settings, rolling, invented_history):
    same = strategy(lambda book, state: [Order("n", PercentCdiNote(book.deltas.maturity, 1e6, 2.0), -1)], **settings)
    market, start = HULL_WHITE, {}
    if rolling:
        market, start = history(invented_history), {"start": {"from": "2015-04-07", "to": "2015-06-01", "every": 7}}
    outcomes = outcomes_of(market, [NOTE | start], strategies=[same])
    assert outcomes["mtm"].min() > 10_000
    assert outcomes["hedging_error"].abs().max() < 1e-6


def test_a_hedge_that_is_sized_on_its_quote_fills_as_quoted():
    def rebalance(book, state):
        note = PercentCdiNote(book.deltas.maturity, 1e6, 1.5)
        assert book.quote(note, "elsewhere").value[0, 0] <= book.quote(note).value[0, 0]
        return [Order("n", note, -book.deltas.amount / book.quote(note).deltas.amount)]

    ledger = run(HULL_WHITE, [NOTE], strategies=[strategy(rebalance)]).ledger
    np.testing.assert_allclose(ledger["hedge_dv01"], -ledger["dv01"], atol=1e-9)


def test_a_held_row_keeps_its_accrual_when_it_moves_and_a_new_row_starts_afresh():
    def notes(percents, target):
        return lambda maturity, state: Order("n", PercentCdiNote(maturity, 1e6, percents), target)

    result = run(ONE_PATH, [NOTE], strategies=[once(notes([[1.0]], 1), notes([[0.0], [1.0]], [[1], [3]]))])
    day = result.ledger.iloc[1]
    zero, floating = result.holdings[result.holdings["date"] == day["date"]]["price"]
    assert floating == pytest.approx(1e6 * day["idi"] / 1e5)
    assert zero == pytest.approx(1e6 / (1 + day["rate"]) ** (62 / 252))


@pytest.mark.parametrize("before", [[option(0)], [option(1), option(0)]], ids=["never held", "emptied"])
def test_an_empty_slot_takes_futures_with_their_costs_margin_and_price(before):
    result = run(ONE_PATH, [NOTE | {"end": "20d"}], strategies=[once(*before, future)], costs={"per_contract": 1})
    later = result.ledger.iloc[len(before) :]
    assert result.outcomes["costs"][0] == -10
    assert (later["hedge_options"] == 0).all() and later["hedge_futures"].iloc[1:].all()
    assert result.holdings["price"].iloc[-1] > 95_000


def test_a_slot_that_held_futures_takes_options_once_it_is_empty():
    closing = once(future, lambda maturity, state: Order("h", Di1Future(maturity), 0), option(2))
    assert run(ONE_PATH, [NOTE], strategies=[closing]).holdings["instrument"].str[:3].tolist()[:2] == ["DI1", "IDI"]


def test_an_order_that_is_only_tried_does_not_lift_the_limit_on_contracts():
    def rebalance(book, state):
        book.deltas_with(option(1)(book.deltas.maturity, state))
        return [Order("h", Di1Future(np.datetime64("2026-04-01")), 1)]

    with pytest.raises(InputError, match="DI1J26, which its `contracts`"):
        run(ONE_PATH, [NOTE], strategies=[strategy(rebalance, contracts=["F"])])


@pytest.mark.parametrize("orders", [(option(1), future), (future, option(1))])
def test_futures_and_options_never_share_a_slot(orders):
    with pytest.raises(InputError, match="use a new slot"):
        run(ONE_PATH, [NOTE], strategies=[once(*orders)])


def test_an_order_for_nothing_closes_a_slot_of_either_kind():
    assert len(run(ONE_PATH, [NOTE], strategies=[once(future, option(0))]).holdings) == 1


def first_day(market, order, **sections):
    result = run(market, [NOTE | {"maturity": "1y", "end": "1d"}], strategies=[once(order)], **sections)
    return result.ledger["costs"][0], (result.holdings["quantity"] * result.holdings["price"])[0]


@pytest.mark.parametrize("strike", [0.11, 0.12, 0.135])
def test_an_option_on_di1_pays_what_the_spread_adds_to_its_price(strike):
    def order(maturity, state):
        return Order("h", Di1Option(maturity, state.calendar.add(state.date, 126), strike), 100)

    cost, _ = first_day(ONE_PATH, order, costs=SPREADS)
    bid, ask = (first_day(ONE_PATH | {"vol_scale": scale}, order)[1] for scale in (0.9999, 1.0001))
    assert -cost == pytest.approx((ask - bid) / 2e-4 * 0.05, rel=1e-6)
    assert -cost > 300


def test_a_swap_pays_the_rate_spread_and_no_vol_spread():
    paid = []

    def rebalance(book, state):
        paid.append(book.paid_vol_spread)
        return [Order("h", PercentCdiSwap(book.deltas.maturity, 1e6, 1.0, 1.12e6), 1)]

    costs = run(ONE_PATH, [NOTE | {"maturity": "1y"}], strategies=[strategy(rebalance)], costs=SPREADS).ledger["costs"]
    assert -costs[0] == pytest.approx(1.12e6 * (1 / 1.1199 - 1 / 1.1201) / 2)
    assert not costs[1:].any() and not any(paid)


@dataclass(frozen=True, eq=False)
class Quoted(Instrument):
    """A zero-coupon bond whose price says how it is charged."""

    variant: np.ndarray

    def payoff(self, fixings, state):
        return np.full((1, 1), 1000.0)


@MarketMethod.prices(Quoted)
def quoted(method, bond, fixings, state):
    vegas = Risk(bond.maturity, 500.0)
    extra = [{"half_spread": 0.25}, {"vegas": vegas}, {"other_vegas": {"fx": vegas}}, {}][int(bond.variant[0, 0])]
    return Valuation(1000 * state.curve.discount(bond.maturity), Risk(bond.maturity, 1000.0), **extra)


def test_a_users_hedge_pays_its_quoted_spread_or_its_vega_or_says_that_it_cannot():
    def bought(variant, costs):
        hedge = once(lambda maturity, state: Order("h", Quoted(maturity, variant), -8))
        return run(ONE_PATH, [CALL | {"maturity": "1y", "end": "1d"}], strategies=[hedge], costs=costs)

    assert bought(0, {}).ledger["costs"][0] == bought(0, SPREADS).ledger["costs"][0] == -2
    ledger = bought(1, SPREADS).ledger
    assert -ledger["costs"][0] == pytest.approx(8 * 500 * ledger["vol"][0] * 0.05)
    with pytest.raises(InputError, match="cannot be charged on the vega of Quoted to 'fx'"):
        bought(2, SPREADS)
    assert "its price gives no vega" in bought(3, SPREADS).warnings[0]


@pytest.mark.parametrize(("kind", "percent"), [("strip", "200%"), ("delta_vega", "130%")])
def test_rounding_that_leaves_no_option_is_reported(kind, percent):
    def warnings(notional):
        note = NOTE | {"maturity": "1y", "end": "5d", "percent": percent, "notional": notional}
        return own_warnings(run(HULL_WHITE, [note], [VASICEK], [{"kind": kind, "whole_contracts": True}]))

    (warning,) = warnings(1e6)
    assert f"'{kind}' for IdiOption to 0" in warning
    assert warnings(1e9) == []


def test_a_hedge_that_dwindles_with_its_option_is_not_reported():
    result = run(HULL_WHITE, [CALL | {"quantity": 100}], strategies=[{"kind": "delta", "whole_contracts": True}])
    assert own_warnings(result) == []
