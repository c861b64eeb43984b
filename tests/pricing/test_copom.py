"""The tree, against plain code that follows its definition, and the invariants of its prices."""

import itertools
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special, stats

import copom_kit
import kit
import simulator
from copom_kit import CDI, CHANCES, DAY, EXPECTED, MEETINGS
from simulator import CopomOption, IdiOption, InputError, PercentCdiNote
from simulator.market.decisions import implied, tilts
from simulator.pricing import MARKET_METHOD
from simulator.pricing.copom import Copom

J26, M26, N26, U26, V26 = date(2026, 4, 1), date(2026, 6, 1), date(2026, 7, 1), date(2026, 9, 1), date(2026, 10, 1)
EFFECTIVE = date(2026, 3, 19)
CALL = {"kind": "idi_option", "maturity": "J26", "quantity": -1000}
BET = {"kind": "copom_option", "ticker": "CPMH26C099750"}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return copom_kit.write(tmp_path_factory.mktemp("copom"))


def ladder(state, maturity, sign=1.0):
    return IdiOption(maturity, state.idi_forward(maturity) + np.linspace(-430, 410, 15)[:, None], sign)


def plain_tree(state, maturity, discount):
    """Each sequence's decisions, daily rates and weight, for two meetings."""
    found, days = implied(state), state.curve.days(maturity).item()
    (first, second), moves = found.days[:2], found.moves[:2]
    outcomes = [0.0025 * (round(move / 0.0025) + np.arange(-6, 7)) for move in moves]
    decisions = np.array(list(itertools.product(*outcomes)))
    surprises, scales = decisions - moves, [0.00125 * np.sqrt(min(gap + 2, 32) / 32) for gap in (first, second - first)]
    prior = stats.t.logpdf(surprises[:, 0], 4, scale=scales[0])
    prior += stats.t.logpdf(surprises[:, 1] - 0.8 * surprises[:, 0], 4, scale=scales[1])
    daily = (1 + CDI + decisions @ (np.arange(days) >= [[first], [second]])) ** (1 / 252) - 1
    quoted = [np.isclose(decisions[:, j], change) - chance for j in (0, 1) for change, chance in CHANCES.items()]
    gaps = np.column_stack([1e4 * (1 / (1 + daily).prod(axis=1) - discount), *quoted])
    slack = np.r_[0, [0.01] * len(quoted)]
    x = optimize.root(
        lambda x: special.softmax(prior + gaps @ x) @ gaps + slack * x, 0 * slack, method="lm", tol=1e-15
    ).x
    return decisions, daily, special.softmax(prior + gaps @ x)


def test_the_implied_moves_are_those_that_made_the_curve(data):
    found = implied(copom_kit.state(data))
    assert found.moves[:3] == approx(EXPECTED, abs=1e-4)  # the penalty blurs the later ones, where the cuts stop


def test_values_and_deltas_are_those_of_the_definition(data):
    state = copom_kit.state(data)
    discount, calls = state.curve.discount(M26).item(), ladder(state, M26)

    def plain(discount):
        _, daily, weights = plain_tree(state, M26, discount)
        growth = (1 + daily).prod(axis=1)
        note = 1e6 * ((1 + 2 * daily) / (1 + 1.1 * daily)).prod(axis=1)
        return np.vstack([np.maximum(state.idi * growth - calls.strike, 0) / growth, note]), 1 / growth, weights

    payoffs, discounts, weights = plain(discount)
    note = PercentCdiNote(M26, 1e6, 2.0, discount_percent=1.1)
    ours = [Copom().value(each, each.first_fixings(state), state) for each in (calls, note)]
    assert np.concatenate([each.value[:, 0] for each in ours]) == approx(payoffs @ weights, abs=1e-6)
    covariances = np.cov(discounts, payoffs, aweights=weights)[0]
    slopes = covariances[1:] / covariances[0]
    assert np.concatenate([each.deltas.amount[:, 0] for each in ours]) == approx(slopes, rel=1e-5)


