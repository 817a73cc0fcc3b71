"""Rates by calendar period, surveys taken together, and regional maternal ratios."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.areas.cases import country, in_a_row, regional
from tests.dhs.as_mics import as_mics
from tests.helpers import cautioned, despite, equal, of_kind, refused, said, same

BREAKS = [2006, 2011, 2016, 2021]
NUMBERS = ["estimate", "se", "n", "deaths"]
REGIONS = ["East", "North", "South", "West"]


@cache
def _women(seed):
    return ob.simulate.survey(3000, seed=seed)


def women(seed=1, regions=REGIONS, months_later=0, **columns):
    frame = _women(seed).assign(**columns)
    frame[frame.filter(regex=r"^(v008|v011|b3_\d+)$").columns] += months_later
    frame.attrs["labels"] = {"v024": dict(enumerate(regions, start=1))}
    return frame


def rates(*frames, **options):
    return ob.dhs.period_mortality(list(map(ob.dhs.read, frames)), **{"breaks": BREAKS} | options)


def test_against_a_row_for_every_month_of_every_child():
    frame, rows = women(), []
    for slot in sorted(name[3:] for name in frame.filter(regex="^b3_")):
        columns = ["v005", "v008", f"b3_{slot}", f"b7_{slot}"]
        for weight, interview, born, died in frame[columns].dropna(subset=columns[2]).to_numpy():
            died += 5 * (died in (24, 36, 48))
            for age in range(min(int(interview - born if np.isnan(died) else died), 59) + 1):
                rows.append((1900 + (born + age - 1) // 12, age, weight, weight * (age == died)))
    months = pd.DataFrame(rows, columns=["year", "age", "lived", "died"]).query(
        "2016 <= year <= 2020"
    )
    bands = months.groupby(np.digitize(months["age"], [1, 12, 24, 36, 48])).sum()
    survival = np.cumprod((1 - bands["died"] / bands["lived"]) ** [1, 11, 12, 12, 12, 12])
    same(rates(frame).table.query("period == 2016")["estimate"], 1000 * (1 - survival[[0, 1, 5]]))


def test_surveys_together_are_each_as_it_is_alone_in_a_list_or_in_one_file():
    early, late = women(2, months_later=-60, v000="ZZ7"), women(1)
    together = rates(late, early, by="region").table
    alone = pd.concat(
        [rates(frame, by="region").table for frame in (early, late)], ignore_index=True
    )
    equal(together, alone)
    stacked = pd.concat([early, late], ignore_index=True)
    stacked.attrs = late.attrs
    same(rates(stacked, by="region").table[NUMBERS], together[NUMBERS])
    assert together.groupby("survey")["period"].max().to_dict() == {
        "ZZ7 2015": 2011,
        "ZZ8 2020": 2016,
    }


@despite("clusters")
def test_mics_gives_the_same_rates():
    frame = women()
    mics = ob.dhs.read(list(as_mics(frame).values()))
    same(
        ob.dhs.period_mortality(mics, breaks=BREAKS).table[NUMBERS],
        rates(frame).table[NUMBERS],
        rtol=1e-6,
    )
    with refused("given twice"):
        ob.dhs.period_mortality([mics, ob.dhs.read(frame)])


@pytest.mark.parametrize(("v000", "shift"), [("ET8", 92), ("NP8", -681)])
def test_other_calendars_are_shifted_and_say_so(v000, shift):
    result = rates(women(months_later=-shift, v000=v000))
    same(result.table[NUMBERS], rates(women()).table[NUMBERS])
    assert f"shifted by {shift:+} months" in said(result)


def test_a_shift_of_nothing_in_place_of_a_calendars_is_reported():
    notes = said(rates(women(v000="ET8"), shift=0))
    assert "shifted by +0 months, to Gregorian ones: its interviews are from 2020-08" in notes


def test_an_implausible_year_is_refused_until_its_shift_is_given():
    misread = ob.dhs.read(women(months_later=681), calendar="gregorian")
    with refused("would date from 2077-05, which is implausible"):
        ob.dhs.period_mortality(misread)
    shifted = ob.dhs.period_mortality(misread, breaks=BREAKS, shift=-681)
    same(shifted.table[NUMBERS], rates(women()).table[NUMBERS])


def test_a_period_without_deaths_or_without_an_age():
    with cautioned("only the births of young mothers"):
        table = rates(women(), breaks=[1980, 1987, 1988]).table.set_index("indicator")
    assert table.loc["U5MR", "estimate"].isna().all()
    none = table.loc["NNMR"].query("deaths == 0 and n > 0")
    assert len(none) and (none["estimate"] == 0).all() and (none["upper"] > 100).all()


def test_default_periods_end_with_the_latest_survey_and_recall_cuts_them():
    assert regional().table["period"].unique().tolist() == [1995, 2000, 2005, 2010, 2015]
    result = ob.dhs.period_mortality(country().surveys, recall=15)
    assert result.table.groupby("survey")["period"].min().tolist() == [1995, 2000, 2005]
    assert len(of_kind(result, "exclusion")) == 2
    with cautioned("No survey saw half of 2020–2024"):
        rates(women(), breaks=[2015, 2020, 2025])


# Regions


def test_regions_are_matched_by_label_and_not_by_code():
    other = women(2, [name.upper() for name in REGIONS[::-1]], months_later=-60)
    other["v024"] = 5 - other["v024"]
    found, wanted = (
        rates(women(), one, by="region").table for one in (other, women(2, months_later=-60))
    )
    equal(found, wanted)


def test_a_divided_region_stops_the_run_until_its_parts_are_joined():
    early = women(2, months_later=-60)
    early["v024"] = early["v024"].replace(2, 4)
    late = women(1, ["East", "West North", "South", "West"])
    with refused("ZZ8 2020 has 'West North'; ZZ8 2015 has none") as error:
        rates(early, late, by="region")
    mapping = str(error.value).split("\n\n")[1]
    assert mapping == "name,region\nWest North,West"
    Path("mapping.csv").write_text(mapping)
    joined = rates(early, late, by="region", regions="mapping.csv")
    late["v024"] = late["v024"].replace(2, 4)
    keys = ["survey", "region", "period", "indicator"]
    same(
        *(
            table.sort_values(keys)[NUMBERS]
            for table in (joined.table, rates(early, late, by="region").table)
        )
    )
    assert "takes 'West North' as 'West'" in said(joined)


def test_a_region_that_one_survey_left_out():
    early = women(2, months_later=-60).query("v024 != 3")
    with refused("map it to itself"):
        rates(early, women(), by="region")
    kept = rates(early, women(), by="region", regions={"South": "South"})
    assert kept.table.query("region == 'South'")["survey"].unique().tolist() == ["ZZ8 2020"]
    dropped = rates(early, women(), by="region", regions={"South": None})
    assert "South" not in set(dropped.table["region"])


def test_codes_without_labels_are_doubted():
    with cautioned("only numbers for labels"):
        rates(women(1, []), women(2, []), by="region")


@pytest.mark.parametrize(
    ("frames", "options", "message"),
    [
        (lambda: [women(), women(2, v000="GH8")], {}, "different countries"),
        (lambda: [women(), women()], {}, "ZZ8 2020 is given twice"),
        (lambda: [women(), women()[:1500]], {}, "given twice"),
        (lambda: [], {}, "is empty"),
        (lambda: [women()], {"breaks": [0, 5, 10]}, "calendar years"),
        (lambda: [women()], {"breaks": [2010]}, "two years or more"),
        (lambda: [women()], {"breaks": [2015, 2010]}, "must rise"),
        (lambda: [women()], {"breaks": [2025, 2030]}, "No period is in reach"),
        (lambda: [women()], {"breaks": [1950, 1960], "recall": 25}, "No period is in reach"),
        (lambda: [women()], {"regions": {"East": "West"}}, "by='region'"),
        (lambda: [women()], {"shift": {"GH6": 1}}, "names no survey"),
    ],
)
def test_bad_input_is_refused(frames, options, message):
    with refused(message):
        rates(*frames(), **options)


# Maternal ratios


@despite("Groups describe", "too few", "under 25 cases")
def test_regional_maternal_ratios_take_their_level_from_sisters():
    survey, shapes = ob.dhs.read(ob.simulate.survey(seed=1)), in_a_row(REGIONS)
    with cautioned("respondent's region.*only by simulation"):
        fit = ob.dhs.regional_maternal_mortality(survey, hiv=1.5, boundaries=shapes)
        higher = ob.dhs.regional_maternal_mortality(survey, hiv=8)
    table = fit.table
    sisters = ob.dhs.maternal_mortality(survey, by="region").table.set_index("indicator")
    same(table["direct"], sisters.loc["MMR", "estimate"])
    gfr = sisters.loc["standardised GFR", "estimate"].to_numpy() / 1000
    same(table["n"], sisters.loc["MMR", "exposure"] * gfr)
    same(
        table["predicted"],
        ob.mmr.predict(ob.dhs.indicators(survey, by="region", hiv=1.5)).table["mmr"],
    )

    assert (higher.table["predicted"] > 1.1 * table["predicted"]).all()
    same(higher.table["estimate"], table["estimate"], rtol=1e-6)
    same(
        *(np.average(table[name], weights=table["n"]) for name in ("estimate", "direct")), rtol=0.03
    )
    assert fit.plot_kinds == ("map", "uncertainty", "target", "direct")
    assert "the maternal one (MMR)" in said(fit)


def test_without_injuries_the_ratio_is_the_pregnancy_related_one(model_survey):
    with cautioned("respondent's region"):
        fit = ob.dhs.regional_maternal_mortality(
            model_survey, hiv=1.5, regions={"region 4": "region 3"}
        )
    assert fit.table["indicator"].tolist() == ["PRMR"] * 3
    assert "the pregnancy-related one" in said(fit)
