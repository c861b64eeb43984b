import re

import pandas as pd
from fake_run import fake_run

from kit import printed, write_report
from simulator.reporting.caveats import caveats
from simulator.results import read_run
from simulator.results.directory import write_tables


def analysed(**settings):
    return fake_run(trades=["note"], **settings)


def shown(run, folder):
    return printed(run), write_report(run, folder).read_text(encoding="utf-8")


def test_a_tie_is_marked_and_saved(tmp_path):
    run = analysed(strategies=["unhedged", "delta"])
    text, page = shown(run, tmp_path)
    assert re.findall(r"^ *(\d(?: tie)?) +(?:market|vasicek)", text, re.MULTILINE) == ["1 tie", "2 tie", "3", "4"]
    assert page.count(" tie</td>") == 4  # in the P&L and in the ranking
    write_tables(run, tmp_path)
    pd.testing.assert_frame_equal(read_run(tmp_path).extras["comparisons"], run.extras["comparisons"])


def test_a_clear_winner_has_no_mark(tmp_path):
    assert not any(
        re.search(r"\d tie\b", text)
        for text in shown(analysed(methods=["market"], strategies=["unhedged", "delta"]), tmp_path)
    )


def test_too_few_periods_are_not_taken_for_a_win():
    assert any("to test for ties" in note for note in caveats(analysed(sampling="starts", lanes=5)))
