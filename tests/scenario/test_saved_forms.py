"""A scenario means the same however an editor saved it."""

import unicodedata

import pytest

from simulator import InputError, Scenario

TEXT = """name = "convexão"
[market]
kind = "hull_white"
rate = "12,5%"
alpha = 0.3
sigma = 0.02
[[trades]]
kind = "idi_option"
start = "04/03/2026"
maturity = "1y"
"""


def load(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    return Scenario.load(tmp_path / "s.toml").resolved()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    resolved = load(tmp_path, TEXT.replace("\n", line_end).encode(encoding))
    assert (resolved["name"], resolved["market"]["rate"], resolved["trades"][0]["start"]) == (
        "convexão",
        0.125,
        "2026-03-04",
    )


def test_accents_stored_apart_from_their_letters(tmp_path):
    assert load(tmp_path, unicodedata.normalize("NFD", TEXT).encode()) == load(tmp_path, TEXT.encode())


def test_a_short_date_that_could_be_month_first_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"trades.0.start: '3/4/2026' could be month first"):
        load(tmp_path, TEXT.replace("04/03/2026", "3/4/2026").encode())