@pytest.mark.parametrize("method", [Copom(), Copom(quotes=False)], ids=["quoted", "alone"])
@pytest.mark.parametrize("maturity", [J26, M26, N26, date(2026, 7, 15), U26])
def test_the_tree_reprices_the_curve_and_keeps_parity(data, method, maturity):
    state = copom_kit.state(data)
    ((_, tilt),) = tilts(state, maturity, method.quotes)
    days, discount = state.curve.days(maturity).item(), state.curve.discount(maturity).item()
    assert tilt.weights.min() >= 0 and tilt.weights.sum() == approx(1, abs=1e-13)
    repriced = (tilt.weights * tilt.tree.discounts).sum() ** (-252 / days) - 1
    assert repriced == approx(state.curve.rate(maturity).item(), abs=1e-6 * 1e-4)
    calls, puts = (method.value(ladder(state, maturity, sign), {}, state) for sign in (1, -1))
    strikes = ladder(state, maturity).strike
    assert calls.value - puts.value == approx(state.idi - strikes * discount, abs=1e-7)
    assert calls.deltas.amount - puts.deltas.amount == approx(-strikes, rel=1e-9)
    assert (np.diff(calls.value[:, 0], 2) > -1e-9).all() and puts.value.min() >= 0


@pytest.mark.parametrize("method", [Copom(), MARKET_METHOD], ids=["copom", "market"])
def test_a_copom_options_deltas_are_its_what_ifs(data, method):
    state, bets = copom_kit.state(data), CopomOption(EFFECTIVE, np.array(list(CHANCES))[:, None])
    deltas = method.value(bets, {}, state).deltas
    for maturity, slopes in zip(deltas.maturity[::4, 0], deltas.amount.reshape(2, 4), strict=True):

        def moved(days, own=state.curve.days(maturity).item()):  # noqa: B008
            return state.curve.discount_after(days) + (days == own) * np.array([[1e-8, -1e-8]])

        up, down = method.value(bets, {}, state.what_if(moved)).value.T
        assert (up - down) / 2e-8 == approx(slopes, rel=1e-4)


def test_a_meetings_options_sum_to_its_discounted_payoff(data):
    state, strikes = copom_kit.state(data), 0.0025 * np.arange(-12, 13)[:, None]
    values = Copom().value(CopomOption(EFFECTIVE, strikes), {}, state).value[:, 0]
    assert values.sum() == approx(100 * state.curve.discount(EFFECTIVE).item())
    assert values[9:13] / values.sum() == approx(list(CHANCES.values()), abs=0.03)


def test_with_no_meeting_left_an_option_is_worth_its_intrinsic_value(data):
    state = copom_kit.state(data, date(2026, 3, 20))
    calls = ladder(state, J26)
    unit, intrinsic = Copom().value(calls, {}, state), state.idi - calls.strike * state.curve.discount(J26)
    assert unit.value == approx(np.maximum(intrinsic, 0), abs=1e-8)
    assert unit.deltas.amount == approx(-calls.strike * (intrinsic > 0))


def test_on_a_decision_day_nothing_knows_the_decision(tmp_path):
    days = []
    for decided in (-0.0025, -0.0075):
        folder = copom_kit.write(tmp_path / str(decided), decided)
        (folder / "copom.csv").write_text(f"effective_date,target_rate\n2026-01-29,0.15\n2026-03-19,{0.15 + decided}\n")
        scenario = kit.scenario(copom_kit.market(folder), [CALL, BET], ["copom", "market"])
        ledger = simulator.run(scenario, threads=1).ledger
        prices = simulator.price(scenario, date=MEETINGS[0]).json
        grid = simulator.price(scenario, date=MEETINGS[0], meetings=1).json
        days.append((ledger, prices, grid, simulator.copom(MEETINGS[0], data=folder).json))
    (first, *known), (second, *also_known) = days
    assert known == also_known
    pd.testing.assert_frame_equal(*(each[each.date <= "2026-03-18"] for each in (first, second)))
    paid = [
        each[(each.trade == "copom_option") & (each.date == "2026-03-19")].value.tolist() for each in (first, second)
    ]
    assert paid == [[100, 100], [0, 0]]


