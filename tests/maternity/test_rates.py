import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st
from scipy import stats

import obsrisk as ob
from obsrisk.notes import without_warnings
from tests.helpers import cautioned, despite, equal, of_kind, read, refused, said, same

WITH_CI = ["estimate", "lower", "upper"]
KENYAS = despite("far from their place's", "abrupt change")


def rates(counts, **options):
    return ob.maternity.rates(counts, **options).table


def months(count=24, **columns):
    codes = [202001 + 100 * (month // 12) + month % 12 for month in range(count)]
    return pd.DataFrame({"period": codes} | columns)


@KENYAS
def test_kenyas_years_are_rs(kenya, given):
    wanted = given("counts_by_year_expected")
    result = ob.maternity.rates(kenya, every="year", blanks="zero")
    mmr, still = (result.table.query(f"indicator == {name!r}") for name in ("MMR", "stillbirth"))
    assert mmr["period"].tolist() == list(map(str, wanted["year"]))
    same(mmr[["events", "denominator", *WITH_CI]], wanted.iloc[:, 1:6], rtol=1e-12)
    same(still[["events", "denominator", *WITH_CI]], wanted.iloc[:, -5:], rtol=1e-12)
    ratios = result.ratios.table.query("indicator == 'MMR'")
    same(ratios[[*WITH_CI, "p_value"]], wanted.iloc[:, 6:10], rtol=1e-11, atol=0)
    dropped = rates(kenya, every="year", blanks="missing", indicators="MMR")
    same(dropped["estimate"], wanted["mmr_if_blank_rows_dropped"], rtol=1e-12)


def test_blanks_are_asked_about_with_both_answers(kenya):
    with refused("912 rows.*MMR 91 or 125.*blanks='zero'.*blanks='missing'"):
        rates(kenya)
    assert len(rates(kenya, indicators="stillbirth")) == 1  # which has no blank


@KENYAS
def test_kenyas_disagreements_are_noted_and_marsabits_year_is_listed(kenya):
    result = ob.maternity.rates(kenya, every="year", blanks="zero")
    apart = (kenya["fresh"].fillna(0) + kenya["macerated"].fillna(0) != kenya["stillbirths"]).sum()
    assert f"do not sum to the stillbirths in {apart};" in said(result)
    assert "received than expected in 498" in said(result)
    found = result.outliers.table.query("place == 'Marsabit' and count == 'maternal_deaths'")
    deaths = kenya.query("area == 'Marsabit'").set_index("period")["maternal_deaths"].fillna(0)
    line = deaths.median() + 5 * stats.median_abs_deviation(deaths, scale="normal")
    assert found["period"].tolist() == deaths.index[deaths > line].astype(str).tolist() != []
    sums = kenya.groupby("year")[["reports_received", "reports_expected"]].sum().to_numpy()
    same(result.table["completeness"][:5], 100 * sums[:, 0] / sums[:, 1])
    assert "abrupt change in the institutional maternal mortality ratio in 2023" in said(result)


def test_an_absent_row_of_a_long_export_is_a_blank(given):
    long = given("counts_long")
    with refused("'maternal_deaths' has no row for 23 of the places and periods"):
        rates(long)
    same(rates(long, blanks="zero")[["events", "denominator"]], [[25, 81_056], [1496, 82_552]])


def test_a_long_export_sums_its_categories_and_refuses_a_repeat():
    rows = [("Live births", "girls", 40), ("Live births", "boys", 60), ("Stillbirths", "all", 25)]
    long = pd.DataFrame(rows, columns=["dataelement", "categoryoptioncombo", "value"])
    long = long.assign(period=202001, orgunit="Ward", storedby=list("abc"), deleted=False)
    gone = long[2:].assign(value=900, deleted=True)
    same(rates(pd.concat([long, gone]))[["events", "denominator"]], [[25, 125]])
    with refused("repeats an earlier row"):
        rates(pd.concat([long, long[:1]], ignore_index=True))
    with refused("'value' is negative in 1 row, first at index 1"):
        rates(long.assign(value=[40, -60, 25]))


def test_an_elements_spellings_are_one_and_an_unused_element_is_named():
    elements = ["Live births", "live_births", "Stillbirths", "Stilbirths"]
    long = {"dataelement": elements, "period": [2020, 2021] * 2, "value": [100, 90, 10, 7]}
    result = ob.maternity.rates(long, blanks="zero")
    same(result.table[["events", "denominator"]], [[10, 200]])
    assert "uses these data elements: 'stilbirths'" in said(result)


def test_every_indicator_has_its_own_denominator_and_limits():
    counts = {"deliveries": 990, "live_births": 980, "stillbirths": 20, "fresh": 12, "macerated": 6}
    counts |= {"caesareans": 99, "maternal_deaths": 3, "neonatal_deaths": 14}
    counts |= {"early_neonatal_deaths": 10, "sepsis_cases": 40, "sepsis_deaths": 2}
    table = rates(counts, confidence=0.9).set_index("indicator")
    shares = {
        "stillbirth": (20, 1000, 1000),
        "perinatal": (30, 1000, 1000),
        "NNMR": (14, 980, 1000),
    }
    shares |= {"early neonatal": (10, 980, 1000), "caesarean": (99, 990, 100)}
    shares |= {"fresh share": (12, 18, 100), "case fatality: sepsis": (2, 40, 100)}
    assert set(table.index) == {"MMR", *shares}
    for name, (events, of, per) in shares.items():
        exact = stats.binomtest(events, of).proportion_ci(0.9)
        same(table.loc[name, WITH_CI], per * np.array([events / of, *exact]), rtol=1e-7, name=name)
    garwood = [3, stats.chi2.ppf(0.05, 6) / 2, stats.chi2.ppf(0.95, 8) / 2]
    same(table.loc["MMR", WITH_CI], np.array(garwood) * 100_000 / 980)


def test_stillbirths_are_the_sum_of_their_parts_if_there_is_no_total():
    counts = {"live_births": [97, 98], "fresh": [1, None], "macerated": [2, 2]}
    with refused("stillbirth 25.0 or 30.0"):
        rates(counts)
    assert rates(counts, blanks="zero")["estimate"][0] == 25


@despite("")
@for_all(st.lists(st.tuples(st.integers(0, 20), st.integers(20, 900)), min_size=2, max_size=12))
def test_counts_are_summed_before_they_are_divided_in_any_order(rows):
    table = months(
        len(rows), maternal_deaths=[y for y, _ in rows], live_births=[n for _, n in rows]
    )
    same(
        rates(table)["estimate"],
        100_000 * table["maternal_deaths"].sum() / table["live_births"].sum(),
    )
    equal(rates(table[::-1], every="quarter"), rates(table, every="quarter"))


def test_a_row_with_no_denominator_is_no_report_and_a_question_mark_is_never_zero():
    text = "period,live_births,maternal_deaths\n2020,1000,2\n2021,,5\n2022,3000,?\n2023,1000,\n"
    result = ob.maternity.rates(read(text), blanks="zero")
    same(result.table[["events", "denominator"]], [[2, 2000]])
    assert "left out, with 5 of 'maternal_deaths'" in said(result)
    assert "not known were left out" in said(result)


def test_fractions_are_noted_and_the_denominator_is_rounded_for_its_limits():
    result = ob.maternity.rates({"deliveries": [49.6, 50], "caesareans": [10, 10]})
    exact = stats.binomtest(20, 100).proportion_ci()
    same(result.table[WITH_CI], [[2000 / 99.6, *(100 * np.array(exact))]], rtol=1e-7)
    assert "not whole in 1" in said(result)


def test_an_excess_of_events_is_refused_only_if_its_group_has_it():
    table = read("place,deliveries,caesareans\nNorth,10,12\nSouth,90,8\n")
    assert rates(table)["estimate"][0] == 20
    with refused(r"'caesareans' is more than its denominator.* row 2 \(12\) of the file"):
        rates(table, by="place")


@KENYAS
def test_one_impossible_group_among_many_has_no_estimate_and_does_not_stop_the_rest(kenya):
    with cautioned("no estimate of the caesarean rate in Baringo, 2023.*12 rows, first at index"):
        table = rates(kenya, by="place", every="year", blanks="zero")
    lacking = table.loc[table[WITH_CI].isna().any(axis=1), ["place", "period", "indicator"]]
    assert lacking.to_numpy().tolist() == [["Baringo", "2023", "caesarean"]]
    with cautioned("no estimate of the caesarean rate in Baringo"):
        assert len(ob.maternity.funnel(kenya, "caesarean", period=2023, blanks="zero").table) == 46


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("live_births,stillbirths\n100,2\n100,-1\n", r"negative in 1 row, first at row 3 \(-1\)"),
        ("live_births,stillbirths\n100,2\n100,two\n", "is not a number in 1 row, first at row 3"),
        ("births,dead\n100,2\n", "No rate can be made"),
        ("place,live_births,stillbirths\nA,100,2\n,50,1\n", "'place' is missing in 1 row"),
        ("place,period,live_births,stillbirths\nA,2020,100,2\nA,2020,90,1\n", "repeats the place"),
    ],
)
def test_bad_counts_are_refused_by_their_rows(text, message):
    with refused(message):
        rates(read(text))


