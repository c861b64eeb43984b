"""Smiles from the invented history's option prices, whose true vols are known."""

import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

import history_kit
import kit
import market_kit
import simulator
from simulator import InputError
from simulator.cli import main
from simulator.conventions import Calendar

DAY, F27 = "2026-03-02", date(2027, 1, 4)
NOTE = kit.NOTE | {"maturity": "F27"}


@pytest.fixture(scope="module")
def tables(invented_history):
    futures = pd.read_csv(invented_history / "di1_settlements.csv.gz")
    return futures[futures.date >= "2025-12"], pd.read_parquet(invented_history / "option_prices.parquet")


@pytest.fixture
def market(invented_history, tables, tmp_path):
    """The history with its option prices changed."""

    def build(change=lambda prices: prices, name="data", **settings):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        shutil.copy(invented_history / "cdi.csv", folder)
        tables[0].to_csv(folder / "di1_settlements.csv", index=False)
        change(tables[1][tables[1].date.between("2026-02-20", "2026-03-20")]).to_parquet(
            folder / "option_prices.parquet"
        )
        return kit.history(folder, **{"vols": "quoted", "start": DAY} | settings)

    return build


def vol(state, maturity, strike=None):
    return np.sqrt(state.idi_variance(maturity, strike) * 252 / state.curve.days(maturity)).item()


def near_the_money(market, number=0):
    points = simulator.smile(DAY, maturity="F27", data=market["data"]).table
    return points.iloc[(points.delta - 0.5).abs().argmin() + number]


def test_the_smile_command_finds_the_true_vols(market, capsys, tmp_path):
    quoted = market()
    words = ["smile", "--date", DAY, "--maturity", "F27", "--data", quoted["data"], "--plot", str(tmp_path / "a.png")]
    assert main([*words, "--json"]) == 0
    points = pd.DataFrame(json.loads(capsys.readouterr().out))
    assert list(points) == [
        "ticker",
        "maturity",
        "strike",
        "delta",
        "premium",
        "vol",
        "proxy_vol",
        "strike_rate",
        "rate_vol",
    ]
    forward = market_kit.state(quoted, DAY).idi_forward(F27).item()
    assert list(points.vol) == pytest.approx(
        list(history_kit.smile_vol(210, np.log(points.strike / forward))), rel=1e-3
    )
    assert list(points.ticker.str[6]) == ["C" if strike >= forward else "P" for strike in points.strike]
    assert points.premium.min() >= 0.5
    assert points.proxy_vol[0] == pytest.approx(vol(market_kit.state(quoted | {"vols": "proxy"}, DAY), F27))
    assert (tmp_path / "a.png").stat().st_size > 10_000
    assert main([*words, "--maturity", "F30"]) == 2
    assert "choose from V26, F27, N27, F28" in capsys.readouterr().err


def test_ln_vol_is_linear_in_strike_and_flat_outside(market):
    quoted = market()
    state, points = market_kit.state(quoted, DAY), simulator.smile(DAY, maturity="F27", data=quoted["data"]).table
    strikes, vols = points.strike.to_numpy(), points.vol.to_numpy()
    assert vol(state, F27, np.array([[strikes[3] + 125]])) == pytest.approx(vols[3] ** 0.75 * vols[4] ** 0.25)
    assert vol(state, F27, np.array([[strikes[-1] + 9000]])) == pytest.approx(vols[-1])


@pytest.mark.parametrize(("short_end", "decays"), [({}, True), ({"short_end": "flat"}, False)])
def test_inside_the_shortest_expiry(market, short_end, decays):
    state, shortest = market_kit.state(market(**short_end), DAY), date(2026, 10, 1)
    soon, days = state.calendar.add(state.date, 20), state.calendar.days(state.date, shortest)
    share = sum(k * k for k in range(20)) / sum(k * k for k in range(days)) if decays else 20 / days
    assert state.idi_variance(soon).item() == pytest.approx(share * state.idi_variance(shortest).item())


@pytest.mark.parametrize("ageing", ["tenor", "maturity"])
def test_a_typed_quote_decays_unless_it_is_said_to_be_flat(ageing):
    quote = {"product": "idi", "maturity": "F27", "vols": ["0.334%"]}
    path = {"kind": "path", "rate": "14%", "start": "2026-08-10", "quotes": [quote], "quote_ageing": ageing}

    def priced(**settings):
        return simulator.price(kit.scenario(path | settings, [kit.CALL | {"maturity": "F27"}]), date="2026-12-28")

    days = Calendar.latest().days(date(2026, 8, 10), F27)
    expected = 0.00334 * np.sqrt(days / 4 * (1 + 4 + 9) / sum(k * k for k in range(days)))
    assert priced().table.vol[0] == pytest.approx(expected)
    assert priced(short_end="flat").table.vol[0] == pytest.approx(0.00334)


