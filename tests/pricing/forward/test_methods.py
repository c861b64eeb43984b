import numpy as np
import pandas as pd
import pytest
from pytest import approx

import kit
import market_kit
from simulator import ForwardRateOption, InputError
from simulator.kernels.normals import Normals
from simulator.kernels.realised import realised_variance
from simulator.models import forward_vols
from simulator.pricing.forward.blends import ForwardVariance
from simulator.pricing.forward.correlated import MonteCarlo

METHODS = ["forward_variance", "variance_blend", "correlation", "swaption", "vol_blend", "monte_carlo", "decomposition"]
OPTION = {"kind": "forward_rate_option", "fixing": "20d", "maturity": "50d"}
REAL = OPTION | {"start": "2015-04-07", "fixing": "N15", "maturity": "F16"}


def quoted(data, short=(0.003, 0.002, 0.0018), **settings):
    quotes = [
        {"product": "idi", "maturity": day, "deltas": [0.25, 0.5, 0.75], "vols": list(vols)}
        for day, vols in (("2015-07-01", short), ("2016-01-04", (0.008, 0.0065, 0.006)))
    ]
    return kit.history(data, start="2015-04-07", vols="quoted", quotes=quotes, **settings)


@pytest.mark.parametrize("method", [*METHODS, kit.VASICEK])
def test_put_call_parity(method):
    call, put = market_kit.prices(kit.HULL_WHITE, [OPTION | {"strike": "12.1%", "type": ["call", "put"]}], [method])
    strike = 1e5 * 1.121 ** (30 / 252)
    assert call["value"] - put["value"] == approx(1e5 / 1.12 ** (20 / 252) - strike / 1.12 ** (50 / 252), abs=1e-7)
    assert np.subtract(list(call["deltas"].values()), list(put["deltas"].values())) == approx([1e5, -strike])


@pytest.mark.parametrize(
    "formula",
    [
        lambda short, long, pu: forward_vols.forward_variance(short, long, 0.3),
        forward_vols.variance_blend,
        lambda short, long, pu: forward_vols.correlated(short, long, 0.8),
        lambda short, long, pu: forward_vols.swaption(pu, 0.3),
        lambda short, long, pu: forward_vols.vol_blend(short, long, pu, 0.3),
        lambda short, long, pu: forward_vols.frozen_short(short, long, 0.8, 0.3),
        lambda short, long, pu: forward_vols.decomposition(long, pu),
    ],
)
def test_slopes_are_derivatives(formula):
    deviations = np.array([0.2, 0.7, 0.4])
    for slope, bump in zip(formula(*deviations**2)[1:4], np.eye(3) * 1e-6, strict=True):
        rise = formula(*(deviations + bump) ** 2).variance - formula(*(deviations - bump) ** 2).variance
        assert np.sum(0.0 if slope is None else slope) == approx(rise / 4e-6, abs=1e-8)


@pytest.mark.parametrize("method", ["forward_variance", "correlation", "monte_carlo"])
def test_vegas_explain_a_change_in_vols(method):
    base, moved = (market_kit.price(kit.HULL_WHITE | {"vol_scale": scale}, OPTION, method) for scale in (1, 1.0001))
    deviations = [
        market_kit.price(kit.HULL_WHITE, kit.CALL | {"maturity": f"{n}d"})["vol"] * (n / 252) ** 0.5 for n in (20, 50)
    ]
    assert moved["value"] - base["value"] == approx(np.dot(list(base["vegas"].values()), deviations) * 1e-4, rel=1e-4)


def test_reduced_paths_equal_stepped_ones():
    a, b, m = 0.3, -0.2, 0.05
    normals = Normals(3, 9, np.arange(500)).draw(80)
    realised = ((a * normals[::2] + b * normals[1::2] + m) ** 2).sum(axis=0)
    mean, noise = realised_variance(*np.array([[a], [b], [m]]), np.array([40]), 500, 3, 9)
    assert (mean[0], noise[0]) == approx((realised.mean(), realised.var(ddof=1) / 500), rel=1e-10)


def test_simulation_converges_within_its_standard_error(invented_history):
    state = market_kit.state(kit.history(invented_history), "2015-04-07")
    option = ForwardRateOption(np.datetime64("2016-01-04"), np.datetime64("2015-07-01"), 106_500.0)

    def value(**settings):
        return MonteCarlo(kind="monte_carlo", **settings).value(option, option.first_fixings(state), state)

    limit = value(closed_form=True).value.item()
    few, many = [value(paths=400, seed=seed) for seed in range(30)], value(paths=40_000)
    assert np.std([(each.value.item() - limit) / each.standard_error.item() for each in few]) == approx(1, abs=0.35)
    assert many.standard_error.item() == approx(few[0].standard_error.item() / 10, rel=0.15)
    assert 0 < abs(many.value.item() - limit) < 3 * many.standard_error.item()