def test_incomplete_reporting_is_shown_and_cautioned_under_75_percent():
    table = months(2, live_births=900, stillbirths=18, reports_expected=8, reports_received=[6, 5])
    with cautioned("Under 75% of reports are in, for 2020-02"):
        result = ob.maternity.rates(table, every="month")
    same(result.table[["estimate", "completeness"]], [[18_000 / 918, 75], [18_000 / 918, 62.5]])
    assert str(result).count("19.6†") == 1


def test_without_counts_of_reports_completeness_is_of_the_rows():
    table = pd.concat([months(4, place="A"), months(3, place="B")])
    found = rates(table.assign(live_births=100, stillbirths=2), by="place")
    assert found["completeness"].tolist() == [100, 75]
    table = months(place="A", live_births=100, stillbirths=2, year=np.repeat([2020, 2021], 12))
    assert rates(table, by="year")["completeness"].tolist() == [100, 100]


def test_rows_of_one_place_and_period_are_summed_if_a_column_tells_them_apart():
    rows = {"place": "A", "year": 2020, "month": ["Décembre", "Decembre"], "live_births": [9, 90]}
    with refused("repeats the place and period"):
        rates(rows | {"stillbirths": 1})
    result = ob.maternity.rates(rows | {"stillbirths": 1, "age": ["10-19", "20+"]})
    assert result.table["denominator"][0] == 101 and "They were summed" in said(result)


