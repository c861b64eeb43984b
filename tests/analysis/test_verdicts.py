"""A rank, a verdict or a charge says no more than the lanes know."""

import warnings

import numpy as np
import pytest
from scipy.stats import binom

import kit
import simulator
from simulator.analysis.intervals import quantile_bounds
from simulator.cli import main

LOW_VOL = kit.VASICEK | {"id": "low_vol", "sigma": "1.5%"}
NO_ROWS = {"ledger_lanes": 0}


@pytest.mark.parametrize("fee", [2, 10, 50])
def test_a_wrong_price_cannot_pay_for_a_cost(fee):
    def summary(side):
        trades, costs = [kit.NOTE | {"notional": 1e8, "quantity": side}], {"per_contract": fee / 100}
        result = kit.run(kit.HULL_WHITE, trades, [kit.VASICEK, LOW_VOL], costs=costs, output=NO_ROWS)
        return result.summary, result.outcomes

    (bought, lanes), (sold, _) = summary(1), summary(-1)
    plain = [
        np.sqrt(((own.hedging_error - own.costs_pv) ** 2).mean()) - own.costs_pv.mean()
        for _, own in lanes.groupby("method", observed=True)
    ]
    assert bought.score.tolist() == pytest.approx(plain) == sold.score.tolist()
    assert bought["rank"].tolist() == sold["rank"].tolist() == [1, 2]


@pytest.mark.parametrize("side", [1, -1])
def test_in_the_demo_the_true_vol_outranks_the_low_one_under_every_hedge(side):
    sides = {"trades.0.quantity": side, "trades.1.quantity": 1000 * side, "output.ledger_lanes": 0}
    ranks = simulator.run("known_answer", set=sides).summary.pivot(
        index=["trade", "strategy"], columns="method", values="rank"
    )
    hedged = ranks.drop(index="unhedged", level="strategy")
    assert len(hedged) == 6
    assert (hedged.vasicek < hedged.low_vol).all()


@pytest.mark.parametrize(
    ("last", "periods"), [("2022-02-11", 3), ("2022-05-02", 9), ("2022-06-15", 12), ("2022-12-15", 24)]
)
def test_few_periods_give_no_clear_winner_and_no_tail_charge(invented_history, tmp_path, last, periods):
    note = kit.NOTE | {"maturity": "10d", "start": {"from": "2022-01-03", "to": last}}
    market = kit.history(invented_history, vols="proxy")
    result = kit.run(market, [note], strategies=["delta", "unhedged"], output=NO_ROWS)
    best, page = result.summary.iloc[0], (result.save(tmp_path / "run") / "report.html").read_text("utf-8")
    assert best.independent_periods == periods
    assert ('class="verdict clear"' in page) == (periods >= 10)
    assert (
        np.isnan(best.charge_95) == np.isnan(best.charge_95_bp) == ("to do so 19 times" not in page) == (periods < 20)
    )
    assert periods >= 10 or set(best.filter(like="verdict")) == {"untested"}


@pytest.mark.parametrize("periods", [20, 71, 72, 500, 100_000])
def test_the_interval_of_the_tail_is_the_binomials(periods):
    low, high = np.round(np.array(quantile_bounds(0.05, periods)) * (periods - 1))
    assert binom.cdf(high, periods, 0.05) > 0.975 >= binom.cdf(high - 1, periods, 0.05)
    if periods < 72:
        assert np.isnan(low)
    else:
        assert binom.cdf(low, periods, 0.05) <= 0.025 < binom.cdf(low + 1, periods, 0.05)


def test_a_test_too_wide_to_see_a_wrong_price_does_not_pass():
    result = kit.run(kit.HULL_WHITE, [kit.NOTE], [kit.VASICEK], ["delta", "unhedged"], output=NO_ROWS)
    hedged, bare = result.summary.itertuples()
    assert bare.test_mean_low < 0 < bare.test_mean_high
    assert (hedged.test_mean_verdict, bare.test_mean_verdict) == ("pass", "untested")


@pytest.mark.parametrize(
    ("trades", "notional"),
    [
        ([{}, {"kind": "di1_future", "quantity": -2500}], 1e8),
        ([{"amortisation": {"2026-01-16": "50%", "2026-01-30": "50%"}}], 0.75e8),
        ([{}, {"start": "2026-01-23"}], 1.25e8),
        ([{}, {"end": "2026-01-09"}], 1.25e8),
    ],
)
def test_basis_points_are_on_the_mean_outstanding_notional(trades, notional):
    note = {"kind": "percent_cdi_note", "percent": "200%", "notional": 1e8}
    book = [({} if "kind" in own else note) | own | {"maturity": "2026-01-30", "book": "b"} for own in trades]
    (row,) = kit.run(kit.HULL_WHITE, book, output=NO_ROWS).summary.itertuples()
    assert row.notional_mean == pytest.approx(notional)
    assert row.charge_mean_bp == pytest.approx(1e4 * row.charge_mean / notional / (20 / 252))


@pytest.mark.parametrize("strategy", ["delta_vega", "strip"])
@pytest.mark.parametrize("trade", [kit.NOTE, {"kind": "di1_option", "fixing": "1m", "maturity": "3m"}])
def test_a_vega_hedge_with_nothing_to_hedge_says_so(strategy, trade):
    result = kit.run(kit.HULL_WHITE, [trade], strategies=["delta", strategy], output=NO_ROWS)
    assert result.summary.no_vega.tolist() == [False, True]
    assert any(warning.startswith(f"† market with {strategy}") for warning in result.warnings)
    assert not kit.run(kit.HULL_WHITE, [kit.NOTE], [kit.VASICEK], [strategy], output=NO_ROWS).summary.no_vega.any()


@pytest.mark.parametrize("call", ["run", "load", "price", "daily", "estimate"])
def test_python_raises_each_warning_once_at_the_callers_line(invented_history, tmp_path, call):
    proxy = kit.scenario(kit.history(invented_history, start="2020-03-02", end="5d"), [kit.CALL])
    saved = simulator.run(proxy).save(tmp_path / "run") if call == "load" else None
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        answer = {
            "run": lambda: simulator.run(proxy),
            "load": lambda: simulator.load(saved),
            "price": lambda: simulator.price(proxy, plot=tmp_path / "plot.svg"),
            "daily": lambda: simulator.daily(proxy, date="2020-03-03"),
            "estimate": lambda: simulator.estimate("vasicek", "1999-01-04", "2003-01-02", data=invented_history),
        }[call]()
    ours = [each for each in raised if each.category is simulator.DihedgeWarning]
    assert [str(each.message) for each in ours] == answer.warnings != []
    assert {each.filename for each in ours} == {__file__}


def test_a_result_has_the_reports_caveats_and_says_when_its_ledger_is_partial():
    def said(lanes):
        methods = [kit.VASICEK, "market"]
        return " ".join(kit.run(kit.HULL_WHITE, [kit.NOTE], methods, output={"ledger_lanes": lanes}).warnings)

    assert "the market's own model" in said(2)
    assert "the days of 4 of the 128 lanes" in said(2)
    assert "the days of" not in said("all")


def test_a_command_prints_its_warnings_and_does_not_raise_them(recwarn, capsys):
    assert main(["price", "copom"]) == 0
    assert capsys.readouterr().err.count("[sweep]") == 1
    assert not [each for each in recwarn if each.category is simulator.DihedgeWarning]
