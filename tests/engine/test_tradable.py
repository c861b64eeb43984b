from datetime import date

import numpy as np
import pandas as pd
import pytest

import market_kit
from kit import HULL_WHITE, NOTE, history, run
from simulator import Calendar, Di1Future, HedgeStrategy, InputError, Order, Risk
from simulator.data import DataDirectory
from simulator.engine import Costs
from simulator.engine.book import futures_against
from simulator.engine.tradable import tradable

M19, F20, F21 = "2019-06-03", "2020-01-02", "2021-01-04"
SHORT_NOTE = NOTE | {"start": "2019-02-01", "end": "2019-02-28", "maturity": "2019-12-02"}


class Fixed(HedgeStrategy):
    maturity: str = F20
    growth: float = 0.0

    def rebalance(self, book, state):
        return [Order("futures", Di1Future(np.datetime64(self.maturity)), 10 + self.growth * book.age)]


FIXED = f"{__file__}:Fixed"


def with_volumes(folder, changes=()):
    """Every contract trades 1,000 a day, but for the (date, maturity, volume) changes; None is every maturity."""
    market = market_kit.invented_data(folder)
    table = pd.read_csv(folder / "di1_settlements.csv").assign(volume=1000.0)
    for day, maturity, volume in changes:
        table.loc[(table.date == day) & ((table.maturity == maturity) | (maturity is None)), "volume"] = volume
    table.to_csv(folder / "di1_settlements.csv", index=False)
    return market


def held(result):
    rows = result.holdings[result.holdings.quantity != 0]
    return {str(day)[:10]: set(names) for day, names in rows.groupby("date").instrument}


def delta(**settings):
    return [{"kind": "delta", **settings}]


@pytest.mark.parametrize("written", [["F", "n", "DI1J27"], "F, N, j27", ["FN", "J27", "F"]])
def test_contracts_as_people_write_them(written):
    assert Fixed.parse({"contracts": written}).contracts == ("F", "N", "J27")


@pytest.mark.parametrize("written", [[], "", ["A"], ["F2027"], [27], 5])
def test_bad_contracts_are_refused(written):
    with pytest.raises(InputError, match=r"contracts: .*month letters"):
        Fixed.parse({"contracts": written})


def test_a_synthetic_market_offers_month_starts():
    state = market_kit.state(HULL_WHITE, "2026-01-02")
    assert tradable(Fixed(), state) is None
    first = tradable(Fixed(contracts=["F", "K26"]), state)[:3]
    assert first.tolist() == [date(2026, 5, 4), date(2027, 1, 4), date(2028, 1, 3)]


def test_a_thin_day_bars_a_contract_on_the_next_session_alone(tmp_path):
    market = with_volumes(tmp_path, [("2019-02-08", F20, 999)])
    days = held(run(market, [SHORT_NOTE], strategies=delta(min_volume=1000)))
    assert days["2019-02-08"] == days["2019-02-12"] == {"DI1M19", "DI1F20"}
    assert days["2019-02-11"] == {"DI1M19", "DI1F21"}
    late = held(run(market, [SHORT_NOTE | {"start": "2019-02-11"}], strategies=delta(min_volume=1000)))
    assert late["2019-02-11"] == days["2019-02-11"]


def test_volumes_from_a_day_on_change_nothing_up_to_that_day(tmp_path):
    thin = [(f"2019-02-{day}", F20, 0) for day in range(14, 29)]
    base, altered = (
        run(with_volumes(tmp_path, changes), [SHORT_NOTE], strategies=delta(min_volume=500)) for changes in ([], thin)
    )
    for table in ("ledger", "holdings"):
        one, other = (getattr(each, table).astype({"date": str}) for each in (base, altered))
        pd.testing.assert_frame_equal(
            *(each[each.date <= "2019-02-14"].astype(str) for each in (one, other)), check_exact=True
        )
    assert held(base)["2019-02-15"] != held(altered)["2019-02-15"]


def test_an_unknown_volume_is_left_out_with_a_warning(tmp_path):
    state = market_kit.state(with_volumes(tmp_path, [("2019-02-08", F20, np.nan)]), "2019-02-11")
    assert tradable(Fixed(min_volume=1), state).astype(str).tolist() == [M19, F21]
    assert any("no volume" in message for message in state.context.warnings)


def test_min_volume_warns_on_a_market_without_volumes():
    state = market_kit.state(HULL_WHITE, "2026-01-02")
    assert tradable(Fixed(min_volume=1), state) is None
    assert any("has no effect" in message for message in state.context.warnings)


