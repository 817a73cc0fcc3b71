"""Table 1, death rates, summaries of a curve, and the stratified log-rank test."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import cautioned, cohort, despite, refused, said, same

TEST = ["statistic", "df", "denominator_df", "p_value"]


def of(records, time="exact", **options):
    return ob.Cohort(records, time=time, event="died", **options)


# Table 1


def test_the_tests_of_table_one_are_rs(records, design, r):
    plain = ob.table_one(of(records), ["g", "x"]).table
    same(plain.loc[0, ["statistic", "df", "p_value"]], r["pearson"])
    t, df, p = r["welch"]
    same(plain.loc[3, TEST], [t**2, 1, df, p])
    weighted = ob.table_one(records, ["g", "x"], outcome="died", design=design).table
    same(weighted.loc[0, TEST], r["rao_scott"])
    t, df, p = r["design_t"]
    same(weighted.loc[3, TEST], [t**2, 1, df, p])


@despite("So few clusters")
def test_table_one_of_a_subpopulation_keeps_the_design(records, design, r):
    some = of(records, design=design).subset(records["x"] > 1)
    same(ob.table_one(some, "g").table.loc[0, TEST], r["rao_scott_subset"])


def test_table_one_by_hand_with_frequencies():
    counts = pd.DataFrame({"g": list("aabbc"), "died": [1, 0, 1, 0, 0], "n": [10, 30, 30, 30, 20]})
    table = ob.table_one(counts, "g", outcome="died", frequency="n").table
    same(
        table[["n", "deaths", "share", "share_dead"]].T,
        [[40, 60, 20], [10, 30, 0], [1 / 3, 1 / 2, 1 / 6], [0.25, 0.5, 0]],
    )
    same(table["se"][0], np.sqrt(0.25 * 0.75 / 40 * 120 / 119))
    same(table.loc[2, ["lower", "upper"]], [0, 1 - 0.025 ** (1 / 20)])
    same(table["statistic"][0], stats.chi2_contingency([[10, 30], [30, 30], [0, 20]]).statistic)


@despite("interval is rough")
def test_a_number_has_levels_only_if_it_has_few_values_or_is_said_to(records):
    table = ob.table_one(of(records), ["stratum", "x"]).table
    assert table["level"].tolist() == ["0", "1", "2", "3", None]
    dead = records.query("died == 1")["x"]
    same(
        table.loc[4, ["mean", "mean_dead", "sd_dead"]],
        [records["x"].mean(), dead.mean(), dead.std()],
    )
    assert len(ob.table_one(of(records), "psu", categorical="psu").table) == 40


@despite("interval is rough")
def test_table_one_counts_persons_and_refuses_what_changes():
    rows = {"entry": [0, 3, 0, 0], "subject": [1, 1, 2, 3], "g": list("aabb"), "h": list("abab")}
    people = cohort([2, 5, 4, 6], [0, 1, 0, 1], **rows)
    same(ob.table_one(people, "g").table[["n", "deaths"]], [[1, 1], [2, 1]])
    with refused("'h' changes during some people's follow-up"):
        ob.table_one(people, "h")


def test_bad_tables(records):
    with refused("Leave out design="):
        ob.table_one(of(records), "g", design=ob.SurveyDesign("w"))
    with refused("need groups across it"):
        ob.table_one(records, "g", percent="row")
    with refused("Nobody"):
        ob.table_one(records.assign(died=0), "g", outcome="died")


# Rates


def test_rates_by_hand_with_late_entry_and_a_death_on_a_break():
    people = cohort([2, 5, 9, 4], [1, 0, 1, 1], entry=[0, 1, 3, 0])
    rates = ob.death_rates(people, breaks=[0, 2, 8], per=1)
    same(rates.table[["deaths", "person_time", "rate"]], [[0, 5, 0], [2, 10, 0.2]])
    same(rates.table["upper"], [stats.chi2.ppf(0.975, 2) / 10, stats.chi2.ppf(0.975, 6) / 20])
    same(rates.table["lower"], [0, stats.chi2.ppf(0.025, 4) / 20])
    assert "1 deaths are outside the breaks" in said(rates)


def test_completed_times_gain_half_a_unit():
    people = cohort([0, 0, 3, 7], [1, 0, 0, 1], completed=True, exact_exit=False)
    rates = ob.death_rates(people)
    assert rates.table["person_time"].item() == 12
    assert "half of its last month" in said(rates)
    with refused("whole numbers"):
        ob.death_rates(people, breaks=[0, 0.5, 8])
    with cautioned("exactly time 0"):
        ob.death_rates(cohort([0, 0, 3, 7], [1, 0, 1, 0]))


def test_a_death_in_the_unit_of_entry_stays_in_that_units_interval():
    options = {"completed": True, "exact_exit": False, "exact_entry": False}
    people = cohort([2, 5, 4], [1, 1, 0], entry=[2, 0, 0], **options)
    rates = ob.death_rates(people, breaks=[0, 3, 6]).table
    assert rates["deaths"].tolist() == [1, 1]
    assert rates["person_time"].tolist() == [0 + 3 + 3, 2.5 + 1.5]


def test_ratios_of_rates_are_rs_and_follow_the_reference(records, r):
    limits = ["ratio_lower", "ratio_upper"]
    same(ob.death_rates(of(records), "g").table.loc[1, limits], r["rate_ratio"])
    turned = ob.death_rates(of(records), "g", reference="b").table
    same(turned.loc[0, limits], 1 / np.flip(r["rate_ratio"]))
    assert turned.loc[1, "rate_ratio"] == 1
    with refused("'g' has no level 'z'"):
        ob.death_rates(of(records), "g", reference="z")


def test_rates_under_a_design_ignore_the_scale_of_weights(records, design):
    records["died"] *= records["g"] != "c"
    scales = (records, records.assign(w=1e6 * records["w"]))
    first, second = (ob.death_rates(of(data, design=design), "g").table for data in scales)
    columns = ["rate", "se", "lower", "upper", "rate_ratio", "ratio_upper"]
    same(first[columns], second[columns])
    assert first.loc[2, "upper"] > 0 and np.isnan(first.loc[2, "se"])
    with refused("Exact confidence intervals"):
        ob.death_rates(of(records, design=design), limits="exact")


@despite("Only one cluster", "So few clusters")
def test_each_groups_rate_is_that_of_its_own_subpopulation(records, design):
    records["ward"] = np.where(records["psu"] == 1, 9, records.index % 5)
    people = of(records, design=design)
    table = ob.death_rates(people, "ward").table
    alone = ob.death_rates(people.subset(records["ward"] == 2)).table
    same(table.loc[2, ["rate", "se"]], alone.loc[0, ["rate", "se"]])
    assert table.loc[5, ["se", "lower", "ratio_lower"]].isna().all()  # it is in one cluster


def test_groups_may_be_called_interval(records):
    rates = ob.death_rates(of(records.assign(interval=records["g"])), "interval", breaks=[0, 1, 20])
    assert {"a", "b", "c"} <= set(str(rates).split())


# Summaries of a curve


def test_quantiles_and_restricted_means_are_rs(records, r):
    curves = ob.kaplan_meier(of(records), by="g")
    wanted = [r["quantiles"][name] for name in ("quantile", "lower", "upper")]
    same(curves.quantiles([0.25, 0.5, 0.9]).table[["time", "lower", "upper"]].T, wanted)
    same(curves.restricted_mean(8).table[["estimate", "se"]], r["restricted_mean"])
    same(curves.group("b").restricted_mean(8).table["se"], r["restricted_mean"][1][1])


def test_a_median_on_a_level_stretch_is_its_middle():
    curve = ob.kaplan_meier(cohort([1, 2, 6, 8], [1, 1, 1, 1]))
    assert curve.quantiles(0.5).table["time"].item() == 4
    same(curve.restricted_mean(20).table["estimate"], np.mean([1, 2, 6, 8]))


@despite("Kaplan-Meier counts")
def test_a_completed_death_is_mid_unit_in_the_area():
    curve = ob.kaplan_meier(cohort([0, 2, 6, 6], [1, 1, 0, 0], completed=True))
    same(curve.restricted_mean(5).table["estimate"], np.mean([0.5, 2.5, 5, 5]))


def test_summaries_claim_nothing_that_the_curve_does_not_show():
    curve = ob.kaplan_meier(cohort([3, 4, 6, 8], [1, 0, 0, 0]))
    assert "not reached" in str(curve.quantiles(0.5))
    assert curve.restricted_mean(2).table[["se", "lower"]].isna().all(axis=None)
    with refused("runs from 0 to 8 months"):
        curve.restricted_mean(9)
    with refused("between 0 and 1"):
        curve.quantiles(50)


# The stratified log-rank test


def test_the_stratified_log_rank_is_rs(records, r):
    test = ob.log_rank(of(records, "time"), "g", stratify="stratum")
    same(test.table["statistic"], r["log_rank_strata"])


@pytest.mark.parametrize("weighted", [False, True])
def test_strata_remove_confounding(weighted):
    rng = np.random.default_rng(1)
    poor = rng.random(2000) < 0.5
    data = pd.DataFrame(
        {"poor": poor, "rural": rng.random(2000) < 0.2 + 0.6 * poor, "died": "dead"}
    )
    data = data.assign(exact=rng.exponential(3 - 2 * poor), w=rng.uniform(1, 2, 2000))
    people = of(data, design=ob.SurveyDesign("w") if weighted else None)
    assert ob.log_rank(people, "rural").table["p_value"].item() < 1e-10
    assert ob.log_rank(people, "rural", stratify="poor").table["p_value"].item() > 0.05


def test_bad_strata(records):
    with refused("both tested and a stratum"):
        ob.log_rank(of(records), "g", stratify="g")
    with refused("Each stratum has one group of 'stratum'"):
        ob.log_rank(of(records), "stratum", stratify="psu")
