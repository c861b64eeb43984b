from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import kit
import market_kit
from simulator.arrays import grid
from simulator.errors import InputError
from simulator.market import Context
from simulator.market.ageing import next_day

START, NEAR, FAR = "2026-01-02", date(2026, 7, 1), date(2027, 1, 4)
SMILE = {"maturity": "F27", "deltas": ["25%", "50%", "75%"], "vols": ["1.1%", "1%", "0.95%"]}
SHORT = {"maturity": "N26", "vols": ["0.4%"]}
RATES = SMILE | {"product": "di1_option", "expiry": "N26", "vols": ["13%", "12%", "11.5%"]}
SHORT_RATE = {"r0": "10%", "alpha": 0.3, "theta": "12%", "paths": 8000}
DAY, EXPIRY, MATURITY = "2019-04-01", date(2019, 7, 1), date(2020, 1, 2)


def typed(*quotes, day=START, **settings):
    return market_kit.state(kit.HULL_WHITE | {"quotes": list(quotes)} | settings, day)


def vol(state, maturity, strike=None):
    return np.sqrt(state.idi_variance(maturity, strike) * 252 / state.curve.days(maturity)).item()


def warned(state):
    return " ".join(state.context.warnings)


@pytest.fixture
def tables(tmp_path):
    market = market_kit.invented_data(tmp_path) | {"vols": "quoted", "max_quote_age": 2}
    rows = f"{DAY},{MATURITY},0.25,0.009\n{DAY},{MATURITY},0.5,0.008\n{DAY},{EXPIRY},0.5,0.002\n"
    (tmp_path / "idi_vols.csv").write_text("date,maturity,delta,vol\n" + rows)
    row = f"{DAY},{EXPIRY},{MATURITY},0.5,0.2\n"
    (tmp_path / "di1_option_vols.csv").write_text("date,expiry,maturity,delta,vol\n" + row)
    return market


@pytest.mark.parametrize("convention", ["forward", "discounted"])
def test_a_quoted_delta_gives_its_vol_and_its_strike_keeps_it_in_a_what_if(convention):
    state = typed(SMILE, SHORT, delta_convention=convention, vol_scale=2)
    delta = 0.25 / (state.curve.discount(FAR) if convention == "discounted" else 1)
    deviation = 0.022 * np.sqrt(state.curve.days(FAR) / 252)
    strike = state.idi_forward(FAR) * np.exp(deviation**2 / 2 - deviation * norm.ppf(delta))
    assert state.smile_deltas() == (0.25, 0.5, 0.75)
    assert state.idi_strike(FAR, delta) == approx(strike, rel=1e-12)
    assert [vol(state, FAR, strike), vol(state.shifted(0.02), FAR, strike)] == approx([0.022, 0.022])
    assert not warned(state)


@pytest.mark.parametrize("ageing", ["tenor", "maturity"])
def test_quotes_age_as_told_and_tomorrow_holds_no_surprise(ageing):
    first, later = (typed(SMILE, SHORT, RATES, day=day, quote_ageing=ageing) for day in (START, "2026-01-05"))
    stands_for = later.calendar.add(FAR, int(ageing == "tenor"))
    assert vol(later, stands_for) == approx(0.01)
    assert (vol(later, FAR) < 0.00999) == (ageing == "tenor")
    assert vol(next_day(first), FAR) == approx(vol(later, FAR))
    assert next_day(first).rate_variance(NEAR, FAR) == approx(later.rate_variance(NEAR, FAR))


def test_an_option_runs_to_the_maturity_of_the_last_quote():
    market = kit.HULL_WHITE | {"quotes": [SMILE | {"maturity": "10d"}], "quote_ageing": "maturity"}
    assert kit.outcomes_of(market, [kit.CALL | {"maturity": "10d"}]).matured.all()
    with pytest.raises(InputError, match="has expired"):
        kit.run(market, [kit.CALL])


@pytest.mark.parametrize(("clock", "years"), [({}, 180 / 360), ({"clock": "business_252"}, 122 / 252)])
def test_rate_quotes_count_time_on_their_clock_and_take_vol_shocks(clock, years):
    state = typed(RATES | clock, shocks=[{"date": START, "vol": 2}])
    share = 1 - state.curve.discount(FAR) / state.curve.discount(NEAR)
    assert state.rate_variance(NEAR, FAR).item() == approx(0.24**2 * years)
    assert state.rate_variance(NEAR, FAR, grid(0.5)).item() == approx(0.26**2 * years)
    assert state.forward_pu_smile(NEAR, FAR, [0.75])[0] == approx(0.23**2 * years * share**2)


def test_rate_quotes_are_interpolated_in_period_and_in_expiry():
    terms = [("100d", "200d", 0.1), ("100d", "300d", 0.2), ("200d", "350d", 0.3)]
    quotes = [{"product": "di1_option", "expiry": near, "maturity": far, "vols": [v]} for near, far, v in terms]
    state = typed(*quotes, option_clock="business_252")
    expiry, maturity = (state.calendar.add(state.date, days) for days in (150, 300))
    assert state.rate_variance(expiry, maturity).item() == approx((0.025 * 100 + 0.09 * 200) / 2 / 252)


