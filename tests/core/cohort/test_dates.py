"""Cohorts from dates."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from hypothesis import given
from hypothesis import strategies as st

import obsrisk as ob
from tests.helpers import cautioned, read, refused, said, same

ROLES = {"start": "born", "death": "died", "last_seen": "seen"}
DAYS = st.dates(dt.date(1900, 1, 1), dt.date(2100, 1, 1))
# The same days in both calendars, as ICU converts them.
ETHIOPIAN = {
    "1999-12-31": "1992-04-21",
    "2007-09-12": "2000-01-01",
    "2019-09-11": "2011-13-06",
    "2019-09-12": "2012-01-01",
    "2020-02-29": "2012-06-21",
    "2021-01-07": "2013-04-29",
    "2022-09-10": "2014-13-05",
}


def followed(born, seen, unit="day", **options):
    data = pd.DataFrame({"born": born, "seen": seen, "died": None})
    return ob.Cohort.from_dates(data, **ROLES, unit=unit, **options)


def times(born, seen, unit="day", **options):
    return followed(born, seen, unit, **options).data[f"{unit}s from born"].tolist()


@given(DAYS, st.integers(0, 600))
def test_an_anniversary_is_a_whole_number(born, months):
    seen = born + relativedelta(months=months)
    assert times([born], [seen], "month") == [months]
    assert times([born], [seen], "year") == [months / 12]


@given(DAYS, st.integers(0, 20_000))
def test_completed_months_agree_with_dateutil(born, days):
    seen = born + dt.timedelta(days)
    age = relativedelta(seen, born)
    assert times([born], [seen], "month", completed=True) == [12 * age.years + age.months]


def test_a_part_of_a_month_is_a_share_of_its_own_days():
    same(times(["2021-01-01", "2021-02-01"], ["2021-01-15", "2021-02-15"], "month"), [14 / 31, 0.5])


def test_infants_seen_on_their_first_birthday_have_survived_the_year():
    born = pd.date_range("1895-01-01", periods=1500, freq="D")  # leap years, and 1900
    data = pd.DataFrame({"born": born, "seen": born + pd.DateOffset(years=1)})
    data["died"] = (data["born"] + np.timedelta64(40, "D")).where(data.index % 10 == 0)
    same(ob.life_table(ob.Cohort.from_dates(data, **ROLES), [0, 12]).table["q"], [0.1])


@pytest.mark.parametrize(
    "seen",
    [
        *("1er août 2020", "samedi 1 aout 2020", "1 de agosto de 2020", "1º de agosto de 2020"),
        *("01-ago-2020", "Aug 1st, 2020", "01AUG2020", "20200801", "2020-08-01T00:00:00"),
    ],
)
def test_spellings_of_one_day(seen):
    assert times(["25 juil. 2020"], [seen]) == [7]


def test_a_month_that_could_be_either_of_two_is_refused():
    with refused("'jui' is no month name"):
        times(["2020-01-01"], ["3 jui 2020"])


def test_zones_are_converted():
    born = ["2020-03-01T23:00:00+03:00", "2020-03-01T10:00:00Z"]
    seen = ["2020-03-01T22:00:00Z", "2020-03-01 08:00:00-05:00"]
    assert times(born, seen, "hour") == [2, 3]


def test_an_hour_lost_to_summer_time_is_not_lived():
    moments = pd.to_datetime(["2021-03-27 12:00", "2021-03-28 12:00"]).tz_localize("Europe/Paris")
    assert times(moments[:1], moments[1:], "hour") == [23]


def test_a_zone_on_one_side_only_is_asked_about():
    with refused("only one of the two has a time zone"):
        times(["2020-03-01 10:00"], ["2020-03-01T12:00Z"], "hour")


def test_two_digit_years_are_asked_about():
    dates = ["20-01-15"], ["21-02-16"]
    with refused("two-digit year.*date_order="):
        times(*dates)
    assert times(*dates, date_order="ymd") == [(dt.date(2021, 2, 16) - dt.date(2020, 1, 15)).days]
    day_first = followed(*dates, date_order="dmy")
    assert "the dates run from 2015 to 2016" in said(day_first)


@pytest.mark.parametrize("stored", [list, pd.to_datetime])
def test_a_date_with_no_clock_time_can_be_the_day_of_birth(stored):
    born, seen = stored(["2020-03-01 14:30"] * 2), stored(["2020-03-01", "2020-03-03"])
    assert times(born, seen) == [0, 2]
    assert "only one of the two dates has a clock time" in said(followed(born, seen))
    with refused("is after the end"):
        times(born[:1], stored(["2020-02-29"]))


def test_the_ethiopian_calendar_counts_the_same_days():
    gregorian, ethiopian = list(ETHIOPIAN), list(ETHIOPIAN.values())
    found = times(ethiopian[:-1], ethiopian[1:], calendar="ethiopian")
    assert found == np.diff(np.array(gregorian, "datetime64[D]")).astype(int).tolist()
    with refused("calendar='ethiopian'"):
        times(ethiopian[:-1], ethiopian[1:])


def test_an_ethiopian_birthday_is_twelve_months():
    born, seen = ["30 Yekatit 2011", "5 ጳጉሜ 2011"], ["2012-06-30", "2012-13-05"]
    assert times(born, seen, "month", calendar="ethiopian") == [12, 12]
    with refused("is not a date"):
        times(["2012-01-01"], ["2012-13-06"], calendar="ethiopian")  # only 2011 has that day


def test_a_date_of_entry():
    data = pd.DataFrame({"born": "2020-01-10", "in": ["2019-12-01", "2020-04-10"], "died": None})
    cohort = ob.Cohort.from_dates(data.assign(seen="2020-07-10"), **ROLES, entry="in")
    assert ob.life_table(cohort, [0, 3, 6]).table["exposed"].tolist() == [1, 2]
    assert "1 dates in 'in' are before the start" in said(cohort)
    with refused("'in' is after the end"):
        ob.Cohort.from_dates(data.assign(seen="2020-03-10"), **ROLES, entry="in")


def test_a_column_of_status():
    data = read(
        "born,died,seen,status\n"
        "2020-01-01,2020-01-03,2020-01-03,dead\n"
        "2020-01-01,,2020-01-09,alive\n"
        "2020-01-01,,2020-01-05,dead\n"
    )
    by_status = ob.Cohort.from_dates(data, start="born", last_seen="seen", event="status")
    assert "3 records, 2 events" in repr(by_status)
    with refused("missing for somebody whom 'status' gives as dead.*row 4 of the file"):
        ob.Cohort.from_dates(data, **ROLES, event="status")
    with refused("filled for somebody whom 'status' gives as alive"):
        ob.Cohort.from_dates(data.assign(status="alive"), **ROLES, event="status")


@pytest.mark.parametrize("mark", ["?", "missing", "#VALUE!"])
def test_an_unknown_date_of_death_does_not_make_a_survivor(mark):
    text = f"born,died,seen\n2020-01-01,2020-01-03,\n2020-01-01,{mark},2020-02-01\n"
    with refused("neither filled in nor blank.*row 3 .*of the file"):
        ob.Cohort.from_dates(read(text), **ROLES)
    with cautioned("Leaving out deaths makes mortality too low"):
        assert len(ob.Cohort.from_dates(read(text), **ROLES, drop_missing=True)) == 1
    assert "2 records, 1 events" in repr(ob.Cohort.from_dates(read(text, missing=[mark]), **ROLES))


def test_a_date_of_death_in_the_future_brings_a_caution():
    text = "born,died,seen\n2020-01-01,2020-01-03,\n2020-01-01,2199-12-31,2020-02-01\n"
    with cautioned("1 dates in 'died' are in the future"):
        ob.Cohort.from_dates(read(text), **ROLES)
    assert "1 events" in repr(ob.Cohort.from_dates(read(text, missing="2199-12-31"), **ROLES))


def test_a_column_that_a_spreadsheet_half_converted_brings_a_caution():
    born = [dt.date(2020, month, 3) for month in range(1, 7)] + ["25/03/2020"]
    with cautioned("may have the two swapped"):
        followed(born, "2021-01-01")


def test_durations_have_no_calendar_months():
    data = pd.DataFrame({"t": pd.to_timedelta([36, 48], unit="h"), "died": [1, 0]})
    curve = ob.kaplan_meier(ob.Cohort(data, time="t", event="died", unit="day"))
    assert curve.survival([1.4, 1.5]).tolist() == [1, 0.5]
    with refused("no calendar months"):
        ob.Cohort(data, time="t", event="died")
