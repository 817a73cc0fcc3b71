import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cautioned, coefficients, cohort, despite, refused, said, same


def in_rs_order(fit):
    """R has the intercept first."""
    return np.roll(coefficients(fit)[["coef", "se"]].to_numpy(), 1, axis=0).T


def test_logistic_regression_is_rs(records, r):
    fit = ob.logistic(records, ["x", "g"], outcome="died", interactions=[("x", "g")])
    wanted = r["logistic"]
    same(in_rs_order(fit), [wanted["coef"], wanted["se"]], 1e-7)
    same(fit.aic, wanted["aic"])
    same(fit.backend.params, wanted["coef"], 1e-6)
    risks = fit.predict({"x": [-1, 0.5], "g": ["a", "b"]}).table
    same(risks[["risk", "se"]].T, [wanted["fit"], wanted["se.fit"]], 1e-7)


@pytest.mark.parametrize(
    ("measure", "name"), [("odds ratio", "logistic_design"), ("risk ratio", "risk_ratio_design")]
)
def test_design_based_errors_are_rs(records, design, r, measure, name):
    fit = ob.logistic(records, ["x", "g"], outcome="died", design=design, measure=measure)
    same(in_rs_order(fit), [r[name]["coef"], r[name]["se"]], 1e-7)
    assert (fit.aic is None) == (measure == "risk ratio")


def test_a_two_by_two_table_gives_woolfs_and_katzs_errors():
    counts = pd.DataFrame({"x": [1, 1, 0, 0], "died": [1, 0, 1, 0], "n": [30, 70, 20, 180]})
    odds = ob.logistic(counts, "x", outcome="died", frequency="n").table.iloc[0]
    same(odds[["odds_ratio", "se"]], [30 * 180 / (70 * 20), np.sqrt((1 / counts["n"]).sum())])
    risks = ob.logistic(counts, "x", outcome="died", frequency="n", measure="risk ratio")
    katz = 1 / 30 - 1 / 100 + 1 / 20 - 1 / 200
    same(risks.table.loc[0, ["risk_ratio", "se"]], [3, np.sqrt(katz * 300 / 299)])
    assert list(counts) == ["x", "died", "n"]


def test_separation_names_the_term(records):
    with refused("'g' has no survivors at level 'c'.*Merge"):
        ob.logistic(
            records.assign(died=records["died"] | (records["g"] == "c")), "g", outcome="died"
        )
    with refused("'g' has no deaths at level 'c'"):
        ob.logistic(
            records.assign(died=records["died"] * (records["g"] != "c")), "g", outcome="died"
        )
    with refused("no finite estimate of .*'x'.*separates"):
        ob.logistic(records.assign(died=records["x"] > 0.005), ["x", "g"], outcome="died")


# From a cohort


@pytest.fixture
def births():
    """A true risk of 1 − e^−0.24 by 12 months, and follow-up of up to 24."""
    rng = np.random.default_rng(1)
    life, age = rng.exponential(50, 20_000), rng.uniform(0, 24, 20_000)
    columns = {"t": np.minimum(life, age), "died": life < age, "age": age}
    return pd.DataFrame(columns).assign(x=rng.integers(0, 2, 20_000))


def test_only_those_old_enough_count_dead_or_alive(births):
    people = ob.Cohort(births, time="t", event="died")
    fit = ob.logistic(people, "x", before=12, age_at_end="age")
    old = births.query("age >= 12").eval("infant = died and t < 12")
    same(fit.table["coef"], ob.logistic(old, "x", outcome="infant").table["coef"])
    assert f"dead or alive: {len(births) - len(old):,}" in said(fit)
    risk = fit.standardise("x").table.set_index("quantity").loc["risk_observed"]
    assert risk["lower"] < 1 - np.exp(-0.24) < risk["upper"]


def test_young_survivors_are_never_dropped_alone(births):
    people = ob.Cohort(births, time="t", event="died", drop_missing=True)
    with refused("would inflate the risk.*age_at_end="):
        ob.logistic(people, "x", before=12)
    with refused("followed for different times.*before=12"):
        ob.logistic(people, "x")
    with refused("Nobody died before 12 months among those whose 't'"):
        ob.logistic(people, "x", before=12, age_at_end="t")
    with refused("Nobody was followed to 30 months"):
        ob.logistic(people, "x", before=30, age_at_end="age")


def test_the_lost_are_left_out_only_on_request(births):
    births["planned"] = 24
    with refused("lost to follow-up before 12 months"):
        ob.logistic(ob.Cohort(births, time="t", event="died"), "x", before=12, age_at_end="planned")
    people = ob.Cohort(births, time="t", event="died", drop_missing=True)
    with cautioned("were lost before 12 months"):
        ob.logistic(people, "x", before=12, age_at_end="planned")


@despite("for each term", "Too little is known")
def test_late_entrants_and_a_death_at_the_age_itself():
    rows = {"entry": [0, 0, 0, 0, 0, 2], "x": [0, 0, 0, 1, 1, 1]}
    people = cohort([3, 12, 15, 5, 14, 4], [1, 1, 0, 1, 0, 1], **rows)
    fit = ob.logistic(people, "x", before=12)
    same(fit.table["odds_ratio"][0], (1 / 1) / (1 / 2))
    assert "1 who entered after time 0" in said(fit)


def test_a_surveys_cohort_knows_each_childs_age():
    survey = ob.dhs.read(ob.simulate.survey(3000, seed=1))
    children = ob.dhs.child_cohort(survey)
    fit = ob.logistic(children, "sex", before=12)
    older = ob.logistic(ob.dhs.child_cohort(survey, "infant", years=(1, 4)), "sex")
    same(fit.table[["coef", "se"]], older.table[["coef", "se"]])
    assert children.data["mother"].nunique() < len(children)