def test_a_day_without_prices_keeps_each_strikes_vol_until_they_are_too_old(market):
    quoted = market(lambda prices: prices[prices.date <= DAY], max_quote_age=2)
    strike = np.array([[near_the_money(quoted, 3).strike]])
    assert vol(market_kit.state(quoted, "2026-03-04"), F27, strike) == pytest.approx(near_the_money(quoted, 3).vol)
    assert "On 2 of the sessions" in " ".join(kit.run(quoted | {"end": "2026-03-04"}, [NOTE], ["replication"]).warnings)
    with pytest.raises(InputError, match="for 2026-03-05, and those of 2026-03-02 are older than max_quote_age = 2"):
        kit.run(quoted | {"end": "2026-03-06"}, [NOTE], ["replication"])


def test_a_vol_table_wins_on_a_day_that_has_both(market, tmp_path):
    quoted = market()
    (tmp_path / "data" / "idi_vols.csv").write_text(f"date,maturity,vol\n{DAY},{F27},0.01\n")
    assert vol(market_kit.state(quoted, DAY), F27) == pytest.approx(0.01)
    assert vol(market_kit.state(quoted, "2026-03-03"), F27) == pytest.approx(history_kit.smile_vol(209, 0), rel=1e-3)
    (point,) = simulator.smile(DAY, data=quoted["data"]).json
    assert (point["ticker"], point["premium"], point["vol"]) == (None, None, 0.01)


def test_a_premium_that_breaks_parity_gives_no_vol_and_is_named(market):
    spoiled = near_the_money(market()).ticker
    quoted = market(lambda prices: prices.assign(premium=prices.premium + 0.2 * (prices.ticker == spoiled)))
    found = simulator.smile(DAY, data=quoted["data"])
    assert spoiled not in set(found.table.ticker)
    (warning,) = found.warnings
    assert warning.startswith("2 of the option premiums give no vol, since they break put-call parity")
    assert spoiled[7:] in warning


def test_arbitrage_is_told_once_with_its_worst_case_and_rounding_is_not(market):
    def warnings(quoted):
        return kit.run(quoted | {"end": "2026-03-04"}, [NOTE], ["replication"]).warnings

    assert warnings(market()) == []
    strike = near_the_money(market()).ticker[7:]

    def bent(prices):
        bump = np.where(prices.date == "2026-03-03", 150, 100)
        return prices.assign(premium=prices.premium + bump * prices.ticker.str.fullmatch(f"IDIF27.{strike}"))

    (warning,) = warnings(market(bent))
    assert "in 3 of the smiles" in warning
    assert f"{strike} and " in warning and warning.endswith("on 2026-03-03.")


def test_no_look_ahead(market):
    strategies = [{"kind": kind, "strikes": "listed"} for kind in ("strip", "delta_vega")]

    def ledger(name, change):
        def with_a_gap(prices):
            return change(prices[prices.date != "2026-03-05"])

        return kit.run(market(with_a_gap, name, end="2026-03-09"), [NOTE], ["replication"], strategies).ledger

    one = ledger("one", lambda prices: prices)
    other = ledger("other", lambda prices: prices[(prices.date <= "2026-03-05") | prices.ticker.str.endswith("500")])
    early = one.date <= "2026-03-05"
    pd.testing.assert_frame_equal(one[early], other[early], check_exact=True)
    assert not one[~early].equals(other[~early])


@pytest.mark.parametrize("kind", ["strip", "delta_vega"])
def test_listed_hedges_hold_listed_options_at_their_premiums(market, tables, kind):
    quoted = market(end="2026-03-04")
    result = kit.run(quoted, [NOTE], ["replication"], [{"kind": kind, "strikes": "listed"}])
    premiums = tables[1].set_index(["date", "ticker"]).premium
    held = result.holdings[result.holdings.instrument.str.startswith("IDI")]
    first, second = (held[held.date == day].set_index("instrument").quantity for day in (DAY, "2026-03-03"))
    paid, worth = ((first * premiums[day][first.index]).sum() for day in (DAY, "2026-03-03"))
    assert result.ledger.hedge_options[1] == pytest.approx(worth - paid, rel=1e-9)
    if kind == "delta_vega":
        forward = market_kit.state(quoted, DAY).idi_forward(F27).item()
        assert list(first.index) == [f"IDIF27C{round(forward / 500) * 500}"]
    else:
        pd.testing.assert_series_equal(first, second)
        # The strip costs what the note's convexity is worth, but for the wings and the grid.
        price = market_kit.price(quoted, NOTE, "replication")
        assert -paid == pytest.approx(price["value"] - market_kit.price(quoted, NOTE)["value"], rel=0.02)


