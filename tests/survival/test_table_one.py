"""Table 1 alone or by group: its percentages, summaries and tests, and its missing values."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cautioned, despite, refused, said, same

pytestmark = despite("p-value is rough", "few clusters")


def found(data, variable, **options):
    return ob.table_one(data, variable, **options).table


def of_groups(table):
    return table.dropna(subset="group")


def test_with_no_outcome_it_counts_and_averages_and_tests_nothing():
    data = pd.DataFrame({"sex": list("FFFM") * 3, "weeks": np.arange(29, 41)})
    result = ob.table_one(data, ["sex", "weeks"])
    table = result.table
    assert list(table) == ["variable", "level", "n", "share", "share_se", "mean", "sd"]
    same(table["n"], [9, 3, 12])
    same(table["share"], [0.75, 0.25, np.nan])
    same(table.iloc[-1][["mean", "sd"]], [34.5, np.sqrt(13)])
    assert "9 (75.0%)" in str(result) and "34.5 (3.6)" in str(result)
    assert "death" not in str(result).lower()


@pytest.mark.parametrize(("percent", "total"), [("column", "columns"), ("row", "index")])
def test_percentages_are_of_each_group_or_of_each_level(records, percent, total):
    result = ob.table_one(records, "g", by="cause", percent=percent)
    table = of_groups(result.table)
    same(table["n"], pd.crosstab(records["g"], records["cause"]).stack())
    same(table["share"], pd.crosstab(records["g"], records["cause"], normalize=total).stack())
    assert f"Percentages are of each {percent}" in said(result)


def test_means_and_medians_by_group_are_rs(records, r):
    means = found(records, "x", by="g")
    same(of_groups(means)[["mean", "sd"]], records.groupby("g")["x"].agg(["mean", "std"]))
    same(means.loc[0, ["statistic", "df", "denominator_df", "p_value"]], r["welch_three"], 1e-7)
    medians = found(records, "x", by="g", median=True)
    same(of_groups(medians)[["q1", "median", "q3"]].T, r["quartiles"])
    ranks = found(records, "time", by="g", median="time")
    same(ranks.loc[0, ["statistic", "df", "p_value"]], r["kruskal"], 1e-7)


def test_under_a_design_shares_and_tests_are_those_of_rs_survey(records, design, r):
    table = found(records, "g", by="cause", design=design)
    same(of_groups(table)["share"], r["column_shares"]["share"], 1e-7)
    same(of_groups(table)["share_se"], r["column_shares"]["se"], 1e-7)
    test = ["statistic", "df", "denominator_df", "p_value"]
    same(table.loc[0, test], r["rao_scott_three"], 1e-7)
    same(found(records, "x", by="g", design=design).loc[0, test], r["design_means_three"], 1e-7)

    untied = ob.Cohort(records, time="time", event="died", design=design)
    untied = untied.subset(~records["exact"].duplicated())
    tables = [found(untied, "exact", by=by, median=True) for by in ("died", "g")]
    same([table.loc[0, "p_value"] for table in tables], r["design_ranks"], 1e-7)


def test_small_counts_get_fishers_test(records, r):
    few = records.head(30).assign(high=records["x"] > 1)
    pairs = [("g", "cause"), ("g", "died"), ("high", "died")]
    results = [ob.table_one(few, variable, by=by) for variable, by in pairs]
    same([result.table.loc[0, "p_value"] for result in results], r["fisher"], 1e-7)
    assert all("Fisher's" in str(result) for result in results)
    assert "Fisher" not in str(ob.table_one(records, "g", by="died"))


def test_a_share_of_few_deaths_is_cautioned_though_its_test_is_exact():
    rows = pd.DataFrame({"rare": [1, 1, 0, 0], "died": [1, 0, 1, 0], "n": [1, 3, 60, 1440]})
    with cautioned("interval is rough for .*1 death"):
        result = ob.table_one(rows, "rare", outcome="died", frequency="n")
    assert result.table["test"].tolist() == ["Fisher"] * 2


def test_too_many_tables_to_list_are_sampled_and_give_one_answer(records, r):
    first, again = (
        ob.table_one(records.head(120), [], categorical="psu", by="died") for _ in range(2)
    )
    p_value, exact = first.table.loc[0, "p_value"], r["fisher_large"]
    assert abs(p_value - exact) < 4 * np.sqrt(exact * (1 - exact) / 100_000)
    assert again.table.loc[0, "p_value"] == p_value
    assert "random tables" in " ".join(str(first).split())


def test_frequencies_are_repeated_rows(records):
    counted = records.assign(n=records.index % 3 + 1)
    repeated = counted.loc[counted.index.repeat(counted["n"])]
    options = {"variables": ["cause", "x"], "by": "g", "median": "exact"}
    wanted = ob.table_one(repeated, **options).table
    pd.testing.assert_frame_equal(ob.table_one(counted, frequency="n", **options).table, wanted)


def test_the_missing_have_a_row_and_are_in_no_share_or_test(records):
    blanked = records.assign(g=records["g"].mask(records.index < 40))
    table, of_known = (found(rows, "g", outcome="died") for rows in (blanked, records[40:]))
    pd.testing.assert_frame_equal(table[:3], of_known, check_dtype=False)
    missing, deaths = table.iloc[-1], records["died"][:40].sum()
    assert missing["level"] == "(missing)"
    same(missing[["n", "deaths", "share", "share_dead"]], [40, deaths, np.nan, deaths / 40])
    assert len(found(blanked, "g", outcome="died", show_missing=False)) == 3


def test_a_variable_with_one_value_is_a_row_with_no_test(records):
    table = found(records.assign(eclampsia="no"), ["eclampsia", "g"], outcome="died")
    same(table.loc[0, ["n", "share", "p_value"]], [len(records), 1, np.nan])
    assert table["p_value"][1:].notna().all()


def test_a_measurement_with_one_cell_of_text_shows_the_cell(records):
    grams = (2900 + 500 * records["x"]).round().astype(object)
    with cautioned("2500g"):
        ob.table_one(pd.DataFrame({"grams": grams.mask(grams.index == 7, "2500g")[:40]}), "grams")
    many = pd.DataFrame({"grams": [*map(str, range(2000, 4000)), "2500g"]})
    with refused("2500g"):
        ob.table_one(many, "grams")


def test_row_percentages_need_something_across(records):
    with refused("Give by= or outcome="):
        ob.table_one(records, "g", percent="row")
