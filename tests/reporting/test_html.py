import json
import re

import numpy as np
import pytest
from fake_run import fake_run

from kit import report_page, write_report
from simulator.reporting import html
from simulator.reporting.answer import answer
from simulator.reporting.language import Language
from simulator.reporting.sections import rankings
from simulator.reporting.views.gallery import Gallery

MARKUP = "</script><script>x</script>"


def page_of(run, directory):
    return write_report(run, directory).read_text(encoding="utf-8")


def embedded(page, name):
    return json.loads(re.search(rf'id="{name}">(.*?)</script>', page)[1])


def combinations(page):
    return embedded(page, "combinations")


def test_figures_are_those_of_the_tables(tmp_path):
    run = fake_run(sessions=600, lanes=5)
    page = page_of(run, tmp_path)
    for score in run.summary["score"]:
        assert f"{score:,.2f}<small>{score / 100:,.2f} bp" in page  # on a notional of a million
    summary = run.summary.set_index(["case", "trade", "method", "strategy"])
    assert len(combinations(page)) == len(summary)
    shelf = embedded(page, "shelf")
    for combination in combinations(page):
        _, x, *lines = shelf[combination["charts"][1]]
        *parts, total = (sum(steps) / 10**decimals for decimals, *steps in (shelf[line["y"]] for line in lines))
        assert sum(shelf[x][1:]) == 599
        assert total == pytest.approx(summary.loc[tuple(combination["key"]), "total_mean"], abs=0.5)
        assert sum(parts) == pytest.approx(total, abs=0.5 * (len(parts) + 1))  # each is rounded to R$ 1 at worst


def test_users_text_stays_text_and_nothing_is_fetched(tmp_path):
    run = fake_run(trades=[MARKUP], methods=[MARKUP], warnings=[MARKUP])
    run.info["name"] = MARKUP
    page = page_of(run, tmp_path)
    assert "<script>x" not in page
    assert "<li>&lt;/script&gt;" in page
    assert combinations(page)[0]["key"][1] == MARKUP
    assert re.findall(r'(?:src|href)="([^"]*)', page) == ["data:,", "#warnings"]


def test_one_lane_without_bands_or_notional_shows_no_nan(tmp_path):
    run = fake_run(lanes=1, sampling="starts")
    del run.extras["bands"]
    run.summary["notional_mean"] = 0.0
    page = page_of(run, tmp_path)
    assert not re.search(r"\bnan\b", page, re.IGNORECASE)
    assert "too few starts" in page


def test_overlap_and_own_marks_are_pointed_out(tmp_path):
    run = fake_run(lanes=12, sessions=21, sampling="starts")
    run.outcomes["matured"] = False
    page = page_of(run, tmp_path)
    assert "as few as 3 independent periods" in page
    assert "can hide its error" in page


@pytest.mark.parametrize("errors", [np.zeros(9), np.array([-1.0, 4.0]), np.append(np.arange(5000.0), 1e9)])
def test_a_histogram_holds_every_lane(errors):
    run = fake_run(trades=["note"], methods=["market"], strategies=["delta"], lanes=len(errors), sessions=2)
    run.outcomes["hedging_error"] = errors
    chart = Gallery(run, Language()).of(("base", "note", "market", "delta"))["distribution"]
    assert chart.series[0].y.sum() == pytest.approx(100)
    assert chart.x[0] < chart.x[-1] < 1e4


def test_the_answer_gives_the_winner_its_margin_and_what_the_hedge_removes():
    run = fake_run(trades=["note"], methods=["market"], strategies=["unhedged", "delta"])
    run.info["scenario"]["strategies"] = [{"kind": "unhedged", "id": "unhedged"}]
    lanes = run.outcomes.groupby("strategy", observed=True)
    score = {
        name: np.sqrt(np.mean((own.hedging_error - own.costs_pv) ** 2)) - own.costs_pv.mean() for name, own in lanes
    }
    (finding,) = answer(run, Language()).findings
    assert finding.verdict == "clear"
    assert f"lowest score: R$\xa0{score['delta']:,.2f} ({score['delta'] / 100:.2f}" in finding.text
    assert f"market with unhedged, worse by R$\xa0{score['unhedged'] - score['delta']:,.0f}" in finding.text
    removed = float(re.search(r"removes (\S+)%", finding.text)[1])
    assert removed == pytest.approx(100 - 100 * score["delta"] / score["unhedged"], abs=0.1)


@pytest.mark.parametrize(
    ("settings", "verdict"),
    [
        ({"strategies": ["unhedged", "delta"]}, "tie"),
        ({"lanes": 1}, "untested"),
        ({"lanes": 5, "sampling": "starts"}, "untested"),
        ({"methods": ["market"], "strategies": ["delta"]}, "alone"),
    ],
)
def test_no_win_is_claimed_without_evidence(settings, verdict):
    (finding,) = answer(fake_run(trades=["note"], **settings), Language()).findings
    assert finding.verdict == verdict
    assert "beyond noise" not in finding.text


def test_both_languages_have_the_same_words_and_blanks():
    def blanks(words):
        if isinstance(words, dict):
            return {name: blanks(each) for name, each in words.items()}
        return sorted(re.findall(r"{(\w+)", str(words)))

    english, portuguese = Language().words, Language("pt-BR").words
    for table in english:
        assert blanks(english[table]) == blanks(portuguese[table])


def test_a_large_run_keeps_every_trades_best_within_the_budget(monkeypatch):
    monkeypatch.setattr(html, "_MOST_BYTES", 120_000)
    monkeypatch.setattr(rankings, "_MOST_ROWS", 20)
    run = fake_run(trades=[f"ação <{n}>" for n in range(8)], lanes=3, sessions=300)
    page = report_page(run)
    assert 110_000 < len(page.encode()) <= 120_000
    assert "28 more rows" in page
    charted = {tuple(each["key"]) for each in combinations(page) if each["charts"]}
    assert {tuple(row[:4]) for row in run.summary.query("rank == 1").to_numpy()} <= charted
    assert len(charted) < 20
