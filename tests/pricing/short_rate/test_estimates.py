from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import kit
import market_kit
import simulator
from simulator.desk.snapshot import Desk
from simulator.errors import InputError
from simulator.market import Context
from simulator.market.vols.surface import FormulaVols
from simulator.models import vasicek
from simulator.pricing import METHODS
from simulator.pricing.short_rate.refit import TENOR_DAYS
from simulator.scenario.scenario import as_scenario

MODELS = ["vasicek", "cir"]
NOTE = kit.NOTE | {"maturity": "2y"}
OPTION = kit.CALL | {"maturity": "2y", "strike": 126_000}


def method(kind, **fields):
    return METHODS.build({"kind": kind, "id": kind, **fields}, "method", Path(), {})


def maturities(state, *days):
    return state.calendar.add(state.date, np.array(days)[:, None])


def parameters(chosen, state, days=504):
    return [part.item() for part in chosen.parameters(maturities(state, days), state)]


def states(source, first, last):
    return list(source.states(date.fromisoformat(first), date.fromisoformat(last), Context()))


@pytest.fixture(scope="module")
def history(invented_history):
    return market_kit.source(kit.history(invented_history))


@pytest.mark.parametrize("model", MODELS)
def test_mle_is_the_fit_to_the_months_first_session_between_two_tenors(invented_history, history, model):
    fits = simulator.estimate(model, date(2003, 1, 2), date(2008, 10, 1), data=invented_history).json["fits"]
    table = np.array([(fit["alpha"], fit["alpha"] * fit["theta"], fit["sigma"]) for fit in fits])
    (state,) = states(history, "2008-10-23", "2008-10-23")
    chosen = method(model, estimate="mle", since="2003-01-02")
    for days, expected in [(315, 0.75 * table[3] + 0.25 * table[4]), (5, table[0]), (1200, table[-1])]:
        assert parameters(chosen, state, days) == approx(expected, rel=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_ewma_matches_a_plain_recursion(history, model):
    (state,) = states(history, "2008-10-23", "2008-10-23")
    alpha, drift, sigma = parameters(method(model, estimate="ewma"), state)
    rates, variance = -state.past(700).log_discounts([504])[:, 0, 0] / 2, 0.0
    for before, move in zip(rates, np.diff(rates), strict=False):
        residual = move - (drift - alpha * before) / 252
        variance = 0.94 * variance + 0.06 * 252 * residual**2 / (before if model == "cir" else 1)
    assert sigma == approx(variance**0.5, rel=1e-10)


@pytest.mark.parametrize("estimate", ["mle", "ewma", "implied", "calibrated"])
@pytest.mark.parametrize("model", MODELS)
def test_estimates_see_neither_the_future_nor_where_the_run_began(invented_history, history, tmp_path, model, estimate):
    for name, table in [("di1_settlements", next(invented_history.glob("di1_settlements*"))), ("cdi", "cdi.csv")]:
        rows = pd.read_csv(invented_history / table, dtype=str, nrows=40_000)
        rows[rows["date"] <= "2004-03-02"].to_csv(tmp_path / f"{name}.csv", index=False)
    cut = market_kit.source(kit.history(tmp_path, idi={"date": "2004-03-02", "value": 100_000}))
    chosen = method(model, estimate=estimate)
    *_, walked = [parameters(chosen, state) for state in states(history, "2004-02-27", "2004-03-02")]
    (state,) = states(cut, "2004-03-02", "2004-03-02")
    assert parameters(chosen, state) == approx(walked, rel=1e-4 if estimate == "calibrated" else 1e-9)


def test_estimates_follow_the_past_and_not_the_date(history):
    yesterday, today = states(history, "2008-09-30", "2008-10-01")
    chosen = method("vasicek", estimate="ewma")
    fresh = parameters(chosen, today)
    assert parameters(chosen, replace(today, get_past=yesterday.get_past)) == parameters(chosen, yesterday) != fresh


def test_a_window_is_fitted_once_and_flagged_only_when_it_looks_ahead(invented_history):
    windowed = {"kind": "vasicek", "estimate": "mle", "window": ["2003-01-02", "2010-06-30"]}
    shortest = simulator.estimate("vasicek", *windowed["window"], data=invented_history).json["fits"][0]
    for start, flagged in [("2008-01-02", True), ("2010-06-30", False)]:
        result = kit.run(kit.history(invented_history), [kit.NOTE | {"start": start}], [windowed])
        assert any(warning.startswith("Look-ahead:") for warning in result.warnings) == flagged
        assert result.ledger["sigma"].dropna().to_numpy() == approx(shortest["sigma"])


def test_a_window_serves_a_synthetic_market(shared_data):
    windowed = {"kind": "vasicek", "estimate": "mle", "window": ["2003-01-02", "2010-06-30"]}
    scenario = as_scenario(kit.scenario(kit.HULL_WHITE, [NOTE], [windowed]))
    (snapshot,) = Desk(scenario, data=shared_data).snapshots(scenario.trades)
    assert parameters(snapshot.methods[0], snapshot.state) == approx([1.2853, 1.2853 * 0.1241, 0.02762], rel=0.01)


def test_each_path_has_its_own_estimate_whatever_the_others(invented_history):
    market = {"kind": "hull_white", "curve": "2008-01-02", "alpha": 0.3, "sigma": "2%", "data": str(invented_history)}
    ewma = {"kind": "vasicek", "estimate": "ewma"}
    one, three = (kit.run(market | {"paths": paths}, [kit.NOTE], [ewma]).ledger for paths in (1, 3))
    assert three[three["lane"] == 0]["sigma"].dropna().to_numpy() == approx(one["sigma"].dropna().to_numpy(), rel=1e-9)
    assert three.dropna(subset="sigma").groupby("lane")["sigma"].last().nunique() == 3
    with pytest.raises(InputError, match="too slow for 5,000 paths"):
        kit.run(market | {"paths": 5000}, [kit.NOTE], [ewma])


def test_a_fit_needs_a_past_but_an_implied_vasicek_price_does_not():
    with pytest.raises(InputError, match="needs 252 sessions"):
        market_kit.price(kit.HULL_WHITE, NOTE, {"kind": "vasicek", "estimate": "mle"})
    assert market_kit.price(kit.HULL_WHITE, NOTE, market_kit.IMPLIED)["parameters"] == dict.fromkeys(
        ("alpha", "theta", "sigma")
    )


def test_no_mean_reversion_is_a_warning_and_no_theta(history):
    (state,) = states(history, "2015-09-01", "2015-09-01")
    named = method("vasicek", estimate="mle", since="2014-06-02").parameters(maturities(state, 63), state).named()
    assert (named["alpha"], named["theta"]) == (0, None)
    assert any("no mean reversion" in warning for warning in state.context.warnings)


@pytest.mark.parametrize(("alpha", "sigma"), [(0.3, 0.02), (0.0, 0.01), (3.0, 0.05)])
@pytest.mark.parametrize("last_quote", [252, 5000])
def test_vasicek_is_calibrated_back_from_its_own_vols(alpha, sigma, last_quote):
    def variance(days):
        quoted = np.minimum(days, last_quote)
        return vasicek.daily_variance(alpha, sigma, quoted / 252) * days / quoted

    class Quoted(FormulaVols):
        quoted_days = (1, last_quote)

    state = replace(market_kit.state(kit.HULL_WHITE, "2026-01-02"), vols=Quoted(variance))
    assert parameters(method("vasicek", estimate="calibrated"), state) == approx([alpha, 0, sigma], abs=1e-5)


@pytest.mark.parametrize("given", [{}, {"theta": 0.1}])
def test_cir_is_calibrated_back_from_its_own_vols(given):
    plain, truth = market_kit.state(kit.HULL_WHITE, "2026-01-02"), method("cir", alpha=0.6, theta=0.1, sigma=0.06)

    def variance(days):
        maturity = plain.calendar.add(plain.date, days)
        return truth.atm_variance(truth.parameters(maturity, plain), maturity, plain)

    state, chosen = replace(plain, vols=FormulaVols(variance)), method("cir", estimate="calibrated", **given)
    assert parameters(chosen, state) == approx([0.6, 0.06, 0.06], rel=0.01)
    assert parameters(chosen, state.shifted(1e-4)) == parameters(chosen, state)


@pytest.mark.parametrize("model", MODELS)
def test_without_vol_sigma_is_zero(model):
    state = market_kit.state(kit.HULL_WHITE | {"sigma": 0}, "2026-01-02")
    for chosen in method(model, estimate="calibrated"), method(model, estimate="implied", alpha=0.3, theta=0.1):
        found = chosen.parameters(maturities(state, *TENOR_DAYS), state)
        assert np.isfinite(found.alpha).all() and np.isfinite(found.drift).all() and not found.sigma.any()


@pytest.mark.parametrize(("alpha", "sigma"), [(0.3, 0.02), (0.02, 0.02), (0.0, 0.02), (0.3, 0.0), (4.0, 0.1)])
@pytest.mark.parametrize("trade", [NOTE, OPTION, OPTION | {"type": "put"}], ids=["note", "call", "put"])
def test_vasicek_greeks_match_finite_differences(trade, alpha, sigma):
    (snapshot,) = Desk(as_scenario(kit.scenario(kit.HULL_WHITE, [trade]))).books().values()
    (held,), given = snapshot.positions, {"alpha": alpha, "sigma": sigma}

    def valued(**changed):
        return method("vasicek", **given | changed).value(held.instrument, held.fixings, snapshot.state)

    for name, step in [("alpha", 1e-4), ("sigma", 1e-6)]:
        here, near, far = (valued(**{name: given[name] + k * step}).value.item() for k in range(3))
        slope = (4 * near - 3 * here - far) / (2 * step)
        assert valued().parameter_greeks()[name].item() == approx(slope, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        ("vasicek", {"estimate": "mle", "alpha": 0.3}, "sets alpha"),
        ("vasicek", {"alpha": 0.3, "sigma": 0.02, "since": "2003-01-02"}, "makes none"),
        ("vasicek", {"estimate": "mle", "window": ["2010-01-04", "2003-01-02"]}, "is empty"),
        ("cir", {"alpha": 0.3, "sigma": 0.02}, "theta"),
        ("cir", {"estimate": "implied", "theta": 0.1}, "or neither"),
    ],
)
def test_contradictory_settings_are_refused(kind, fields, message):
    with pytest.raises(InputError, match=message):
        method(kind, **fields)
