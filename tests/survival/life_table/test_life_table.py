import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import obsrisk as ob
from obsrisk.survival.life_table.finer import finer_breaks
from tests.helpers import cohort, despite, refused, same

ROWS = st.lists(st.tuples(st.integers(0, 14), st.booleans(), st.integers(1, 4)), min_size=1)
BREAKS = [0, 1, 4, 12]


def test_angina_equals_kmsurv_and_sas(reference):
    folder = reference / "life-tables"
    table = ob.life_table_from_counts(pd.read_csv(folder / "angina_counts.csv"), unit="year").table
    wanted = pd.read_csv(folder / "angina_kmsurv_computed.csv")
    same(table[["survival", "survival_se"]][:-1], wanted[["surv", "se.surv"]][1:], 1e-10)
    ours = ["exposed", "hazard", "hazard_se", "density", "density_se"]
    same(table[ours], wanted[["nrisk", "hazard", "se.hazard", "pdf", "se.pdf"]], 1e-10)
    sas = pd.read_csv(folder / "angina_sas_printed_partial.csv").dropna(subset="median_residual")
    medians = table.loc[sas["start"], ["median_residual", "median_residual_se"]]
    same(medians, sas[["median_residual", "se_median_residual"]], 0, 5e-5)


def test_worked_case_with_deaths_at_zero_and_on_a_break():
    table = ob.life_table(cohort([20, 0, 12, 3, 30], [0, 1, 1, 0, 0]), [0, 12, 24]).table
    same(table[["entering", "withdrawn", "deaths"]], [[5, 1, 1], [3, 1, 1]])
    same(table["survival"], [7 / 9, 7 / 9 * 0.6])
    same(table["hazard"], [1 / (12 * 4), 1 / (12 * 2)])
    same(table["survival_se"][1], 7 / 15 * np.sqrt(1 / (4.5 * 3.5) + 1 / (2.5 * 1.5)))


def test_nothing_is_invented_past_the_last_record():
    result = ob.life_table(cohort([1, 2, 3], [1, 0, 0]), [0, 4, 8, np.inf])
    assert result.table["survival"].isna().tolist() == [False, True, True]
    assert np.isnan(result.survival(4.1))
    assert result.survival(2) == 0.75


def test_late_entrants_count_for_the_time_that_they_lived():
    result = ob.life_table(cohort([9, 9, 3, 6], [0, 0, 1, 1], entry=[0, 2.5, 0, 4]), [0, 4, 8])
    table, time_lived = result.table, 4 + 1.5 + 3
    same(table[["entering", "late_entries"]], [[2, 1], [3, 0]])
    same(table["exposed"], [time_lived / 4 + 1 / 2, 3])
    same(table["hazard"][0], 1 / time_lived)
    counts = table.head(1)
    same(ob.life_table_from_counts(counts).table["q"], counts["q"])
    same(ob.life_table_from_counts(counts.drop(columns="exposed")).table["exposed"], 2.5)