def test_longer_maturities_are_left_to_the_market_and_say_so(data):
    trades = [CALL | {"maturity": ["U26", "V26"]}, kit.NOTE | {"maturity": "V26", "percent": "100%"}]
    scenario = kit.scenario(copom_kit.market(data), trades, ["copom", "market"])
    found = simulator.price(scenario)
    own, market = found.json[::2], found.json[1::2]
    assert [each["priced_by"] for each in own] == ["copom", "market", "market"]
    for key in ("value", "deltas", "vegas"):
        assert [one[key] == other[key] for one, other in zip(own, market, strict=True)] == [False, True, True]
    assert any("over four meetings" in each for each in found.warnings)
    for end, expected in (("2026-03-04", "market"), ("2026-03-23", "copom+market")):
        outcomes = simulator.run(scenario, set={"market.end": end}, threads=1).outcomes
        assert list(outcomes.priced_by[::2]) == ["copom", expected, expected]


def test_a_tilt_that_cannot_converge_is_an_error_but_a_what_if_has_its_limit(data):
    state = copom_kit.state(data)
    calls, shifted = ladder(state, J26), state.shifted(0.02)
    with pytest.raises(InputError, match=r"2026-03-02 the tilt .* 2026-04-01 does not converge"):
        Copom().value(calls, {}, replace(state, get_cdi=lambda: np.array([[0.10]]), curve=state.curve))
    values = Copom().value(calls, {}, shifted).value
    assert values == approx(np.maximum(state.idi - calls.strike * shifted.curve.discount(J26), 0))


@pytest.mark.parametrize("flaw", [{"premiums": 0.8}, {"premiums": 1.2}, {"expected": 0.002}])
def test_doubtful_quotes_are_used_with_one_warning(tmp_path, flaw):
    folder = copom_kit.write(tmp_path, **flaw)
    methods = ["copom", {"kind": "copom", "id": "alone", "quotes": False}]
    result = kit.run(copom_kit.market(folder, end="2026-03-05"), [CALL | {"maturity": ["J26", "M26"]}], methods)
    for warnings in (kit.own_warnings(result), simulator.copom(DAY, data=folder).warnings):
        (warning,) = warnings
        assert warning.endswith("The meetings: 2026-03-18, 2026-04-29.")
    assert result.outcomes.premium.nunique() == 4


def test_the_method_needs_history():
    with pytest.raises(InputError, match=r"method 'copom': it needs real sessions"):
        kit.run(kit.HULL_WHITE, [kit.CALL], ["copom"])


def test_between_two_di1s_the_interpolation_is_not_taken_for_a_decision(data):
    state = copom_kit.state(data)
    for days_after, maturity in ((1, date(2026, 3, 20)), (2, date(2026, 3, 23)), (5, date(2026, 3, 26))):
        ours, listed = (
            Copom().value(IdiOption(day, state.idi_forward(day)), {}, state).value.item() for day in (maturity, J26)
        )
        assert ours / days_after == approx(listed / 9, rel=0.01)


def test_theta_is_the_change_over_a_day_on_which_nothing_happens(data):
    call = CALL | {"strike": copom_kit.state(data).idi_forward(J26).item(), "start": DAY}
    scenario = kit.scenario(copom_kit.market(data), [call], ["copom"])
    today, tomorrow = (simulator.price(scenario, date=day).json[0] for day in (DAY, date(2026, 3, 3)))
    change = tomorrow["value"] - today["value"] * (1 + CDI) ** (1 / 252)
    assert today["greeks"]["theta"] == approx(change, abs=50)  # a cent of the PU is worth R$ 25 to 50
