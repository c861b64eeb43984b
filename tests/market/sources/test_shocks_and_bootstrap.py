from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit
from simulator import InputError
from simulator.market import Context

START, SHOCK, LAST = date(2019, 3, 1), date(2019, 3, 15), date(2019, 5, 2)
DAYS = np.array([[1], [100], [252], [400]])
MOVES = [{"date": SHOCK, "parallel": "3%", "slope": "0.5%", "vol": 2}, {"date": "20d", "parallel": "-1%"}]


@pytest.fixture
def markets(tmp_path):
    history = market_kit.invented_data(tmp_path) | {"start": START}
    drawn = {"kind": "bootstrap", "data": str(tmp_path), "rate": "7%", "window": ["2019-01-02", "2019-06-28"]}
    return {"history": history, "hull_white": kit.HULL_WHITE | {"start": START}, "bootstrap": drawn | {"start": START}}


def states(market, paths=range(4), first=START):
    context = Context(None if market["kind"] == "history" else np.array(paths), past_sessions=50)
    return {state.date: state for state in market_kit.source(market).states(first, LAST, context)}


def rates(state):
    return state.curve.discount_after(DAYS) ** (-252 / DAYS) - 1


@pytest.mark.parametrize("kind", ["history", "hull_white", "bootstrap"])
def test_a_shock_moves_rates_and_vols_on_its_day_and_not_before(markets, kind):
    plain, shocked = states(markets[kind]), states(markets[kind] | {"shocks": MOVES})
    assert all((rates(plain[day]) == rates(shocked[day])).all() for day in plain if day < SHOCK)
    assert rates(shocked[SHOCK]) == approx(rates(plain[SHOCK]) + 0.03 + 0.005 * (DAYS / 252 - 1), abs=1e-12)
    assert shocked[SHOCK].idi == approx(plain[SHOCK].idi, rel=1e-14)
    assert shocked[LAST].vols.variance(DAYS) == approx(4 * plain[LAST].vols.variance(DAYS))
    late = states(markets[kind] | {"shocks": MOVES}, first=LAST)[LAST]
    assert (late.idi == shocked[LAST].idi).all() and (rates(late) == rates(shocked[LAST])).all()
    for logs, state in zip(late.past(38).log_discounts(DAYS[:, 0]), list(shocked.values())[-38:], strict=True):
        assert logs == approx(np.log(state.curve.discount_after(DAYS)), abs=1e-12)


@pytest.mark.parametrize("kind", ["hull_white", "bootstrap"])
def test_the_cdi_and_the_index_follow_the_shocked_curve(markets, kind):
    for before, after in pairwise(states(markets[kind] | {"shocks": MOVES}).values()):
        growth = np.broadcast_to(1 / before.curve.discount_after(DAYS[:1]), (1, 4))
        for found in (after.accrual.factor, after.idi / before.idi, (1 + after.cdi) ** (1 / 252)):
            assert found == approx(growth, rel=1e-12)


@pytest.mark.parametrize(("kind", "extra"), [("hull_white", {}), ("bootstrap", {"block": 1}), ("bootstrap", {})])
def test_prices_are_fair_and_the_quotes_match_the_paths_after_a_vol_shock(markets, kind, extra):
    paths = 20_000
    days = states(markets[kind] | extra | {"shocks": [{"date": START, "vol": 3}]}, range(paths))
    first, last = days[START], days[LAST]
    for maturity in (LAST, date(2020, 1, 2)):
        deflated = last.curve.discount(maturity) * first.idi / last.idi
        assert deflated.mean() == approx(first.curve.discount(maturity).item(), abs=4 * deflated.std() / paths**0.5)
    if kind == "hull_white" or extra:
        assert np.log(last.idi).var() == approx(first.idi_variance(LAST).item(), rel=4 * (2 / paths) ** 0.5)


def test_a_bootstrap_path_does_not_depend_on_its_company(markets):
    together, alone = states(markets["bootstrap"], range(1500))[LAST], states(markets["bootstrap"], [1200])[LAST]
    assert together.idi[0, 1200] == alone.idi[0, 0]
    assert (together.curve.discount_after(DAYS)[:, 1200] == alone.curve.discount_after(DAYS)[:, 0]).all()


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        ("hull_white", {"shocks": [{"date": "5d"}]}, "moves nothing"),
        ("hull_white", {"shocks": [{"date": "2019-01-02", "vol": 2}]}, "before the market's start"),
        ("hull_white", {"shocks": [{"date": "5d", "parallel": "-90%", "slope": "-90%"}]}, "−100% or lower"),
        ("history", {"shocks": [{"date": "5d", "vol": 2}], "start": None}, "counts from market.start"),
        ("history", {"shocks": [{"date": "2020-01-02", "vol": 2}]}, "outside the data"),
        ("bootstrap", {"window": ["2019-01-02", "2019-01-10"]}, "has 6 daily moves"),
    ],
)
def test_refusals(markets, kind, settings, message):
    with pytest.raises(InputError, match=message):
        rates(states(markets[kind] | settings)[LAST])
