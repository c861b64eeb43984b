from datetime import date

import numpy as np
import pytest

import kit
import simulator
from kit import CALL, EVERY_INSTRUMENT, HULL_WHITE, NOTE, VASICEK, history, run, strategy
from market_kit import price
from simulator import Di1Option, Order
from simulator.engine.record.explain import Explainer, Move

PATHS = HULL_WHITE | {"paths": 200}
EVERY_LANE = {"ledger_lanes": "all"}


def parts(ledger):
    return ledger.filter(like="explain_")


@pytest.mark.parametrize("trade", [NOTE | {"maturity": "2y"}, CALL | {"maturity": "1y"}], ids=["note", "call"])
def test_the_residual_is_under_half_a_percent_of_the_daily_pnl(trade):
    ledger = run(PATHS, [trade], [VASICEK], ["unhedged"], output=EVERY_LANE).ledger
    share = ledger["explain_residual"].abs().sum() / ledger["total"].abs().sum()
    print(f"residual share {share:.3e}")
    assert 0 < share < 0.005
    np.testing.assert_allclose(parts(ledger).sum(axis=1), ledger["total"], atol=1e-8)


def test_vols_that_do_not_move_leave_no_cross_term_and_a_jump_leaves_one():
    def days_with_cross(market):
        ledger = run(market, [CALL], output=EVERY_LANE).ledger
        return set(ledger.loc[ledger["explain_cross"].abs() > 0, "date"].dt.date)

    jump = run(PATHS, [CALL]).ledger["date"].iloc[10].date()
    assert days_with_cross(PATHS) == set()
    assert min(days_with_cross(PATHS | {"shocks": [{"date": jump, "vol": 2}]})) == jump


def test_theta_is_the_closed_form_decay_of_an_at_the_money_call():
    """On the expected market the call is still at the money, and worth I·(2N(√W/2) − 1)."""
    from scipy.stats import norm

    market = HULL_WHITE | {"paths": 1}
    day = run(market, [CALL], [VASICEK], ["unhedged"]).ledger
    deviations = day["vol"][:2] * np.sqrt(np.array([63, 62]) / 252)
    today, tomorrow = 2 * norm.cdf(deviations / 2) - 1
    expected = day["idi"][1] * (tomorrow - today)
    assert day["explain_theta"][1] == pytest.approx(expected, rel=1e-8)
    assert price(market, CALL, VASICEK)["greeks"]["theta"] == pytest.approx(expected, rel=1e-8)


def test_a_delta_hedge_leaves_theta_against_gamma():
    ledger = run(
        PATHS, [NOTE | {"maturity": "1y"}], [{"kind": "vasicek", "estimate": "implied"}], output=EVERY_LANE
    ).ledger
    sums = parts(ledger).sum()
    assert sums["explain_gamma"] == pytest.approx(-sums["explain_theta"], rel=0.03)
    assert ledger["explain_delta"].abs().sum() < 0.05 * sums["explain_gamma"]
    assert sums["explain_vega"] == 0
    np.testing.assert_allclose(ledger["hedge_dv01"], -ledger["dv01"], atol=1e-9)


def test_on_history_vega_costs_and_inception_have_their_own_parts(invented_history):
    note = NOTE | {"maturity": "1y", "start": {"from": date(2008, 9, 1), "to": date(2008, 9, 5)}, "price": 1.1e6}
    implied = {"kind": "vasicek", "estimate": "implied"}
    output = {"ledger_lanes": 2}
    result = run(
        history(invented_history), [note], [implied], ["delta", "delta_vega"], costs={"per_contract": 1}, output=output
    )
    delta, both = (result.ledger.query(f"strategy == '{name}' and lane == 1") for name in ("delta", "delta_vega"))
    np.testing.assert_allclose(parts(result.ledger).sum(axis=1), result.ledger["total"], atol=1e-7)
    assert delta["explain_inception"].iloc[0] == pytest.approx(delta["value"].iloc[0] - 1.1e6)
    assert delta["explain_costs"].sum() == pytest.approx(result.outcomes["costs"][1])
    assert both["explain_vega"].abs().sum() < 0.2 * delta["explain_vega"].abs().sum()


