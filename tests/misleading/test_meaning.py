"""Meaning that could be lost on the way to an estimator, or taken for granted there."""

import pickle

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy import special

import obsrisk as ob
from tests.helpers import cautioned, despite, of_kind, read, refused, said, same

WARDS = pd.DataFrame({"id": range(6), "ward": ["east", "west"] * 3})
CHANGES = {
    "merge": lambda table: table.merge(WARDS, on="id"),
    "join": lambda table: WARDS.join(table.set_index("id"), on="id", how="inner"),
    "stack": lambda table: pd.concat([table[2:], table[:2].merge(WARDS)], ignore_index=True),
    "pickle": lambda table: pickle.loads(pickle.dumps(table.merge(WARDS))),
}
DATES = {"start": "born", "death": "died", "last_seen": "seen"}


@pytest.fixture(params=CHANGES)
def change(request):
    return CHANGES[request.param]


def stata(columns, **options):
    pyreadstat.write_dta(pd.DataFrame({"id": range(4), **columns}), "ward.dta", **options)
    return ob.read_table("ward.dta")


@pytest.mark.parametrize("date", ["2020-03-01", "43891", ""])
def test_an_unknown_date_of_death_is_never_a_survivor(change, date):
    lines = [f"{i},2020-01-01,{died},2021-01-01" for i, died in enumerate(["?", date, "", ""])]
    table = change(read("\n".join(["id,born,died,seen", *lines])))
    with refused("neither filled in nor blank in 1 row"):
        ob.Cohort.from_dates(table, **DATES)
    with cautioned("1 of the rows dropped are or may be deaths"):
        cohort = ob.Cohort.from_dates(table, **DATES, drop_missing=True)
    assert sorted(cohort.data["id"]) == [1, 2, 3]
    assert "(1 in 'died')" in said(cohort)


def test_statas_code_for_an_unknown_date(change):
    dates = {"born": 21915.0, "died": ["a", 21950.0, None, None], "seen": 22000.0}
    formats = dict.fromkeys(dates, "%td")
    table = stata(dates, variable_format=formats, missing_user_values={"died": ["a"]})
    with refused("neither filled in nor blank in 1 row"):
        ob.Cohort.from_dates(change(table), **DATES)


@pytest.mark.parametrize("outcome", ["loss", "1"])
def test_an_unknown_outcome_is_not_the_lack_of_one(change, outcome):
    table = change(read(f"id,months,outcome\n0,1,?\n1,2,{outcome}\n2,3,\n"))
    assert table["outcome"].isna().sum() == 2
    with refused("neither filled in nor blank in 1 row"):
        ob.Cohort(table, time="months", cause="outcome")


def test_labels_and_codes_stay_with_their_values(change):
    columns = {"months": [1, 9, 9, 9], "status": [0, 1, 1, 1], "end": [2, 7, 7, 7]}
    labels = {"status": {0: "Dead"}, "end": {2: "Loss", 7: "Waiting"}}
    table = change(stata(columns, variable_value_labels=labels))
    with refused("Say which means death"):
        ob.Cohort(table, time="months", event="status")
    for options in (
        {"event": "status", "event_value": "Dead"},
        {"event": "status", "event_value": 0},
        {"cause": "end", "censored_value": 7},
    ):
        assert "1 events" in repr(ob.Cohort(table, time="months", **options))


def test_a_number_with_a_few_labels_stays_a_number():
    labels = {"grams": {9999: "Not known"}, "died": {1: "Dead"}}
    table = stata(
        {"grams": [900, 9999, 2500, 3000], "died": [1, 0, 0, 0]}, variable_value_labels=labels
    )
    assert table[["grams", "died"]].sum().tolist() == [16399, 1]


def test_a_surveys_rows_without_its_design():
    children = ob.dhs.child_cohort(ob.dhs.read(ob.simulate.survey(seed=1)))
    assert "Weights are" in said(children)
    with cautioned("weights, clusters and strata were not used"):
        assert "Weights are" not in said(ob.logistic(children.data, "sex", outcome="died"))
    with_design = ob.logistic(children.data, "sex", outcome="died", design=children.design)
    assert "design-based" in said(with_design)
    plain = children.without_design()
    for result in (ob.cox(plain, "sex"), ob.logistic(plain.data, "sex", outcome="died")):
        assert "set aside" in said(result)
        assert "Weights are" not in said(result)


@despite("unlike the rest")
@pytest.mark.parametrize("kind", [object, "category", "string"])
def test_empty_text_is_missing_and_never_the_reference(kind):
    rows = pd.DataFrame(
        {"smokes": pd.array(["", "no", "yes"] * 2, kind), "died": [1, 1, 1, 0, 0, 0]}
    )
    rows = rows.loc[rows.index.repeat([22, 85, 30, 24, 615, 70])]
    dropped = ob.logistic(rows, "smokes", outcome="died", drop_missing=True)
    assert "46 in 'smokes'" in said(dropped)
    with cautioned("46 cells of empty text"):
        kept = ob.logistic(rows, "smokes", outcome="died")
    assert "(blank)" in str(kept)
    for fit in (dropped, kept):
        same(fit.table.set_index("term").at["smokes: yes", "odds_ratio"], (30 / 70) / (85 / 615))


