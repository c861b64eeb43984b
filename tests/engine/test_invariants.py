"""What must hold whatever the path."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from kit import CALL, HULL_WHITE, LINES, NOTE, VASICEK, history, outcomes_of, run
from simulator import Calendar, InputError
from simulator.engine import Ledger

COSTS = {"per_contract": 0.5, "rate_spread": "0.0025%", "vol_spread": "2%"}
ROLLING = {"from": date(2008, 9, 1), "to": date(2008, 12, 30), "every": 7}
ALL = ["unhedged", "delta", "delta_vega"]


@pytest.fixture(params=["hull_white", "history"])
def stage(request):
    """A market, and the start of its trades."""
    if request.param == "hull_white":
        return HULL_WHITE, {}
    return history(request.getfixturevalue("invented_history")), {"start": ROLLING}


class Auditor:
    """Values all that is held afresh from the market, and compares it with the lines."""

    def __init__(self):
        self.gaps = []

    def on_close(self, event):
        for account in event.accounts:
            wealth = account.ledger.trade_cash + account.ledger.hedge_cash
            for held in account.marks.portfolio.positions.values():
                unit = account.marks.method.value(held.instrument, held.fixings, event.state)
                wealth = wealth + (held.quantity * unit.value).sum(axis=0)
            if options := account.book.held("options"):
                wealth = wealth + (options.quantity * account.book.quote(options.instrument).value).sum(axis=0)
            self.gaps.append(abs(account.ledger.lines.sum(axis=0) - wealth).max())


def test_the_lines_equal_what_is_held_plus_both_accounts_on_every_day(stage):
    market, start = stage
    auditor = Auditor()
    trades = [NOTE | start | {"price": 1_000_000}, CALL | start | {"quantity": -50, "end": "40d"}]
    result = run(market, trades, [VASICEK], ALL, costs=COSTS, observers=[auditor], output={"ledger_lanes": "all"})
    assert len(auditor.gaps) > 300
    assert max(auditor.gaps) < 1e-6
    summed = result.ledger.groupby(["trade", "strategy", "lane"], observed=True)[[*LINES, "total"]].sum()
    np.testing.assert_allclose(summed, result.outcomes[[*LINES, "total"]], atol=1e-6)


def test_the_ledger_notices_a_holding_that_was_never_paid_for():
    ledger, one = Ledger(3), np.ones((1, 3))
    ledger.margin(one, 0.9 * one, 0.8 * one, one)
    assert ledger.close(0 * one, 0 * one)
    assert not ledger.close(0 * one, one)


def test_a_note_at_100_percent_makes_nothing(stage):
    market, start = stage
    result = run(market, [NOTE | start | {"percent": "100%"}], ["market", VASICEK], ALL)
    assert result.outcomes["mtm"].min() > 10_000
    assert result.outcomes["total"].abs().max() < 1e-6
    assert result.ledger["total"].abs().max() < 1e-6


def test_a_note_that_matures_between_sessions_makes_nothing_at_100_percent(invented_history):
    note = NOTE | {"percent": "100%", "start": date(2014, 12, 1), "maturity": date(2014, 12, 24)}
    outcome = outcomes_of(history(invented_history), [note]).iloc[0]
    cdi = pd.read_csv(invented_history / "cdi.csv").query("'2014-12-01' <= date < '2014-12-24'")["rate"]
    assert outcome["end"] == pd.Timestamp("2014-12-26")
    assert outcome["mtm"] == pytest.approx(1e6 * (np.prod((1 + cdi) ** (1 / 252)) - 1), abs=1e-6)
    assert outcome["total"] == pytest.approx(0, abs=1e-6)


def test_a_hedged_zero_that_matures_with_a_listed_contract_makes_nothing(stage):
    market, start = stage
    zero = NOTE | start | {"percent": "0%", "maturity": "J09" if start else "J26"}
    outcomes = outcomes_of(market, [zero], strategies=["unhedged", "delta"]).set_index("strategy")
    assert outcomes.loc["unhedged", "total"].abs().max() > 500
    assert outcomes.loc["delta", "total"].abs().max() < 1e-6


@pytest.mark.parametrize("trade", [NOTE, CALL, {"kind": "di1_future", "maturity": "3m", "price": "13%"}])
def test_long_plus_short_is_zero(stage, trade):
    market, start = stage
    pair = [trade | start | {"id": "long", "quantity": 3}, trade | start | {"id": "short", "quantity": -3}]
    outcomes = outcomes_of(market, pair, [VASICEK], ALL)
    long, short = (outcomes.query(f"trade == '{side}'")[LINES].to_numpy() for side in ("long", "short"))
    assert abs(long).max() > 100
    np.testing.assert_allclose(long + short, 0, atol=1e-7)


def test_call_less_put_is_the_forward(stage):
    market, start = stage
    legs = [CALL | start | {"id": kind, "type": kind, "strike": "13%"} for kind in ("call", "put")]
    result = run(market, legs, ["market", VASICEK])
    for method in ("market", "vasicek"):
        call, put = (result.ledger.query(f"trade == '{kind}' and method == '{method}'") for kind in ("call", "put"))
        terms = result.outcomes.query(f"trade == 'call' and method == '{method}'").set_index("lane").loc[call["lane"]]
        alive = call["rate"].notna().to_numpy()
        days = Calendar.latest().days(*(x.to_numpy("datetime64[D]") for x in (call["date"], terms["maturity"])))
        forward = call["idi"].to_numpy() - terms["strike"].to_numpy() / (1 + call["rate"].to_numpy()) ** (days / 252)
        np.testing.assert_allclose(
            (call["value"].to_numpy() - put["value"].to_numpy())[alive], forward[alive], atol=1e-7
        )


def test_altering_the_market_after_a_day_changes_no_row_up_to_it(invented_history, tmp_path):
    day = "2008-10-21"
    settlements = pd.read_csv(invented_history / "di1_settlements.csv.gz").query("'2008' < date < '2009-06'")
    cdi = pd.read_csv(invented_history / "cdi.csv")
    results = []
    for shock in (0.0, 0.01):
        folder = tmp_path / str(shock)
        folder.mkdir()
        moved = 1e5 * (settlements["settlement_pu"] / 1e5) ** (1 + shock * (settlements["date"] > day))
        settlements.assign(settlement_pu=moved).to_csv(folder / "di1_settlements.csv", index=False)
        # The day's own CDI is published after the close, so it is altered too.
        cdi.assign(rate=cdi["rate"] + shock * (cdi["date"] >= day)).to_csv(folder / "cdi.csv", index=False)
        market = history(folder, idi={"date": date(2008, 1, 2), "value": 100_000})
        methods = ["market", {"kind": "vasicek", "alpha": 0.3, "estimate": "implied"}]
        results.append(run(market, [NOTE | {"start": ROLLING}, CALL | {"start": ROLLING}], methods, ALL, costs=COSTS))
        shutil.rmtree(folder)
    for table in ("ledger", "holdings"):
        before, after = (getattr(result, table) for result in results)
        early = [each[each["date"] <= day].reset_index(drop=True) for each in (before, after)]
        assert len(early[0]) > 500
        pd.testing.assert_frame_equal(*early, check_exact=True)
        assert not before.equals(after)


def test_a_rolling_start_is_the_same_as_that_start_alone(invented_history):
    strategies = ["delta_vega", {"kind": "delta", "every": 5, "band": 0.2, "whole_contracts": True}]
    trade = CALL | {"quantity": 40}
    rolled = run(history(invented_history), [trade | {"start": ROLLING}], [VASICEK], strategies, costs=COSTS)
    start = rolled.outcomes.query("lane == 5")["start"].iloc[0].date()
    alone = run(history(invented_history), [trade | {"start": start}], [VASICEK], strategies, costs=COSTS)
    for table in ("outcomes", "ledger", "holdings"):
        lane, own = (
            each.drop(columns="lane") for each in (getattr(rolled, table).query("lane == 5"), getattr(alone, table))
        )
        pd.testing.assert_frame_equal(lane.reset_index(drop=True), own, atol=1e-6)


def test_a_finished_lane_stops_accruing(invented_history):
    outcomes = outcomes_of(history(invented_history), [NOTE | {"start": ROLLING, "end": "20d"}])
    first = outcomes.iloc[0]
    alone = outcomes_of(history(invented_history, end=first["end"].date()), [NOTE | {"start": first["start"].date()}])
    assert not outcomes["matured"].any()
    np.testing.assert_allclose(
        alone[[*LINES, "total_pv"]].iloc[0], first[[*LINES, "total_pv"]].astype(float), atol=1e-7
    )


def test_rolling_starts_need_history():
    with pytest.raises(InputError, match="rolling starts need history"):
        run(HULL_WHITE, [NOTE | {"start": {"from": date(2026, 1, 2), "to": date(2026, 2, 2)}}])