def test_an_outlier_is_listed_and_kept_and_is_cautioned_if_it_moves_the_rate():
    stillbirths = np.tile([18, 20, 22], 8)  # the line is 20 + 5 × 1.4826 × 2, or 34.8
    stillbirths[[2, 5]] = 34, 35
    result = ob.maternity.rates(months(live_births=1000, stillbirths=stillbirths))
    assert result.outliers.table.to_numpy().tolist() == [["", "202006", "stillbirths", 35, 20]]
    stillbirths[5] = 200
    with cautioned("far from their place's usual ones.*the stillbirth rate"):
        result = ob.maternity.rates(months(live_births=1000, stillbirths=stillbirths))
    assert result.table["events"][0] == stillbirths.sum()


def test_rare_deaths_are_never_outliers():
    result = ob.maternity.rates(months(live_births=200, maternal_deaths=[0] * 23 + [3]))
    assert result.outliers.table.empty


def test_sound_counts_are_seldom_cautioned():
    rng, cautions = np.random.default_rng(1), 0
    for _ in range(60):
        births = rng.poisson(rng.lognormal(5, 1, 8).repeat(24))
        table = pd.concat([months(place=name) for name in "ABCDEFGH"]).assign(live_births=births)
        table = table.assign(
            stillbirths=rng.poisson(0.02 * births), maternal_deaths=rng.poisson(0.002 * births)
        )
        with without_warnings():
            cautions += bool(
                of_kind(ob.maternity.rates(table, by="place", every="year"), "caution")
            )
    assert cautions <= 1


def test_small_cells_and_part_years_are_marked():
    result = ob.maternity.rates(months(13, live_births=500, maternal_deaths=1), every="year")
    assert [line.split()[:3] for line in str(result).splitlines() if line.startswith("  202")] == [
        ["2020", "12", "6,000"],
        ["2021", "(part)", "1*"],
    ]
    assert "* Fewer than 5 women or babies" in str(result)


def test_a_run_chart_breaks_at_a_gap_and_has_its_median():
    table = months(5, deliveries=100, caesareans=[10, 14, 11, 18, 12]).drop(index=2)
    rate, median = ob.maternity.rates(table, every="month").plot().lines
    same(rate.get_ydata(), [10, 14, np.nan, 18, 12])
    assert median.get_ydata()[0] == 13


def test_the_result_can_be_pickled_and_the_callers_frame_is_unchanged():
    table = months(live_births=1000, stillbirths=[20, None] * 12)
    before = table.copy()
    result = pickle.loads(pickle.dumps(ob.maternity.rates(table, every="year", blanks="zero")))
    assert len(result.ratios.table) == 2
    equal(table, before)
