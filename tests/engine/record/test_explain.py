from datetime import date

import numpy as np
import pytest

from kit import CALL, HULL_WHITE, NOTE, VASICEK, history, run
from market_kit import price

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


def test_on_history_vega_costs_and_inception_have_their_own_parts(shared_data):
    note = NOTE | {"maturity": "1y", "start": {"from": date(2008, 9, 1), "to": date(2008, 9, 5)}, "price": 1.1e6}
    implied = {"kind": "vasicek", "estimate": "implied"}
    output = {"ledger_lanes": 2}
    result = run(
        history(shared_data), [note], [implied], ["delta", "delta_vega"], costs={"per_contract": 1}, output=output
    )
    delta, both = (result.ledger.query(f"strategy == '{name}' and lane == 1") for name in ("delta", "delta_vega"))
    np.testing.assert_allclose(parts(result.ledger).sum(axis=1), result.ledger["total"], atol=1e-7)
    assert delta["explain_inception"].iloc[0] == pytest.approx(delta["value"].iloc[0] - 1.1e6)
    assert delta["explain_costs"].sum() == pytest.approx(result.outcomes["costs"][1])
    assert both["explain_vega"].abs().sum() < 0.2 * delta["explain_vega"].abs().sum()


def test_a_future_is_all_delta_even_when_a_new_holiday_is_declared(shared_data):
    start = {"start": date(2023, 12, 20), "maturity": "F25"}
    trades = [{"kind": "di1_future"} | start, NOTE | start | {"percent": 0, "notional": 100_000}]
    ledger = run(history(shared_data, end=date(2023, 12, 28)), trades, strategies=["unhedged"]).ledger
    future, zero = (rows for _, rows in ledger.groupby("trade", observed=True))
    np.testing.assert_allclose(future["explain_delta"], future["mtm"], atol=1e-9)
    np.testing.assert_allclose(zero["explain_delta"], future["mtm"], atol=1e-7)


def test_an_option_with_no_vol_left_has_no_gamma():
    market = HULL_WHITE | {"meeting_share": "100%"}
    ledger = run(
        market, [NOTE | {"maturity": "6m"}], [{"kind": "vasicek", "estimate": "implied"}], ["delta_vega"]
    ).ledger
    assert ledger["explain_gamma"].abs().max() < 10 * ledger["total"].abs().max()
