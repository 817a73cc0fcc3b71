"""Codes that mean unknown, codes that cannot be right, and what leaving records out can do."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import obsrisk as ob
from tests.helpers import cautioned, despite, of_kind, refused, said, same


@pytest.fixture(scope="module")
def recode():
    return ob.simulate.survey(8000, seed=6, phase=7)


def changed(recode, code, change):
    names = recode.filter(regex=f"^{code}(_|$)").columns
    return recode.assign(**{name: change(recode[name]) for name in names})


def some(column, share):
    return np.random.default_rng(1).random(len(column)) < share


def test_not_weighed_is_no_weight(recode):
    cohort = ob.dhs.child_cohort(recode, columns="m19")
    assert cohort.data["m19"].max() < 6000
    assert "where it is 9996" in said(cohort)
    blank = ob.dhs.child_cohort(changed(recode, "m19", lambda c: c.mask(c == 9996)), columns="m19")
    same(*(ob.cox(c, ["m19"]).table[["coef", "se"]] for c in (cohort, blank)))


def test_a_covariate_that_the_dead_lack_brings_a_caution_only_where_it_is_used(recode):
    spoilt = recode.copy()
    spoilt.loc[(recode["b5_01"] == 0) & recode["m19_1"].notna(), "m19_1"] = 9998
    cohort = ob.dhs.child_cohort(spoilt, columns="m19")
    assert not of_kind(ob.cox(cohort, ["sex"]), "caution")
    with cautioned("m19 is not known for .* unlike the rest"):
        assert of_kind(ob.cox(cohort, ["sex", "m19"]), "caution")


@pytest.mark.parametrize(
    ("labels", "values", "kept"),
    [
        ({98: "Don't know"}, [1, 2, 30, 98, 99], [1, 2, 30]),
        ({0: "None", 996: "On premises"}, [0, 5, 90, 95, 300, 996], [0, 5, 90, 95, 300]),
        ({97: "97+", 98: "NSP"}, [1, 50, 97, 98], [1, 50, 97]),
        ({-1: "Manquant"}, [-1, 3, 4], [3, 4]),
        ({}, [0, 45, 88, 93, 96, 99], [0, 45, 88, 93, 96, 99]),
    ],
)
def test_a_variable_that_we_do_not_know_is_read_by_its_labels(recode, labels, values, kept):
    women = recode.filter(regex=r"^v0|^b[357]_").assign(s101=np.resize(values, len(recode)))
    pyreadstat.write_dta(women, "s.dta", variable_value_labels={"s101": labels} if labels else None)
    cohort = ob.dhs.child_cohort(ob.dhs.read("s.dta"), columns="s101")
    assert sorted(cohort.data["s101"].dropna().unique()) == kept


@despite("far from the rest")
def test_unlabelled_nines_far_above_the_rest_are_doubted(recode):
    grams = np.resize([2500, 3100, 3400, 4200, 9996], len(recode))
    cohort = ob.dhs.child_cohort(recode.assign(grams=grams), columns="grams")
    with cautioned("grams has '9996'.*make them blank"):
        ob.cox(cohort, ["grams"])


@pytest.mark.parametrize(
    ("code", "change", "message"),
    [
        ("b5", lambda c: c + 1, "b5 has codes that cannot be right .'2'.*record 1.*1 yes, 0 no"),
        ("b5", lambda c: 2 - c, "b5 has codes that cannot be right"),
        ("b5", lambda c: 1 - c, "b5 cannot be right"),
        ("mm2", lambda c: 2 - c, "mm2 has codes"),
        ("mm1", lambda c: c - 1, "mm1 has codes"),
        ("b3", lambda c: 30 * c, "b3 has codes"),
        ("v008", lambda c: c - 1400, "v008 has codes"),
    ],
)
def test_a_file_whose_codes_cannot_be_right_is_refused(recode, code, change, message):
    with refused(message):
        ob.dhs.read(changed(recode, code, change))


def test_one_and_two_are_refused_however_few_have_died():
    births = pd.DataFrame({"v005": 1e6, "v008": 1400, "v021": np.arange(1000), "b3": 1300, "b5": 1})
    births.loc[:2, "b5"] = 2
    with refused("b5 has codes"):
        ob.dhs.read(births)


def test_a_wrong_variable_stops_only_what_needs_it(recode):
    survey = ob.dhs.read(changed(changed(recode, "v313", lambda c: c + 1), "mm9", lambda c: c + 1))
    same(*(ob.dhs.child_mortality(s).table["estimate"] for s in (survey, recode)))
    result = ob.dhs.indicators(survey)
    assert "cpr" not in result.table
    assert "v313 has codes that cannot be right" in said(result)
    with refused("mm9 has codes"):
        ob.dhs.maternal_mortality(survey)


@despite("could move")
def test_missing_reads_alike_as_a_nine_or_a_blank(recode):
    results = []
    for mark in (np.nan, 1):
        spoilt = recode
        for code, nines in (("v106", 9), ("m15", 99), ("m14", 99), ("b7", 999), ("mm2", 9)):
            spoilt = changed(
                spoilt, code, lambda c, v=mark * nines: c.mask(c.notna() & some(c, 0.01), v)
            )
        results.append(ob.dhs.indicators(spoilt, by="education").table.drop(columns="education"))
        results.append(ob.dhs.child_mortality(spoilt).table["estimate"])
        results.append(ob.dhs.adult_mortality(spoilt).table["estimate"])
    for blank, nine in zip(results[:3], results[3:], strict=True):
        same(blank, nine)
    assert len(results[0]) == 3


@pytest.mark.parametrize(
    ("code", "estimator"),
    [
        ("b7", ob.dhs.child_mortality),
        ("b7", ob.dhs.child_cohort),
        ("b3", ob.dhs.fertility),
        ("b6", ob.dhs.perinatal_mortality),
        ("mm8", ob.dhs.adult_mortality),
        ("mm8", ob.dhs.maternal_mortality),
        ("mm8", ob.dhs.protective_table),
        ("b7", ob.dhs.protective_table),
    ],
)
def test_exclusions_bring_a_caution_when_they_could_pass_the_error(recode, code, estimator):
    assert not of_kind(
        estimator(changed(recode, code, lambda c: c.mask(some(c, 0.005)))), "caution"
    )
    with cautioned("could move .* more than its standard error"):
        result = estimator(changed(recode, code, lambda c: c.mask(some(c, 0.3))))
    assert of_kind(result, "caution")


def test_the_stated_shift_is_about_the_real_one(recode):
    with cautioned("could move") as caught:
        spoilt = ob.dhs.child_mortality(changed(recode, "b7", lambda c: c.mask(some(c, 0.3))))
    stated = int(str(caught[0].message).split("up to ")[1].split("%")[0]) / 100
    real = ob.dhs.child_mortality(recode).table["estimate"][4] / spoilt.table["estimate"][4] - 1
    same(stated, real, 0.25)


@despite("few clusters")
def test_only_flags_7_and_8_are_imputed():
    births = {"v005": 1e6, "v008": 1400, "v021": [1, 1, 2, 2], "b3": 1300, "b5": 0, "b7": 12}
    table = ob.dhs.data_quality(pd.DataFrame(births | {"b13": [6, 1, 7, 0]})).table
    assert table.set_index("check").at["ages at death imputed (%)", "value"] == 25
