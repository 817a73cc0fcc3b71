"""Rows that are dropped: who they are, and whether they are like the rest."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import obsrisk as ob
from obsrisk.core.records.left_out import excess_of_deaths, mantel_haenszel_p
from tests.coverage.hospitals import babies, cohort_of
from tests.helpers import cautioned, despite, of_kind, said, same

UNLIKE = "unlike the rest"
ANALYSES = {
    "cox": lambda cohort: ob.cox(cohort, ["exposed", "ward"]),
    "aft": lambda cohort: ob.aft(cohort, ["ward"]),
    "hazards": lambda cohort: ob.parametric_hazards(cohort, ["ward"]),
    "logistic": lambda cohort: ob.logistic(cohort, ["ward"]),
    "table 1": lambda cohort: ob.table_one(cohort, ["ward"]),
    "rates": lambda cohort: ob.death_rates(cohort, "ward"),
    "curve": lambda cohort: ob.kaplan_meier(cohort, by="ward"),
    "life table": lambda cohort: ob.life_table(cohort, by="ward"),
    "log-rank": lambda cohort: ob.log_rank(cohort, "ward"),
}


def with_blanks(chances):
    """The chances of a blank ward are of the unexposed living and dead, and then the exposed."""
    rng = np.random.default_rng(3)
    rows = babies(rng, 3000)
    is_blank = rng.random(3000) < np.array(chances)[2 * rows["exposed"] + rows["died"]]
    return rows.assign(ward=pd.Series(rng.choice(["east", "west"], 3000)).mask(is_blank))


def test_the_excess_of_deaths_is_hypergeometric():
    excess, variance = excess_of_deaths(*np.array([[500.0], [100], [60], [30]]))
    dropped = stats.hypergeom(500, 100, 60)
    same([*excess, *variance], [30 - dropped.mean(), dropped.var()])
    yates = stats.chi2_contingency([[30, 30], [70, 370]]).statistic
    same(mantel_haenszel_p(excess, variance), stats.chi2.sf(yates * 499 / 500, 1), atol=0)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_every_analysis_counts_the_deaths_dropped_and_cautions_if_they_are_many(analysis):
    rows = with_blanks([0.1, 0.3, 0.1, 0.65])
    blank, died = rows["ward"].isna(), rows["died"]
    moves = f"from {1000 * died.mean():.0f} to {1000 * died[~blank].mean():.0f} per 1,000"
    with cautioned(f"ward is not known for {blank.sum()} of 3,000 .*{moves}"):
        result = ANALYSES[analysis](cohort_of(rows, drop_missing=True))
    assert f"They include {died[blank].sum()} of the {died.sum()} deaths" in said(result)
    at_random = cohort_of(with_blanks([0.2] * 4), drop_missing=True)
    assert not of_kind(ANALYSES[analysis](at_random), "caution")


def test_blanks_that_bias_a_ratio_and_not_the_whole_risk():
    with cautioned("the deaths where 'exposed' is"):
        ANALYSES["cox"](cohort_of(with_blanks([0.2, 0, 0.2, 0.37]), drop_missing=True))


def test_blanks_that_follow_a_covariate_of_the_model_bias_no_ratio():
    cohort = cohort_of(with_blanks([0.05, 0.05, 0.7, 0.7]), drop_missing=True)
    assert not of_kind(ANALYSES["cox"](cohort), "caution")
    with cautioned(UNLIKE):
        ANALYSES["logistic"](cohort)


def test_an_age_at_death_is_blank_for_every_survivor():
    rows = {"months": [1, 5, None], "status": ["dead", "dead", "alive"], "n": [20, 30, 450]}
    with cautioned("from 100 to 1,000 per 1,000"):
        cohort = ob.Cohort(rows, time="months", event="status", frequency="n", drop_missing=True)
    assert "They include none of the 50 deaths" in said(cohort)


def test_dates_are_named_by_the_users_own_columns():
    rows = pd.DataFrame(
        {"admitted": "2024-03-01", "left": "2024-03-29", "died": [1] * 100 + [0] * 400}
    )
    rows.loc[:99, "left"] = "2024-03-05"
    rows.loc[:39, "left"] = None
    rows.loc[499, "died"] = None
    options = {"start": "admitted", "last_seen": "left", "event": "died", "drop_missing": True}
    with cautioned(UNLIKE):
        [note] = of_kind(ob.Cohort.from_dates(rows, **options), "exclusion")
    assert note == (
        "Dropped 41 of 500 rows with missing values (40 in 'left', 1 in 'died'). They include 40 "
        "of the 100 deaths, and 1 of unknown outcome."
    )


def test_a_stray_outcome_in_a_row_that_is_dropped_stops_nothing():
    rows = {"months": [1, 2, None, None], "status": ["dead", "alive", "dead", "unsure"]}
    cohort = ob.Cohort(rows, time="months", event="status", drop_missing=True)
    assert "1 of the 2 deaths, and 1 of unknown outcome" in said(cohort)


def test_other_exclusions_count_their_deaths():
    rows = babies(np.random.default_rng(1), 600)
    deaths = rows.groupby("exposed")["died"].sum()
    assert f"with {deaths[1]} of the {deaths.sum()}" in said(
        cohort_of(rows).subset(rows["exposed"] == 1)
    )
    assert f"{deaths[0]} are deaths" in said(cohort_of(rows, design=ob.SurveyDesign("exposed")))
    young = rows.assign(
        days=rows["days"].where(rows["exposed"] == 1, 20), age=20 + 20 * rows["exposed"]
    )
    fit = ob.logistic(cohort_of(young, event_value=1), "apgar", before=28, age_at_end="age")
    assert f"of whom {deaths[0]} died" in said(fit)


@despite("")
def test_pairs_of_mother_and_child():
    pairs = ob.simulate.pairs(4000, seed=1)
    lost = pairs.index[pairs["child_died"] == 1][::2]
    pairs.loc[lost, "child_months"] = None
    columns = {"mother_time": "mother_months", "mother_event": "mother_died"}
    columns |= {"child_time": "child_months", "child_event": "child_died", "delivery": "delivery"}
    with cautioned("moves the deaths of children"):
        found = ob.joint_states_from_records(pairs, **columns, drop_missing=True)
    assert f"{len(lost)} of the {pairs['child_died'].sum()} deaths of children" in said(found)


def test_a_panel_that_lacks_its_lowest_ratios():
    panel = ob.simulate.panel(seed=1)
    options = {"predictors": ["cpr"], "cluster": "country", "drop_missing": True}
    with cautioned(UNLIKE):
        ob.mmr.fit(
            panel.assign(cpr=panel["cpr"].mask(panel["mmr"].rank(pct=True) < 0.2)), **options
        )
    at_random = panel.assign(cpr=panel["cpr"].mask(panel.index % 5 == 0))
    assert not of_kind(ob.mmr.fit(at_random, **options), "caution")


def test_many_other_covariates_do_not_hide_uneven_blanks():
    rows, rng = with_blanks([0.1, 0.25, 0.1, 0.25]), np.random.default_rng(1)
    others = {name: rng.choice(list("abcd"), len(rows)) for name in "pqrstuvw"}
    with cautioned(UNLIKE):
        ob.cox(cohort_of(rows.assign(**others), drop_missing=True), ["ward", *others])


def test_blanks_that_follow_a_measurement_of_the_model():
    rng = np.random.default_rng(1)
    grams = rng.normal(size=4000)
    rows = pd.DataFrame(
        {"grams": grams, "died": rng.random(4000) < special.expit(-2 - 0.5 * grams)}
    )
    rows["apgar"] = np.where(rng.random(4000) < special.expit(-1 - grams), np.nan, rng.random(4000))
    fit = ob.logistic(rows, ["grams", "apgar"], outcome="died", drop_missing=True)
    assert not of_kind(fit, "caution")