def test_empty_text_among_outcomes():
    rows = {"months": [1, 2, 3], "two": ["yes", "", ""], "three": ["yes", "no", " "]}
    options = {"time": "months", "drop_missing": True}
    assert len(ob.Cohort(rows, event="two", event_value="yes", **options)) == 3
    assert len(ob.Cohort(rows, event="three", **options)) == 2
    assert "1 events" in repr(ob.Cohort(rows, cause="two", **options))


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("days", "day"),
        ("Age at death (hrs)", "hour"),
        ("gestationWeeks", "week"),
        ("durée_jours", "day"),
        ("años", "year"),
        ("time_to_28_days", "month"),
        ("birthday", "month"),
    ],
)
def test_the_unit_in_a_columns_name(name, unit):
    cohort = ob.Cohort({name: [1, 2], "died": [1, 0]}, time=name, event="died")
    assert cohort.unit == unit
    assert ("since no unit was given" in said(cohort)) == (unit == "month")


def test_a_unit_that_is_certain_has_no_note_and_one_against_the_name_a_caution():
    rows = {"months": [1, 2], "t": [1, 2], "died": [1, 0]}
    assert "unit" not in said(ob.Cohort(rows, time="months", event="died"))
    assert "unit" not in said(ob.Cohort(rows, time="t", event="died", unit="month"))
    with cautioned("read in days, though its name says months"):
        assert ob.Cohort(rows, time="months", event="died", unit="day").unit == "day"
    counts = {"start": [0], "end": [1], "entering": [9], "deaths": [1], "withdrawn": [0]}
    assert "since no unit was given" in said(ob.life_table_from_counts(counts))


@pytest.fixture
def households():
    rng = np.random.default_rng(1)
    home = np.repeat(np.arange(600), 3)
    life = rng.exponential(30 / rng.gamma(1, 1, 600)[home])
    columns = {"cluster": home // 25, "household": home % 25, "home": home, "x": rng.random(1800)}
    return pd.DataFrame(columns).assign(months=np.minimum(life, 12), died=life < 12)


def test_households_that_are_numbered_within_clusters(households):
    def fits(name):
        cohort = ob.Cohort(households, time="months", event="died")
        yield ob.cox(cohort, "x", frailty=name).variation
        yield ob.cox(cohort, "x", stratify=name)
        yield ob.logistic(households, "x", outcome="died", random=name)
        yield ob.logistic(households, "x", outcome="died", design=ob.SurveyDesign(cluster=name))

    for found, wanted in zip(fits("household"), fits("home"), strict=True):
        same(found.table["se"], wanted.table["se"], 1e-6)
        assert "count as different households" in said(found)
        assert "households" not in said(wanted)


def test_other_numbers_that_recur_across_clusters(households):
    rows = households.rename(columns={"household": "mother"})
    with cautioned("'mother' recur in many clusters"):
        ob.logistic(rows, "x", outcome="died", random="mother")


def test_the_model_surveys_households(model_survey):
    children = ob.dhs.child_cohort(model_survey, columns=["v002"]).without_design()
    variance = ob.cox(children, ["sex"], frailty="v002").variation.table["estimate"][0]
    same(variance, 0.8937, atol=5e-5)


@pytest.fixture
def mothers():
    rng = np.random.default_rng(1)
    age, rural = rng.integers(15, 46, 4000), rng.integers(0, 2, 4000)
    died = rng.random(4000) < special.expit(-3 + 0.008 * (age - 29) ** 2 + 0.5 * rural)
    return pd.DataFrame({"age": age, "rural": rural, "died": died})


@pytest.mark.parametrize(
    "make",
    [
        lambda rows: rows["age"] ** 2,
        lambda rows: (rows["age"] - 30) ** 3 / 100,
        lambda rows: np.log(rows["age"]).astype("float32"),
        lambda rows: rows["age"] * rows["rural"],
    ],
)
def test_standardise_moves_what_is_made_from_a_covariate(mothers, make):
    fit = ob.logistic(mothers.assign(made=make), ["age", "made", "rural"], outcome="died")
    found = fit.standardise("age", exposed=40.5, unexposed=25)
    worlds = [mothers.assign(age=age).assign(made=make) for age in (40.5, 25)]
    same(
        found.table["estimate"][:2], [fit.predict(one).table["risk"].mean() for one in worlds], 1e-5
    )
    assert "'made' is made from 'age'" in said(found)
    with cautioned("while 'made' stayed as it was"):
        fit.effects("age", [40], against=25)


def test_a_handmade_interaction_standardises_as_a_named_one(mothers):
    rows = mothers.assign(both=mothers["age"] * mothers["rural"])
    by_hand = ob.logistic(rows, ["age", "rural", "both"], outcome="died").standardise("rural")
    named = ob.logistic(rows, [], outcome="died", interactions=[("age", "rural")])
    numbers = ["estimate", "se", "lower", "upper"]
    same(by_hand.table[numbers], named.standardise("rural").table[numbers], 1e-6)


def test_bands_of_a_covariate_cannot_be_moved_with_it(mothers):
    fit = ob.logistic(
        mothers.assign(old=mothers["age"] > 35), ["age", "old", "rural"], outcome="died"
    )
    with cautioned("'age' was changed while 'old' stayed"):
        fit.standardise("age", exposed=40, unexposed=25)
    with cautioned("'old' was changed while 'age' stayed"):
        fit.standardise("old")
    assert not of_kind(fit.standardise("rural"), "caution")