@pytest.mark.parametrize(
    ("settings", "start", "message"),
    [
        ({"contracts": ["Z"]}, "2019-02-01", r"none of its contracts \(Z\) is listed on 2019-02-01"),
        ({"min_volume": 5000}, "2019-02-01", r"the most was 1,000\); lower min_volume"),
        ({"min_volume": 1}, "2019-02-01", "session before 2019-02-11, which the data lacks"),
        ({"min_volume": 1}, "2019-01-02", "session before 2019-01-02, which the data lacks"),
    ],
)
def test_no_allowed_contract_is_an_error(tmp_path, settings, start, message):
    market = with_volumes(tmp_path, [("2019-02-08", None, np.nan)])
    with pytest.raises(InputError, match=message):
        run(market, [SHORT_NOTE | {"start": start}], strategies=delta(**settings))


@pytest.mark.parametrize("contracts", [["F21"], ["M19"], ["M19", "F20"], ["M19", "F21"]])
def test_any_choice_of_contracts_cancels_a_parallel_move(tmp_path, contracts):
    state = market_kit.state(market_kit.invented_data(tmp_path), "2019-02-01")
    risk = Risk(np.array([["2019-03-15"], ["2019-10-01"], ["2020-09-15"]], "M8[D]"), [[3e6], [1e6], [2e6]])
    future, quantity = futures_against(risk, state, tradable(Fixed(contracts=contracts), state))

    def gain(maturity, amount):
        return (amount * state.curve.discount(maturity) * np.expm1(-1e-7 * state.curve.days(maturity) / 252)).sum()

    assert gain(future.maturity, 1e5 * quantity) == pytest.approx(-gain(risk.maturity, risk.amount), rel=1e-6)
    assert (quantity < 0).all()
    assert any("beyond the last" in message for message in state.context.warnings) == ("F21" not in contracts)


def test_an_order_may_keep_a_barred_contract_but_not_add_to_it(tmp_path):
    market = with_volumes(tmp_path, [("2019-02-08", F20, 0)])
    kept = run(market, [SHORT_NOTE], strategies=[{"kind": FIXED, "min_volume": 1}])
    assert held(kept)["2019-02-11"] == {"DI1F20"}
    with pytest.raises(InputError, match=r"2019-02-11: it orders DI1F20, which its `contracts`"):
        run(market, [SHORT_NOTE], strategies=[{"kind": FIXED, "min_volume": 1, "growth": 1}])
    with pytest.raises(InputError, match="it orders DI1 2026-03-16"):
        run(HULL_WHITE, [NOTE], strategies=[{"kind": FIXED, "contracts": ["H"], "maturity": "2026-03-16"}])


def test_januaries_leave_a_july_zero_its_move_against_their_interpolation(invented_history):
    zero = {"kind": "di1_future", "start": "2015-01-05", "maturity": "N16", "end": "2015-12-01"}
    result = run(history(invented_history), [zero], strategies=delta(contracts=["F"], min_volume=1000))
    assert set(result.holdings.instrument) == {"DI1F16", "DI1F17"}
    table = DataDirectory(invented_history).table("di1_settlements")
    pu = table.pivot(index="date", columns="ticker", values="settlement_pu").loc["2015-01-05":"2015-12-01"]
    pu = pu[["DI1F16", "DI1N16", "DI1F17"]].to_numpy()
    days = Calendar.as_of(date(2015, 1, 5)).days(date(2016, 1, 4), np.array(["2016-07-01", "2017-01-02"], "M8[D]"))
    weight = days[0] / days[1]
    basis = pu[:-1, 1] * ((pu[1:] / pu[:-1]) @ [weight - 1, 1, -weight])
    assert (result.ledger.mtm + result.ledger.hedge_futures).to_numpy()[1:] == pytest.approx(basis, abs=1e-6)


@pytest.mark.parametrize(("days", "spread"), [(100, 2e-5), (252, 2e-5), (756, 4e-5), (2000, 6e-5)])
def test_a_spread_by_tenor_costs_its_move_in_the_pu(days, spread):
    state = market_kit.state(HULL_WHITE, "2026-01-02")
    costs = Costs.parse({"per_contract": 0.5, "rate_spread": {"5y": "0.006%", "1y": "0.002%"}})
    future = Di1Future(np.datetime64(state.calendar.add(state.date, days)))
    bid, ask = (1e5 / (1.12 + side * spread) ** (days / 252) for side in (1, -1))
    assert costs.per_future(future, state.curve)[0, 0] == pytest.approx(0.5 + (ask - bid) / 2, rel=1e-6)


@pytest.mark.parametrize("spread", ["-0.01%", {"1y": "-0.01%"}, {"soon": "0.01%"}, {}, {"1y": 12.5}])
def test_bad_spreads_are_refused(spread):
    with pytest.raises(InputError, match=r"^rate_spread: "):
        Costs.parse({"rate_spread": spread})
