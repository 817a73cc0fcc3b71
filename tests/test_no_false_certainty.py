"""Limits where there are no deaths, few clusters, or several events to a person."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import cautioned, coefficients, cohort, covers, despite, of_kind, said, same


def exact(people, confidence=0.95):
    """Clopper and Pearson's upper limit for no deaths."""
    return stats.binomtest(0, people).proportion_ci(confidence).high


def nobody_dies(**options):
    return cohort([11] * 300, [0] * 300, **options)


# No deaths


@pytest.mark.parametrize("confidence", [0.95, 0.9])
def test_a_life_table_and_a_curve(confidence):
    limit = exact(300, confidence)
    table = ob.life_table(nobody_dies(), [0, 9, 11], confidence=confidence).table
    same(table[["survival_lower", "survival_upper"]], [[1 - limit, 1]] * 2)
    same(table[["density_lower", "density_upper"]], [[0, limit / 9], [0, limit / 2]])
    same(table["hazard_upper"], -np.log(1 - limit) / np.array([9, 2]), 1e-4)
    same(ob.kaplan_meier(nobody_dies(), confidence=confidence).table["lower"], 1 - limit)


def test_the_limit_rests_on_the_fewest_at_risk_and_on_their_effective_number():
    same(ob.kaplan_meier(cohort([1] * 90 + [2] * 10, [0] * 100)).table["lower"][1], 1 - exact(10))
    weighted = nobody_dies(w=[1, 1, 4] * 100, design=ob.SurveyDesign(weight="w"))
    same(ob.life_table(weighted, [0, 9]).table["survival_lower"], 1 - exact(600**2 // 1800))


def test_an_outcome_that_has_not_yet_come():
    rows = cohort([2] * 50 + [9] * 50, [1] * 100, cause=[2] * 50 + [2] * 49 + [1])
    table = ob.cumulative_incidence(rows, cause=1, at=[1, 5]).table
    same(table[["incidence", "lower", "upper"]], [[0, 0, exact(100)]] * 2)


def test_a_piece_with_no_deaths():
    rows = cohort([1, 2, 3, 7, 9], [1, 0, 1, 0, 1])
    table = ob.fit_distribution(rows, "piecewise exponential", breaks=[0, 4, 8, 12]).table
    same(table.loc[1, ["lower", "upper"]], [0, stats.chi2.ppf(0.975, 2) / 2 / 7])


@pytest.mark.parametrize("curve", [ob.kaplan_meier, lambda rows: ob.life_table(rows, [0, 9, 11])])
def test_a_protective_table_with_no_maternal_death(curve):
    mother, other = curve(nobody_dies()), ob.Exponential(rate=0.01)
    result = ob.protective_table(mother, other, other, times=[9, 11])
    table = result.table
    same(table.loc[0, ["neither", "neither_lower", "neither_upper"]], [0, 0, exact(300)])
    same(table["both_alive_lower"][0], table["both_alive"][0] * (1 - exact(300)))
    same(table["child_only_upper"], [0, exact(300) * np.exp(-0.11)], 1e-6)
    change = ob.scenario(result, mother=0.5).table.query("state == 'neither'").iloc[0]
    same([change.lower, change.upper], [-1000 * exact(300) / 2, 0])


def test_linked_records_with_no_maternal_death():
    pairs = pd.DataFrame({"mother": 20, "dead": 0, "child": [12] * 5 + [20] * 295})
    table = ob.joint_states_from_records(
        pairs.assign(died=pairs["child"] < 20),
        mother_time="mother",
        mother_event="dead",
        child_time="child",
        child_event="died",
        delivery=9,
        times=[5, 15],
    ).table
    same(table[["neither_upper", "child_only_upper"]], [[exact(300), 0], [exact(300)] * 2])
    same(table["both_alive_lower"][0], 1 - exact(300))


def test_dhs_rates_of_zero():
    recode = ob.simulate.survey(6000, seed=1).assign(v005=10**6)
    for name in recode.filter(regex="^b5_|^mm2_"):
        recode[name] = recode[name].replace(0, 1)
    recode[list(recode.filter(regex="^b7_|^b6_|^p6_"))] = np.nan
    survey = ob.dhs.read(recode)
    children = ob.dhs.child_mortality(survey).table
    same(children["upper"], 1000 * (1 - 0.025 ** (1 / children["n"])))
    early = ob.dhs.perinatal_mortality(survey).table.iloc[2]
    same([early.estimate, early.upper], [0, 1000 * exact(int(early.n))])
    adults = ob.dhs.adult_mortality(survey).table
    maternal = ob.dhs.maternal_mortality(survey).table.set_index("indicator")
    assert (adults["upper"] > adults["estimate"]).all()
    same(maternal.at["PRMRate", "upper"], adults["upper"][7])
    table = ob.dhs.protective_table(survey, times=[9]).table
    same(table["neither_upper"], maternal.at["PRMR", "upper"] / 1e5, 0.001)


@despite("marked small")
def test_an_age_with_no_births():
    recode = ob.simulate.survey(6000, seed=1).assign(v005=10**6)
    births = recode.filter(regex="^b3_")
    recode[list(births)] = births.mask(births.sub(recode["v011"], axis=0) >= 45 * 12, births - 60)
    row = ob.dhs.fertility(recode).table.iloc[6]
    same([row.estimate, row.upper], [0, 1000 * stats.chi2.ppf(0.975, 2) / 2 / row.n])


@pytest.mark.parametrize(
    ("expected_deaths", "least"), [(0.5, 0.9), *[(d, 0.93) for d in (1, 2, 5, 10)]]
)
def test_with_few_deaths_the_limits_still_cover(expected_deaths, least):
    """Exactly, over every count of deaths among 300."""
    risk, deaths = expected_deaths / 300, np.arange(40)
    held = []
    for count in deaths:
        rows = cohort([1, 11], [1, 0], frequency=[count, 300 - count])
        last = ob.life_table(rows, [0, 9]).table.iloc[0]
        held.append(last.survival_lower <= 1 - risk <= last.survival_upper)
    coverage = stats.binom.pmf(deaths, 300, risk) @ held
    print(f"coverage {coverage:.1%} with {expected_deaths} expected")  # shown by pytest -rP
    assert coverage > least


# Few clusters


def districts(clusters_in_first):
    data = ob.simulate.births(seed=1)
    data = data.assign(district=np.where(data["cluster"] <= clusters_in_first, "near", "far"))
    design = ob.SurveyDesign("weight", "cluster")
    return ob.Cohort(data, time="months", event="died", cause="died", design=design)


BY_DISTRICT = {
    "life table": lambda rows: ob.life_table(rows, [0, 1, 3], by="district"),
    "Kaplan-Meier": lambda rows: ob.kaplan_meier(rows, by="district"),
    "incidence": lambda rows: ob.cumulative_incidence(rows, by="district"),
    "log-rank": lambda rows: ob.log_rank(rows, "district"),
    "Cox": lambda rows: ob.cox(rows, "district"),
    "a subset": lambda rows: ob.kaplan_meier(rows.subset(rows.data["district"] == "near")),
}


@pytest.mark.parametrize("name", BY_DISTRICT)
def test_a_group_with_few_clusters(name):
    with cautioned(r"So few clusters hold '.*(near|records) \(8\)'"):
        BY_DISTRICT[name](districts(8))
    assert not of_kind(BY_DISTRICT[name](districts(25)), "caution")


@despite("under 10 deaths", "Too little is known")
def test_a_group_in_one_cluster_has_no_error():
    rows = districts(1)
    alone = rows.subset(rows.data["district"] == "near")
    with cautioned("Only one cluster"):
        table = BY_DISTRICT["life table"](rows).table.set_index("district")
        curve = ob.kaplan_meier(alone).table.query("survival < 1")
        fit = ob.cox(alone, "mother_age").table
    assert table.loc["near", ["q_se", "survival_se"]].isna().all(axis=None)
    assert (table.loc["far", "survival_se"] > 0).all()
    assert curve[["se", "lower", "upper"]].isna().all(axis=None) and len(curve)
    assert fit[["se", "p_value", "lower"]].isna().all(axis=None)


# Repeated events


@pytest.fixture
def repeated(records):
    ends = records.groupby("psu")["stop"].cumsum()
    data = records.assign(a=ends - records["stop"], b=ends)
    return lambda **more: ob.Cohort(data, entry="a", time="b", event="died", subject="psu", **more)


@despite("nobody is left at risk")
def test_repeated_events_have_the_robust_errors_of_r(r, repeated):
    fit = ob.cox(repeated(), ["x", "g"])
    wanted = r["cox_repeated"]
    same(coefficients(fit)[["coef", "se"]].T, [wanted["coef"], wanted["se"]], 1e-7)
    assert "errors are robust" in said(fit)
    curve = ob.kaplan_meier(repeated()).table.set_index("time").reindex([5, 10, 20], method="ffill")
    same(curve[["survival", "se"]].T, list(r["km_repeated"].values()))


def test_other_estimators_take_each_person_as_a_cluster(repeated):
    plain, clustered = repeated(), repeated(design=ob.SurveyDesign(cluster="psu"))
    for estimate in (lambda c: ob.aft(c, "x"), lambda c: ob.fit_distribution(c, "exponential")):
        same(estimate(plain).table["se"] * np.sqrt(40 / 39), estimate(clustered).table["se"], 1e-4)
    with cautioned("no robust form"):
        ob.log_rank(plain, "g", method="approximate")


def test_the_log_rank_test_keeps_a_true_null_when_some_persons_are_frail():
    rng, kept = np.random.default_rng(1), []
    person = np.arange(100).repeat(12)
    for _ in range(200):
        gaps = rng.exponential(size=(100, 12)) / rng.gamma(1, 1, (100, 1))
        stop, start = gaps.cumsum(axis=1).ravel(), (gaps.cumsum(axis=1) - gaps).ravel()
        data = pd.DataFrame({"a": start, "b": np.minimum(stop, 2), "e": stop < 2, "id": person})
        data = data.assign(g=person % 2)[start < 2]
        rows = ob.Cohort(data, entry="a", time="b", event="e", event_value=True, subject="id")
        kept.append(ob.log_rank(rows, "g").table["p_value"][0] > 0.05)
    covers(kept, 0.91, 0.99)
