"""Notes with coupons and options on DI1: each method gives its own price, or refuses."""

import numpy as np
import pytest
import QuantLib as ql

import kit
import market_kit
import simulator
from simulator.models import cir

CIR = {"kind": "cir", "alpha": 0.3, "theta": "12%", "sigma": "6%"}
CIR_MARKET = {"kind": "cir", "r0": "11%", "alpha": 0.3, "theta": "12%", "sigma": "6%", "paths": 1}
SMILE = {"quotes": [{"maturity": "3y", "deltas": ["25%", "50%", "75%"], "vols": ["2.6%", "2.2%", "2.1%"]}]}
NOTE = {"kind": "percent_cdi_note", "maturity": "F29", "percent": "150%", "notional": 1e8}
OPTION = {"kind": "di1_option", "fixing": "252d", "maturity": "504d", "strike": "13%"}


def table(market, trades, *methods, **keywords):
    return simulator.price(kit.scenario(market, trades, methods), **keywords).table


@pytest.mark.parametrize("method", ["replication", CIR, kit.VASICEK])
@pytest.mark.parametrize("percent", ["50%", "150%", "200%"])
def test_one_coupon_at_the_maturity_is_the_bullet(method, percent):
    note = NOTE | {"percent": percent}
    bullet, coupon = table(kit.HULL_WHITE | SMILE, [note, note | {"coupons": ["2029-01-02"]}], method).to_dict(
        "records"
    )
    assert abs(bullet["model_premium"]) > 1e-5
    assert (coupon["value"], coupon["priced_by"]) == (pytest.approx(bullet["value"], abs=0.005), bullet["method"])
    assert coupon["dv01"] == pytest.approx(bullet["dv01"], rel=1e-4)


@pytest.mark.parametrize("discounting", ["100%", "120%"])
def test_on_gaussian_quotes_replication_gives_coupons_the_true_convexity(discounting):
    note = NOTE | {
        "coupons": "6m",
        "discount_percent": discounting,
        "amortisation": {"2028-01-03": 0.5, "2029-01-02": 0.5},
    }
    found, true = table(kit.HULL_WHITE, [note], "replication", kit.VASICEK | {"daily": False}).model_premium
    assert found == pytest.approx(true, rel=0.01)  # the quotes are on the daily grid


@pytest.mark.parametrize("weights", [(1.0, -0.5), (1.2, -0.8), (0.0, 0.6)])
def test_cirs_transform_over_two_periods_matches_its_differential_equations(weights):
    alpha, drift, sigma, near, far, rate = 0.3, 0.036, 0.15, 1.5, 3.5, 0.11
    level = slope = 0.0
    for weight, years in ((weights[1], far - near), (weights[0], near)):
        step = years / 4000
        for _ in range(4000):  # the midpoint rule, from the last date back
            middle = slope + step / 2 * (weight - alpha * slope - sigma**2 * slope**2 / 2)
            level -= step * drift * middle
            slope += step * (weight - alpha * middle - sigma**2 * middle**2 / 2)
    near, far, rate, *parameters = (np.array([[x]]) for x in (near, far, rate, alpha, drift, sigma))
    found = cir.two_period_log_transform(parameters, near, far, [np.array([[x]]) for x in weights], rate)
    assert found.item() == pytest.approx((level - slope * rate).item(), abs=1e-7)


@pytest.mark.parametrize(("kind", "on_the_bond"), [("call", ql.Option.Put), ("put", ql.Option.Call)])
@pytest.mark.parametrize("sigma", [0.01, 0.04])
def test_an_option_on_di1_is_quantlibs_option_on_a_bond(kind, on_the_bond, sigma):
    flat = ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), np.log(1.12), ql.Actual365Fixed()))
    for market, method, model in (
        (kit.HULL_WHITE, kit.VASICEK | {"sigma": sigma, "daily": False}, ql.HullWhite(flat, 0.3, sigma)),
        (
            CIR_MARKET | {"sigma": 3 * sigma},
            CIR | {"sigma": 3 * sigma},
            ql.CoxIngersollRoss(0.11, 0.12, 0.3, 3 * sigma),
        ),
    ):
        price = table(market, [OPTION | {"type": kind}], method)
        assert price.priced_by.item() == method["kind"]
        assert price.value.item() == pytest.approx(
            1e5 * model.discountBondOption(on_the_bond, 1 / 1.13, 1, 2), abs=0.005
        )


@pytest.mark.parametrize(
    ("trade", "method"),
    [(OPTION, CIR), (OPTION, kit.VASICEK), (NOTE | {"coupons": "6m"}, CIR), (NOTE | {"coupons": "1y"}, "replication")],
)
def test_the_dv01_is_the_slope_of_the_value(trade, method):
    scenario = kit.scenario(kit.HULL_WHITE | SMILE, [trade], [method])
    down, up = simulator.price(scenario, shift=["-0.1bp", "0.1bp"]).table.pnl
    assert simulator.price(scenario).table.dv01.item() == pytest.approx((up - down) / 0.2, rel=1e-5)


@pytest.mark.parametrize(
    ("method", "note", "message"),
    [
        ({"kind": "hjm", "gaussian": True}, NOTE | {"coupons": "6m"}, "cannot give the convexity"),
        ("copom", NOTE | {"maturity": "N26", "coupons": "1m"}, "cannot give the convexity"),
        ("copom", NOTE, "gives a longer note or swap no convexity"),
        (
            {"kind": "vasicek", "estimate": "implied", "since": "2026-01-02"},
            NOTE | {"coupons": "6m"},
            "give it an `alpha`",
        ),
    ],
)
def test_a_method_that_cannot_give_a_notes_convexity_refuses_it(invented_history, method, note, message):
    market = kit.history(invented_history, start="2026-03-02")
    with pytest.raises(simulator.InputError, match=message):
        table(market, [note], method)
    assert table(market, [note | {"percent": "100%", "spread": "2%"}], method).model_premium.item() == pytest.approx(0)


def test_by_default_vasicek_has_the_true_price_of_its_own_market():
    note = kit.NOTE | {"maturity": "252d"}
    assert 1e4 * table(kit.HULL_WHITE, [note], kit.VASICEK).model_premium.item() == pytest.approx(1.05737, abs=1e-5)


@pytest.mark.parametrize("day", ["2012-03-01", "2019-07-01", "2026-03-02"])
def test_by_default_a_fit_reads_the_last_five_years(invented_history, day):
    from simulator.conventions import sessions

    first = sessions(np.datetime64("2001-01-02"), np.datetime64(day) + 1)[-1260].item()
    fits = [
        {"kind": "vasicek", "estimate": "mle", **since} for since in ({}, {"since": first}, {"since": "2001-01-02"})
    ]
    default, five_years, whole = table(kit.history(invented_history, start=day), [kit.NOTE], *fits).vol
    assert default == five_years != whole


def test_on_a_smile_one_coupon_has_the_bullets_vega_and_vol(invented_history):
    market = kit.history(invented_history, start="2026-03-02", vols="quoted")
    bullet = kit.NOTE | {"maturity": "F28", "percent": "150%", "notional": 1e8}
    plain, coupon = (
        market_kit.price(market, note, "replication") for note in (bullet, bullet | {"coupons": ["2028-01-03"]})
    )
    for key in ("value", "vol", "vegas"):
        assert coupon[key] == pytest.approx(plain[key], rel=1e-6), key


def test_cir_gives_an_option_on_di1_no_vol_of_the_index():
    assert market_kit.price(kit.HULL_WHITE, kit.EVERY_INSTRUMENT[4], CIR)["vol"] is None
