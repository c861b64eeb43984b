"""Figures that B3 published, or that follow from its rules, through whole runs and prices."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit


@pytest.fixture
def exchange(shared_data):
    return kit.history(shared_data, rounding="exchange")


def test_index_and_curve_of_april_2015(exchange):
    state = market_kit.state(exchange, "2015-04-07")
    maturities = np.array([["2015-07-01"], ["2016-01-04"]], "datetime64[D]")
    near, far = state.curve.discount(maturities)[:, 0]
    assert state.idi.item() == approx(179_847.95, abs=0.02)
    assert state.curve.days(maturities)[:, 0].tolist() == [58, 186]
    assert state.curve.rate(maturities)[:, 0] == approx([0.13, 0.1329], abs=5e-5)
    assert (near / far) ** (252 / 128) - 1 == approx(0.1342, abs=5e-5)


@pytest.mark.parametrize(
    ("day", "idi", "days", "vol", "premiums"),
    [
        ("2012-01-04", 134_684.00, 123, "0.18%", [141.59, 78.96, 37.04]),
        ("2012-01-05", 134_739.21, 122, "0.19%", [146.87, 84.24, 41.35]),
        ("2012-01-06", 134_794.29, 121, "0.18%", [124.44, 66.46, 29.54]),
    ],
)
def test_idi_calls_of_january_2012(exchange, day, idi, days, vol, premiums):
    state = market_kit.state(exchange, day)
    assert state.idi.item() == approx(idi, abs=0.02)
    assert state.curve.days(date(2012, 7, 2)).item() == days
    calls = kit.CALL | {"start": day, "maturity": "N12", "strike": [141_100, 141_200, 141_300]}
    assert [each["value"] for each in market_kit.prices(exchange | {"vols": vol}, [calls])] == approx(
        premiums, abs=0.02
    )


@pytest.mark.parametrize(
    ("base", "value", "day", "published"),
    [
        ("2009-01-02", 100_000, "2014-12-12", 173_700.94),
        ("2003-01-02", 100_000, "2014-12-12", 427_786.90),
        ("2008-01-02", 10_000, "2022-04-18", 34_679.17),
        ("2014-12-12", 173_700.94, "2009-01-02", 100_000),
    ],
)
def test_index_is_chained_without_rounding(exchange, base, value, day, published):
    state = market_kit.state(exchange | {"idi": {"date": base, "value": value}}, day)
    assert state.idi.item() == approx(published, abs=0.01)


def test_black_on_the_exchanges_vol(exchange):
    options = kit.CALL | {"start": "2014-12-12", "maturity": "F16", "strike": 194_900, "type": ["call", "put"]}
    call, put = market_kit.prices(exchange | {"vols": "0.7831585%"}, [options])
    assert (call["value"], put["value"]) == approx((1533.81, 108.98), abs=0.01)


@pytest.mark.parametrize(
    ("day", "days", "published"), [("2014-12-12", 40, 0.11738), ("2019-09-10", 3752, 0.07722)], ids=["inside", "beyond"]
)
def test_flat_forward_vertices(exchange, day, days, published):
    state = market_kit.state(exchange | {"extrapolate": True}, day)
    assert state.curve.rate(state.calendar.add(state.date, days)).item() == approx(published, abs=5e-6)


@pytest.mark.parametrize(
    ("ticker", "start", "end", "margin"),
    [
        ("F25", "2023-02-01", "2023-02-02", -118.52),
        ("N24", "2017-12-28", "2018-01-02", 576.24),
        ("F15", "2014-12-30", "2015-01-02", 0.09),
        ("F25", "2023-12-28", "2024-01-02", -26.28),
    ],
)
def test_daily_margin(exchange, ticker, start, end, margin):
    future = {"kind": "di1_future", "maturity": ticker, "start": start, "end": end}
    outcomes = kit.outcomes_of(exchange, [future], strategies=["unhedged", "delta"]).set_index("strategy")
    assert outcomes.total["unhedged"] == approx(margin, abs=1e-8)
    assert outcomes.hedge_futures["delta"] == approx(-margin, abs=1e-8)


def test_a_future_traded_one_basis_point_above_settlement(exchange):
    future = {"kind": "di1_future", "maturity": "F25", "start": "2023-02-02", "end": "2023-02-03", "price": "12.982%"}
    assert kit.outcomes_of(exchange, [future]).inception.item() == approx(13.37, abs=1e-8)


@pytest.mark.parametrize(
    ("percent", "rounding", "paid"),
    [("100%", "exchange", 1_130_394.35), ("110%", "exchange", 1_144_330.65), ("110%", "none", 1_144_331.10)],
)
def test_redemption_of_a_note(exchange, percent, rounding, paid):
    note = kit.NOTE | {"start": "2023-01-02", "maturity": "2024-01-02", "percent": percent}
    outcome = kit.outcomes_of(exchange | {"rounding": rounding}, [note]).iloc[0]
    assert outcome.premium + outcome.mtm == approx(paid, abs=1e-6 if rounding == "exchange" else 0.005)
