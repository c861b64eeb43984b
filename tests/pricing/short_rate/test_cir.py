from dataclasses import replace

import numpy as np
import pytest

import kit
import market_kit
from simulator.errors import InputError
from simulator.instruments import IdiOption, PercentCdiNote, PercentCdiSwap
from simulator.pricing.short_rate.cir import Cir

MODEL = {"kind": "cir", "alpha": 0.5, "theta": 0.12, "sigma": 0.1}
IMPLIED = MODEL | {"sigma": None, "estimate": "implied"}
NOTE = kit.NOTE | {"maturity": "2y"}
MATURITY = np.array("2028-01-04", "datetime64[D]")
INSTRUMENTS = [
    PercentCdiNote(MATURITY, 1e6, 2.0),
    PercentCdiSwap(MATURITY, 1e6, 0.6, 1.1e6),
    IdiOption(MATURITY, 127_000.0, 1.0),
    IdiOption(MATURITY, 122_000.0, -1.0),
]


def today(**market):
    return market_kit.state(kit.HULL_WHITE | market, "2026-01-02")


def value(instrument, state, **settings):
    return Cir(**(MODEL | settings)).value(instrument, instrument.first_fixings(state), state)


@pytest.mark.parametrize(
    ("alpha", "theta", "sigma", "rate", "days", "strike", "expected", "digit"),
    [
        (0.5286, 0.1235, 0.0296, 0.11, 21, 100_923, 5.5261, 1e-4),
        (0.8233, 0.1280, 0.0601, 0.11, 252, 112_265, 350.1361, 1e-4),
        (1.2899, 0.1343, 0.0765, 0.11, 504, 128_529, 806.0143, 1e-4),
        (0.3, 0.08, 0.2, 0.02, 504, 107_121, 1681.580, 1e-3),
    ],
)
def test_reference_calls(alpha, theta, sigma, rate, days, strike, expected, digit):
    model = {"kind": "cir", "alpha": alpha, "theta": theta, "sigma": sigma}
    call = kit.CALL | {"maturity": f"{days}d", "strike": strike}
    assert market_kit.price(model | {"r0": rate}, call, model)["value"] == pytest.approx(expected, abs=digit)


@pytest.mark.parametrize("settings", [{}, {"short_rate": "cdi"}, {"theta": 0.49}, {"alpha": 0.0}, IMPLIED])
@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_delta_is_the_slope_in_the_discount(instrument, settings):
    state, bump = today(), 1e-6
    curve = state.curve
    up, down = (
        value(instrument, state.what_if(lambda days, by=by: curve.discount_after(days) + by), **settings).value
        for by in (bump, -bump)
    )
    assert value(instrument, state, **settings).deltas.amount == pytest.approx((up - down) / (2 * bump), rel=1e-7)


