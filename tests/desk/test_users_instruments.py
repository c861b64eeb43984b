"""A user's own instruments on the morning sheet, beside the built-in ones that have the same cash flows."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import kit
import simulator
from simulator import Di1Future, InputError, Instrument, MarketMethod, MaturingTrade, Order, Risk, Valuation

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "coupon_bond.py"
COUPON = 48.80885  # 10% a year, as the Treasury rounds it
BOND = {"kind": f"{EXAMPLE}:BondTrade", "fixed_rate": (1 + COUPON / 1000) ** 2 - 1}
NTNF = {"kind": "ntnf"}
BONDS = [
    {"id": "long", "maturity": "F29", "quantity": 30_000, "discount_spread": "0.5%", "start": "2025-03-10"},
    {"id": "short", "maturity": "F26", "quantity": -10_000, "start": "2025-12-01"},
]


def assert_alike(ours, theirs, place="", **tolerance):
    """Compare two nested records in everything but the name of a trade's kind."""
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), place
        for key in theirs.keys() - {"kind"}:
            assert_alike(ours[key], theirs[key], f"{place}/{key}", **tolerance)
    elif isinstance(theirs, list):
        for our_row, their_row in zip(ours, theirs, strict=True):
            assert_alike(our_row, their_row, place, **tolerance)
    else:
        assert ours == (pytest.approx(theirs, **tolerance) if isinstance(theirs, float) else theirs), place


def sheet(data, trades, day):
    (book,) = simulator.daily(kit.scenario(kit.history(data, start="2025-12-01"), trades), date=day).json
    return book | {"events": sorted(book["events"], key=lambda event: (event["date"], event["member"] or ""))}


@pytest.mark.parametrize("day", ["2025-12-15", "2026-01-02", "2026-03-16"])
def test_the_example_bond_has_the_sheet_of_an_ntnf(invented_history, day):
    ours, built_in = (sheet(invented_history, [kind | terms for terms in BONDS], day) for kind in (BOND, NTNF))
    assert_alike(ours, built_in, rel=1e-9, abs=1e-6)
    assert ours["var"] > 0 > ours["cs01"]
    assert any(row["contracts"] for row in ours["ladder"])


def test_its_coupon_is_announced_and_then_paid(invented_history):
    trades = [BOND | terms for terms in BONDS]
    eve = sheet(invented_history, trades, "2025-12-30")
    events = {event["member"]: (event["date"], event["event"], event["amount"]) for event in eve["events"]}
    assert events["long"] == ("2026-01-02", "coupon", pytest.approx(30_000 * COUPON))
    assert events["short"] == ("2026-01-02", "maturity", pytest.approx(-10_000 * (1000 + COUPON)))
    before, after = eve["members"][0], sheet(invented_history, trades, "2026-01-02")["members"][0]
    assert after["mtm"] == pytest.approx(after["value"] - before["value"] + 30_000 * COUPON)


def test_it_runs_as_an_ntnf_on_paths_and_on_rolling_starts(invented_history):
    rolling = {"start": {"from": "2025-06-02", "to": "2025-07-31", "every": 10}, "maturity": "F26"}
    for market, terms in ((kit.HULL_WHITE, {"maturity": "F27"}), (kit.history(invented_history), rolling)):
        ours, built_in = (kit.run(market, [kind | terms]).ledger for kind in (BOND, NTNF))
        columns = [*kit.LINES, "value", "dv01", "explain_theta", "explain_residual"]
        np.testing.assert_allclose(ours[columns], built_in[columns], atol=1e-5)


def priced_as_a_zero(**methods):
    """A trade in a new instrument with these methods."""
    kind = dataclass(frozen=True, eq=False)(type("Mine", (Instrument,), methods))
    MarketMethod.prices(kind)(
        lambda method, own, fixings, state: Valuation(state.curve.discount(own.maturity), Risk(own.maturity, 1.0))
    )

    class Trade(MaturingTrade):
        instrument = kind

        def resolve(self, state):
            return kind(self.expiry(state.date, state.calendar))

    return Trade(maturity="3d")


@pytest.mark.parametrize("returned", [None, 5, [1000.0], [(1000.0, "2026-02-02")], [("soon", 1.0)]])
def test_cash_flows_that_are_not_pairs_are_refused(returned):
    with pytest.raises(InputError, match=r"Mine.fixed_cash_flows .* \(date, amount\) pairs"):
        kit.run(kit.HULL_WHITE, [priced_as_a_zero(fixed_cash_flows=lambda self, state: returned)])


def test_an_instrument_that_pays_nothing_is_refused():
    with pytest.raises(InputError, match="neither `payoff` nor `fixed_cash_flows`"):
        kit.run(kit.HULL_WHITE, [priced_as_a_zero()])


@dataclass(frozen=True, eq=False)
class Future(Instrument):
    """A DI1, written anew."""

    is_margined = True

    def margin_price(self, state):
        return 100_000 * state.curve.discount(self.maturity)

    def first_fixings(self, state):
        return {"price": self.margin_price(state), "margin": np.zeros((self.rows, 1))}

    def fix(self, fixings, state):
        price = self.margin_price(state)
        return {"price": price, "margin": price - fixings["price"] * state.accrual.factor}

    def daily_flow(self, fixings):
        return fixings["margin"]

    def payoff(self, fixings, state):
        return np.zeros((1, 1))


class FutureTrade(MaturingTrade):
    instrument = Future

    def resolve(self, state):
        return Future(self.expiry(state.date, state.calendar))


@MarketMethod.prices(Future)
def price_future(method, future, fixings, state):
    return method.value(Di1Future(future.maturity), {}, state)


def test_a_users_future_has_the_margin_and_var_of_a_di1(invented_history):
    terms = {"id": "future", "maturity": "F28", "quantity": -100}
    ours = sheet(invented_history, [FutureTrade(**terms)], "2026-03-16")
    built_in = sheet(invented_history, [terms | {"kind": "di1_future"}], "2026-03-16")
    assert_alike(ours, built_in, rel=1e-12, abs=1e-6)
    assert ours["pnl"]["margin"] != 0 < ours["var"]


def test_a_users_future_is_refused_as_a_hedge():
    strategy = kit.strategy(lambda book, state: [Order("own", Future(book.deltas.maturity), 1.0)])
    with pytest.raises(InputError, match="margined only in DI1s"):
        kit.run(kit.HULL_WHITE, [kit.NOTE], strategies=[strategy])
