from datetime import date

import numpy as np
import pandas as pd
import pytest

import simulator
from kit import CALL, HULL_WHITE, NOTE, VASICEK, history, run, scenario, strategy
from simulator.analysis.equity import sharpe
from simulator.conventions import Calendar
from simulator.errors import InputError
from simulator.runner import job
from simulator.spec import resolve_maturity

MONTHLY = {"from": "2015-01-15", "to": "2015-07-31", "every": "month"}
ALL = {"ledger_lanes": "all"}
COSTS = {"per_contract": 0.5, "per_option": 0.2, "rate_spread": "0.01%", "vol_spread": "3%"}
FUTURE = {"kind": "di1_future", "maturity": "quarter after 3m"}


@pytest.mark.parametrize(("maturity", "starts_a_chunk"), [("2m", 2560), ("2m", 2), ("5d", 2560)])
def test_the_equity_curve_is_the_whole_ledger_by_date(invented_history, monkeypatch, maturity, starts_a_chunk):
    monkeypatch.setattr(job, "_STARTS_A_CHUNK", starts_a_chunk)
    trades = [CALL | {"start": MONTHLY, "maturity": maturity, "quantity": -1000, "type": ["call", "put"]}]
    settings = history(invented_history), trades, ["market"], ["delta", "unhedged"]
    whole, bare = (run(*settings, costs=COSTS, output={"ledger_lanes": kept}) for kept in ("all", 0))
    pd.testing.assert_frame_equal(whole.equity, bare.equity)
    days = pd.DatetimeIndex(simulator.conventions.sessions(date(2015, 1, 1), date(2016, 1, 1)))
    for row in whole.summary.itertuples():
        own = f"trade == '{row.trade}' and strategy == '{row.strategy}'"
        ledger, curve = whole.ledger.query(own).groupby("date")["total"], whole.equity.query(own)
        pnl = ledger.sum()
        pnl = pnl.reindex(days[(days >= pnl.index[0]) & (days <= pnl.index[-1])], fill_value=0.0)
        drawdown = pnl.cumsum().clip(lower=0).cummax() - pnl.cumsum()
        assert list(curve["date"]) == list(pnl.index)
        assert list(curve["open"]) == list(ledger.size().reindex(pnl.index, fill_value=0))
        np.testing.assert_allclose(curve[["pnl", "equity", "drawdown"]].T, [pnl, pnl.cumsum(), drawdown], atol=1e-6)
        assert curve["equity"].iloc[-1] == pytest.approx(whole.outcomes.query(own)["total"].sum(), abs=1e-6)
        assert (row.sharpe, row.max_drawdown) == pytest.approx((252**0.5 * pnl.mean() / pnl.std(), drawdown.max()))


def test_the_sharpe_ratios_interval_holds_the_truth_19_times_in_20():
    draws = np.random.default_rng(1).standard_t(5, (1000, 1260)) / np.sqrt(5 / 3) + 1 / np.sqrt(252)
    assert 0.93 < np.mean([low < 1 < high for _, low, high in (sharpe(pnl, 63) for pnl in draws)]) < 0.97


def test_monthly_starts_are_each_months_first_session(invented_history):
    starts = run(history(invented_history), [NOTE | {"start": MONTHLY, "maturity": "2d"}]).outcomes["start"]
    assert list(starts.dt.strftime("%m-%d")) == ["02-02", "03-02", "04-01", "05-04", "06-01", "07-01"]


@pytest.mark.parametrize(
    ("maturity", "start", "expected"),
    [
        ("january after 1y", "2015-03-02", "2017-01-02"),
        ("quarter after 6m", "2015-03-02", "2015-10-01"),
        ("quarter after 1d", "2015-06-30", "2015-07-01"),
        ("quarter after 2d", "2015-06-30", "2015-10-01"),
        ("month after 1d", "2015-04-02", "2015-05-04"),
    ],
)
def test_the_next_contract_is_at_least_so_far_away(maturity, start, expected):
    assert str(resolve_maturity(maturity, date.fromisoformat(start), Calendar.latest())) == expected