@pytest.mark.parametrize("settings", [{}, {"short_rate": "cdi"}, {"theta": 0.49}, {"sigma": 0.5, "alpha": 0.1}])
@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_parameter_greeks_are_slopes(instrument, settings):
    state, model, bump = today(), MODEL | settings, 1e-5
    greeks = value(instrument, state, **model).parameter_greeks()
    for name in ("sigma", "alpha", "theta"):
        up, down = (value(instrument, state, **(model | {name: model[name] + by})).value for by in (bump, -bump))
        assert greeks[name] == pytest.approx((up - down) / (2 * bump), rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("instrument", INSTRUMENTS)
def test_vega_is_the_slope_in_the_quoted_deviation(instrument):
    up, middle, down = (value(instrument, today(vol_scale=scale), **IMPLIED) for scale in (1.0001, 1, 0.9999))
    assert middle.deviation**2 == pytest.approx(today().idi_variance(MATURITY), rel=1e-10)
    assert middle.vega == pytest.approx((up.value - down.value) / (up.deviation - down.deviation), rel=1e-6)


def test_implied_sigma_reprices_the_atm_call():
    call = kit.CALL | {"maturity": "2y"}
    method = {"kind": "cir", "alpha": 0.5, "theta": 0.12, "estimate": "implied"}
    quoted = market_kit.price(kit.HULL_WHITE, call)["value"]
    assert market_kit.price(kit.HULL_WHITE, call, method)["value"] == pytest.approx(quoted, rel=1e-10)


def test_a_vol_beyond_the_model_is_refused():
    with pytest.raises(InputError, match="CIR"):
        value(INSTRUMENTS[2], today(rate="0.1%", sigma="10%"), **(IMPLIED | {"theta": 0.001}))


def test_a_negative_short_rate_is_floored_and_parity_holds():
    state = today()
    call, put = (value(IdiOption(MATURITY, 125_000.0, sign), state, theta="50%").value for sign in (1.0, -1.0))
    assert call - put == pytest.approx(state.idi - 125_000 * state.curve.discount(MATURITY), abs=1e-8)
    assert [count for text, count in state.context.warnings.items() if "floored" in text] == [2]


def test_explosion_is_refused():
    method = MODEL | {"alpha": 0.1, "sigma": 0.2}
    assert market_kit.price(kit.HULL_WHITE, NOTE | {"maturity": "14y"}, method)["model_premium"] > 0
    with pytest.raises(InputError, match=r"14\.606 years"):
        market_kit.price(kit.HULL_WHITE, NOTE | {"maturity": "15y"}, method)


@pytest.mark.parametrize(("percent", "settings"), [("0%", {}), ("100%", {}), ("200%", {"sigma": 0})])
def test_notes_without_convexity(percent, settings):
    price = market_kit.price(kit.HULL_WHITE, NOTE | {"percent": percent}, MODEL | settings)
    assert (price["model_premium"], price["greeks"]["vega"]) == pytest.approx((0, 0), abs=1e-12)


@pytest.mark.parametrize("instrument", INSTRUMENTS[2:])
def test_options_without_vol_or_time_are_intrinsic(instrument):
    state = today()
    for option, sigma in ((instrument, 0.0), (replace(instrument, maturity=state.day), 0.1)):
        found = value(option, state, sigma=sigma, alpha=0.0)
        gain = option.sign * (state.idi - option.strike * state.curve.discount(option.maturity))
        assert (found.value.item(), found.vega.item()) == (max(gain.item(), 0), 0)
        assert found.deltas.amount == -option.sign * option.strike * (gain > 0)


def test_a_delta_hedge_realises_the_premium_charged():
    outcomes = kit.outcomes_of(MODEL | {"r0": 0.12, "paths": 256}, [NOTE], [MODEL])
    # Daily compounding takes about half a percent off the continuous premium.
    assert outcomes.realised_premium.mean() == pytest.approx(outcomes.model_premium.mean(), rel=0.04)


def test_runs_to_the_last_day_with_a_broken_feller_condition():
    model = MODEL | {"alpha": 0.1, "theta": 0.1, "sigma": 0.5}
    outcomes = kit.outcomes_of(model | {"r0": 0.01, "paths": 4}, [kit.NOTE, kit.CALL], [model], ["unhedged", "delta"])
    errors = outcomes.groupby(["trade", "strategy"]).hedging_error.std(ddof=0)
    assert np.isfinite(outcomes.hedging_error).all()
    assert errors["percent_cdi_note", "delta"] < errors["percent_cdi_note", "unhedged"] / 10


def test_a_vega_hedge_locks_the_premium_in():
    method = {"kind": "cir", "alpha": 0.5, "theta": 0.12, "estimate": "implied"}
    market, note = MODEL | {"r0": 0.12, "paths": 32}, NOTE | {"maturity": "1y"}
    spread = kit.outcomes_of(market, [note], [method], ["delta", "delta_vega"]).groupby("strategy").premium_error.std()
    assert spread["delta_vega"] < spread["delta"] / 10