@pytest.mark.parametrize("convention", ["forward", "discounted"])
def test_once_fixed_it_is_an_idi_option(invented_history, convention):
    market = quoted(invented_history, delta_convention=convention)
    points = market_kit.state(market, "2015-07-01").idi.item() / 1e5
    idi = market_kit.price(market, kit.CALL | {"maturity": "F16", "strike": 107_000 * points}, day="2015-08-03")
    for price in market_kit.prices(market, [REAL | {"strike": 107_000}], METHODS, day="2015-08-03"):
        assert (price["vol"], price["value"] * points) == approx((idi["vol"], idi["value"]), rel=1e-9)
        assert price["vegas"] == approx({day: vega / points for day, vega in idi["vegas"].items()})


@pytest.mark.parametrize("option_type", ["call", "put"])
def test_a_strike_between_nodes_has_its_delta(invented_history, option_type):
    price = market_kit.price(
        quoted(invented_history), REAL | {"strike": "33d", "type": option_type}, "forward_variance"
    )
    assert abs(price["deltas"]["2015-07-01"]) == approx(33_000)


def test_deltas_are_sticky_strike(invented_history):
    state, method = market_kit.state(quoted(invented_history), "2015-04-07"), ForwardVariance(kind="forward_variance")
    option = ForwardRateOption(np.datetime64("2016-01-04"), np.datetime64("2015-07-01"), 106_700.0)
    moved = state.shifted(1e-8)
    base, bumped = (method.value(option, option.first_fixings(state), each) for each in (state, moved))
    moves = moved.curve.discount(base.deltas.maturity) - state.curve.discount(base.deltas.maturity)
    assert (bumped.value - base.value).item() == approx((base.deltas.amount * moves).sum(), rel=1e-4)


@pytest.mark.parametrize("start", ["2015-06-01", "2015-08-03"])
def test_fixing_on_a_day_without_a_session(invented_history, start):
    trade = REAL | {"start": "2015-06-01", "fixing": "2015-07-09", "maturity": "V15", "strike": 100_000}
    result = kit.run(kit.history(invented_history, start=start), [trade], ["decomposition"])
    cdi = pd.read_csv(invented_history / "cdi.csv", index_col="date").rate["2015-07-09":"2015-09-30"]
    assert result.ledger.value.iloc[-1] == approx(1e5 * (1 + cdi).prod() ** (1 / 252) - 1e5, abs=1e-6)


@pytest.mark.parametrize("strategy", [kit.thorough("delta"), "delta_vega"])
def test_rolling_starts_equal_single_ones(invented_history, strategy):
    market, trade = kit.history(invented_history), OPTION | {"fixing": "10d", "maturity": "25d", "strike": "40d"}
    starts = {"from": "2015-04-07", "to": "2015-05-08", "every": 7}
    rolled = kit.outcomes_of(market, [trade | {"start": starts}], METHODS, [strategy])
    for start, lane in rolled.groupby("start"):
        alone = kit.outcomes_of(market, [trade | {"start": str(start)[:10]}], METHODS, [strategy])
        assert lane.total.tolist() == approx(alone.total.tolist(), abs=1e-6)


def test_a_book_is_the_sum_of_its_members():
    trades = [OPTION | {"id": "a"}, OPTION | {"id": "b", "fixing": "5d", "maturity": "30d", "quantity": -2}]
    apart = kit.outcomes_of(kit.HULL_WHITE, trades, METHODS).groupby(["method", "lane"]).hedging_error.sum()
    book = kit.outcomes_of(kit.HULL_WHITE, [trade | {"book": "all"} for trade in trades], METHODS)
    assert book.groupby(["method", "lane"]).hedging_error.sum().tolist() == approx(apart.tolist(), abs=1e-6)


def test_a_vega_hedge_narrows_the_error_when_vols_jump():
    market = kit.HULL_WHITE | {"shocks": [{"date": "25d", "vol": 2}]}
    errors = kit.outcomes_of(market, [OPTION], ["decomposition"], ["delta", "delta_vega"]).groupby("strategy")
    spread = errors.hedging_error.apply(lambda error: np.sqrt((error**2).mean()))
    assert spread["delta_vega"] < spread["delta"] / 2


def test_vasicek_parameter_greeks():
    base = market_kit.price(kit.HULL_WHITE, OPTION, kit.VASICEK)
    for name, value in (("alpha", 0.3), ("sigma", 0.02)):
        up, down = (
            market_kit.price(kit.HULL_WHITE, OPTION, kit.VASICEK | {name: value + h})["value"] for h in (1e-4, -1e-4)
        )
        assert base["greeks"][f"d_{name}"] == approx((up - down) / 2e-4, rel=1e-5)


def test_a_negative_variance_names_the_day_and_the_quotes(invented_history):
    with pytest.raises(InputError, match=r"2015-04-07.*2\.0000% to 2015-07-01 and 0\.8000% to 2016-01-04.*25%"):
        market_kit.price(quoted(invented_history, short=(0.02, 0.002, 0.002)), REAL, "forward_variance")


@pytest.mark.parametrize(
    ("terms", "method", "message"),
    [
        ({"fixing": "50d"}, "swaption", "not after its fixing"),
        ({"fixing": "2001-01-02"}, "swaption", "not after its start"),
        ({}, "market", "has no price"),
        ({}, {"kind": "correlation", "correlation": 1.2}, "correlation"),
    ],
)
def test_refusals(terms, method, message):
    with pytest.raises(InputError, match=message):
        kit.run(kit.HULL_WHITE, [OPTION | terms], [method])
