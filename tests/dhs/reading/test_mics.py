import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import obsrisk as ob
from tests.dhs.as_mics import as_mics
from tests.helpers import despite, refused, said, same


@pytest.fixture(scope="module")
def recode():
    return ob.simulate.survey(4000, seed=3)


@pytest.fixture
def mics(recode):
    return as_mics(recode)


def written(tables, folder="Survey SPSS Datasets"):
    Path(folder).mkdir()
    labels = {"HH6": {1: "Urbain", 2: "Rural"}, "welevel": {0: "Aucun", 1: "Primaire", 9: "NSP"}}
    for name, table in tables.items():
        pyreadstat.write_sav(table, f"{folder}/{name}.sav", variable_value_labels=labels)
    return Path(folder)


def numbers(result):
    return result.table[["estimate", "se"]]


@pytest.mark.parametrize("edition", [5, 6])
def test_the_model_survey_gives_the_values_of_unicefs_rules(reference, edition):
    with zipfile.ZipFile(reference / "dhs/ZZIR62DT.zip") as archive:
        women = pd.read_stata(archive.extract("ZZIR62FL.DTA"), convert_categoricals=False)
    survey = ob.dhs.read(written(as_mics(women, edition)))
    found = {}
    for first in (0, 5, 10):
        table = ob.dhs.child_mortality(survey, years=(first, first + 4)).table
        found |= {
            (f"years {first}-{first + 4}", r.indicator): r.estimate for r in table.itertuples()
        }
    adults = ob.dhs.adult_mortality(survey).table.query("indicator == '35q15'")
    for row, who in zip(adults.itertuples(), ("women", "men"), strict=True):
        found["years 0-6", f"35q15 {who}"] = row.estimate
        found["years 0-6", f"exposure years {who}"] = row.weighted_exposure
    maternal = ob.dhs.maternal_mortality(survey).table.set_index("indicator")["estimate"]
    found["years 0-6", "pregnancy-related rate"] = maternal["PRMRate"]
    found["years 0-6", "pregnancy-related ratio"] = maternal["PRMR"]
    found["years 0-6", "standardised GFR"] = maternal["standardised GFR"]
    wanted = pd.read_csv(reference / "other-sources/mics_rule_expected.csv")
    same([found[row.period, row.quantity] for row in wanted.itertuples()], wanted["value"], 1e-9)
    assert ("MMR" in maternal) == (edition == 6)


