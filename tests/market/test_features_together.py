"""Shocks, rolling starts and methods where they meet. Each result is reached in two ways."""

import pytest

import kit
import market_kit

DAY = "2019-04-15"


@pytest.mark.parametrize("start", ["2019-02-15", "2019-03-15"])
@pytest.mark.parametrize("trade", [kit.NOTE, kit.CALL], ids=["note", "call"])
def test_a_price_after_a_shock_is_the_mark_of_a_run_through_it(tmp_path, trade, start):
    shocks = [{"date": "2019-03-01", "parallel": "3%"}, {"date": "2019-04-01", "slope": "1%", "vol": 2}]
    market, trade = market_kit.invented_data(tmp_path) | {"shocks": shocks}, trade | {"start": start}
    ledger = kit.run(market, [trade]).ledger
    mark = ledger.value[ledger.date.astype(str) == DAY].item()
    assert market_kit.price(market, trade, day=DAY)["value"] == pytest.approx(mark, rel=1e-10)


@pytest.mark.parametrize("method", ["vol_blend", "decomposition"])
def test_the_vega_hedge_of_a_forward_rate_option_ignores_other_starts(tmp_path, method):
    market = market_kit.invented_data(tmp_path)
    option = {"kind": "forward_rate_option", "fixing": "10d", "maturity": "25d", "strike": "25d"}

    def outcomes(start):
        return kit.outcomes_of(market, [option | {"start": start}], [method], ["delta_vega"])

    together = outcomes({"from": "2019-02-15", "to": "2019-04-01", "every": 14})
    alone = [outcomes(str(start)[:10]).total_pv.item() for start in together.start]
    assert together.total_pv.tolist() == pytest.approx(alone, abs=1e-7)


def test_hjm_takes_its_factors_from_the_real_past_of_a_path(invented_history):
    path = {"kind": "path", "curve": "2019-02-15", "data": str(invented_history)}
    call = kit.CALL | {"maturity": "10d", "start": "2019-02-15"}
    method = {"kind": "hjm", "gaussian": True}
    premium = kit.outcomes_of(path, [call], [method]).premium.item()
    assert premium == pytest.approx(market_kit.price(kit.history(invented_history), call, method)["value"], rel=1e-9)
