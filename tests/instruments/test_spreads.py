import math

import pandas as pd
import pytest

import kit
import market_kit
from simulator.errors import InputError
from simulator.instruments.idi_option import IdiOptionTrade

NOTE = {"kind": "percent_cdi_note", "maturity": "2y", "percent": "150%"}
CIR = {"kind": "cir", "alpha": 0.3, "theta": "11%", "sigma": "6%"}


def value(trade, method="market"):
    return market_kit.price(kit.HULL_WHITE, trade, method)["value"]


@pytest.mark.parametrize(("rounding", "paid", "within"), [("exchange", 1_152_730_454, 0.005), ("none", None, 0.01)])
def test_cdi_plus_two_percent_in_2023(shared_data, rounding, paid, within):
    if paid is None:
        cdi = pd.read_csv(next(shared_data.glob("cdi.csv*"))).query("'2023-01-02' <= date < '2024-01-02'").rate
        paid = 1e9 * ((1 + cdi) ** (1 / 252)).prod() * 1.02 ** (249 / 252)
    note = NOTE | {"start": "2023-01-02", "maturity": "2024-01-02", "percent": "100%", "spread": "2%", "notional": 1e9}
    outcome = kit.outcomes_of(kit.history(shared_data, rounding=rounding), [note], strategies=["unhedged"]).iloc[0]
    assert outcome.premium + outcome.mtm == pytest.approx(paid, abs=within)


@pytest.mark.parametrize("method", ["market", kit.VASICEK, CIR])
def test_a_spread_scales_the_note(method):
    assert value(NOTE | {"spread": "2%"}, method) == pytest.approx(value(NOTE, method) * 1.02**2, rel=1e-12)


@pytest.mark.parametrize("method", ["market", kit.VASICEK, CIR])
def test_a_note_discounted_at_its_own_percentage_is_at_par(method):
    assert value(NOTE | {"discount_percent": "150%"}, method) == pytest.approx(1e6, rel=1e-12)


def test_discount_percent_against_the_closed_form():
    note, daily = NOTE | {"discount_percent": "110%"}, 1.12 ** (1 / 252) - 1
    plain = 1e6 * ((1 + 1.5 * daily) / (1 + 1.1 * daily)) ** 504
    variance = 0.02**2 / (2 * 0.3**3) * (1.2 - 3 + 4 * math.exp(-0.6) - math.exp(-1.2))
    assert value(note) == pytest.approx(plain, rel=1e-11)
    assert value(note, kit.CONTINUOUS) == pytest.approx(plain * math.exp(1.4 * 0.4 * variance / 2), rel=1e-11)
    like = NOTE | {"percent": "140%"}
    assert value(note, CIR) / plain == pytest.approx(value(like, CIR) / value(like), rel=1e-11)


def test_a_swaps_par_rate_includes_its_spread():
    swap = {"kind": "percent_cdi_swap", "maturity": "3m", "percent": "100%", "spread": "2%"}
    outcomes = kit.outcomes_of(kit.HULL_WHITE, [swap])
    assert outcomes.fixed_rate[0] == pytest.approx(1.12 * 1.02 - 1, rel=1e-10)
    assert outcomes.hedging_error.abs().max() < 1e-5


def test_the_strip_follows_spread_and_discount_percent():
    def strip(note):
        holdings = kit.run(kit.HULL_WHITE | {"paths": 2, "end": "2d"}, [note], [kit.VASICEK], ["strip"]).holdings
        options = holdings[holdings.instrument.str.startswith("IDI")]
        return (options.quantity / options.quantity.sum()).tolist()

    expected = strip(NOTE | {"percent": "140%"})
    assert len(expected) >= 41
    assert strip(NOTE | {"discount_percent": "110%", "spread": "2%"}) == pytest.approx(expected, rel=1e-9)


def test_an_idi_option_by_ticker():
    option = IdiOptionTrade.parse({"ticker": " idif16p197000"})
    assert (option.maturity, option.type, option.strike) == ("F16", "put", 197_000)
    assert IdiOptionTrade.parse(option.model_dump(mode="json", exclude_none=True, exclude={"id"})) == option
    assert IdiOptionTrade.parse({"ticker": "IDIF16P197000", "maturity": "2016-01-04"}).strike == 197_000
    for fault in ({"type": "call"}, {"strike": 198_000}, {"maturity": "F17"}, {"ticker": "IDIF16"}):
        with pytest.raises(InputError, match="ticker"):
            IdiOptionTrade.parse({"ticker": "IDIF16P197000"} | fault)
