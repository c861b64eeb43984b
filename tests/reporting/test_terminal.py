import pytest
from fake_run import fake_run

from kit import printed
from simulator.reporting.numbers import short_amount


def test_the_best_comes_first_with_its_figures_whole_beside_long_names():
    run = fake_run(trades=["note"], methods=["m" * 60, "vasicek"], strategies=["s" * 60, "delta"])
    text = printed(run)
    best = run.summary.nsmallest(1, "score").iloc[0]
    cells = next(
        line.replace(" tie ", " ").split() for line in text.splitlines() if line.split()[-1:] == [f"{best.score:.2f}"]
    )
    assert (cells[1:4], len(cells)) == ([best.method, best.strategy, f"{best.total_mean:.2f}"], 10)
    assert text.count("m" * 60) == 2
    assert "…" not in text


def test_users_text_is_not_markup():
    text = printed(fake_run(trades=["[/bold]:smile:"], methods=["[red]x"], strategies=["a\x1b[2J"], lanes=1))
    assert "[/bold]:smile:" in text
    assert "[red]x" in text
    assert "\x1b" not in text
    assert "nan" not in text


def test_a_long_run_is_cut_with_a_note():
    assert "20 more rows" in printed(fake_run(trades=list("abcdefghij"), lanes=1, sessions=2))


@pytest.mark.parametrize(
    ("value", "text"), [(-1e-9, "0.00"), (-999_999.4, "-999,999"), (-999_999.6, "-1.00m"), (2.5e9, "2.50bn")]
)
def test_short_amounts(value, text):
    assert short_amount(value) == text
