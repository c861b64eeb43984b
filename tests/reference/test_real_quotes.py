"""B3's bulletins of 2026: the published premiums, and the figures that follow from them."""

from collections import Counter
from datetime import date

import numpy as np
import pandas as pd
import pytest

import kit
import market_kit
import simulator
from simulator import IdiOption, MarketMethod
from simulator.conventions import di1_maturity
from simulator.data import DataDirectory
from simulator.data.ingest.importer import import_files
from simulator.data.reading import Hints
from simulator.market import Context
from simulator.pricing.replication import Replication

NOTE = {"kind": "percent_cdi_note", "percent": "200%", "notional": 100_000_000}
MARKET = MarketMethod(kind="market", id="market")


@pytest.fixture(scope="module")
def imported(bulletins):
    return bulletins, (bulletins / "notes.txt").read_text("utf-8").splitlines()


@pytest.fixture(scope="module")
def quoted(imported):
    return kit.history(imported[0], vols="quoted")


def test_the_zip_gives_every_price_and_one_note(imported):
    data, (note,) = DataDirectory(imported[0]), imported[1]
    assert len(data.table("di1_settlements")) == 6945
    products = Counter(data.table("option_prices").ticker.str[:2])
    assert products == {"ID": 252_197, "D1": 62_064, "CP": 5420}
    assert note.startswith("files saved before their IDI premiums were out: 12, such as")


@pytest.mark.parametrize("day", ["2026-01-14", "2026-08-07"])
def test_a_whole_file_gives_what_its_cut_does(imported, shared_data, tmp_path, day):
    import_files([shared_data / "bulletins" / f"ConsolidatedTradesDerivatives_{day}.csv"], tmp_path, Hints())
    for name in ("di1_settlements", "option_prices"):
        cut = DataDirectory(imported[0]).table(name)
        assert DataDirectory(tmp_path).table(name).to_csv(index=False) == cut[cut.date == day].to_csv(index=False)


def test_the_vols_of_a_day(imported):
    found = simulator.smile("2026-03-02", data=imported[0])
    points = found.table.set_index("ticker").loc[["IDIF27P544000", "IDIF27P547500", "IDIF27C550000"]]
    assert list(points.premium) == [12.01, 549.75, 165.78]
    assert list(points.vol) == pytest.approx([0.003591, 0.003458, 0.004572], abs=5e-7)
    at_the_money = found.tables["atm"].set_index("days").vol[[22, 83, 210, 333, 461]]
    assert list(at_the_money) == pytest.approx([0.000230, 0.000876, 0.003519, 0.006990, 0.011622], abs=5e-7)


@pytest.mark.parametrize(
    ("day", "maturity", "premiums"),
    [
        ("2026-01-14", "F27", [0.2674, 0.3005]),
        ("2026-01-14", "N27", [1.2906, 1.4152]),
        ("2026-01-14", "F28", [4.2006, 4.4037]),
        ("2026-03-31", "F27", [0.4511, 0.6765]),
    ],
)
def test_the_convexity_premium(quoted, day, maturity, premiums):
    trade = NOTE | {"start": day, "maturity": maturity}
    found = market_kit.prices(quoted, [trade], [market_kit.CONTINUOUS_IMPLIED, "replication"])
    assert [1e4 * each["model_premium"] for each in found] == pytest.approx(premiums, rel=0.005)


@pytest.mark.thorough
def test_the_shipped_scenario(imported):
    result = simulator.run("real_quotes", data=imported[0], set={"output.ledger_lanes": 3})
    assert len(result.warnings) + len(imported[1]) <= 10
    free = result.outcomes.case.iloc[0]

    def figures(method, strategy):
        chosen = "case == @free and method == @method and strategy == @strategy"
        scope = {"free": free, "method": method, "strategy": strategy}
        errors = result.outcomes.query(chosen, local_dict=scope).hedging_error.to_numpy()
        days = result.ledger.query(chosen, local_dict=scope)
        present = days[kit.LINES].sum(axis=1) * days.idi.iloc[0] / days.idi
        return [*errors, *present.groupby(days.trade, sort=False, observed=True).agg(lambda own: own.iloc[1:].std())]

    assert figures("atm", "delta") == pytest.approx([2712, 25_505, 80_320, 534, 3310, 10_476], rel=0.02)
    assert figures("atm", "delta_vega") == pytest.approx([2314, 11_097, 29_458, 321, 1698, 4210], rel=0.08)
    assert np.all(np.abs(figures("replication", "strip")) < 2 * np.array([2, 5265, 266, 12, 2863, 11]) + 50)


