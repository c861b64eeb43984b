import html
import json
import re
import statistics

import numpy as np
from fake_run import fake_run, fake_study

from kit import report_page
from simulator.analysis.forward_options import strike_sets
from simulator.reporting import html as report
from simulator.reporting.charts import Axis, Chart, Series
from simulator.reporting.packing import chart_json

MARKUP = "</script><script>x</script>"


def page_of(run, directory):
    return report_page(run)


def section(page, name):
    return re.search(rf'<section id="{name}".*?</section>', page, re.DOTALL)[0]


def rows(page, name):
    lines = re.findall(r"<tr>(.*?)</tr>", section(page, name))
    return [
        [re.sub("<small>(.*)</small>", r" \1", c) for c in re.findall(r"<t[dh].*?>(.*?)</t[dh]>", x)] for x in lines
    ]


def test_strike_sets_part_trades_that_differ_in_more_than_the_strike():
    option = {"kind": "forward_rate_option"}
    trades = [option | {"id": f"a[{t},{k}]", "type": t, "strike": k} for t in ("call", "put") for k in ("25d", "atm")]
    trades += [option | {"id": "b", "strike": "atm"}, {"kind": "idi_option", "id": "c"}]
    assert strike_sets({"trades": trades}) == {
        "a[call]": {"a[call,25d]": "25d", "a[call,atm]": "atm"},
        "a[put]": {"a[put,25d]": "25d", "a[put,atm]": "atm"},
        "b": {"b": "atm"},
    }


def test_tables_hold_the_figures_worked_by_hand(tmp_path):
    run = fake_study(strategies=["delta"], lanes=1, sessions=6)
    page = page_of(run, tmp_path)
    totals = run.outcomes.loc[run.outcomes["method"] == "swaption", "total"].tolist()
    figures = [*totals, statistics.mean(totals), statistics.stdev(totals)]
    assert rows(page, "strikes")[:2] == [
        ["Method", "25d", "50d", "75d", "Mean", "Spread"],
        ["swaption", *(f"{figure:,.2f}" for figure in figures)],
    ]
    # 5, 4, 3, 2 and 1 sessions are left before maturity.
    assert rows(page, "vols")[1:] == [["swaption", *["-3.00 1.58"] * 3, "-3.00", "1.46"]]
    greeks = rows(page, "greeks")
    assert greeks[1] == ["swaption", "3.000", "6.000", "9.000", "6.000", "3.000"]
    assert greeks[5][:2] == ["monte_carlo", "0.0006000"]


def test_what_a_run_lacks_is_left_out(tmp_path):
    assert 'id="daily"' not in page_of(fake_run(), tmp_path)
    run = fake_study(methods=["swaption"], strikes=["atm"], periods=[MARKUP])
    page = page_of(run, tmp_path)
    assert "a method of kind monte_carlo" in page
    assert "<script>x" not in page
    run.ledger, run.holdings = run.ledger.head(0), run.holdings.head(0)
    assert 'id="greeks"' not in page_of(run, tmp_path)


def test_daily_tables_stop_at_the_budget_with_the_best_ranks_in(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "_MOST_BYTES", 0)
    page = page_of(fake_study(lanes=2, sessions=500), tmp_path)
    kept = json.loads(re.search(r'id="days">(.*?)</script>', page)[1])["tables"]
    assert not kept
    monkeypatch.setattr(report, "_MOST_BYTES", budget := len(page.encode()) + 120_000)
    page = page_of(fake_study(lanes=2, sessions=500), tmp_path)
    kept = json.loads(re.search(r'id="days">(.*?)</script>', page)[1])["tables"]
    assert len(page.encode()) < budget + 3_000  # the section's own words and script
    assert {"0", "6", "12"} <= set(kept) and len(kept) < 18


def test_a_browser_shows_the_picked_days_and_draws_dates_points_and_gaps(tmp_path, visit):
    run = fake_study(strategies=["delta"], methods=["monte_carlo", "swaption"], lanes=1, sessions=130)
    dates = np.array(["2001-06-01", "2003-06-01", "2005-06-01", "2007-06-01", "2009-06-01"], "datetime64[D]")
    dots = Series("dots", "points", np.array([1.0, 2.0]), "red", x=dates[:2])
    line = Series("line", "line", np.array([1, 2, np.nan, 3, 4]), "blue")
    chart = json.dumps(chart_json(Chart("Own", Axis("When"), Axis("Y"), dates, (dots, line))))
    script = f"""for (const [id, name] of [["pick-trade", "2015[75d]"], ["pick-method", "swaption"]]) {{
        document.getElementById(id).value = name;
        document.getElementById(id).dispatchEvent(new Event("change"));
    }}
    drawChart(document.getElementById("provenance"), unpackedChart({chart}), {{}});"""
    (tmp_path / "report.html").write_text(page_of(run, tmp_path), encoding="utf-8")
    shown = visit(tmp_path / "report.html")
    shown.evaluate(f"() => {{ {script} }}")
    page = re.sub("</?button.*?>", "", shown.content())
    head, *body = rows(page, "daily")
    shown = {html.unescape(name): list(cells) for name, *cells in zip(head, *body, strict=True)}
    ledger, held = (t.query("trade == '2015[75d]' and method == 'swaption'") for t in (run.ledger, run.holdings))
    assert shown["Date"] == ledger["date"].dt.strftime("%Y-%m-%d").tolist()
    assert shown["Total P&L"] == [f"{value:z,.2f}" for value in ledger["total"]]
    assert shown["DI1F16"] == [f"{value:z,.2f}" for value in held["quantity"]]
    assert shown["Vol (%)"][-2:] == ["1.0100", "–"]
    assert ">2015-05</text>" in section(page, "vols")
    own = section(page, "provenance")
    assert ">2004</text>" in own and ">When</text>" in own
    assert re.findall(r'd="([^"]*)" fill="red"', own)[-1].count("M") == 2
    assert re.sub("[^ML]", "", re.findall(r'd="([^"]*)" fill="none"', own)[-1]) == "MLML"
