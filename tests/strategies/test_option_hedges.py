"""`strip`, and the options of `delta_vega`."""

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit

MARKET = kit.HULL_WHITE | {"paths": 8}
JUMP = MARKET | {"shocks": [{"date": "25d", "parallel": "1.5%"}]}
SWAP = kit.NOTE | {"kind": "percent_cdi_swap"}


class Options:
    """Each day's options of the first lane, as sorted (strike, sign, quantity) rows."""

    def __init__(self):
        self.days = {}

    def on_rebalance(self, event):
        rows = []
        for name, slot in event.accounts[0].hedge.slots.items():
            if name != "futures" and (held := slot.position):
                parts = np.broadcast_arrays(held.instrument.strike, held.instrument.sign, held.quantity)
                rows += [row for row in zip(*(part[:, 0] for part in parts), strict=True) if row[2]]
        self.days[event.state.date] = sorted(rows)


def held(trades, strategy, market=MARKET):
    watcher = Options()
    kit.run(market, trades, [market_kit.CONTINUOUS_IMPLIED], [strategy], observers=[watcher])
    return list(watcher.days.values())


def errors(market, trades, strategies, **sections):
    outcomes = kit.run(market, trades, [market_kit.IMPLIED], strategies, **sections).outcomes
    return outcomes.groupby("strategy").hedging_error.apply(lambda error: np.sqrt((error**2).mean()))


@pytest.mark.parametrize(("trade", "rho", "quantity"), [(kit.NOTE, 2, 1), (kit.NOTE, 0.5, -3), (SWAP, 1.3, 1)])
def test_the_strip_is_the_curvature_of_the_payoff_and_is_traded_once(trade, rho, quantity):
    days = held([trade | {"percent": f"{rho:.0%}", "quantity": quantity}], "strip")
    strike, sign, amount = np.transpose(days[0])
    curvature = 1e6 * rho * (rho - 1) * (strike / 1e5) ** rho / strike**2
    assert amount == approx(-quantity * curvature * strike * np.log(strike[1] / strike[0]), rel=1e-4)
    assert sign.tolist() == [-1] * 20 + [1] * 21
    assert all(day == days[0] for day in days[:-1])


@pytest.mark.parametrize("every", [1, 4])
def test_members_get_a_strip_when_they_enter_and_lose_it_when_they_leave(every):
    late = SWAP | {"id": "late", "start": "2026-01-19", "end": "2026-02-20", "quantity": -1, "book": "b"}
    days = held([kit.NOTE | {"book": "b"}, late], {"kind": "strip", "every": every})
    assert [len(days[day]) for day in (0, 10, 12, 30, 40)] == [41, 41, 82, 82, 41]
    assert days[40] == days[0]


def test_a_book_is_hedged_on_its_net_risk_through_a_jump():
    trades = [kit.NOTE | {"book": "b"}, SWAP | {"book": "b", "percent": "150%", "quantity": -1}]
    assert len(held(trades, "strip")[0]) == 41
    error = errors(JUMP, trades, ["delta", "strip"])
    assert error["strip"] < error["delta"] / 5


@pytest.mark.parametrize("strategy", ["strip", {"kind": "delta_vega", "roll_band": "20%", "straddle": True}])
def test_a_rolling_start_equals_the_same_trade_alone(tmp_path, strategy):
    market = market_kit.invented_data(tmp_path) | {"shocks": [{"date": "2019-02-20", "parallel": "0.2%", "vol": 1.5}]}

    def outcomes(start):
        return kit.outcomes_of(
            market, [kit.NOTE | {"maturity": "30d", "start": start}], [market_kit.IMPLIED], [strategy]
        )

    rolling = outcomes({"from": "2019-02-11", "to": "2019-04-15", "every": 11})
    for lane in rolling.itertuples():
        assert lane.total == approx(outcomes(str(lane.start)[:10]).total[0], abs=1e-6)
        assert lane.hedge_options != 0


def test_without_vega_the_strip_is_a_delta_hedge():
    result = kit.run(MARKET, [kit.NOTE], strategies=["delta", "strip"])
    assert result.outcomes.total[:8].tolist() == result.outcomes.total[8:].tolist()
    assert result.summary.no_vega.tolist() == [False, True]


def test_a_straddle_hedges_as_calls_do_by_parity():
    error = errors(JUMP, [kit.NOTE], ["delta_vega", {"kind": "delta_vega", "id": "straddle", "straddle": True}])
    assert error["straddle"] == approx(error["delta_vega"], rel=1e-6)
    put, call = held([kit.NOTE], {"kind": "delta_vega", "straddle": True})[0]
    assert (put[1], call[1], put[2]) == (-1, 1, call[2])


def test_a_strike_is_kept_exactly_while_its_delta_is_in_the_band():
    from scipy.stats import norm

    days = held([kit.NOTE], {"kind": "delta_vega", "roll_band": "20%"})
    source = market_kit.source(MARKET)
    maturity = source.calendar(source.start).add(source.start, 63)
    states = list(source.states(source.start, maturity, market_kit.Context(np.arange(1))))
    rolls = 0
    for state, before, after in zip(states[1:60], days, days[1:], strict=False):
        forward, deviation = state.idi_forward(maturity).item(), state.idi_variance(maturity).item() ** 0.5
        rolled = abs(norm.cdf(np.log(forward / before[0][0]) / deviation + deviation / 2) - 0.5) >= 0.2
        assert after[0][0] == approx(forward if rolled else before[0][0], rel=1e-12)
        rolls += rolled
    assert 0 < rolls < 30


@pytest.mark.parametrize(("band", "spread", "warns"), [(0, "2%", True), ("25%", "2%", False), (0, 0, False)])
def test_a_daily_roll_warns_of_a_spread(band, spread, warns):
    strategy = {"kind": "delta_vega", "roll_band": band}
    result = kit.run(MARKET, [kit.NOTE], [market_kit.IMPLIED], [strategy], costs={"vol_spread": spread})
    assert ("roll_band" in str(result.warnings)) == warns
