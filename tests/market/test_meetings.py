from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit
from simulator import InputError
from simulator.data import DataDirectory
from simulator.data.ingest.importer import import_files
from simulator.data.reading import Hints
from simulator.kernels.normals import Normals
from simulator.market import Context
from simulator.market.ageing import unsurprised
from simulator.market.meetings import Meetings
from simulator.market.sources.synthetic import MARKET_STREAM

NEAR, FAR = date(2026, 4, 1), date(2027, 1, 4)


def walk(folder, share, last=NEAR):
    source, context = (
        market_kit.source(kit.HULL_WHITE | {"meeting_share": share, "data": str(folder)}),
        Context(np.arange(8)),
    )
    return list(source.states(source.start, last, context)), context.warnings


def moves(days, log_price):
    """Each day's mean and variance: the move is linear in one known shock."""
    normals = Normals(7, MARKET_STREAM, np.arange(8))
    fits = [np.polyfit(normals.draw().ravel(), (log_price(b) - log_price(a)).ravel(), 1) for a, b in pairwise(days)]
    slopes, means = np.transpose(fits)
    return means, slopes**2


@pytest.mark.parametrize("share", ["50%", "100%"])
def test_pus_are_martingales_and_the_quotes_are_the_variance_still_to_come(tmp_path, share):
    days, _ = walk(tmp_path, share)
    means, variances = moves(days, lambda day: np.log(day.curve.discount(NEAR) / day.idi))
    assert means == approx(-variances / 2, abs=1e-13)
    assert [day.idi_variance(NEAR).item() for day in days[:-1]] == approx(variances[::-1].cumsum()[::-1], abs=1e-15)
    _, variances = moves(days, lambda day: np.log(day.curve.discount(FAR) / day.curve.discount(NEAR)))
    quoted = [day.forward_pu_smile(NEAR, FAR, (0.5,))[0].item() for day in days[:-1]]
    assert quoted == approx(variances[::-1].cumsum()[::-1], abs=1e-14)
    for before, day in pairwise(days):
        assert unsurprised(before, day).idi_variance(FAR) == day.idi_variance(FAR)


def jump_days(days):
    _, variances = moves(days, lambda day: np.log(day.curve.discount(date(2030, 1, 2)) / day.idi))
    return [day.date for day, variance in zip(days[1:], variances, strict=True) if variance > 1e-20]


def test_the_table_overrides_the_published_days_that_it_spans(tmp_path):
    (tmp_path / "copom.csv").write_text("effective_date\n2026-02-05\n2026-04-30\n")
    days, warnings = walk(tmp_path, 1, date(2026, 7, 1))
    assert jump_days(days) == [date(2026, 2, 5), date(2026, 4, 30), date(2026, 6, 18)]
    assert [each[-11:] for each in warnings] == ["2026-03-18.", "2026-02-05."]


def test_past_the_published_days_eight_thursdays_carry_the_years_variance(tmp_path):
    days, warnings = walk(tmp_path, 1, FAR)
    assert len(jump_days(days)) == 8 and jump_days(days)[-1] == date(2026, 12, 10) and not warnings
    plain, far = walk(tmp_path, 0)[0][0], date(2036, 1, 2)
    assert days[0].idi_variance(far).item() == approx(plain.idi_variance(far).item(), rel=0.01)
    assert [day.weekday() for day in days[0].meetings[16:21].tolist()] == [3] * 5
    (doubt,) = days[0].copom.meetings.doubts(FAR, far)
    assert "to 2027-12-09; outside them eight" in doubt


def test_a_change_between_meetings_is_unknown_until_it_takes_effect(tmp_path):
    rows = "2026-01-28,2026-01-29\n,2026-02-20\n2026-03-18,2026-03-19\n"
    (tmp_path / "copom.csv").write_text(f"decision_date,effective_date\n{rows}")
    meetings = Meetings.read(DataDirectory(tmp_path))
    assert [str(meetings.ahead(date(2026, 2, day))[0]) for day in (19, 20)] == ["2026-03-19", "2026-02-20"]


def test_a_stored_table_gives_its_dates_whatever_its_other_columns_hold(tmp_path):
    (tmp_path / "copom.csv").write_text("decision_date,effective_date,target_rate\n3-4 Feb,2026-02-05,14.75\n")
    assert jump_days(walk(tmp_path, 1)[0])[0] == date(2026, 2, 5)
    with pytest.raises(InputError, match="line 2"):
        DataDirectory(tmp_path).table("copom")


def test_an_import_fills_in_the_decisions_of_stored_dates(tmp_path):
    folder, file = tmp_path / "data", tmp_path / "reuniões.csv"
    folder.mkdir()
    (folder / "copom.csv").write_text("effective_date,mine\n2026-01-29,a\n2026-03-19,b\n")
    file.write_text(
        "Data da reunião;Vigência;Meta Selic (% a.a.)\n18/03/2026;19/03/2026;14,75\n29/04/2026;30/04/2026;\n", "utf-8"
    )
    import_files([file], folder, Hints())
    assert (folder / "copom.csv").read_text().splitlines() == [
        "effective_date,mine,decision_date,target_rate",
        "2026-01-29,a,,",
        "2026-03-19,b,2026-03-18,0.1475",
        "2026-04-30,,2026-04-29,",
    ]


def test_a_table_of_decisions_alone_gives_the_effective_dates(tmp_path):
    (file := tmp_path / "meta.csv").write_text(
        "Data da reunião;Meta Selic\n01/11/2023;12,25\n13/12/2023;11,75\n", "utf-8"
    )
    import_files([file], tmp_path / "data", Hints())
    table = DataDirectory(tmp_path / "data").table("copom")
    assert (list(table.effective_date.dt.day), list(table.target_rate)) == ([3, 14], approx([0.1225, 0.1175]))
