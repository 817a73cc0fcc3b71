"""Near misses, and causes of death."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import equal, refused, said, same

WITH_CI = ["estimate", "lower", "upper"]
PRINTED = ["severe outcome ratio", "near-miss ratio", "MMR", "near misses per death"]
PRINTED += ["mortality index", "share on arrival", "index on arrival", "share referred"]
PRINTED += ["in-hospital ratio", "in-hospital index"]


def test_two_studies_of_near_miss_are_rs_and_as_printed(given):
    expected = given("near_miss_expected")
    for study, row in given("near_miss_printed").set_index("study").iterrows():
        table = ob.maternity.near_miss(**row[:6].dropna()).table.set_index("indicator")
        wanted = expected[expected["study"] == study].set_index("indicator")
        assert table.index.tolist() == wanted.index.tolist()
        same(table[WITH_CI], wanted[WITH_CI], rtol=1e-12)
        printed = row[6:].set_axis(PRINTED).dropna()
        if "Baghdad" in study:  # its 9 is severe outcomes, and not near misses, per death
            assert round(table.at[PRINTED[3], "estimate"] + 1) == printed.pop(PRINTED[3])
        decimals = 2 if "Baghdad" in study else 1
        same(table.loc[printed.index, "estimate"], printed, rtol=0, atol=0.501 * 10**-decimals)


WOMEN = pd.DataFrame(
    [
        (1, "yes", "yes", "no", "yes", "yes"),
        (1, "yes", "no", "no", "yes", "yes"),  # her second twin's row
        (2, "no", "yes", "yes", "yes", "no"),  # who died
        (3, "no", "no", "yes", "no", None),  # who died with no criterion recorded
        (4, "yes", "no", "no", "no", None),
        (5, "no", "no", "no", None, None),
    ],
    columns=["mother", "shock", "transfusion", "maternal_death", "on_arrival", "referred"],
)
OPTIONS = {"live_births": 400, "criteria": ["shock", "transfusion"]}


def test_a_woman_counts_once_and_one_who_died_is_no_near_miss():
    found = ob.maternity.near_miss(WOMEN, definition="WHO", **OPTIONS)
    counts = {"on_arrival": 2, "deaths_on_arrival": 1, "referred_on_arrival": 1}
    equal(
        found.table,
        ob.maternity.near_miss(near_misses=2, deaths=2, live_births=400, **counts).table,
    )
    assert "these criteria: WHO" in said(found)


def test_with_no_deaths_there_is_only_a_lower_limit():
    row = ob.maternity.near_miss(near_misses=10, deaths=0, live_births=900).table.iloc[-1]
    least = 0.025 ** (1 / 10)
    same(row[WITH_CI], [np.nan, least / (1 - least), np.inf])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"women": WOMEN}, "Name the set of criteria"),
        ({"women": WOMEN, "deaths": 1}, "Give either"),
        ({"near_misses": 5}, "Give near_misses= and deaths="),
        ({"near_misses": -5, "deaths": 1}, "near_misses must be"),
        ({"near_misses": 5, "deaths": 1, "on_arrival": 7}, "share on arrival is 7 of 6"),
        ({"near_misses": 5, "deaths": 1, "on_arrival": 4, "deaths_on_arrival": 2}, "cannot all"),
    ],
)
def test_near_misses_that_are_refused(options, message):
    with refused(message):
        ob.maternity.near_miss(**OPTIONS, **options)


@pytest.mark.parametrize("reviewers", ["review_team", "expert_panel"])
def test_malawis_shares_are_as_printed(given, reviewers):
    printed = given("causes_malawi_printed").set_index("group")
    table = ob.maternity.causes(printed.reset_index(), "group", count=reviewers).table
    found = table.set_index("cause").loc[printed.index, "share"]
    same(found, printed[f"printed_{reviewers}"], rtol=0, atol=0.05)


DEATHS = pd.DataFrame(
    {
        "cause": ["PPH", "PPH", "Rupture", "Malaria", None, "Road crash", "PPH"],
        "days_after_birth": [0, 42, 1, 9, 2, 5, 43],
        "anaemia": ["yes", "yes", "no", "yes", None, "yes", "yes"],
    }
)
GROUPS = {"PPH": 3, "rupture": "Haemorrhage", "Malaria": 7, "Road crash": 9}


def test_coincidental_and_late_deaths_are_left_out_and_unknown_causes_are_kept():
    result = ob.maternity.causes(DEATHS, groups=GROUPS, live_births=2000, contributing="anaemia")
    table = result.table.set_index("cause")
    assert table["deaths"].tolist() == [0, 0, 3, 0, 0, 0, 1, 1, 3]
    assert table["kind"].tolist() == ["direct"] * 6 + ["indirect", "unknown", "contributing"]
    exact = 100 * np.array(stats.binomtest(3, 5).proportion_ci())
    same(table.loc["Haemorrhage", ["group", "share", "lower", "upper"]], [3, 60, *exact], 1e-7)
    garwood = [3, stats.chi2.ppf(0.025, 6) / 2, stats.chi2.ppf(0.975, 8) / 2]
    same(table.loc["Haemorrhage", ["ratio", "ratio_lower", "ratio_upper"]] / 50, garwood)
    assert table.at["anaemia", "share"] == 75
    assert "6 deaths were related to pregnancy" in said(result)
    assert "3 are direct and 1 indirect" in said(result)


def test_icd_codes_are_only_labels_and_a_9_is_asked_about():
    assert ob.maternity.causes({"cause": ["O72.1", "O15.0"]}).table["group"].isna().all()
    numbered = {"cause": [3, 3, 9]}
    with refused("is 9 in 1 row.*coincidental"):
        ob.maternity.causes(numbered)
    assert ob.maternity.causes(numbered, groups="ICD-MM").table["deaths"].sum() == 2
    assert ob.maternity.causes(numbered, groups=False).table["deaths"].sum() == 3
    with refused(r"has no group of ICD-MM in 1 row.*Malaria"):
        ob.maternity.causes(DEATHS, groups={"PPH": 3, "Rupture": 3, "Road crash": 9})


def test_perinatal_deaths_by_timing_and_the_mothers_condition():
    deaths = {"timing": ["A3", "A3", "I3", "A3"], "mother": ["M1", "M4", "M3", "M1"]}
    table = ob.maternity.causes(deaths, "mother", by="timing").table
    assert table["cause"].tolist() == ["M1", "M3", "M4"] * 2
    same(table["share"], [200 / 3, 0, 100 / 3, 0, 100, 0])