@pytest.mark.parametrize(
    ("trade", "measure", "column"),
    [
        (FUTURE, "dv01", "dv01"),
        (NOTE, "dv01", "dv01"),
        (NOTE, "vega", "vega"),
        (CALL, "vega", "vega"),
        (CALL | {"strike": "25d"}, "premium", "value"),
    ],
)
@pytest.mark.parametrize("is_random", [False, True])
def test_each_lane_starts_with_its_size(invented_history, trade, measure, column, is_random):
    market = HULL_WHITE | {"paths": 6} if is_random else history(invented_history)
    sized = trade | {
        "start": "2026-02-02" if is_random else MONTHLY,
        "end": "3d",
        "quantity": -7,
        "size": {measure: 5e4},
    }
    result = run(market, [sized], [VASICEK], ["unhedged"], output=ALL)
    unit = run(market, [sized | {"size": None, "quantity": -1}], [VASICEK], ["unhedged"], output=ALL)
    firsts, of_one = (each.ledger.groupby("lane")[column].first() for each in (result, unit))
    assert list(firsts) == pytest.approx(list(5e4 * np.sign(of_one)))
    assert list(result.outcomes["total"]) == pytest.approx(list(unit.outcomes["total"] * 5e4 / of_one.abs()))


def test_a_sized_trade_keeps_its_first_days_quantity_on_the_desk(invented_history):
    stated = scenario(history(invented_history), [CALL | {"start": "2015-02-02", "size": {"vega": 5e4}}])
    value = simulator.run(stated).ledger.set_index("date")["value"]["2015-03-02"]
    assert simulator.price(stated, date="2015-03-02").json[0]["value"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("trade", "size", "message"),
    [
        ({"kind": "ltn", "maturity": "3m"}, {"vega": 1}, "has no vega"),
        (FUTURE, {"premium": 1}, "has no premium"),
        (NOTE | {"percent": "100%"}, {"dv01": 1}, "has no dv01"),
        (NOTE | {"kind": "percent_cdi_swap"}, {"premium": 1}, "has no premium"),
        (CALL, {"vega": 1, "dv01": 1}, "give one of"),
        (CALL, {"vega": -1}, "greater than 0"),
    ],
)
def test_a_size_that_cannot_be_met_is_refused(trade, size, message):
    with pytest.raises(InputError, match=message):
        run(HULL_WHITE, [trade | {"size": size}])


def paying(trades, market=HULL_WHITE):
    return [run(market, trades, ["market"], ["unhedged"], costs=COSTS | {"trades": pays}) for pays in (False, True)]


def test_a_trade_pays_its_entry_at_inception_and_its_exit_as_a_cost():
    free, paid = paying([CALL | {"quantity": -100, "end": "10d"}])
    # Half the bid-ask is the vega, which is for a point, times 3% of the vol.
    days = free.ledger.assign(cost=lambda rows: rows["vega"].abs() * 100 * rows["vol"] * 0.03 + 100 * 0.2)
    entry, exit_ = (list(days.groupby("lane")["cost"].nth(day)) for day in (0, -1))
    assert list(-paid.outcomes["inception"][:20]) == pytest.approx(entry)
    assert list(-paid.outcomes["costs"][:20]) == pytest.approx(exit_)
    assert list(paid.outcomes["hedging_error"] - paid.outcomes["costs_pv"]) == pytest.approx(
        list(free.outcomes["hedging_error"])
    )
    explained = paid.ledger.filter(like="explain_").sum(axis=1)
    assert list(explained) == pytest.approx(list(paid.ledger["total"]), abs=1e-6)


def test_a_later_member_pays_too_and_a_stated_price_or_the_markets_end_does_not():
    later = FUTURE | {"book": "b", "start": "2026-01-09", "quantity": 10}
    free, paid = paying([CALL | {"book": "b", "price": 100}, later], HULL_WHITE | {"end": "10d"})
    assert (paid.outcomes["inception"] - free.outcomes["inception"] < -5).all() and not paid.outcomes["costs"].any()
    assert list(paid.outcomes["hedging_error"]) == pytest.approx(list(free.outcomes["hedging_error"]))
    assert paid.ledger["explain_inception"][0] == free.ledger["explain_inception"][0]


def test_a_strategy_sees_the_total_so_far_before_its_orders():
    seen = []

    def rebalance(book, state):
        seen.append(book.pnl[0, 0])
        return [book.futures_against(book.deltas)]

    ledger = run(
        HULL_WHITE | {"paths": 1}, [CALL | {"price": 50}], ["market"], [strategy(rebalance)], costs=COSTS
    ).ledger
    assert seen == pytest.approx(list(ledger["total"].cumsum() - ledger["costs"])[:-1])


