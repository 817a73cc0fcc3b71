"""Inequality and decomposition, on tables small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import SAMPLED, cautioned, despite, equal, refused, said, same

FIFTHS = ["Poorest", "Poorer", "Middle", "Richer", "Richest"]
LIMITS = ["estimate", "lower", "upper"]


@pytest.fixture
def fifths():
    """100 in each fifth, of whom 20, 30, 40, 50 and 60 are covered: 15% + 50% × the rank."""
    covered = np.arange(20, 70, 10)
    columns = {"wealth": FIFTHS * 2, "covered": [1] * 5 + [0] * 5}
    return pd.DataFrame(columns | {"n": [*covered, *(100 - covered)]})


def gap(rows, **options):
    return ob.inequality(rows, "wealth", outcome="covered", frequency="n", **options)


def test_the_indices_of_a_straight_line(fifths):
    table = gap(fifths).table
    concentration = 2 * 0.5 * np.var([0.1, 0.3, 0.5, 0.7, 0.9]) / 0.4
    wanted = [0.4, concentration, 1.6 * concentration, concentration / 0.6, 0.5, 0.65 / 0.15]
    same(table["estimate"][:6], wanted)
    plain, ratios = table.loc[[1, 2, 3, 4, 6]], table.loc[[5, 7]]
    same(plain[["lower", "upper"]].T, stats.norm.interval(0.95, plain["estimate"], plain["se"]))
    of_logs = np.log(ratios["estimate"]), ratios["se"] / ratios["estimate"]
    same(ratios[["lower", "upper"]].T, np.exp(stats.norm.interval(0.95, *of_logs)))


def test_the_groups_and_the_curve_run_from_the_poorest(fifths):
    found = gap(fifths)
    groups = found.groups.table
    assert groups["level"].tolist() == FIFTHS
    same(groups[["n", "share"]], [[100, 0.2]] * 5)
    same(groups[["rank", "estimate"]].T, [np.arange(0.1, 1, 0.2), np.arange(0.2, 0.65, 0.1)])
    curve = max(found.plot(kind="concentration").lines, key=lambda line: len(line.get_xdata()))
    same(curve.get_xydata().T, [[0, 20, 40, 60, 80, 100], [0, 10, 25, 45, 70, 100]])


def test_frequencies_are_repeated_rows_and_a_reversed_order_turns_the_sign(fifths):
    table, repeated = gap(fifths).table, fifths.loc[fifths.index.repeat(fifths["n"])]
    same(ob.inequality(repeated, outcome="covered").table[LIMITS], table[LIMITS], 1e-6)
    same(gap(fifths, order=FIFTHS[::-1]).table["estimate"][1:5], -table["estimate"][1:5])


@pytest.mark.parametrize("levels", [list("EDCBA"), [f"Region {n}" for n in range(5)]])
def test_a_rank_with_no_order_asks_for_one(fifths, levels):
    renamed = fifths.assign(wealth=levels * 2)
    with refused("'wealth' have no known order.*order="):
        gap(renamed)
    with refused("must name each level of 'wealth' once"):
        gap(renamed, order=levels[:4])
    equal(gap(renamed, order=levels).table, gap(fifths).table)


def test_a_line_that_leaves_the_possible_risks_gives_no_ratio(fifths):
    found = gap(fifths.assign(n=[2, 2, 5, 20, 80, 98, 98, 95, 80, 20]))
    assert found.table.set_index("quantity").loc["relative_index", LIMITS].isna().all()
    assert "An index is blank" in said(found)


def test_few_cases_are_cautioned(fifths):
    with cautioned("With only 15 cases of 'covered'"):
        gap(fifths.assign(n=[1, 2, 3, 4, 5, *[100] * 5]))


@pytest.fixture(scope="module")
def births():
    births = ob.simulate.births(6000, seed=30)
    rng, town = np.random.default_rng(30), births["cluster"] % 2
    school = rng.binomial(2, 0.3 + 0.3 * town)
    covered = rng.random(len(births)) < 0.2 + 0.15 * school + 0.2 * town
    return births.assign(town=town, school=np.array(list("abc"))[school], covered=covered)


def parts(rows, covariates="school", **options):
    return ob.decompose(rows, covariates, **{"outcome": "covered", "by": "town"} | options)


def totals(result):
    return result.table.query("term == ''").set_index("quantity")


def test_one_factor_gives_kitagawas_parts(births):
    mix = pd.crosstab(births["town"], births["school"], normalize="index").to_numpy()
    risk = births.pivot_table("covered", "town", "school").to_numpy()
    composition, effects = (mix[1] - mix[0]) @ risk[1], mix[0] @ (risk[1] - risk[0])
    found, whole = totals(parts(births)), composition + effects
    same(found["estimate"], [whole, composition, effects, composition / whole], 1e-7)
    same(found[["lower", "upper"]].T, stats.norm.interval(0.95, found["estimate"], found["se"]))
    same(totals(parts(births, against=1))["estimate"]["composition"], (mix[0] - mix[1]) @ risk[0])


def test_the_variables_add_up_and_normalised_do_not_depend_on_the_reference(births):
    table = parts(births, ["school", "sex"]).table
    for quantity in ("composition", "effects"):
        own = table[table["quantity"] == quantity].set_index("term")["estimate"]
        same(own.reindex(["school", "sex", "Intercept"]).sum(), own[""])
    other = parts(births, ["school", "sex"], reference={"school": "c"}).table
    in_order = [one.sort_values(["quantity", "term"])[["estimate", "se"]] for one in (table, other)]
    same(*in_order, 1e-5)


def test_two_surveys_have_their_own_clusters_however_they_are_given(births):
    rows = births.assign(survey=births["town"], cluster=births["cluster"] // 2, stratum=1)
    cohorts = {
        name: ob.Cohort(own, time="months", event="died", design=SAMPLED)
        for name, own in rows.groupby("survey")
    }
    apart, stacked = parts(cohorts, by=None), parts(rows, by="survey", design=SAMPLED)
    same(apart.table[["estimate", "se"]], stacked.table[["estimate", "se"]], 1e-6)
    assert "taken as separate samples" in said(stacked)
    of_each = apart.table.query("quantity == 'mean'")["se"]
    same(totals(apart)["se"]["gap"], np.hypot(*of_each), 1e-6)
    with refused("give separate_samples=True"):
        parts(rows.assign(year=2008 + 6 * rows["town"]), by="year", design=SAMPLED)


@despite("unsteady")
def test_a_gap_that_may_be_0_has_no_meaningful_percentages(births):
    with cautioned("percentages of it mean nothing"):
        parts(births, by="sex")


def test_what_cannot_be_decomposed(births):
    with refused("'school' must have two groups"):
        parts(births, "sex", by="school")
    with refused("'town' names the two groups"):
        parts(births, ["school", "town"])
    with refused("In group '0' of 'town'.*'c'"):
        parts(births.query("town == 1 or school != 'c'"))
