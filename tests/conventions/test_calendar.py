import pickle
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from simulator.conventions import Calendar, is_session, sessions
from simulator.errors import InputError

d = date.fromisoformat
LATEST = Calendar.latest()
any_day = st.dates(d("1993-01-01"), d("2096-01-01"))


def column_of_days(file):
    return np.unique(pd.read_csv(file, usecols=["date"])["date"]).astype("datetime64[D]")


def every_day(start, end):
    return np.arange(start, end, dtype="datetime64[D]")


def open_in(calendar, days):
    return np.array([calendar.isBusinessDay(ql.Date.from_date(day)) for day in days.tolist()])


def spelt(days):
    return [str(day) for day in days]


@pytest.mark.parametrize(
    ("start", "end", "du"),
    [
        ("1999-03-31", "1999-04-05", 1),
        ("2024-01-02", "2025-01-02", 253),
        ("2021-10-12", "2021-10-13", 0),
        ("2022-09-01", "2022-10-01", 21),
        ("2013-01-01", "2014-01-01", 253),
        ("2023-02-17", "2023-02-23", 2),
        ("2023-12-22", "2025-01-02", 259),
        ("2023-12-26", "2025-01-02", 257),
        ("2015-04-07", "2015-07-01", 58),
        ("2015-04-07", "2016-01-04", 186),
    ],
)
def test_business_day_counts(start, end, du):
    calendar = Calendar.as_of(d(start))
    assert calendar.days(d(start), d(end)) == du
    assert calendar.days(np.datetime64(end), np.datetime64(start)) == -du
    assert len(calendar.business_days(d(start), d(end))) == du


def test_banking_days_in_a_year():
    counts = [LATEST.days(date(year, 1, 1), date(year + 1, 1, 1)) for year in range(2020, 2028)]
    assert counts == [251, 251, 251, 249, 253, 252, 249, 251]


def test_20_november_is_known_from_the_valuation_date_not_the_interval():
    assert Calendar.as_of(d("2023-12-25")).days(d("2024-11-20"), d("2024-11-21")) == 1
    assert Calendar.as_of(d("2023-12-26")).days(d("2024-11-20"), d("2024-11-21")) == 0
    assert LATEST.is_business_day(d("2023-11-20"))


def test_calendars_are_shared_and_survive_pickling():
    old = Calendar.as_of(d("2001-01-01"))
    assert {old, Calendar.as_of(d("2020-01-01")), Calendar.as_of(d("2024-01-01"))} == {old, LATEST}
    assert old != LATEST
    assert pickle.loads(pickle.dumps(old)) is old


def test_holidays_are_anbimas(shared_data):
    days = every_day("2001-01-01", "2100-01-01")
    expected = np.is_busday(days, holidays=column_of_days(shared_data / "holidays_anbima.csv"))
    np.testing.assert_array_equal(LATEST.is_business_day(days), expected)


def test_holidays_are_quantlibs_from_2000():
    days = every_day("2000-01-01", "2100-01-01")
    np.testing.assert_array_equal(LATEST.is_business_day(days), open_in(ql.Brazil(ql.Brazil.Settlement), days))


def test_banking_days_are_the_days_with_a_cdi(shared_data):
    days = column_of_days(shared_data / "cdi.csv")
    np.testing.assert_array_equal(LATEST.business_days(days[0], days[-1] + 1), days)


def test_sessions_are_the_days_with_prices(shared_data):
    priced = column_of_days(shared_data / "di1_settlements.csv.gz")
    assert is_session(priced).all()
    unpriced = np.setdiff1d(sessions(priced[0], priced[-1]), priced)
    in_known_gap = (unpriced > np.datetime64("2024-08-09")) & (unpriced < np.datetime64("2025-06-10"))
    assert spelt(unpriced[~in_known_gap]) == ["2007-01-24"]


def test_sessions_differ_from_quantlibs_only_where_it_is_wrong():
    days = every_day("2000-01-01", "2040-01-01")
    differ = is_session(days) != open_in(ql.Brazil(ql.Brazil.Exchange), days)
    assert set(spelt(days[differ])) <= {"2006-11-20", "2014-06-12", "2020-07-09", "2020-11-20"}


@pytest.mark.parametrize("day", ["2022-12-30", "2023-12-29", "2024-12-24", "2021-01-25", "2006-11-20", "2014-06-12"])
def test_the_exchange_shuts_on_some_banking_days(day):
    assert LATEST.is_business_day(d(day)) is True
    assert is_session(d(day)) is False


@pytest.mark.parametrize("day", ["2023-02-22", "2020-07-09", "2020-11-20", "2022-01-25", "2023-11-20"])
def test_the_exchange_opens(day):
    assert is_session(d(day)) is True


def test_moving_from_a_holiday():
    moved = [LATEST.add(d("2016-11-02"), n) for n in (-1, 0, 1)]
    assert moved == [d("2016-11-01"), d("2016-11-03"), d("2016-11-04")]
    assert LATEST.following(d("2016-11-02")) == LATEST.following(d("2016-11-03")) == d("2016-11-03")


@given(any_day, st.integers(-600, 600))
def test_add_inverts_days(day, n):
    moved = LATEST.add(day, n)
    assert type(moved) is date
    assert LATEST.is_business_day(moved)
    assert LATEST.days(day, moved) == n


@given(any_day, st.integers(0, 400))
def test_days_is_a_plain_count(day, length):
    end = day + timedelta(length)
    count = sum(LATEST.is_business_day(day + timedelta(i)) for i in range(length))
    assert LATEST.days(day, end) == count
    assert LATEST.days(day, np.array([end], "datetime64[D]")).tolist() == [count]


def test_arrays_keep_their_shape_and_scalars_stay_scalars():
    start, steps = d("2024-01-02"), np.arange(6).reshape(2, 3) * 40
    ends = LATEST.add(start, steps)
    assert ends.dtype == "datetime64[D]"
    for array in (ends, ends.astype("datetime64[ns]")):
        np.testing.assert_array_equal(LATEST.days(start, array), steps, strict=True)
    np.testing.assert_array_equal(LATEST.days(ends.T, start), -steps.T)
    np.testing.assert_array_equal(LATEST.add(ends, -steps), np.full((2, 3), np.datetime64(start)))
    assert LATEST.days(start, ends[:0]).shape == (0, 3)
    for end in (d("2024-01-05"), datetime(2024, 1, 5, 9), pd.Timestamp("2024-01-05"), np.datetime64("2024-01-05T09")):
        assert type(LATEST.days(start, end)) is int
        assert LATEST.days(start, end) == 3
    assert len(sessions(d("2024-02-01"), start)) == 0


@pytest.mark.parametrize("text", ["1989-12-31", "2100-01-01", "1969-06-01", "NaT"])
def test_dates_outside_the_table_are_refused(text):
    for day in (np.datetime64(text, "D"), pd.Timestamp(text), np.array(["2024-01-02", text], "datetime64[D]")):
        for call in (LATEST.following, is_session, lambda end: LATEST.days(d("2024-01-02"), end)):
            with pytest.raises(InputError, match=f"{text}.* 1990 to 2099"):
                call(day)


def test_bad_moves_are_refused():
    for n in (-30_000, 30_000, np.array([1, 30_000])):
        with pytest.raises(InputError, match=r"2024-01-02 moved by -?30000 business days is outside"):
            LATEST.add(d("2024-01-02"), n)
    with pytest.raises(InputError, match="whole number"):
        LATEST.add(d("2024-01-02"), 1.5)
    with pytest.raises(InputError, match="not a date"):
        LATEST.following(20_000)
