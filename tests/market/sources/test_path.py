from datetime import date

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit
from simulator.errors import InputError
from simulator.market import Context

FLAT = {"kind": "path", "rate": "12%", "start": "2026-08-10"}
NOTE = kit.NOTE | {"maturity": "1y"}


def states(market, last):
    source = market_kit.source(market)
    return {str(state.date): state for state in source.states(source.start, date.fromisoformat(last), Context())}


def test_without_decisions_a_hedged_note_makes_nothing():
    ledger = kit.run(FLAT, [NOTE]).ledger
    assert len(ledger) == 253
    assert ledger[kit.LINES].sum(axis=1).to_numpy() == approx(0, abs=1e-6)


@pytest.mark.parametrize("move", [0.005, -0.005])
def test_a_surprise_pays_what_dv01_and_gamma_predict(move):
    ledger = kit.run(FLAT | {"decisions": {"2026-09-16": move}}, [NOTE], strategies=["unhedged", "delta"]).ledger
    ledger = ledger.assign(pnl=ledger[kit.LINES].sum(axis=1), date=ledger.date.astype(str))
    bare, hedged = (ledger[ledger.strategy == name].set_index("date") for name in ("unhedged", "delta"))
    n, accrued = 252 - 27, 1e6 * (2 * 1.12 ** (1 / 252) - 1) ** 27

    def note(rate):
        return accrued * (2 - (1 + rate) ** (-1 / 252)) ** n

    def pu(rate):
        return (1 + rate) ** (-n / 252)

    dv01 = (note(0.1201) - note(0.1199)) / 2
    gamma = note(0.1201) - 2 * note(0.12) + note(0.1199)
    assert bare.dv01["2026-09-16"] == approx(dv01, rel=6e-3)  # one day in 225 longer
    assert bare.pnl["2026-09-17"] == approx(note(0.12 + move) - note(0.12), rel=1e-9)
    assert bare.pnl["2026-09-17"] == approx(dv01 * move * 1e4 + gamma * (move * 1e4) ** 2 / 2, rel=1e-5)
    hedge = -dv01 / ((pu(0.1201) - pu(0.1199)) / 2)
    net_gamma = gamma + hedge * (pu(0.1201) - 2 * pu(0.12) + pu(0.1199))
    assert hedged.pnl["2026-09-17"] == approx(net_gamma * 50**2 / 2, rel=0.01)
    assert hedged.pnl[:"2026-09-16"].to_numpy() == approx(0, abs=1e-6)
    assert hedged.pnl.sum() == approx(hedged.pnl["2026-09-17"] / pu(0.12 + move), abs=1e-6)  # only interest follows


def test_a_decision_before_a_holiday_shows_on_the_next_banking_day():
    market = FLAT | {"start": "2023-10-30", "rate": "12.65%", "decisions": {"01/11/2023": "-0,50%"}}
    days = states(market, "2023-11-06").values()
    assert [day.curve.rate(date(2025, 1, 2)).item() for day in days] == approx([0.1265] * 3 + [0.1215] * 2)
    assert [day.cdi.item() for day in days] == approx([0.1265] * 4 + [0.1215])
    assert list(days)[-1].idi.item() == approx(1e5 * (1.1265**3 * 1.1215) ** (1 / 252), rel=1e-14)


@pytest.mark.parametrize(("move", "rate"), [("-1%", 0.11), ("0%", 0.12), ("-1.5%", 0.105)])
def test_only_the_unpriced_part_of_a_decision_moves_the_curve(move, rate):
    one_year = 1.12 ** (27 / 252) * 1.11 ** (225 / 252) - 1
    market = {"kind": "path", "start": "2026-08-10", "curve": {"27d": "12%", "1y": one_year}}
    days = states(market | {"decisions": {"2026-09-16": move}}, "2026-09-17")
    assert days["2026-09-17"].curve.rate(date(2027, 7, 1)).item() == approx(rate, abs=1e-12)


def test_the_cdi_ignores_a_sloping_curve():
    days = states({"kind": "path", "curve": {"5d": "12%", "1y": "15%"}}, "2026-03-02").values()
    assert np.ravel([day.cdi for day in days]) == approx(0.12)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"decisions": {"2026-09-16": -0.5}}, "ambiguous"),
        ({"decisions": {"2026-09-16": "1%", "16/09/2026": "1%"}}, "two decisions"),
        ({"decisions": {"2026-08-05": "1%"}}, "before the market's start"),
        ({"decisions": {"2026-09-07": "1%"}}, "not on a banking day"),
        ({"decisions": {"2026-09-16": "-150%"}}, "too large for a decision"),
        ({"vols": "proxy"}, "historical date"),
        ({}, "no IDI vol"),
    ],
)
def test_bad_input_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        kit.run(FLAT | fields, [kit.CALL])


def test_late_events_are_named():
    source = market_kit.source(FLAT | {"decisions": {"2026-09-16": "1%"}, "shocks": [{"date": "2026-09-17", "vol": 2}]})
    assert len(list(source.idle_events(date(2026, 9, 16)))) == 2
    assert not list(source.idle_events(date(2026, 9, 17)))
