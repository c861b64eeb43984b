import json
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import simulator
from kit import CALL, HULL_WHITE, NOTE, VASICEK, history, run, scenario
from simulator.cli import main
from simulator.errors import InputError

MARKET = HULL_WHITE | {"kind": "stochastic_vol", "paths": 8000}
SOLD = NOTE | {"maturity": "2m", "notional": 1e8, "quantity": -1}
COSTS = {"per_contract": 0.5, "rate_spread": "0.0025%"}
NO_ROWS = {"ledger_lanes": 0}


def test_on_a_simulated_market_it_is_that_markets_run_and_price():
    stated = scenario(MARKET, [SOLD], [VASICEK, "market"], ["delta"], costs=COSTS, output=NO_ROWS)
    readout, summary = simulator.quote(stated), simulator.run(stated).summary.query("method == 'vasicek'").iloc[0]
    (quote,), (model, formula) = readout.json, simulator.price(stated, by="book").json
    assert (quote["value"], quote["reserve"]) == pytest.approx((formula["value"], model["value"] - formula["value"]))
    assert quote["ticket"] == [row for row in model["ladder"] if row["contracts"]] != []
    for name in ("charge_mean", "charge_95", "charge_95_low", "charge_95_high"):
        assert quote[name] == pytest.approx(summary[name], abs=1e-4)
    assert (quote["history"], quote["solved"]) == (None, None)
    assert "19 times in 20" in repr(readout) and "History is absent" in repr(readout)


@pytest.mark.parametrize("market", [HULL_WHITE, MARKET | {"vol_of_vol": 0}])
def test_a_constant_vols_charge_is_only_that_markets_figure(market, tmp_path):
    stated = scenario(market | {"paths": 200}, [SOLD | {"maturity": "5d"}])
    page = (simulator.run(stated).save(tmp_path / "run") / "report.html").read_text("utf-8")
    assert "19 times" not in page + repr(simulator.quote(stated)) and "dihedge quote" in page


@pytest.mark.parametrize(
    ("trade", "key"),
    [
        (SOLD | {"price": 101_000_000}, "percent"),
        (SOLD | {"price": 102_000_000, "quantity": 1}, "spread"),
        ({"kind": "percent_cdi_swap", "maturity": "2m", "percent": "150%", "notional": 1e8}, "fixed_rate"),
        (CALL | {"maturity": "2m", "quantity": -100, "price": 20}, "strike"),
    ],
)
def test_the_solved_term_loses_on_one_fresh_path_in_twenty(trade, key):
    solved = simulator.quote(scenario(MARKET, [trade], [VASICEK], costs=COSTS), solve=key).json[0]["solved"]
    again = {"price": 0} | trade | {key: solved}
    outcomes = run(MARKET | {"seed": 99, "paths": 20_000}, [again], [VASICEK], costs=COSTS, output=NO_ROWS).outcomes
    assert 0.04 < (outcomes["total_pv"] < 0).mean() < 0.06


@pytest.mark.parametrize(
    "trade", [SOLD | {"maturity": "22d"}, CALL | {"maturity": "22d", "strike": "30d", "quantity": -100}]
)
def test_on_history_it_is_the_run_of_that_days_market_beside_the_past(invented_history, trade):
    day = date(2007, 6, 1)
    readout = simulator.quote(scenario(history(invented_history), [trade], costs=COSTS), date=day)
    (quote,), (past,) = readout.json, [each.history for each in readout.quotes]
    starts = {
        "from": past.dates[0].astype("datetime64[D]").item(),
        "to": past.dates[-1].astype("datetime64[D]").item(),
        "every": "month",
    }
    real = run(
        history(invented_history, vols="proxy"), [trade | {"start": starts}], costs=COSTS, output=NO_ROWS
    ).outcomes
    errors = real["hedging_error"] * quote["notional"] / real["notional"]
    assert real["end"].max() <= np.datetime64(day) and quote["history"]["starts"] == len(real) > 10
    assert [quote["history"][name] for name in ("mean", "worst", "beyond")] == pytest.approx(
        [errors.mean(), errors.min(), (errors < -quote["charge_95"]).mean()], rel=1e-3
    )
    # The charge is that market's own, with any gap to today's real value that is against the seller.
    (price,) = simulator.price(scenario(history(invented_history), [trade]), date=day).json
    terms = {name: price["terms"][name] for name in trade.keys() & {"strike"}}
    market = {"kind": "stochastic_vol", "curve": day, "data": str(invented_history), "seed": 5}
    fresh = run(market, [trade | terms], costs=COSTS, output=NO_ROWS).outcomes
    gap = min(fresh["premium"][0] - price["value"], 0)
    assert 0.04 < (fresh["hedging_error"] + gap < -quote["charge_95"]).mean() < 0.06


