"""A cohort keeps its design when a column is recoded, or when another column is the outcome."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import SAMPLED, cautioned, cohort, equal, refused, said, same


@pytest.fixture(scope="module")
def births():
    births = ob.simulate.births(3000, seed=30)
    return births.assign(young_mother=1 * (births["mother_age"] < 22))


@pytest.fixture
def children(births):
    return ob.Cohort(births, time="months", event="died", design=SAMPLED)


def test_a_recoded_column_gives_what_a_new_cohort_would(births, children):
    older = births["mother_age"] > 30
    direct = ob.Cohort(births.assign(older=older), time="months", event="died", design=SAMPLED)
    for values in (lambda rows: rows["mother_age"] > 30, older[::-1], older.to_numpy()):
        equal(ob.cox(children.assign(older=values), "older").table, ob.cox(direct, "older").table)
    assert "older" not in children.data


def test_a_subset_keeps_the_whole_design_through_a_recoding_and_an_outcome(births, children):
    is_kept = births["cluster"] % 3 > 0
    recoded = children.subset(is_kept).assign(boy=births["sex"] == "boy")
    of_all = births.assign(boy=births["sex"] == "boy", weight=births["weight"] * is_kept)
    wanted = ob.logistic(of_all, "boy", outcome="young_mother", design=SAMPLED).table
    found = ob.logistic(recoded, "boy", outcome="young_mother").table
    same(found[["coef", "se"]], wanted[["coef", "se"]])


def test_a_recoding_that_gives_blanks_a_value_is_cautioned_wherever_it_is_used(births, children):
    ages = births["mother_age"].mask(births.index < 50) + births.index / 1e5
    children = children.assign(age=ages)
    with cautioned("50 records with no known 'age' count as"):
        filled = children.assign(teen=ages < 20)
    with cautioned("50 records with no known"):
        ob.cox(filled, "teen")
    assert "no known" not in said(ob.cox(filled, "sex"))
    assert children.assign(teen=(ages < 20).where(ages.notna())).data["teen"].isna().sum() == 50


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"died": 0}, "'died' gives this cohort its times, its outcome or its design"),
        ({"weight": 1}, "'weight' gives this cohort"),
        ({"new": [1, 2]}, "one value for each of the 3,000 rows"),
        ({"new": pd.Series([1, 2])}, "not on this cohort's rows"),
    ],
)
def test_what_cannot_be_assigned(children, columns, message):
    with refused(message):
        children.assign(**columns)


def test_nothing_shown_of_another_outcome_speaks_of_death(children):
    fit = ob.logistic(children, ["sex", "multiple"], outcome="young_mother")
    results = [
        fit,
        fit.with_crude(),
        fit.standardise("sex"),
        fit.predict({"sex": "boy", "multiple": 0}),
        fit.performance(),
        ob.compare_models([fit]),
        ob.table_one(children, ["sex", "mother_age"], outcome="young_mother"),
        ob.inequality(children, "mother_age", outcome="multiple"),
    ]
    for result in results:
        shown = str(result).lower()
        assert not any(word in shown for word in ("death", "died", "dead", "surviv")), shown
    assert "Young mother" in str(fit)
    assert results[-2].table["deaths"][:2].sum() == children.data["young_mother"].sum()


def test_an_error_names_the_outcome(births):
    rows = births.assign(young_mother=births["young_mother"] * (births["sex"] == "boy"))
    with refused("no cases of 'young_mother'"):
        ob.logistic(rows, "sex", outcome="young_mother")


def test_an_outcome_with_several_values_asks_which_are_meant(children):
    place = np.array(["home", "clinic", "hospital"])[children.data.index % 3]
    children = children.assign(place=place, facility=place != "home")
    with refused("'place' has 3 values.*event_value"):
        ob.logistic(children, "sex", outcome="place")
    found = ob.logistic(children, "sex", outcome="place", event_value=["clinic", "hospital"])
    equal(found.table, ob.logistic(children, "sex", outcome="facility").table)


def test_a_persons_rows_count_once_unless_they_differ():
    columns = {"entry": [0, 2, 0], "subject": [1, 1, 2], "sex": ["F", "F", "M"]}
    same(ob.table_one(cohort([2, 5, 4], [0, 1, 0], **columns), "sex", outcome=False).table["n"], 1)
    with refused("'ill' changes during some people's follow-up"):
        ob.logistic(cohort([2, 5, 4], [0, 1, 0], ill=[0, 1, 0], **columns), "sex", outcome="ill")