def steepener(data, **settings):
    dates = {"market.start": "2015-01-02", "market.end": "2015-04-30", "strategies.0.stop": 20_000}
    return simulator.run("steepener", data=data, threads=1, set=dates | settings)


def test_the_steepener_closes_when_its_loss_passes_the_stop_and_reads_no_later_data(invented_history, tmp_path):
    result = steepener(invented_history)
    held = result.ledger.query("strategy == 'no_stop'").set_index("date")
    closes_on = (held["total"].cumsum() - held["costs"] < -20_000).idxmax()
    assert held.index[0] < closes_on < held.index[-5]
    assert result.holdings.query("strategy == 'stop'")["date"].max() == held.index[held.index < closes_on][-1]
    assert held["hedge_dv01"].abs().max() < 30  # under a contract on each leg

    for path in invented_history.glob("*.*"):
        table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
        for name in {"settlement_rate", "settlement_pu"} & set(table):
            table.loc[pd.to_datetime(table["date"]) > closes_on, name] *= 0.9999
        table.to_csv(tmp_path / f"{path.name.partition('.')[0]}.csv", index=False)
    altered = steepener(tmp_path).ledger
    earlier = result.ledger["date"] <= closes_on
    pd.testing.assert_frame_equal(altered[earlier], result.ledger[earlier])
    assert not np.allclose(altered["total"], result.ledger["total"])


def test_strategies_with_no_trades_are_ranked_by_what_they_made(invented_history, tmp_path):
    result = steepener(invented_history)
    summary = result.summary.sort_values("rank")
    assert summary["total_mean"].is_monotonic_decreasing and summary.filter(like="charge").isna().all(axis=None)
    saved = result.save(tmp_path / "run")
    pd.testing.assert_frame_equal(simulator.load(saved).equity, result.equity)
    text = (saved / "report.html").read_text("utf-8").partition('id="provenance"')[0] + repr(result)
    assert "Sharpe ratio" in text and not any(word in text.lower() for word in ("hedging error", "break even", "score"))
    assert {"equity", "drawdown", "years"} < set(result.charts())


def test_on_paths_the_lead_of_a_strategy_is_tested():
    def holding(contracts):
        return strategy(lambda book, state: [simulator.Order("a", simulator.Di1Future(date(2027, 1, 4)), contracts)])

    market, costs = HULL_WHITE | {"start": "2026-01-02", "end": "10d"}, {"per_contract": 1000}
    result = run(market, [], ["market"], [holding(1), holding(3)], costs=costs)
    gaps = np.subtract(*result.outcomes["total"].to_numpy().reshape(2, -1))
    (pair,) = result._tables.extras["comparisons"].itertuples()
    assert list(result.summary["rank"]) == [1, 2] and result.equity.empty and "beyond noise" in result._repr_html_()
    assert (pair.score_difference, pair.se) == pytest.approx((gaps.mean(), gaps.std(ddof=1) / 8))


@pytest.mark.parametrize(
    ("command", "settings", "message"),
    [
        ("run", {"market": {"kind": "history"}}, "give both"),
        ("run", {"strategies": [{"kind": "delta"}]}, "none to hedge"),
        *((command, {}, "works on trades") for command in ("price", "daily", "quote", "optimise")),
    ],
)
def test_what_needs_trades_says_so(invented_history, command, settings, message):
    with pytest.raises(InputError, match=message):
        getattr(simulator, command)("steepener", data=invented_history, set=settings)


@pytest.mark.parametrize(("pays", "words"), [(True, "so did each trade"), (False, "the trades paid none")])
def test_the_report_gives_the_terms_of_a_back_test(invented_history, pays, words):
    text = repr(
        run(history(invented_history), [CALL | {"start": MONTHLY, "maturity": "3d"}], costs=COSTS | {"trades": pays})
    )
    assert words in text and "a vol premium cannot be measured" in text


def test_the_size_of_an_old_future_does_not_cost_a_book_its_quotes(invented_history):
    trades = [
        CALL | {"maturity": "F27"},
        {"kind": "di1_future", "maturity": "F27", "start": "2025-11-03", "size": {"dv01": 1}},
    ]
    assert "data's quotes" in simulator.price(scenario(history(invented_history), trades), date="2026-03-02").heading