def test_listed_strikes_need_option_prices_and_a_listed_expiry(market):
    listed = [{"kind": "strip", "strikes": "listed"}]
    with pytest.raises(InputError, match="listed"):
        kit.run(kit.HULL_WHITE, [kit.NOTE], ["replication"], listed)
    with pytest.raises(InputError, match="two listed strikes that expire on 2026-12-01"):
        kit.run(market(end="2026-03-04"), [NOTE | {"maturity": "Z26"}], ["replication"], listed)


@pytest.mark.parametrize("vols", ["quoted", "proxy"])
def test_a_listed_option_is_priced_beside_its_premium(market, vols):
    quoted = market(vols=vols)
    point = near_the_money(quoted, 2)
    trade = {"kind": "idi_option", "ticker": point.ticker, "quantity": -10}
    found = market_kit.price(quoted, trade)
    assert (found["quote"], found["quote_source"]) == (point.premium, "exchange")
    assert found["implied_vol"] == pytest.approx(point.vol)
    assert found["edge"] == pytest.approx(found["value"] + 10 * point.premium)
    assert (abs(found["edge"]) < 1e-6) == (vols == "quoted")
    assert market_kit.price(quoted, trade | {"price": 700})["quote"] == 700
    assert market_kit.price(quoted, trade | {"price": 700}, day="2026-03-03")["quote_source"] == "exchange"
    assert "quote" not in market_kit.price(quoted | {"shocks": [{"date": DAY, "parallel": "1%"}]}, trade)


@pytest.mark.parametrize(
    "trade", [kit.NOTE, kit.NOTE | {"percent": "50%"}, *kit.EVERY_INSTRUMENT[1:3], kit.EVERY_INSTRUMENT[4]]
)
def test_a_stated_price_gives_back_the_vol_that_made_it(trade):
    method = market_kit.IMPLIED if "percent" in trade else "market"
    found = market_kit.price(kit.HULL_WHITE, trade, method)
    again = market_kit.price(kit.HULL_WHITE, trade | {"price": found["value"]}, method)
    assert "quote" not in found
    assert (again["implied_vol"], again["edge"]) == pytest.approx((found["vol"], 0), rel=1e-6)


def test_a_price_that_no_vol_gives_and_a_traded_rate():
    trades = [kit.NOTE | {"price": 900_000}, {"kind": "di1_future", "maturity": "252d", "price": "13%", "quantity": 2}]
    found = simulator.price(kit.scenario(kit.HULL_WHITE, trades))
    assert [each["implied_vol"] for each in found.json] == [None, None]
    assert len(found.warnings) == 1
    assert found.json[1]["edge"] == pytest.approx(2 * (1e5 / 1.12 - 1e5 / 1.13))


def test_the_ticker_of_an_option_on_di1_gives_its_terms(market):
    terms = market_kit.price(market(), {"kind": "di1_option", "ticker": "D13F27C001275"})["terms"]
    assert terms == {"maturity": "2028-01-03", "fixing": "2027-01-04", "strike": 0.1275, "sign": 1.0}


def test_an_expiry_that_drops_out_keeps_its_smile_and_one_beyond_the_last_warns(market):
    quoted = market(lambda prices: prices[(prices.date <= DAY) | ~prices.ticker.str.startswith("IDIF28")])
    found = simulator.price(kit.scenario(quoted, [NOTE | {"maturity": "F28"}], ["replication"]), date="2026-03-03")
    assert found.table.vol[0] == pytest.approx(history_kit.smile_vol(461, 0), rel=0.02)
    assert "The first is that of 2028-01-03 on 2026-03-03." in " ".join(found.warnings)
    longer = simulator.price(kit.scenario(quoted, [NOTE | {"maturity": "F29"}], ["replication"]))
    assert "beyond the longest quote" in " ".join(longer.warnings)


def test_an_unsound_premium_is_no_quote_and_one_without_time_value_has_no_vol(market):
    spoiled = near_the_money(market()).ticker
    proxy = market(lambda prices: prices.assign(premium=prices.premium + 9 * (prices.ticker == spoiled)), vols="proxy")
    tickers = [spoiled, f"IDIF27C{int(spoiled[7:]) - 19_000}"]
    found = simulator.price(kit.scenario(proxy, [{"kind": "idi_option", "ticker": tickers}]))
    assert "quote" not in found.json[0]
    assert (found.json[1]["quote_source"], found.json[1]["implied_vol"]) == ("exchange", None)
    assert ["parity" in each for each in found.warnings if "vol" in each and "prox" not in each] == [True]


def test_listed_strikes_under_a_typed_smile_are_marked_on_it(market):
    typed = market(end="2026-03-04", quotes=[{"maturity": "F27", "vols": ["1%"]}])
    assert np.isnan(market_kit.state(typed, DAY).option_prices.premium(F27, near_the_money(typed).strike, 1.0))
    assert market_kit.state(market(), DAY).option_prices.premium(F27, near_the_money(typed).strike, 1.0) > 0