@pytest.mark.parametrize("quantity", [-100, 100])
def test_an_option_hedged_by_itself_is_charged_nothing(invented_history, quantity):
    trade = CALL | {"maturity": "10d", "quantity": quantity}
    (quote,) = simulator.quote(scenario(history(invented_history), [trade], ["market"], ["delta_vega"])).json
    assert abs(quote["charge_mean"]) < 0.02 * abs(quote["value"])


def test_a_credit_spread_is_not_given_away(invented_history):
    note = NOTE | {"maturity": "10d", "percent": "100%", "notional": 1e8, "discount_spread": "2%"}
    readout = simulator.quote(scenario(history(invented_history), [note], ["market"]))
    (quote,) = readout.json
    assert quote["credit_margin"] == pytest.approx(1e8 * (1 - 1.02 ** (-10 / 252)))
    assert (quote["charge_95"], quote["history"]["beyond"]) == pytest.approx((0, 0), abs=1e-3)
    assert "neither default" in repr(readout)


def test_a_charge_that_history_refutes_is_not_called_19_in_20(invented_history):
    readout = simulator.quote(scenario(history(invented_history), [SOLD | {"maturity": "10d"}]))
    (quote,) = readout.quotes
    for beyond, is_believed in (0.05, True), (0.5, False):
        past = replace(quote.history, beyond=beyond)
        assert ("19 times in 20" in repr(replace(readout, quotes=[replace(quote, history=past)]))) == is_believed


def test_the_command_quotes_a_book_and_writes_its_page(tmp_path, capsys):
    settings = [
        "market.paths=200",
        "trades.0.book=b",
        "trades.1.book=b",
        "trades.0.maturity=10d",
        "trades.1.maturity=5d",
    ]
    assert main(["quote", "demo", *(f"--set={each}" for each in settings), "--json", "--out", str(tmp_path)]) == 0
    (quote,) = json.loads(capsys.readouterr().out)
    assert (quote["trade"], quote["maturity"]) == ("b", "2026-01-16")
    assert "b, maturing on 2026-01-16" in (tmp_path / "quote.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("market", "trade", "settings", "message"),
    [
        (MARKET, SOLD, {"solve": "percent"}, "no `price`"),
        (MARKET, SOLD, {"solve": "notional"}, "not a term to solve for"),
        (MARKET, SOLD, {"solve": "strike"}, "there is no such"),
        (MARKET | {"paths": 200}, SOLD | {"price": 1}, {"solve": "percent"}, "no percent from 0 to 5"),
        (MARKET, {"kind": "percent_cdi_swap", "maturity": "2m", "percent": "150%"}, {"solve": "percent"}, "no `fixed_"),
        ({"kind": "history"}, SOLD | {"start": "2007-05-02"}, {"date": "2007-06-01", "solve": "percent"}, "agreed"),
        (MARKET, SOLD, {"date": "2026-03-02"}, "only on its first day"),
        (MARKET | {"paths": 20}, SOLD, {}, "too few"),
        ({"kind": "path", "rate": "12%"}, SOLD, {}, "one path"),
        ({"kind": "history"}, SOLD, {"date": "2001-09-03"}, "need 252 sessions"),
    ],
)
def test_refusals(invented_history, market, trade, settings, message):
    with pytest.raises(InputError, match=message):
        simulator.quote(scenario(market, [trade]), data=invented_history, **settings)


def test_it_speaks_the_scenarios_language():
    stated = scenario(MARKET | {"paths": 200}, [SOLD | {"maturity": "5d"}], output={"language": "pt-BR"})
    readout = simulator.quote(stated)
    assert "19 vezes em 20" in repr(readout) and "o mercado do cenário é simulado" in repr(readout)
    assert not re.search(r"\b(the|of|is|its|on)\b", repr(readout))
    assert readout.json[0]["no_history"] == "the scenario's market is simulated"