def test_a_future_is_all_delta_even_when_a_new_holiday_is_declared(invented_history):
    start = {"start": date(2023, 12, 20), "maturity": "F25"}
    trades = [{"kind": "di1_future"} | start, NOTE | start | {"percent": 0, "notional": 100_000}]
    ledger = run(history(invented_history, end=date(2023, 12, 28)), trades, strategies=["unhedged"]).ledger
    future, zero = (rows for _, rows in ledger.groupby("trade", observed=True))
    np.testing.assert_allclose(future["explain_delta"], future["mtm"], atol=1e-9)
    np.testing.assert_allclose(zero["explain_delta"], future["mtm"], atol=1e-7)


def test_an_option_with_no_vol_left_has_no_gamma():
    market = HULL_WHITE | {"meeting_share": "100%"}
    ledger = run(
        market, [NOTE | {"maturity": "6m"}], [{"kind": "vasicek", "estimate": "implied"}], ["delta_vega"]
    ).ledger
    assert ledger["explain_gamma"].abs().max() < 10 * ledger["total"].abs().max()


DI1_OPTION = {"kind": "di1_option", "fixing": "1m", "maturity": "2y"}


@pytest.mark.parametrize("strike", ["atm", "8%"])
def test_an_options_last_day_is_delta_like_the_day_before(strike):
    ledger = run(HULL_WHITE, [DI1_OPTION | {"strike": strike}], strategies=["unhedged"], output=EVERY_LANE).ledger
    eve, expiry = (parts(day).abs().mean() for _, day in list(ledger.groupby("date"))[-2:])
    assert expiry["explain_delta"] == pytest.approx(eve["explain_delta"], rel=0.3)
    assert expiry["explain_theta"] < 0.25 * expiry["explain_delta"]


@pytest.mark.parametrize("rounding", ["none", "exchange"])
def test_a_hedged_option_deep_in_the_money_explains_nothing_on_its_last_day(rounding, invented_history):
    trade = DI1_OPTION | {"strike": "2%", "start": "2015-04-07", "fixing": "K15", "maturity": "F17"}
    last = run(history(invented_history, rounding=rounding), [trade]).ledger.iloc[-1]
    assert abs(last["hedge_futures"]) > 5
    assert (
        last.filter(like="explain_").abs().max() < 0.05
    )  # the cents by which the last PU of K15 misses that day's CDI


def test_a_hedge_option_that_expires_is_explained_too():
    def buy(book, state):
        option = Di1Option(book.deltas.maturity, np.datetime64("2026-01-09"), 0.08)
        return [Order("h", option, 1)] if book.opening.all() else []

    trade = NOTE | {"percent": "100%", "maturity": "1y", "end": "8d"}
    expiry = run(HULL_WHITE, [trade], strategies=[strategy(buy)]).ledger
    expiry = expiry[expiry["date"] == "2026-01-09"]
    size = parts(expiry).abs().mean()
    assert size["explain_delta"] > 50 and size["explain_theta"] < 0.5 and size["explain_residual"] < 1e-6


@pytest.mark.parametrize("trade", EVERY_INSTRUMENT, ids=lambda trade: trade["kind"])
def test_the_parts_add_up_though_none_is_a_remainder_of_the_total(trade, invented_history):
    rolling = {"start": {"from": "2014-12-01", "to": "2014-12-19", "every": 6}, "quantity": 7}
    trades = [trade | rolling | {"book": "b"}, NOTE | rolling | {"book": "b", "end": "9d"}]
    costs = {"per_contract": 1, "vol_spread": "1%"}
    ledger = run(history(invented_history), trades, [VASICEK], ["delta_vega"], costs=costs).ledger
    np.testing.assert_allclose(parts(ledger).sum(axis=1), ledger["total"], atol=1e-7)


def test_that_sum_fails_when_the_revaluation_is_wrong(monkeypatch):
    wrong = Move(*(np.full((1, 1), part) for part in (1000.0, -7000.0, 42.0, 500.0)))
    monkeypatch.setattr(Explainer, "move", lambda *_: wrong)
    ledger = run(HULL_WHITE, [NOTE]).ledger
    assert (parts(ledger).sum(axis=1) - ledger["total"]).abs().median() > 1000


def test_wrong_deltas_show_in_the_residual_and_in_no_other_part():
    class Careless(simulator.MarketMethod):
        def value(self, instrument, fixings, state):
            unit = super().value(instrument, fixings, state)
            unit.deltas = simulator.Risk(unit.deltas.maturity, unit.deltas.amount / 2)
            return unit

    ledger = kit.run(kit.HULL_WHITE | {"paths": 2}, [kit.CALL], [Careless()], ["unhedged"]).ledger
    assert ledger.explain_residual.abs().sum() > 0.4 * ledger.total.abs().sum()
