"""Files that have been cut, merged, stacked or added to."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cautioned, despite, of_kind, refused, said, same

RATES = ob.dhs.child_mortality, ob.dhs.fertility, ob.dhs.perinatal_mortality
CARE = ["facility_delivery", "caesarean", "antenatal_care", "postnatal_care"]


@pytest.fixture(scope="module")
def recode():
    return ob.simulate.survey(6000, seed=7, phase=7)


@pytest.fixture(scope="module")
def births(recode):
    slots = []
    for name in recode.filter(regex="^bidx_"):
        slot = recode.filter(regex=f"^b.*{name[-3:]}$").rename(columns=lambda c: c[:-3])
        slots.append(slot.join(recode.filter(regex=r"^v\d")).dropna(subset="bidx"))
    return pd.concat(slots).sort_index(kind="stable").reset_index(names="caseid")


def numbers(result):
    return result.table[["estimate", "se"]]


def columns(table, pattern):
    return list(table.filter(regex=pattern))


def cut_at(recode, months):
    cut = recode.copy()
    for name in columns(recode, "^b3_"):
        cut.loc[recode["v008"] - recode[name] >= months, columns(recode, f"^b.*{name[-3:]}$")] = (
            np.nan
        )
    return cut


# Subsamples


def test_women_with_no_calendar_count_in_neither_part(recode):
    has_none = recode.index % 2 == 0
    half = recode.assign(
        v018=recode["v018"].mask(has_none, 0), vcal_1=recode["vcal_1"].mask(has_none, "")
    )
    result = ob.dhs.perinatal_mortality(half)
    same(numbers(result), numbers(ob.dhs.perinatal_mortality(recode[~has_none])))
    assert "3,000 women who have no calendar" in said(result)


@pytest.mark.parametrize(
    ("blank", "names"),
    [
        (r"^m\d", CARE),
        (r"^m(\d|idx)", CARE),
        ("^m6", ["postnatal_care"]),
        ("^m17", ["caesarean"]),
        ("^v313", ["cpr"]),
    ],
)
def test_those_who_were_not_asked_leave_the_base(recode, blank, names):
    short = recode.index % 2 == 0
    half = recode.astype(dict.fromkeys(columns(recode, blank), float))
    half.loc[short, columns(recode, blank)] = np.nan
    result = ob.dhs.indicators(half)
    same(result.table[names], ob.dhs.indicators(recode[~short]).table[names])
    assert f"{names[0]}: left out" in said(result)


def test_a_skipped_question_is_no_subsample_but_both_together_are_doubted(recode):
    skipped = recode.copy()
    for k in range(1, 7):
        skipped[f"m17_{k}"] = recode[f"m17_{k}"].where(recode[f"m15_{k}"] > 20)
    as_no = skipped.fillna({f"m17_{k}": 0 for k in range(1, 7)})
    same(*(ob.dhs.indicators(r).table["caesarean"] for r in (skipped, as_no)))
    skipped.loc[recode.index % 2 == 0, columns(recode, "^m17")] = np.nan
    with cautioned("caesarean is blank far more often"):
        ob.dhs.indicators(skipped)


def test_a_file_of_mothers_only_is_doubted(recode):
    with cautioned("Every woman in the file has given birth"):
        ob.dhs.fertility(recode.query("v201 > 0"))


# Cut histories


@pytest.mark.parametrize("lacking", [[], ["v201"], ["v201", "bord"]])
def test_a_history_cut_at_a_date_gives_only_what_it_reaches(recode, lacking):
    cut = cut_at(recode, 75)
    survey = ob.dhs.read(
        cut.drop(columns=[c for name in lacking for c in columns(cut, f"^{name}")])
    )
    assert "whole for 75 months" in said(survey)
    found = numbers(ob.dhs.child_mortality(survey))
    same(found[:3], numbers(ob.dhs.child_mortality(recode))[:3])
    assert found[3:].isna().all(axis=None)
    same(*(numbers(ob.dhs.fertility(s)) for s in (survey, recode)))
    for estimator in (ob.dhs.fertility, ob.dhs.child_mortality):
        with refused("whole for only 75 months"):
            estimator(survey, years=(5, 9))
    for estimator in (ob.dhs.maternal_mortality, ob.dhs.protective_table):
        with refused("whole for only 75 months"):
            estimator(survey)


def test_a_history_cut_at_a_slot(recode):
    def with_slots(count):
        return recode.drop(columns=[c for c in columns(recode, "^b") if int(c[-2:]) > count])

    with refused("whole for only"):
        ob.dhs.child_mortality(with_slots(2))
    same(*(numbers(ob.dhs.fertility(r)) for r in (with_slots(6), recode)))


def test_births_chosen_by_kind_are_a_group_and_give_no_fertility(recode, births):
    boys = ob.dhs.child_mortality(births.query("b4 == 1"))
    same(numbers(boys), numbers(ob.dhs.child_mortality(recode, by="sex"))[:5])
    assert "only the births that it lists" in said(boys)
    first = numbers(ob.dhs.child_mortality(births.query("bord == 1")))
    assert first.notna().all(axis=None)
    living = recode.copy()
    for name in columns(recode, "^b5_"):
        living.loc[recode[name] == 0, columns(recode, f"^b.*{name[-3:]}$")] = np.nan
    with refused("lacks .* of the children ever born"):
        ob.dhs.fertility(living)


def test_births_without_ids_are_not_taken_for_a_cut_history(recode, births):
    result = ob.dhs.child_mortality(births.drop(columns="caseid"))
    same(numbers(result), numbers(ob.dhs.child_mortality(recode)))
    assert not of_kind(result, "exclusion")


def test_last_births_alone_give_no_period_rates(births):
    with refused("whole for only"):
        ob.dhs.child_mortality(births.query("bidx == 1"))


@pytest.mark.parametrize("slots", [1, 2])
def test_a_cut_at_a_slot_is_seen_without_ids(births, slots):
    with refused("whole for only"):
        ob.dhs.child_mortality(births[births["bidx"] <= slots].drop(columns="caseid"))


def test_births_chosen_by_kind_are_seen_without_ids(births):
    boys = ob.dhs.child_mortality(births.query("b4 == 1").drop(columns="caseid"))
    assert "only the births that it lists" in said(boys)


def test_one_birth_for_each_mother_is_not_taken_for_her_first(births):
    last_births = births.query("bidx == 1").drop(columns=["v201", "bord"])
    with refused("needs bord"):
        ob.dhs.child_mortality(last_births, by="birth_order")


def test_without_b5_a_blank_b7_is_alive(recode, births):
    for table in (recode, births):
        result = ob.dhs.child_mortality(table.drop(columns=columns(table, "^b5")))
        same(numbers(result), numbers(ob.dhs.child_mortality(recode)))
        assert "has no b5" in said(result)
    with refused("every child has an age at death"):
        ob.dhs.read(births.drop(columns="b5").fillna({"b7": 0}))


def test_a_weight_that_was_already_divided_gives_the_same_counts(recode):
    divided = recode.assign(v005=recode["v005"] / 1e6)
    same(*(ob.dhs.fertility(r).table["weighted_n"] for r in (divided, recode)))


# Merges


def test_merged_with_households_or_men(recode):
    merged = recode.assign(hv000="ZZ7", hv005=1e6, hv201=recode["v025"], hv104_01=1)
    merged["mv001"] = recode["v001"].where(recode.index % 3 == 0)
    same(*(numbers(ob.dhs.child_mortality(merged, by=by)) for by in ("hv201", "residence")))
    with refused("members of the household"):
        ob.dhs.child_mortality(merged, by="hv104")
    with refused("couples'"):
        ob.dhs.read(merged.dropna(subset="mv001"))
    identified = recode.assign(v002=recode.index, v003=1)
    with cautioned("6,000 rows repeat"):
        ob.dhs.read(pd.concat([identified, identified]))


# Several surveys


def earlier(recode, months):
    moved = recode.copy()
    moved[columns(recode, "^(v008|v011|v017|b3_|mm[48]_)")] -= months
    return moved


@pytest.mark.parametrize("told_apart", ["by v000", "by years"])
def test_stacked_surveys_keep_their_clusters_and_their_own_rules(recode, told_apart):
    first = recode.assign(v000="AA7") if told_apart == "by v000" else earlier(recode, 60)
    first = first.drop(columns=columns(first, "^mm16|^v023|^b5"))
    second = ob.simulate.survey(5000, seed=8)
    stacked = pd.concat([first, second], ignore_index=True)
    if told_apart == "by years":
        stacked = stacked.drop(columns="v000")
    survey = ob.dhs.read(stacked)
    assert "pools 2 surveys" in said(survey)
    assert f"{187 + 156} clusters" in repr(survey)

    for estimator in (*RATES, ob.dhs.adult_mortality, ob.dhs.maternal_mortality):
        apart = pd.concat(estimator(one).table for one in (first, second))
        same(numbers(estimator(survey, by="survey")), apart[["estimate", "se"]])
    apart = pd.concat(ob.dhs.indicators(one).table for one in (first, second))
    same(ob.dhs.indicators(survey, by="survey").table[list(apart)], apart)
    assert "MMR" not in set(ob.dhs.maternal_mortality(survey).table["indicator"])
    assert len(ob.dhs.pregnancy_cohort(survey)) == sum(
        len(ob.dhs.pregnancy_cohort(one)) for one in (first, second)
    )

    renumbered = pd.concat([first, second.assign(v021=second["v021"] + 1000)]).assign(v000="ZZ7")
    renumbered = renumbered.drop(columns=columns(renumbered, "^b5"))
    same(*(numbers(ob.dhs.child_mortality(s)) for s in (survey, renumbered)))


def test_surveys_that_follow_on_each_other_are_doubted(recode):
    with cautioned("may have been merged"):
        ob.dhs.read(pd.concat([recode, earlier(recode, 12)]))


def test_regions_of_different_countries_are_not_pooled_in_silence(recode):
    stacked = pd.concat([recode.assign(v000="AA7"), recode.assign(v000="BB7")])
    with cautioned("codes of region"):
        ob.dhs.child_mortality(stacked, by="region")
    assert not of_kind(ob.dhs.child_mortality(stacked, by=["survey", "residence"]), "caution")


# Columns of the analyst's own


NAMES = ["married", "bmi group", "edu_3", "b3_99x", "Weight", "cluster", "woman", "country", "n"]


@pytest.mark.parametrize("name", [*NAMES, "education", "mother_age", "survey", "Région", "m99"])
def test_any_name_can_group_and_outranks_ours(recode, births, name):
    for table in (recode, births):
        own = table.assign(
            **{name: table["v025"].map({1: "town", 2: "village"}).astype("category")}
        )
        result = ob.dhs.child_mortality(ob.dhs.read(own), by=name)
        same(numbers(result), numbers(ob.dhs.child_mortality(recode, by="residence")))
        assert result.table[name].unique().tolist() == ["town", "village"]
    assert ("is the file's column" in said(result)) == (
        name in ("education", "mother_age", "survey")
    )


@despite("marked small")
def test_names_that_differ_in_case_are_told_apart(recode):
    own = recode.assign(Zone=recode["v025"], zone=recode["v024"])
    assert [len(ob.dhs.child_mortality(own, by=by).table) for by in ("Zone", "zone")] == [10, 20]
    with refused("more than one column called 'ZONE'"):
        ob.dhs.fertility(own, by="ZONE")


@despite("marked small")
def test_a_column_of_a_births_file_may_differ_between_brothers_and_sisters(births):
    survey = ob.dhs.read(births.assign(girl=births["b4"] == 2), columns="girl")
    assert repr(survey) == repr(ob.dhs.read(births))
    same(*(numbers(ob.dhs.child_mortality(survey, by=by)) for by in ("girl", "sex")))


def test_a_cohort_keeps_its_own_columns_beside_the_files(births):
    own = births.assign(
        weight=births["b4"] * 1.5, education=births["v106"].clip(upper=1), mother_age=7
    )
    cohort = ob.dhs.child_cohort(own, columns="weight")
    data, plain = cohort.data, ob.dhs.child_cohort(births).data
    same(data["weight"], plain["weight"])
    assert set(data["weight_given"]) == {1.5, 3}
    assert data["education"].nunique() == 2
    assert set(data["mother_age"]) == {7}
    assert "education is the file's column" in said(ob.cox(cohort, ["education"]))
