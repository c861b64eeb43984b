"""The twenty curves of Assunção's study, and a sample of monthly ones. benchmarks/fits.py fits every month."""

import random
from datetime import date

import numpy as np
import pytest

import simulator
from simulator.studies.period import Archive

STUDY_DAYS = [
    date.fromisoformat(day)
    for day in (
        "2003-10-01", "2003-10-08", "2004-07-07", "2005-05-12", "2006-01-12", "2006-08-02", "2007-05-02",
        "2008-07-01", "2008-07-08", "2008-08-01", "2009-06-01", "2010-03-15", "2010-06-01", "2012-01-02",
        "2012-01-09", "2012-10-17", "2012-10-23", "2013-01-29", "2013-02-05", "2013-03-01",
    )
]  # fmt: skip


def fits(model, days, data):
    return simulator.fit(model, days, min_volume=500, data=data).json


@pytest.mark.parametrize(("model", "points"), [("vasicek", 0.16), ("vasicek_sv", 0.025)])
def test_mean_error_on_the_dates_of_the_study(shared_data, model, points):
    assert 100 * np.mean([fit["mean_abs_error"] for fit in fits(model, STUDY_DAYS, shared_data)]) <= points


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_months_fit_and_the_correction_never_hurts(shared_data, model):
    sessions = Archive(shared_data).sessions(date(2003, 1, 1), date.max).dates.tolist()
    firsts = {(day.year, day.month): day for day in sessions[::-1]}
    days = random.Random(0).sample(sorted(firsts.values()), 8)
    for plain, corrected in zip(fits(model, days, shared_data), fits(model + "_sv", days, shared_data), strict=True):
        assert corrected["squared_error"] <= plain["squared_error"] < np.inf