def test_every_idi_option_reprices(imported, quoted):
    prices = DataDirectory(imported[0]).table("option_prices")
    prices = prices[prices.ticker.str.startswith("IDI")]
    expiries = {code: di1_maturity(code, date(2026, 1, 2)) for code in prices.ticker.str[3:6].unique()}
    prices = prices.assign(
        expiry=pd.to_datetime(prices.ticker.str[3:6].map(expiries)),
        strike=prices.ticker.str[7:].astype(float),
        sign=np.where(prices.ticker.str[6] == "C", 1.0, -1.0),
    )
    source, used_errors, twin_errors = market_kit.source(quoted), [], []
    for day, rows in prices[prices.expiry > prices.date].groupby("date"):
        state = next(source.states(day.date(), day.date(), Context()))
        expiry, strike, sign = (rows[name].to_numpy()[:, None] for name in ("expiry", "strike", "sign"))
        option = IdiOption(expiry.astype("datetime64[D]"), strike, sign)
        errors = np.abs(MARKET.value(option, {}, state).value[:, 0] - rows.premium)
        used = (((strike >= state.idi_forward(option.maturity)) == (sign > 0))[:, 0]) & (rows.premium >= 0.5)
        used_errors.append(errors[used].max())
        twin_errors.append(errors[~used & used.groupby([rows.expiry, rows.strike]).transform("any")].max())
    assert len(used_errors) == 139
    assert np.max(used_errors) < 0.011
    assert np.max(twin_errors) < 0.06


def test_options_on_di1_reprice(imported, quoted):
    prices = DataDirectory(imported[0]).table("option_prices")
    prices = prices[(prices.date == "2026-03-02") & prices.ticker.str.match("D1[123]") & (prices.premium >= 0.5)]
    trades = [{"kind": "di1_option", "id": each, "ticker": each} for each in prices.ticker]
    found = market_kit.prices(quoted | {"start": "2026-03-02"}, trades)
    state = market_kit.state(quoted, "2026-03-02")

    def is_out_of_the_money(fixing, maturity, strike, sign):
        growth = (1 + strike) ** (state.calendar.days(np.datetime64(fixing), np.datetime64(maturity)) / 252)
        return sign * (growth - state.curve.discount(fixing) / state.curve.discount(maturity)) > 0

    edges = [abs(each["edge"]) for each in found if is_out_of_the_money(**each["terms"])]
    assert len(edges) > 30
    assert max(edges) < 0.011


def test_the_deltas_of_replication_equal_bumped_values(quoted):
    state, method = market_kit.state(quoted, "2026-03-31"), Replication(kind="replication", id="replication")
    scenario = simulator.Scenario.from_dict(kit.scenario(quoted, [NOTE | {"maturity": "F27", "start": "2026-03-31"}]))
    note = scenario.trades[0].resolve(state)
    fixings, discount = note.first_fixings(state), state.curve.discount(note.maturity).item()

    def convexity(step):
        found = method.value(note, fixings, state.what_if(lambda days: state.curve.discount_after(days) * (1 + step)))
        return (found.value - found.plain_value).item()

    # Of the convexity alone, which the plain note's delta would drown.
    delta = (method.value(note, fixings, state).deltas.amount - MARKET.value(note, fixings, state).deltas.amount).item()
    assert delta == pytest.approx((convexity(1e-7) - convexity(-1e-7)) / (2e-7 * discount), rel=1e-4)
