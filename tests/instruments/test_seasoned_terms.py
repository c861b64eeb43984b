"""A term that was agreed on one day is read on that day, wherever the market starts."""

import pytest

import kit
import simulator

BONDS = [
    {"kind": "ltn", "maturity": "2029-01-01"},
    {"kind": "ntnf", "maturity": "2031-01-01"},
    {"kind": "fixed_note", "maturity": "2028-06-15", "fixed_rate": "14%", "coupons": "6m"},
]


def price(market, trade, day):
    return simulator.price(kit.scenario(market, [trade]), date=day).json[0]


@pytest.mark.parametrize("bond", BONDS)
def test_a_yield_is_that_of_the_bonds_own_start(invented_history, bond):
    held = bond | {"start": "2025-06-10", "yield": "13.6%"}
    markets = [kit.history(invented_history, start=day) for day in ("2025-06-10", "2026-03-02", "2026-03-16")]
    assert price(markets[0], held, "2025-06-10")["yield"] == pytest.approx(0.136)
    values = [price(market, held, "2026-03-16")["value"] for market in markets]
    assert values == pytest.approx([values[0]] * 3, rel=1e-13)


@pytest.mark.parametrize("bond", BONDS)
@pytest.mark.parametrize("start", ["2025-06-10", "2026-03-13"])
def test_yield_date_moves_it_to_another_day(invented_history, bond, start):
    held = bond | {"start": "2025-06-10", "yield": "13.6%", "yield_date": "2026-03-16"}
    assert price(kit.history(invented_history, start=start), held, "2026-03-16")["yield"] == pytest.approx(0.136)


@pytest.mark.parametrize("dates", [{"start": "2025-06-07"}, {"start": "1999-06-07"}, {"yield_date": "2027-01-04"}])
def test_a_yield_without_its_days_curve_is_refused(invented_history, dates):
    market = kit.history(invented_history, start="2026-03-02")
    with pytest.raises(simulator.InputError, match=r"the market has no curve for that day|CDI of 1999-06-07"):
        price(market, BONDS[0] | dates | {"yield": "13.6%"}, "2026-03-02")


def test_a_swap_that_began_before_the_market_must_state_its_rate(invented_history):
    swap = {"kind": "percent_cdi_swap", "start": "2025-11-03", "maturity": "F30"}
    with pytest.raises(simulator.InputError, match="give the `fixed_rate`"):
        price(kit.history(invented_history, start="2026-03-02"), swap, None)
    new = price(kit.history(invented_history), swap, None)
    assert (new["value"], new["terms"]["percent"]) == (pytest.approx(0, abs=1e-6), 1)
