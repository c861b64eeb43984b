from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit
from simulator.kernels.normals import Normals
from simulator.market import Context
from simulator.market.ageing import unsurprised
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


def test_the_table_sets_the_days_and_its_end_is_flagged(tmp_path):
    (tmp_path / "copom.csv").write_text("effective_date\n2026-01-29\n2026-03-19\n")
    days, warnings = walk(tmp_path, 1)
    assert jump_days(days) == [date(2026, 1, 29), date(2026, 3, 19)]
    assert not warnings
    assert "to 2026-03-19" in next(iter(walk(tmp_path, 1, FAR)[1]))


def test_without_a_table_eight_thursdays_carry_the_years_variance(tmp_path):
    days, warnings = walk(tmp_path, 1, FAR)
    assert [day.weekday() for day in jump_days(days)] == [3] * 8
    assert "no COPOM dates" in next(iter(warnings))
    plain, far = walk(tmp_path, 0)[0][0], date(2036, 1, 2)
    assert days[0].idi_variance(far).item() == approx(plain.idi_variance(far).item(), rel=0.01)
