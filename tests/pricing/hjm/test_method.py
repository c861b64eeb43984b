from collections import Counter

import numpy as np
import pytest

import kit
import market_kit
from simulator.errors import InputError
from simulator.runner.check import rehearse
from simulator.scenario.scenario import as_scenario

DAY = "2012-01-04"
HJM = {"kind": "hjm", "window": ["2010-01-04", DAY], "paths": 2000}
GAUSSIAN = HJM | {"gaussian": True}
CALL = {"kind": "idi_option", "start": DAY, "maturity": "2012-07-02"}
FORWARD = {"kind": "forward_rate_option", "start": DAY, "fixing": "2012-04-02", "maturity": "2012-10-01"}
NOTE = kit.NOTE | {"start": DAY, "maturity": "1y"}
SWAP = NOTE | {"kind": "percent_cdi_swap"}
TRADES = [CALL, CALL | {"type": "put"}, FORWARD, FORWARD | {"kind": "di1_option"}, NOTE, SWAP]


@pytest.fixture
def market(invented_history):
    return kit.history(invented_history)


@pytest.mark.parametrize("trade", TRADES)
def test_paths_agree_with_the_closed_form_at_low_vol(market, trade):
    simulated, exact = (
        market_kit.price(market, trade, each | {"gamma": 0.2, "paths": 20_000}) for each in (HJM, GAUSSIAN)
    )
    assert simulated["value"] == pytest.approx(exact["value"], abs=3 * simulated["standard_error"])
    assert simulated["deltas"] == pytest.approx(exact["deltas"], rel=0.01)
    assert simulated["vegas"] == pytest.approx(exact["vegas"], rel=0.04)


@pytest.mark.parametrize("trade", [CALL, NOTE])
def test_standard_error_is_the_scatter_over_seeds(market, trade):
    prices = market_kit.prices(market, [trade], [HJM | {"id": f"seed{seed}", "seed": seed} for seed in range(40)])
    scatter = np.std([price["value"] for price in prices], ddof=1)
    assert scatter == pytest.approx(np.mean([price["standard_error"] for price in prices]), rel=0.35)


def test_put_call_parity_is_exact(market):
    call, put = market_kit.prices(market, [CALL | {"strike": 141_100, "type": ["call", "put"]}], [HJM])
    state = market_kit.state(market, DAY)
    forward = state.idi - 141_100 * state.curve.discount(np.datetime64(CALL["maturity"]))
    assert call["value"] - put["value"] == pytest.approx(forward.item(), abs=1e-7)


@pytest.mark.parametrize("method", [HJM, GAUSSIAN])
def test_calibration_by_expiry_recovers_a_piecewise_gamma(market, method):
    trades = [CALL | {"id": "near", "maturity": "2012-04-02"}, CALL | {"id": "far"}]
    true = market_kit.prices(market, trades, [method | {"gamma": {"2012-04-02": 0.8, "2012-07-02": 1.5}}])
    calibrate = {"date": DAY, "by": "expiry", "price": {price["trade"]: price["value"] for price in true}}
    for day, gamma in ((DAY, 0.8), ("2012-04-02", 1.5)):
        far = market_kit.prices(market, trades, [method | {"calibrate": calibrate}], day)[-1]
        assert far["parameters"]["hjm_gamma"] == pytest.approx(gamma, abs=1e-6)


def test_calibration_without_a_price_takes_the_markets(market):
    ours, screen = market_kit.prices(market, [CALL], [HJM | {"calibrate": {"date": DAY}}, "market"])
    assert ours["value"] == pytest.approx(screen["value"], abs=1e-5)


def test_without_a_window_factors_come_from_the_two_years_up_to_the_months_first_session(market):
    past = market_kit.state(market, "2012-01-02").past(504)
    window = HJM | {"window": [str(past.dates[0]), "2012-01-02"]}
    assert (
        market_kit.price(market, CALL, HJM | {"window": None})["value"]
        == market_kit.price(market, CALL, window)["value"]
    )


def test_a_later_calibration_is_flagged_as_look_ahead(market):
    def flags(day):
        scenario = as_scenario(kit.scenario(market, [CALL], [GAUSSIAN | {"calibrate": {"date": day}}]))
        return Counter("Look-ahead" in warning for warning in rehearse(scenario)[1])[True]

    assert (flags(DAY), flags("2012-01-05")) == (0, 1)


@pytest.mark.parametrize(
    ("price", "message"),
    [(1.0, "worth at γ = 0"), ({"141300": 50}, "no option's id or strike"), (1e5, "no γ up to 16")],
)
def test_a_price_that_cannot_be_matched_is_refused(market, price, message):
    with pytest.raises(InputError, match=message):
        market_kit.price(market, CALL | {"strike": 141_100}, GAUSSIAN | {"calibrate": {"date": DAY, "price": price}})


@pytest.mark.parametrize("kind", ["idi_option", "di1_option", "forward_rate_option"])
def test_rolling_starts_are_hedged_and_each_equals_its_run_alone(market, kind):
    trade = {"kind": kind, "maturity": "30d"} | ({} if kind == "idi_option" else {"fixing": "20d", "maturity": "40d"})
    starts = {"from": "2012-02-01", "to": "2012-04-30", "every": 6}
    rolling = kit.outcomes_of(market, [trade | {"start": starts}], [HJM], ["unhedged", "delta"])
    hedged = rolling[rolling.strategy == "delta"]
    assert (hedged.total_pv**2).sum() < (rolling[rolling.strategy == "unhedged"].total_pv ** 2).sum()
    closed_form = kit.outcomes_of(market, [trade | {"start": starts}], [GAUSSIAN])
    assert hedged.total_pv.to_numpy() == pytest.approx(closed_form.total_pv.to_numpy(), abs=0.1 * hedged.premium.mean())
    alone = kit.outcomes_of(market, [trade | {"start": str(hedged.start.iloc[3])[:10]}], [HJM])
    assert alone.total_pv.item() == pytest.approx(hedged.total_pv.iloc[3], abs=1e-6)


def test_a_vega_hedge_leaves_no_vega(market):
    ledger = kit.run(market, [NOTE | {"end": "10d"}], [HJM], ["delta_vega"]).ledger[:-1]
    assert (ledger.vega > 0).all()
    assert ledger.hedge_vega.to_numpy() == pytest.approx(-ledger.vega.to_numpy())


def test_nesting_is_refused_with_an_estimate_and_the_approximation_runs(invented_history):
    market = kit.HULL_WHITE | {"data": str(invented_history), "paths": 10_000}
    with pytest.raises(InputError, match=r"about [\d.,]+ hours.*gaussian = true"):
        rehearse(as_scenario(kit.scenario(market, [kit.CALL | {"maturity": "1y"}], [HJM])))
    short = [kit.CALL | {"maturity": "10d"}]
    simulated, exact = (kit.outcomes_of(market | {"paths": 4}, short, [method]) for method in (HJM, GAUSSIAN))
    assert simulated.total_pv.to_numpy() == pytest.approx(exact.total_pv.to_numpy(), abs=0.1 * exact.premium[0])
