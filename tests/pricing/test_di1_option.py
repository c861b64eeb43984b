from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from kit import HULL_WHITE, history, run
from market_kit import price
from simulator import InputError

OPTION = {"kind": "di1_option", "fixing": "126d", "maturity": "252d"}
D12 = {"kind": "di1_option", "start": date(2014, 12, 12), "fixing": "N15", "maturity": "F16", "strike": "12.5%"}


def quoted(vol, expiry="N15", maturity="F16"):
    return [{"product": "di1_option", "expiry": expiry, "maturity": maturity, "deltas": [0.5], "vols": [vol]}]


@pytest.mark.parametrize(("kind", "published"), [("call", 258.13), ("put", 128.57)])
def test_the_exchanges_reference_premium(shared_data, kind, published):
    market = history(shared_data, start=date(2014, 12, 12), vols="quoted", quotes=quoted("12.023%"))
    priced = price(market, D12 | {"type": kind})
    assert priced["value"] == pytest.approx(published, abs=0.01)
    assert priced["vol"] == pytest.approx(0.12023)


@pytest.mark.parametrize("strike", [0.10, 0.12, 0.135])
@pytest.mark.parametrize(("kind", "side"), [("call", ql.Option.Call), ("put", ql.Option.Put)])
def test_it_is_quantlibs_black_formula_on_the_simple_forward_rate(kind, side, strike):
    priced = price(HULL_WHITE, OPTION | {"type": kind, "strike": strike})
    years = (date.fromisoformat(priced["terms"]["fixing"]) - date(2026, 1, 2)).days / 360
    growth = (1 + strike) ** 0.5
    black = ql.blackFormula(side, growth - 1, 1.12**0.5 - 1, priced["vol"] * years**0.5, 1e5 / 1.12 / growth)
    assert priced["value"] == pytest.approx(black, rel=1e-10)


def test_at_the_money_it_is_a_hull_white_bond_option_within_the_vol_conversion():
    """The conversion is first order: at the money it loses w²/24 of the price, with w the rate's deviation."""
    curve = ql.YieldTermStructureHandle(ql.FlatForward(0, ql.NullCalendar(), np.log(1.12), ql.Actual365Fixed()))
    bond_put = 1e5 * ql.HullWhite(curve, 0.3, 0.02).discountBondOption(ql.Option.Put, 1.12**-0.5, 0.5, 1.0)
    priced = price(HULL_WHITE, OPTION)
    w = bond_put / (1e5 / 1.12) * np.sqrt(2 * np.pi) / (1 - 1.12**-0.5)
    daily_grid = 0.3 / 252 / 2  # the market's loadings are sums over days, not integrals
    assert priced["value"] / bond_put - 1 == pytest.approx(daily_grid - w**2 / 24, abs=1e-5)


def test_its_deltas_match_bumps_of_each_discount():
    def value(near, far):
        curve = {"126d": (1.12**-0.5 + near) ** -2 - 1, "252d": 1 / (1 / 1.12 + far) - 1}
        market = {**HULL_WHITE, "rate": None, "curve": curve, "quotes": quoted("15%", "126d", "252d")}
        return price(market, OPTION | {"strike": "12.4%"})

    step = 1e-7
    bumps = [(value(*shift)["value"] - value(*-shift)["value"]) / (2 * step) for shift in np.eye(2) * step]
    assert list(value(0, 0)["deltas"].values()) == pytest.approx(bumps, rel=1e-6)


def test_a_delta_strike_has_that_delta():
    priced = price(HULL_WHITE, OPTION | {"strike": "25d"})
    near = next(iter(priced["deltas"].values()))
    assert near * (1 + priced["terms"]["strike"]) ** 0.5 / 1e5 == pytest.approx(0.25)


def test_it_is_hedged_with_both_contracts_and_pays_at_its_fixing():
    result = run(HULL_WHITE | {"paths": 1024}, [OPTION], strategies=["unhedged", "delta"])
    unhedged, hedged = result.summary.to_dict("records")
    assert hedged["hedging_error_sd"] < 0.1 * unhedged["hedging_error_sd"]
    assert abs(hedged["hedging_error_mean"]) < 0.01 * hedged["premium_mean"]
    assert result.holdings["instrument"].nunique() == 2
    assert (result.outcomes["sessions"] == 126).all()


def test_its_payoff_on_history_is_the_difference_of_two_pus(invented_history):
    import pandas as pd

    settlements = pd.read_csv(invented_history / "di1_settlements.csv.gz")
    pu = settlements.query("date == '2015-07-01' and ticker == 'DI1F16'")["settlement_pu"].item()
    ledger = run(history(invented_history, rounding="exchange"), [D12]).ledger
    assert ledger["value"].iloc[-1] == pytest.approx(round(1e5 / 1.125 ** (128 / 252), 2) - pu, abs=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"strike": 12.5}, "ambiguous"), ({"strike": "125d"}, "out of range"), ({"fixing": "2y"}, "must come before")],
)
def test_bad_terms_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        price(HULL_WHITE, OPTION | change)


def test_a_negative_forward_rate_names_its_lane_and_day():
    with pytest.raises(InputError, match=r"on 2026-\d\d-\d\d, lane \d+: .*forward rate"):
        run(HULL_WHITE | {"rate": "0.5%"}, [OPTION])


@pytest.mark.parametrize(
    ("strike", "published", "pu_vol"), [(0.085, 89.43, 0.011485), (0.0875, 125.51, 0.011079), (0.09, 173.85, 0.010647)]
)
def test_the_published_puts_of_2012_have_the_reference_pu_vols(shared_data, strike, published, pu_vol):
    """A put on the rate is a call on the forward PU."""
    from market_kit import state

    curve = state(history(shared_data), "2012-04-18").curve
    dates = np.array([["2013-01-02"], ["2014-01-02"]], "datetime64[D]")
    (near, far), (short, long) = curve.discount(dates)[:, 0], curve.days(dates)[:, 0]
    strike_pu = 1e5 / (1 + strike) ** ((long - short) / 252)
    deviation = ql.blackFormulaImpliedStdDev(
        ql.Option.Call, strike_pu, 1e5 * far / near, published, near, 0, 0.01, 1e-12
    )
    assert deviation / np.sqrt(short / 252) == pytest.approx(pu_vol, abs=1e-6)
