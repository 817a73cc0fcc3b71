"""DHS-8's layout and rules beside those of the earlier phases."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import despite, refused, said, same

pytestmark = despite("few clusters", "under 25 cases", "marked small")
CARE = ["facility_delivery", "caesarean", "antenatal_care", "postnatal_care"]


@pytest.fixture(scope="module")
def recode():
    return ob.simulate.survey(6000, seed=5)


def without(table, pattern):
    return table.drop(columns=table.filter(regex=pattern).columns)


def percentages(**columns):
    women = {"v005": 1e6, "v008": 1470, "v021": [1, 2], "bidx_01": 1, "b3_01": 1460}
    return ob.dhs.indicators(pd.DataFrame(women | columns)).table.iloc[0]


def test_the_simulated_slots_are_the_pregnancies_of_36_months(recode):
    for slot in range(1, 7):
        asked = recode[f"p19_{slot:02}"] < 36
        same(recode[f"midxp_{slot}"], np.where(asked, slot, np.nan))
        same(recode[f"midx_{slot}"], recode[f"pidxb_{slot:02}"].where(asked))
        same(recode[f"m80_{slot}"] <= 2, asked & (recode[f"p32_{slot:02}"] == 1))
    assert (recode["midx_1"] == 0).sum() > 100
    assert (recode["m15_1"] == 41).any()


def test_care_is_that_of_live_births_of_24_months(recode):
    codes = ["m80", "m14", "m15"]
    slots = pd.concat(
        recode[["v005", f"p19_{k:02}", *(f"{code}_{k}" for code in codes)]].set_axis(
            ["weight", "ago", *codes], axis=1
        )
        for k in range(1, 7)
    )
    births, last = slots.query("ago < 24 and m80 <= 2"), slots.query("ago < 24 and m80 == 1")
    facility = np.average(births["m15"].between(20, 49), weights=births["weight"])
    visits = np.average(last["m14"] >= 4, weights=last["weight"])
    result = ob.dhs.indicators(recode)
    same(result.table[["facility_delivery", "antenatal_care"]] / 100, [[facility, visits]])
    assert "live births of 24 months" in said(result)


@pytest.mark.parametrize(
    "lacking", ["^v000", "^midx_", "^midx|^pidxb", "^midx|^p\\w*_", "^midx|^m80", "^m80|^p\\w*_"]
)
def test_any_index_will_do(recode, lacking):
    same(*(ob.dhs.indicators(r).table[CARE] for r in (without(recode, lacking), recode)))


def test_slots_that_cannot_be_placed_are_refused(recode):
    bare = without(recode, "^midx|^m80|^p\\w*_")
    result = ob.dhs.indicators(bare)
    assert not set(CARE) & set(result.table)
    assert "Keep midx_1" in said(result)
    with refused("slots are pregnancies"):
        ob.dhs.child_mortality(bare, by="birth_size")
    assert len(ob.dhs.child_cohort(bare)) == len(ob.dhs.child_cohort(recode))


def test_a_birth_keeps_its_own_weight_and_duration_after_a_miscarriage():
    women = pd.DataFrame(
        {"v000": "ZZ8", "v005": 1e6, "v008": 1470, "v021": [1, 2], "b3_01": 1456, "b5_01": 1}
        | {"b7_01": np.nan, "p3_01": 1467, "p32_01": 3, "p20_01": 2, "midx_1": 0, "m19_1": np.nan}
        | {"p3_02": 1456, "p32_02": 1, "p20_02": [8, 9], "midx_2": 1, "m19_2": [2400, 3300]}
    )
    data = ob.dhs.child_cohort(women, columns=["m19", "p20"]).data
    same(data[["m19", "p20"]], [[2400, 8], [3300, 9]])


def test_a_births_file_gives_the_same_care(recode):
    births = []
    for k in range(1, 7):
        slot = recode.filter(regex=rf"^(m\d+|midx)_{k}$").rename(columns=lambda c: c[:-2])
        slot = slot.assign(b3=recode[f"p3_{k:02}"], bidx=slot["midx"], caseid=recode.index)
        births.append(slot.join(recode.filter(regex="^v0"))[slot["midx"] > 0])
    both = CARE + [f"{name}_se" for name in CARE]
    same(*(ob.dhs.indicators(r).table[both] for r in (pd.concat(births), recode)))


def test_the_earlier_layout_recovers_the_same_truth():
    earlier = ob.simulate.survey(30_000, seed=2, phase=7)
    assert earlier.filter(regex="^p|^m80").columns.empty
    result = ob.dhs.indicators(earlier)
    row = result.table.iloc[0]
    for name in CARE:
        assert abs(row[name] - earlier.attrs["truth"][name]) < 3 * row[f"{name}_se"]
    assert "live births of 60 months" in said(result)


def test_an_ngo_is_a_facility_and_thinness_starts_at_20_only_in_dhs_8():
    answers = {"midx_1": 1, "m15_1": [41, 11], "v012": [17, 30], "v213": 0, "v445": [1700, 2200]}
    for v000, wanted in (("ZZ7", [0, 50]), ("ZZ8", [50, 0])):
        same(percentages(v000=v000, **answers)[["facility_delivery", "thinness"]], wanted)


def test_the_base_stops_where_the_questions_do():
    ago = np.arange(60)
    row = percentages(
        v021=ago % 2, b3_01=1470 - ago, b3_02=1420, m15_1=np.where(ago < 36, 21, np.nan)
    )
    assert row["facility_delivery"] == 100


@pytest.mark.parametrize(
    ("answers", "wanted"),
    [
        ({"m62_1": 1, "m63_1": 998, "m64_1": 12, "m66_1": 1, "m67_1": 201, "m68_1": 12}, 0),
        ({"m62_1": 1, "m63_1": 101, "m64_1": 96, "m66_1": 1, "m67_1": 201, "m68_1": 12}, 100),
        ({"m62_1": 0, "m63_1": 105, "m64_1": 12}, 0),
        ({"m50_1": 1, "m51a_1": 101, "m52_1": 12}, 100),
        ({"m50_1": 1, "m51_1": 203, "m52_1": 12}, 0),
    ],
)
def test_the_first_check_by_a_provider_is_the_one_that_counts(answers, wanted):
    assert percentages(**answers)["postnatal_care"] == wanted


def test_women_outside_15_to_49_leave_the_indicators():
    row = percentages(v021=[1, 2, 1, 2], v012=[30, 30, 55, 14], v502=1, v313=[3, 3, 0, 0])
    assert row["cpr"] == 100


@pytest.mark.parametrize(
    ("v000", "interview", "calendar", "start"),
    [
        ("GH8", 1474, "gregorian", "2022-10"),
        ("ET7", 1301, "ethiopian", "2016-01"),  # the fifth month of 2008
        ("NP7", 2079, "nepali", "2016-06"),  # the third of 2073
        ("NP3", 634, "nepali", "1996-01"),  # the tenth of (20)52
        ("AF7", 1131, "afghan", "2015-06"),  # the third of 1394, counted from 1300
        ("NP7", 1398, "gregorian", "2016-06"),
        (None, 2079, "nepali", "2016-06"),
    ],
)
def test_dates_are_gregorian_and_rates_the_same_in_any_calendar(v000, interview, calendar, start):
    recode = without(ob.simulate.survey(600, seed=1, phase=7), "^mm")
    moved = recode.assign(v000=v000)
    moved[list(recode.filter(regex="^(v008|v011|v017|b3_)"))] += interview - recode["v008"].min()
    survey = ob.dhs.read(moved)
    assert survey.fieldwork.loc[0, ["calendar", "start"]].tolist() == [calendar, start]
    table = ob.dhs.child_mortality(survey).table
    same(table["estimate"], ob.dhs.child_mortality(recode).table["estimate"])
    assert table["first_year"][0] == int(start[:4]) - 5


def test_the_calendar_can_be_named(recode):
    assert ob.dhs.read(recode, calendar="Ethiopian").fieldwork["start"][0] == "2028-04"
    with refused("Unknown calendar"):
        ob.dhs.read(recode, calendar="julian")