@pytest.mark.parametrize("completed", [False, True])
def test_short_visits_within_one_interval_give_the_true_risk(completed):
    rng = np.random.default_rng(0)
    life, entry = rng.exponential(50, 200_000), rng.uniform(0, 48, 200_000)
    end = entry + rng.uniform(0, 24, 200_000)
    data = pd.DataFrame({"a": entry, "t": np.minimum(life, end), "e": life < end})[life > entry]
    data = data.assign(a=data.a // 1, t=data.t // 1) if completed else data
    rows = ob.Cohort(data, time="t", event="e", entry="a", completed=completed)
    table = ob.life_table(rows, [0, 12, 24]).table
    assert (abs(table["q"] + np.expm1(-12 / 50)) < 2 * table["q_se"]).all()


@despite("little follow-up")
def test_late_entrants_who_all_die_give_a_risk_of_one_and_no_more():
    result = ob.life_table(cohort([1, 1], [1, 1], entry=[0.25, 0.5]), [0, 4])
    same(result.table[["exposed", "q", "survival"]], [[2, 1, 0]])
    assert any("raised to the deaths" in note for note in result.notes)


@pytest.mark.parametrize("cut", [2, 4])
@despite("little follow-up")
def test_start_stop_rows_equal_one_row(cut):
    whole = ob.life_table(cohort([9, 5, 3], [1, 0, 1]), [0, 4, 8, 12])
    rows = cohort([cut, 9, 5, 3], [0, 1, 0, 1], entry=[0, cut, 0, 0], subject=[1, 1, 2, 3])
    pd.testing.assert_frame_equal(ob.life_table(rows, [0, 4, 8, 12]).table, whole.table)


@despite("little follow-up", "pile up", "intervals bias it")
@given(ROWS, st.sampled_from([BREAKS, list(range(40))]))
def test_frequencies_equal_repeated_rows_and_counts_balance(rows, breaks):
    times, events, counts = map(list, zip(*rows, strict=True))
    table = ob.life_table(cohort(times, events, frequency=counts), breaks).table
    repeated = cohort(np.repeat(times, counts)[::-1], np.repeat(events, counts)[::-1])
    pd.testing.assert_frame_equal(table, ob.life_table(repeated, breaks).table)
    same((table["entering"] - table["deaths"] - table["withdrawn"])[:-1], table["entering"][1:])
    pd.testing.assert_frame_equal(table, ob.life_table_from_counts(table).table)


@despite("intervals bias it")
def test_design_errors_equal_numerical_linearisation(records, design):
    def table(data):
        rows = ob.Cohort(data, time="stop", event="died", entry="entry", design=design)
        return ob.life_table(rows, [0, 2, 5, 9, 14]).table

    names, base = ["q", "survival", "hazard", "density", "median_residual"], table(records)
    nudged = (records.assign(w=records.w * (1 + 1e-6 * (records.psu == k))) for k in range(1, 41))
    totals = np.array([(table(data)[names] - base[names]) / 1e-6 for data in nudged])
    strata = totals.reshape(10, 4, 4, 5)
    wanted = np.sqrt(((strata - strata.mean(axis=0)) ** 2).sum(axis=(0, 1)) * 10 / 9)
    same(base[[f"{name}_se" for name in names]], wanted, 1e-4)
    same(table(records.assign(w=records.w * 1e6))["survival_se"], base["survival_se"])


@despite("intervals bias it")
def test_groups(records):
    grouped = ob.life_table(ob.Cohort(records, time="time", event="died"), BREAKS, by="g")
    alone = ob.life_table(ob.Cohort(records.query("g == 'b'"), time="time", event="died"), BREAKS)
    assert grouped.table["g"].unique().tolist() == ["a", "b", "c"]
    assert grouped.group("b").survival(4) == alone.survival(4)
    with refused("Choose one with .group"):
        grouped.survival(4)


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ([0, 5, 5], "must rise"),
        ([-1, 2], "negative"),
        ([3], "two"),
        (range(3000), "limit"),
        ([50, 60], "Nobody"),
    ],
)
def test_bad_breaks(breaks, message):
    with refused(message):
        ob.life_table(cohort([1, 2], [1, 0]), breaks)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("entering", 1, "less than deaths"),
        ("withdrawn", 0, "balance"),
        ("end", 9, "next start"),
        ("deaths", -1, "negative"),
    ],
)
def test_bad_counts(column, value, message):
    counts = ob.papers.data("ghana-child")
    counts.loc[1, column] = value
    with refused(message):
        ob.life_table_from_counts(counts)


def test_a_unit_column_is_followed_and_not_overruled():
    assert ob.life_table_from_counts(ob.papers.data("ghana-child")).unit == "year"
    with refused("says year"):
        ob.life_table_from_counts(ob.papers.data("ghana-child"), unit="month")


def test_finer_cells_divide_each_closed_interval_equally():
    same(finer_breaks(np.array([0, 16, 48, np.inf])), [*range(16), *range(16, 49, 2), np.inf])


@despite("")
@pytest.mark.parametrize(("first_entry", "first_break"), [(12.1, 12), (13, 13)])
def test_default_breaks_start_at_the_first_entry_only_if_it_is_late(first_entry, first_break):
    times = np.linspace(14, 59, 200)
    people = cohort(times, np.arange(200) % 2, entry=[first_entry] * 200, unit="month")
    table = ob.life_table(people).table
    assert table["start"][table["exposed"] > 0].iloc[0] == first_break
