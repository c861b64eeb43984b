from html import unescape

import numpy as np
import pandas as pd
from pytest import approx

import kit
from simulator.reporting.answer import answer
from simulator.reporting.language import Language
from simulator.results import read_run

MARKET = kit.HULL_WHITE | {"paths": 300}
CALL = kit.CALL | {"maturity": "1m", "quantity": -1000}
COSTS = {"rate_spread": "0.01%"}


def test_a_sweeps_cases_rank_and_tie_as_the_same_strategies_do_in_one_case(tmp_path):
    bands = [0, 1, 100, 300]
    swept = kit.run(MARKET, [CALL], costs=COSTS, sweep={"strategies.0.band": bands})
    side_by_side = kit.run(MARKET, [CALL], strategies=[{"kind": "delta", "band": each} for each in bands], costs=COSTS)
    ours, theirs = (read_run(each.save(tmp_path / str(id(each)))) for each in (swept, side_by_side))
    for column in ("rank", "tied_with_best"):
        assert list(ours.summary[column]) == list(theirs.summary[column])
    assert sorted(ours.summary["rank"]) == [1, 2, 3, 4] and set(ours.summary.rank_in_case) == {1}
    figures = ["rms_difference", "low", "high", "tie"]
    pd.testing.assert_frame_equal(*(each.extras["comparisons"][figures] for each in (ours, theirs)))
    assert ours.extras["comparisons"].versus_case.nunique() == 3


def test_cases_of_other_costs_are_ranked_apart_unless_nothing_else_differs():
    sweep = {"costs.per_contract": [0, 50]}
    assert list(kit.run(MARKET, [CALL], sweep=sweep).summary["rank"]) == [1, 2]
    summary = kit.run(MARKET, [CALL], sweep=sweep | {"strategies.0.band": [0, 300]}).summary
    assert summary.groupby("contest", observed=True)["rank"].agg(sorted).tolist() == [[1, 2], [1, 2]]


def test_the_charge_covers_19_fresh_paths_in_20_and_the_mean_one_breaks_even(tmp_path):
    market = MARKET | {"paths": 8000}
    result = kit.run(market, [CALL], costs=COSTS, output={"ledger_lanes": 0})
    (row,) = result.summary.itertuples()

    def sold_at(charge):
        trade = CALL | {"price": (charge - row.premium_mean) / 1000}
        return kit.run(market | {"seed": 8}, [trade], costs=COSTS, output={"ledger_lanes": 0}).outcomes.total_pv

    assert (sold_at(row.charge_95) < 0).mean() == approx(0.05, abs=3 * np.sqrt(2 * 0.05 * 0.95 / 8000))
    assert sold_at(row.charge_mean).mean() == approx(0, abs=3 * np.sqrt(2) * row.hedging_error_se)
    assert row.charge_95_bp == approx(1e4 * row.charge_95 / (1000 * 100_000 * 21 / 252))
    page = unescape((result.save(tmp_path / "run") / "report.html").read_text("utf-8")).replace(
        "\N{NO-BREAK SPACE}", " "
    )
    assert f"must add R$ {row.charge_mean:,.2f} ({row.charge_mean_bp:.2f} bp a year)" in page
    assert f"paths, the seller must add R$ {row.charge_95:,.0f} ({row.charge_95_bp:.2f} bp a year)" in page


def test_the_answer_compares_hedges_and_nothing_else():
    def verdicts(sweep, strategies=("delta",)):
        found = answer(kit.run(MARKET, [CALL], strategies=strategies, sweep=sweep)._tables, Language()).findings
        return [(each.verdict, each.text) for each in found]

    assert verdicts({"trades.0.quantity": [-1000, -10]})[0][0] == "sweep"
    assert verdicts({"strategies.1.every": [5, 10]}, ["delta", "delta"])[0][0] == "clear"
    assert "first in 2 of 2" in verdicts({"strategies.0.every": [1, 10], "costs.per_contract": [0, 0.1]})[0][1]
