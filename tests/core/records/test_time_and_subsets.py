"""Round-off, start-stop rows and parts of a cohort, against R and in small cases."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import coefficients, cohort, despite, refused, said, same


@despite("as on discharge")
def test_round_off_ties_as_in_r(records, r):
    age = 15 + np.arange(1, len(records) + 1) / 10
    records["t"] = (age + records["time"] / 10) - age
    assert records["t"].nunique() > records["time"].nunique()
    curve = ob.kaplan_meier(ob.Cohort(records, time="t", event="died"))
    for column in ("time", "at_risk", "survival"):
        same(curve.table[column], r["km_round_off"][column])
    assert "differ only by round-off" in said(curve)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_close_times_that_really_differ_stay_apart(scale):
    times = np.array([1e-6, 2e-6, 1, 1.000001, 50]) * scale
    table = ob.kaplan_meier(cohort(times, [1, 1, 1, 1, 0])).table
    assert table["deaths"].max() == 1


@pytest.mark.parametrize("more", [{}, {"frequency": [1, 1, 1]}])
def test_a_time_that_misses_a_break_by_round_off_is_on_it(more):
    assert 16.4 - 15.4 < 1
    table = ob.life_table(cohort([16.4 - 15.4, 0.5, 3], [1, 0, 0], **more), [0, 1, 2]).table
    assert table["deaths"].tolist() == [0, 1]


def test_breaks_with_round_off():
    breaks = np.arange(5) * 0.1
    assert breaks[3] > 0.3
    assert ob.life_table(cohort([0.3, 1], [1, 0]), breaks).table["deaths"].tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("subject", [{}, {"subject": [1, 1, 2]}, {"subject": [1, 3, 2]}])
def test_an_exit_and_an_entry_on_a_break_are_one_person_observed(subject):
    rows = cohort([6, 12, 8], [0, 0, 1], entry=[0, 6, 0], **subject)
    result = ob.life_table(rows, [0, 6, 12])
    assert result.table["exposed"].tolist() == [2, 2]
    if subject == {"subject": [1, 3, 2]}:
        assert "count as one person observed" in said(result)


def test_a_subject_with_a_frequency_is_so_many_people(records):
    people = records.assign(id=records.index, n=records.index % 3 + 1, entry=0)
    later = people[people["stop"] > 2]
    rows = pd.concat(
        [people.drop(later.index), later.assign(stop=2, died=0), later.assign(entry=2)]
    )
    cut = ob.Cohort(rows, time="stop", event="died", entry="entry", subject="id", frequency="n")
    whole = ob.Cohort(people.loc[people.index.repeat(people["n"])], time="stop", event="died")
    same(ob.cox(cut, "x").table[["coef", "se"]], ob.cox(whole, "x").table[["coef", "se"]], 1e-6)
    same(ob.kaplan_meier(cut).table["lower"], ob.kaplan_meier(whole).table["lower"])


@pytest.mark.parametrize("way", ["subset", "missing time", "missing covariate"])
def test_a_part_keeps_the_whole_design_as_in_r(records, design, r, way):
    chosen = (records["g"] == "a") & (records["x"] > 0)
    assert records.loc[chosen, "psu"].nunique() < records["psu"].nunique()
    options = {"time": "stop", "event": "died", "design": design}
    if way == "subset":
        part = ob.Cohort(records, **options).subset(chosen)
    else:
        records.loc[~chosen, "stop" if way == "missing time" else "x"] = np.nan
        part = ob.Cohort(records, **options, drop_missing=True)
    fit = coefficients(ob.cox(part, "x"))
    same(fit[["coef", "se"]], [[r["cox_subset"]["coef"], r["cox_subset"]["se"]]], 1e-7)


def test_a_subset_is_matched_by_index_and_counted(records):
    whole = ob.Cohort(records, time="time", event="died")
    part = whole.subset((records["g"] == "a")[::-1])
    assert set(part.data["g"]) == {"a"}
    assert f"{len(part)} of 400" in said(part)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([True], "each of the 2 rows"),
        ([1, 0], "must be True or False"),
        ([False, False], "empty"),
        (pd.array([True, None]), "is missing"),
        (pd.Series([True, False], index=[5, 6]), "not on this cohort's rows"),
    ],
)
def test_bad_subsets(rows, message):
    with refused(message):
        cohort([1, 2], [1, 0]).subset(rows)
