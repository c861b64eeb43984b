"""An instrument that pays before it matures."""

from dataclasses import dataclass

import numpy as np
import pytest

import market_kit
from kit import HULL_WHITE, run
from simulator import Instrument, MarketMethod, MaturingTrade, Risk, Valuation

ONE_PATH = HULL_WHITE | {"paths": 1}


@dataclass(frozen=True, eq=False)
class Bond(Instrument):
    """Pays 100 on its coupon date, and 1,000 at maturity."""

    coupon: np.ndarray

    def first_fixings(self, state):
        return {"due": np.zeros((1, 1))}

    def fix(self, fixings, state):
        return {"due": 100.0 * (self.coupon == state.day)}

    def daily_flow(self, fixings):
        return fixings["due"]

    def payoff(self, fixings, state):
        return np.full((1, 1), 1000.0)


class BondTrade(MaturingTrade):
    instrument = Bond

    def resolve(self, state):
        return Bond(self.expiry(state.date, state.calendar), state.calendar.add(state.date, 5))


@MarketMethod.prices(Bond)
def price(method, bond, fixings, state):
    coupon = 100.0 * (bond.coupon > state.day)
    value = coupon * state.curve.discount(bond.coupon) + 1000 * state.curve.discount(bond.maturity)
    return Valuation(value, Risk.join([Risk(np.maximum(bond.coupon, state.day), coupon), Risk(bond.maturity, 1000.0)]))


def bond(**settings):
    return BondTrade(maturity="10d", **settings)


def test_a_coupon_is_pnl_but_no_part_of_the_value():
    ledger = run(ONE_PATH, [bond()], strategies=["unhedged"]).ledger
    assert ledger["value"][5] == pytest.approx(1000 / (1 + ledger["rate"][5]) ** (5 / 252))
    assert ledger["value"][10] == 1000
    assert ledger["mtm"].sum() == pytest.approx(1100 - ledger["value"][0])
    (member,) = run(ONE_PATH, [bond(book="b")], strategies=["unhedged"]).positions.itertuples()
    assert (member.value, member.mtm) == pytest.approx((1000, ledger["mtm"].sum()))


def test_a_bond_has_no_theta_on_the_eve_of_its_coupon():
    assert market_kit.price(ONE_PATH, bond(), day="2026-01-08")["greeks"]["theta"] == pytest.approx(0, abs=1e-9)
    ledger = run(HULL_WHITE, [bond()], strategies=["unhedged"]).ledger
    assert ledger["explain_theta"].abs().max() < 1e-3 < ledger["explain_delta"].abs().max()
    np.testing.assert_allclose(ledger.filter(like="explain_").sum(axis=1), ledger["total"], atol=1e-10)


def test_the_notional_of_an_instrument_without_a_face_is_not_guessed(tmp_path):
    result = run(ONE_PATH, [bond()], strategies=["unhedged"])
    assert result.outcomes["notional"].isna().all()
    assert "Bond defines no `face`" in result.warnings[0]
    assert "nan" not in (result.save(tmp_path / "run") / "report.html").read_text("utf-8").split("<script")[0].split()