@pytest.mark.parametrize("kind", ["hull_white", "vasicek", "cir", "bootstrap"])
def test_the_forward_pu_varies_as_quoted(kind, tmp_path):
    window = {"data": str(tmp_path), "window": ["2019-01-02", "2019-06-28"], "block": 1}
    market_kit.invented_data(tmp_path)
    market = {
        "hull_white": kit.HULL_WHITE | {"paths": 8000},
        "vasicek": SHORT_RATE | {"sigma": "2%"},
        "cir": SHORT_RATE | {"sigma": "6%"},
        "bootstrap": window | {"rate": "12%", "paths": 8000},
    }[kind] | {"kind": kind}
    expiry = date(2026, 2, 2)
    first, *_, last = market_kit.source(market).states(date(2026, 1, 2), expiry, Context(np.arange(8000)))
    (quoted,) = first.forward_pu_smile(expiry, FAR, [0.5])
    assert np.log(last.curve.discount(FAR)).var() == approx(quoted.item(), rel=4 * (2 / 8000) ** 0.5)
    assert not last.rate_variance(expiry, FAR, grid(0.1)).any()
    correlation = first.vols.correlation(np.array([[126]]), np.array([[252]])).item()
    assert 0 < correlation < 1 if kind == "bootstrap" else correlation == 1


def test_the_forward_proxy_matches_plain_code(tmp_path):
    market = market_kit.invented_data(tmp_path) | {"extrapolate": True}
    states = list(market_kit.source(market).states(date(2019, 1, 2), date(2019, 4, 1), Context()))
    today = states[-1]
    near, far = today.curve.days(EXPIRY).item(), today.curve.days(MATURITY).item()
    days = np.arange(near)[:, None]

    def log_forward(state, days):
        return np.log(state.curve.discount_after(days + far - near) / state.curve.discount_after(days))

    moves = []
    for before, after in pairwise(states):
        step = after.calendar.days(before.date, after.date)  # 2 over a day on which the exchange is shut
        moves.append(((log_forward(after, days) - log_forward(before, days + step)) ** 2).sum() / step)
    expected = np.average(moves[::-1], weights=0.99 ** np.arange(len(moves)))
    flat = market_kit.state(market | {"vols": "0.18%"}, DAY)
    assert flat.forward_pu_smile(EXPIRY, MATURITY, [0.5])[0].item() == approx(expected, rel=1e-9)
    assert "proxies" in warned(flat) and flat.vols.correlation(days, days) is None


def test_skew_is_the_risk_reversal(tmp_path):
    state = market_kit.state(market_kit.invented_data(tmp_path) | {"skew": "20%"}, DAY)
    deltas = (0.25, 0.5, 0.75)
    for smile in (state.idi_smile(MATURITY, deltas), state.forward_pu_smile(EXPIRY, MATURITY, deltas)):
        assert np.sqrt(smile / smile[1]).ravel() == approx([1.1, 1, 0.9])
    assert vol(state, MATURITY, grid(2e5)) == approx(1.16 * vol(state, MATURITY))


def test_tables_are_carried_forward_and_then_refused(tables):
    fresh, carried, stale = (
        market_kit.state(tables | {"quote_ageing": "maturity"}, day) for day in (DAY, "2019-04-03", "2019-04-04")
    )
    assert vol(fresh, MATURITY, grid(2e5)) == approx(0.009) and not warned(fresh)
    assert vol(carried, MATURITY) == approx(0.008) and f"idi_vols quotes of {DAY} are carried" in warned(carried)
    assert carried.rate_variance(EXPIRY, MATURITY).item() == approx(0.04 * 89 / 360)
    with pytest.raises(InputError, match=r"idi_vols table has no quotes for 2019-04-04.*max_quote_age = 2"):
        stale.idi_variance(MATURITY)
    with pytest.raises(InputError, match="di1_option_vols table has no quotes for 2019-04-04"):
        stale.rate_variance(EXPIRY, MATURITY)


def test_arbitrage_is_named():
    state = typed(SMILE | {"vols": ["1%", "1.6%", "1%"]}, SHORT | {"vols": ["3%"]})
    state.idi_variance(FAR)
    assert "falls from market.quotes.1 to market.quotes.0, at call deltas of 50%" in warned(state)
    assert "Butterfly arbitrage in market.quotes.0, at call deltas of 25%, 50%, 75%" in warned(state)


def test_a_negative_forward_rate_names_the_day():
    with pytest.raises(InputError, match="on 2026-01-02: the forward rate is zero or negative"):
        typed(rate="-1%").rate_variance(NEAR, FAR)


@pytest.mark.parametrize(
    ("quotes", "message"),
    [
        ([SMILE | {"vols": ["1%"]}], "1 vols for 3 deltas"),
        ([SMILE | {"deltas": [25, 50, 75]}], "ambiguous"),
        ([SMILE, SMILE], "quote the same option"),
        ([SMILE | {"maturity": "2025-01-02"}], "not after the start"),
        ([RATES | {"expiry": "F28"}], "not after the expiry"),
        ([SMILE | {"product": "di1_option"}], "needs its `expiry`"),
    ],
)
def test_bad_quotes_are_refused(quotes, message):
    with pytest.raises(InputError, match=message):
        typed(*quotes)