def test_the_zip_the_folder_any_file_and_a_list_are_one_survey(recode, mics):
    folder = written(mics | {"hh": pd.DataFrame({"HH1": [1], "hhweight": [1.0]})})
    with zipfile.ZipFile("mics.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file)
    lower = [table.rename(columns=str.lower) for table in mics.values()]
    for source in ("mics.zip", folder, folder / "bh.sav", folder / "mm.sav", lower):
        survey = ob.dhs.read(source)
        assert repr(survey) == repr(ob.dhs.read(recode))
        for estimator in (ob.dhs.child_mortality, ob.dhs.fertility):
            same(*(numbers(estimator(s, by="residence")) for s in (survey, recode)))
    assert "on none of women or siblings" in said(survey)
    assert "Left out: 3 women with no completed interview" in said(survey)
    assert "Weights are wmweight, clusters HH1 and strata stratum" in said(survey)
    groups = ob.dhs.fertility(ob.dhs.read("mics.zip"), by="residence").table["residence"]
    assert groups.unique().tolist() == ["Urbain", "Rural"]


@despite("marked small")
def test_groups_of_births_and_cohorts_are_as_from_the_recode(recode, mics):
    survey = ob.dhs.read(list(mics.values()))
    for by in ("sex", "mother_age", "birth_order", "birth_interval", "multiple", "wealth"):
        same(*(numbers(ob.dhs.child_mortality(s, by=by)) for s in (survey, recode)))
    assert "worked out from the dates" in said(ob.dhs.child_mortality(survey, by="multiple"))
    cohorts = [ob.dhs.child_cohort(s, "neonatal") for s in (survey, recode)]
    same(*(ob.cox(cohort, ["sex", "multiple"]).table[["coef", "se"]] for cohort in cohorts))


def test_mics6_gives_three_ratios(mics):
    died = mics["mm"].dropna(subset="MM18C").query("WDOI - MM18C <= 84 and MM15 == 2")
    died = died[(died["MM18C"] - 1 - died["MM17C"]).between(180, 599)]
    related = died.query("MM22 == 1 or MM23 == 1 or MM24 == 1")
    early = related[~(related["MM25"] >= 42)]
    table = ob.dhs.maternal_mortality(ob.dhs.read(list(mics.values()))).table
    deaths = table.set_index("indicator")["deaths"][["PRMR", "42-day ratio", "MMR"]].tolist()
    assert deaths == [len(related), len(early), (early["MM27"] != 1).sum()]
    assert deaths[0] > deaths[1] > deaths[2]


def test_each_file_alone_gives_what_it_allows(recode, mics):
    births = ob.dhs.read(written({"bh": mics["bh"]}) / "bh.sav")
    same(*(numbers(ob.dhs.child_mortality(s)) for s in (births, recode)))
    with refused("Without wm.sav.*one folder"):
        ob.dhs.fertility(births)
    for estimator in (ob.dhs.perinatal_mortality, ob.dhs.pregnancy_cohort):
        with refused("none of its files can give"):  # so nobody is sent to fetch wm.sav
            estimator(births)

    siblings, whole = ob.dhs.read(mics["mm"]), ob.dhs.read(list(mics.values()))
    alone, together = (ob.dhs.adult_mortality(s).table for s in (siblings, whole))
    is_standardised = alone["indicator"] == "standardised death rate"
    same(alone["estimate"], together["estimate"].mask(is_standardised))
    by_age = [ob.dhs.maternal_mortality(s, by_age=True).table[:7] for s in (siblings, whole)]
    same(*(table["estimate"] for table in by_age))
    for survey, estimator, message in (
        (siblings, ob.dhs.maternal_mortality, "only the siblings"),
        (ob.dhs.read(mics["wm"]), ob.dhs.child_mortality, r"lacks BH4C \(bh.sav\)"),
        (whole, ob.dhs.indicators, "not read from MICS"),
        (whole, ob.dhs.perinatal_mortality, "calendar"),
    ):
        with refused(message):
            estimator(survey)


def test_what_the_history_lacks_comes_from_the_women(recode, mics):
    mics["wm"]["married"] = mics["wm"]["HH6"]
    bh = mics["bh"].drop(columns=["wmweight", "HH6", "stratum"]).assign(boy=mics["bh"]["BH3"])
    survey = ob.dhs.read([bh, mics["wm"]])
    for ours, theirs in (("residence", "residence"), ("married", "residence"), ("boy", "sex")):
        found = numbers(ob.dhs.child_mortality(survey, by=ours))
        same(found, numbers(ob.dhs.child_mortality(recode, by=theirs)))
    with refused("lack wmweight"):
        ob.dhs.read(bh)


@despite("few clusters")
def test_ages_at_death_by_the_rule_of_2006():
    reported = [(1, 30), (1, 31), (2, 7), (3, 2), (1, 99), (2, 99), (3, 99), (9, 99)]
    unit, number = np.array(reported).T
    bh = pd.DataFrame({"HH1": [1, 2] * 4, "wmweight": 1, "cmcdoiw": 1280, "ccdob": 1230, "BH5": 2})
    cohort = ob.dhs.child_cohort(bh.assign(BH9U=unit, BH9N=number))
    assert cohort.data["time"].tolist() == [0, 1, 7, 24, 0, 1, 24, 0]
    assert "For 4 deaths one is missing" in said(cohort)


def test_unknown_dates_are_left_out_and_counted(mics):
    mics["bh"].loc[:1, "BH4C"] = 9999
    assert "Left out: 2 births" in said(ob.dhs.child_mortality(mics["bh"]))


def test_wrong_files_are_told_what_they_are(mics):
    other = as_mics(ob.simulate.survey(4000, seed=4))
    men = pd.DataFrame({"HH1": [1], "mmweight": [1.0]})
    for source, message in (
        ([mics["wm"], other["bh"]], "match no woman"),
        ([mics["bh"], mics["bh"]], "both a bh file"),
        (mics["bh"].assign(BH5=2 - mics["bh"]["BH5"]), "BH5 has codes that cannot be right"),
        (men, "None of MICS's women"),
        (pd.DataFrame({"SAMPLE": [28806], "IDHSPSU": [1], "PERWEIGHT": [1.2]}), "IPUMS.*Download"),
    ):
        with refused(message):
            ob.dhs.read(source)
    survey = ob.dhs.read(written({"wm": mics["wm"], "bh": mics["bh"], "mm": men}))
    assert "Not read: 'mm.sav'" in said(survey)
