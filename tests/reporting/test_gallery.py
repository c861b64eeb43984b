from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from fake_run import fake_run

from kit import CALL, HULL_WHITE, NOTE, VASICEK, run
from simulator import Result
from simulator.errors import InputError
from simulator.reporting.language import Language
from simulator.reporting.views.gallery import Gallery
from simulator.results.tables import KEYS

KEY = ("base", "note", "vasicek", "delta")
FAKE_KEY = ("base", "call", "market", "delta")
MARKUP = "<script>x</script>"


@pytest.fixture(scope="module")
def result():
    return run(HULL_WHITE, [NOTE | {"id": "note"}, CALL | {"id": MARKUP}], [VASICEK], ["unhedged", "delta"])


def own(table, key=KEY):
    return table[(table[list(KEYS)].astype(str) == list(key)).all(axis=1)]


def gallery(tables, code="en", **settings):
    return Gallery(tables, Language(code), **settings)


def lines(chart):
    return {series.name: series.y for series in chart.series}


@pytest.mark.parametrize("trade", ["note", MARKUP])
def test_the_waterfall_steps_from_zero_to_the_summarys_total(result, trade):
    key = ("base", trade, "vasicek", "delta")
    chart, level = gallery(result._tables).of(key)["waterfall"], 0.0
    for step in range(len(chart.categories) - 1):
        (bar,) = (series for series in chart.series if np.isfinite(series.y[step]))
        ends = (bar.y[step], bar.upper[step])
        begin, end = ends if bar.name == "Gain" else ends[::-1]
        assert begin == pytest.approx(level, abs=1e-6)
        level = end
    total = chart.series[-1]
    assert [level, total.y[-1] + total.upper[-1]] == pytest.approx([own(result.summary, key)["total_mean"].item()] * 2)


def test_thinning_keeps_the_explains_sum_and_the_turnover(result):
    charts = gallery(result._tables, points=7).of(KEY)
    *causes, total = lines(charts["explain"]).values()
    assert len(total) == 7
    assert sum(causes) == pytest.approx(total, abs=1e-6)
    assert total[-1] == pytest.approx(own(result.outcomes)["total"].iloc[0])
    held = own(result.holdings).query("lane == 0 and quantity != 0")["quantity"].tolist()
    traded = sum(abs(after - before) for before, after in zip([0, *held], held, strict=False))
    assert charts["turnover"].series[0].y[-1] == pytest.approx(traded)


def test_a_delta_hedge_nets_the_rate_risk_and_no_hedge_has_no_holdings(result):
    risks = lines(gallery(result._tables).of(KEY)["dv01"])
    assert np.abs(risks["Net"]).max() < 1e-3 * np.abs(risks["Trade"]).max()
    assert not {"holdings", "turnover", "legs", "premium"} & set(result.charts(strategy="unhedged"))


def test_worst_days_carry_the_move_of_their_own_lane(result):
    days = own(result.ledger).copy()
    days["rate_change"] = days.groupby("lane")["rate"].diff()
    columns = ["lane", "date", "total", "rate_change", "explain_gamma"]
    expected = days.nsmallest(5, "total")[columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(gallery(result._tables).worst_days(KEY)[columns], expected)


def test_premiums_run_by_start_date_in_basis_points():
    tables = fake_run(sampling="starts", lanes=4)
    tables.outcomes["model_premium"], tables.outcomes["realised_premium"] = 2e-4, 1e-4 * tables.outcomes["lane"]
    chart = gallery(tables).of(FAKE_KEY)["premium"]
    assert str(chart.x[1])[:10] == "2015-01-09"
    assert lines(chart) == {"Charged": pytest.approx([2] * 4), "Realised": pytest.approx([0, 1, 2, 3])}


@pytest.mark.parametrize("errors", [np.zeros(9), np.array([-1.0, 4.0]), np.append(np.arange(5000.0), 1e9)])
def test_a_histogram_holds_every_lane(errors):
    tables = fake_run(["call"], ["market"], ["delta"], lanes=len(errors), sessions=2)
    tables.outcomes["hedging_error"] = errors
    chart = gallery(tables).of(FAKE_KEY)["distribution"]
    assert chart.series[0].y.sum() == pytest.approx(100)
    assert chart.x[0] < chart.x[-1] < 1e4


def test_a_run_without_daily_rows_has_no_daily_charts():
    bare = run(HULL_WHITE, [NOTE | {"id": "note"}], [VASICEK], output={"ledger_lanes": 0})
    assert "waterfall" in bare.charts() and "dv01" not in bare.charts()
    assert gallery(bare._tables).worst_days(KEY).empty


@pytest.mark.parametrize(
    ("swept", "values", "x", "order"),
    [
        ("strategies.0.every", [21, 1, 5], [1, 5, 21], [1, 2, 0]),
        ("market.sigma", ["1%", "2%"], [1, 2], [0, 1]),
        ("trades.0.maturity", ["3m", "1m"], [0, 1], [0, 1]),
    ],
)
def test_a_sweep_draws_the_summary_against_its_key(swept, values, x, order):
    result = run(HULL_WHITE, [NOTE], [VASICEK], [{"kind": "delta", "every": 1}], sweep={swept: values})
    chart = gallery(result._tables).of_run()[f"sweep_risk:{swept}"]
    assert chart.x.tolist() == x
    assert chart.categories == (("3m", "1m") if "maturity" in swept else None)
    assert [each.y.tolist() for each in chart.series] == [result.summary["hedging_error_rms"].iloc[order].tolist()]


def test_the_first_curve_is_the_scenarios(result):
    assert gallery(result._tables).of_run()["curve"].series[0].y == pytest.approx(12)


def test_a_figure_is_of_the_best_key_and_says_so(result):
    drawn = result.figure("waterfall")
    drawn.savefig(BytesIO(), format="svg")
    assert drawn.get_suptitle() == "note · vasicek · delta"
    assert drawn.axes[0].get_xticklabels()[-1].get_text() == "Total"
    assert result.figure("dv01", trade=MARKUP, strategy="unhedged").get_suptitle() == f"{MARKUP} · vasicek · unhedged"


def test_a_portuguese_figure_has_portuguese_numbers():
    tables = fake_run(sessions=100)
    tables.info["scenario"]["output"] = {"language": "pt-BR"}
    (axes,) = Result(tables).figure("lines").axes
    assert axes.get_ylabel() == "Resultado acumulado (R$)"
    assert "20.000" in [label.get_text() for label in axes.get_yticklabels()]


def test_a_wrong_choice_lists_the_right_ones(result):
    with pytest.raises(InputError, match=r"no chart 'pie' for note .* 'waterfall'"):
        result.figure("pie")
    with pytest.raises(InputError, match="no strategy 'vega' for trade 'note'; choose from 'delta', 'unhedged'"):
        result.charts(trade="note", strategy="vega")


def test_a_notebook_shows_the_ranking_with_names_as_text(result):
    page = result._repr_html_()
    assert "<script" not in page and "&lt;script&gt;x" in page
    assert f"<td>{own(result.summary)['hedging_error_rms'].item():,.2f}</td>" in page
