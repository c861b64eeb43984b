import numpy as np
import pytest

import market_kit
from dihedge_strategies.delta_vega import vegas_at
from kit import HULL_WHITE, NOTE, VASICEK, history, outcomes_of, run
from simulator import Risk

EXPIRIES = np.array(["2026-01-06", "2026-07-01", "2027-01-04"], "M8[D]")
LISTED = {"id": "listed", "kind": "delta_vega", "expiries": "listed"}


def test_the_split_is_the_derivative_of_interpolated_variance(tmp_path):
    state = market_kit.state(market_kit.invented_data(tmp_path) | {"vols": "0.5%"}, "2019-02-01")
    maturity, expiries = np.datetime64("2019-09-16"), state.listed.maturity
    split = vegas_at(expiries, Risk(maturity, 7.0), state)
    deviations, days = np.sqrt(state.idi_variance(expiries[:2, None]))[:, 0], state.curve.days(expiries[:2, None])[:, 0]

    def value(bump):
        return 7 * np.sqrt(np.interp(state.curve.days(maturity).item(), days, (deviations + bump) ** 2))

    assert split.maturity[:, 0].tolist() == expiries[:2].tolist()
    assert split.amount[:, 0] == pytest.approx([(value(bump) - value(-bump)) / 2e-7 for bump in 1e-7 * np.eye(2)])


@pytest.mark.parametrize("maturity", ["2026-03-02", "2026-07-01", "2026-09-15", "2028-01-03"])
def test_a_proportional_move_of_vols_is_cancelled_without_the_expiring_option(maturity):
    state = market_kit.state(HULL_WHITE, "2026-01-02")
    risk = Risk(np.datetime64(maturity), 7.0)
    split = vegas_at(EXPIRIES, risk, state)
    before, after = ((each.amount * np.sqrt(state.idi_variance(each.maturity))).sum() for each in (risk, split))
    assert after == pytest.approx(before, rel=1e-12)
    assert EXPIRIES[0] not in split.maturity


def test_a_listed_maturity_is_hedged_as_an_exact_one():
    errors = outcomes_of(HULL_WHITE, [NOTE | {"maturity": "J26"}], [VASICEK], ["delta_vega", LISTED])
    exact, listed = (errors[errors.strategy == name].hedging_error.to_numpy() for name in ("delta_vega", "listed"))
    assert listed == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("settings", [{}, {"roll_band": "25%", "straddle": True}])
def test_listed_options_remove_most_of_what_delta_leaves(settings):
    result = run(HULL_WHITE, [NOTE | {"maturity": "2026-10-15"}], [VASICEK], ["delta", LISTED | settings])
    spread = result.summary.set_index("strategy").hedging_error_sd
    assert spread["listed"] < 0.5 * spread["delta"]


def test_a_rolling_start_is_hedged_as_it_is_alone(invented_history):
    strategy = LISTED | {"roll_band": "25%", "contracts": "FJNV", "min_volume": 1000}

    def outcomes(start):
        costs = {"vol_spread": "2%", "rate_spread": {"1m": "0.002%", "1y": "0.005%"}}
        return outcomes_of(history(invented_history), [NOTE | {"start": start}], [VASICEK], [strategy], costs=costs)

    together = outcomes({"from": "2015-01-05", "to": "2015-03-02", "every": 13})
    for start, error in zip(together.start, together.hedging_error, strict=True):
        assert outcomes(str(start)[:10]).hedging_error.item() == pytest.approx(error, abs=1e-6)
