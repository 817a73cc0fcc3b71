"""Capture and recapture, misclassified causes, and the UN's measures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from obsrisk.core.trends.targets import annual_reduction
from tests.helpers import cautioned, despite, equal, refused, said, same

VALUES = ["estimate", "se", "lower", "upper"]
CELLS = pd.DataFrame(
    [(1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 1), (1, 0, 1), (0, 1, 1), (1, 1, 1)],
    columns=list("abc"),
)
REVIEW = {"true_positive": 70, "false_positive": 5, "false_negative": 30, "true_negative": 1995}
TOTALS = {"female_deaths": 20_000, "births": 600_000}


def outside(reference, name):
    return pd.read_csv(reference / "maternity" / f"{name}.csv")


def rows_of(result):
    return result.table.set_index("quantity")[VALUES]


def test_two_lists_are_recaprs(reference):
    for row in outside(reference, "lists_two_expected").itertuples():
        counts = {"first": row.first, "second": row.second, "both": row.both}
        if not row.both:
            with refused("No death is on two lists"):
                ob.mmr.capture_recapture(**counts)
            continue
        table = rows_of(ob.mmr.capture_recapture(**counts))
        same(table.loc["total"], [row.chapman, row.variance**0.5, row.ours_lower, row.ours_upper])
        wanted = row.first / np.array([row.chapman, row.ours_upper, row.ours_lower])
        same(table.loc["completeness: first"].drop("se"), wanted)
        same(table["estimate"][["seen", "missed"]].sum(), row.chapman)


def test_linked_records_are_their_counts():
    pairs = [("yes", "Yes")] * 55 + [("yes", "no")] * 31 + [("no", "YES")] * 65
    records = pd.DataFrame(pairs, columns=["first", "second"]).assign(folder=range(151))
    found = ob.mmr.capture_recapture(records, ["first", "second"])
    equal(found.table, ob.mmr.capture_recapture(first=86, second=120, both=55).table)
    same(rows_of(found).loc["total", "estimate"], 151 + 31 * 65 / 56)
    assert "Lists that feed each other" in said(found)
    with cautioned("only 6"):
        ob.mmr.capture_recapture(first=20, second=20, both=6)


def test_three_lists_are_rcaptures(reference):
    rome, wanted = outside(reference, "lists_three"), outside(reference, "lists_three_expected")
    with cautioned("totals from 8,367 to 14,615"):
        fit = ob.mmr.capture_recapture(rome)
    models = fit.models.table
    assert models["dependence"].tolist() == wanted["dependence"].tolist()
    columns = ["se", "deviance", "df", "aic"]
    same(models[["estimate", *columns]], wanted[["total", *columns]], rtol=1e-5, atol=1e-8)
    same(models["lower"], wanted["profile_lower"], rtol=0.002)
    same(models["upper"][:-1], wanted["profile_upper"][:-1].astype(float), rtol=0.002)
    assert models["upper"].iloc[-1] > 55_040
    same(rows_of(fit).loc["total"], models.set_index("dependence").loc["a:b", VALUES])
    same(fit.backend.aic, wanted["aic"][1], rtol=1e-5)
    with cautioned("fit about as well"):
        named = ob.mmr.capture_recapture(rome, dependent=[("c", "b"), ("a", "b")])
    same(rows_of(named).loc["total", "estimate"], 14615.4, rtol=1e-5)


@despite("fit about as well")
def test_an_empty_overlap_leaves_some_models_without_a_total():
    """With a and b dependent on c, the unseen are (a alone × b alone) / (a and b alone)."""
    counts = CELLS.assign(count=[20, 15, 0, 30, 9, 8, 3])
    models = ob.mmr.capture_recapture(counts).models.table.set_index("dependence")
    assert np.isnan(models.loc["a:c b:c", "estimate"])
    same(models.loc["a:b a:c", "estimate"], 85 + 15 * 30 / 8, rtol=1e-6)
    assert (models["lower"] >= 85).all()
    with refused("overlap too little"):
        ob.mmr.capture_recapture(counts, dependent=[("a", "c"), ("b", "c")])


def test_the_ratio_allows_for_chance_in_the_total():
    """With lists that are all but complete, only that is left."""
    ratio = rows_of(ob.mmr.capture_recapture(first=4000, second=4000, both=4000, births=1e6))
    same(ratio.loc["MMR"], ob.mmr.central_rates(4000, births=1e6).table[VALUES].iloc[0], rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give linked records"),
        ({"first": 10, "second": 20}, "both must be"),
        ({"first": 10, "second": 20, "both": 11}, "more than a list has"),
        ({"first": 10.5, "second": 20, "both": 8}, "whole"),
        ({"first": 10, "second": 20, "both": 8, "births": 5}, "more deaths than births"),
        ({"first": 10, "second": 20, "both": 8, "dependent": [("a", "b")]}, "Add a third"),
        ({"data": CELLS.assign(d=1)}, "two or three"),
        ({"data": CELLS, "lists": ["a", "b"]}, "other lists say no"),
        ({"data": CELLS.replace(0, np.nan)}, "is blank"),
        ({"data": CELLS + 1}, "neither yes nor no"),
        ({"data": CELLS.assign(count=9), "dependent": ["a", "b"]}, "list of pairs"),
        ({"data": CELLS.assign(count=[5, 5, 0, 5, 0, 0, 0])}, "No death is on two lists"),
    ],
)
def test_bad_lists_are_refused(options, message):
    with refused(message):
        ob.mmr.capture_recapture(**options)


# The proportion maternal


def test_the_ratio_from_a_proportion_is_the_uns(reference):
    for row in outside(reference, "proportion_maternal_un").itertuples():
        totals = {"female_deaths": row.female_deaths, "births": row.births}
        ratio = ob.mmr.from_proportion(row.proportion, **totals, definition="pregnancy-related")
        same(rows_of(ratio).loc["PRMR"], [row.un_ratio, np.nan, np.nan, np.nan], rtol=1e-12)


def test_the_proportions_limits_are_scaled():
    exact = stats.binomtest(60, 500).proportion_ci()
    for given in ({"n": 500}, {"interval": exact}):
        ratio = rows_of(ob.mmr.from_proportion(0.12, **TOTALS, **given)).loc["MMR"]
        same(ratio.drop("se"), np.array([0.12, *exact]) * 1e5 / 30)
    same(rows_of(ob.mmr.from_proportion(0.12, **TOTALS, se=0.015)).loc["MMR", "se"], 50)


def test_brazils_reviews_give_back_their_true_deaths(reference):
    for _, review in outside(reference, "registration_checks").iterrows():
        deaths = review[list(REVIEW)].sum()
        options = {"female_deaths": deaths, "births": 1e5, "review": review}
        table = rows_of(ob.mmr.from_proportion(review["registered_maternal"] / deaths, **options))
        same(
            table["estimate"][["MMR", "uncorrected MMR"]],
            review[["true_maternal", "registered_maternal"]],
        )
        found = stats.binomtest(review["true_positive"], review["true_maternal"])
        same(table.loc["sensitivity"].drop("se"), [found.statistic, *found.proportion_ci()])


def test_an_exact_sensitivity_corrects_the_limits_too():
    options = {"interval": (0.05, 0.09), "sensitivity": 0.71, "specificity": 0.99}
    share = rows_of(ob.mmr.from_proportion(0.07, **TOTALS, **options)).loc["proportion"]
    same(share.drop("se"), np.array([0.06, 0.04, 0.08]) / 0.7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"proportion": 12}, "0.12 for 12%"),
        ({"births": 0}, "above 0"),
        ({"births": 100}, "more deaths than births"),
        ({"n": 50, "se": 0.1}, "only one of"),
        ({"interval": (0.2, 0.3)}, "one on each side"),
        ({"sensitivity": 0.7}, "Give both"),
        ({"sensitivity": 0.4, "specificity": 0.5}, "sum to over 1"),
        ({"sensitivity": 0.7, "specificity": 0.8}, "negative"),
        ({"review": {"true_positive": 3}}, "a dict of the counts"),
        ({"definition": "all"}, "Unknown definition"),
    ],
)
def test_a_bad_proportion_is_refused(options, message):
    with refused(message):
        ob.mmr.from_proportion(**{"proportion": 0.12, **TOTALS} | options)


# Lifetime risk and the rate of reduction


def from_15(result):
    return result.table.set_index("indicator").loc["lifetime risk from 15"]


def test_the_uns_lifetime_risk_is_wilmoths(reference):
    for row in outside(reference, "lifetime_risk_regions_printed").itertuples():
        years = row.years_lived_15_50_per_girl_born / row.survival_to_15
        women = 1000 * row.women_thousands
        result = ob.mmr.central_rates(row.maternal_deaths, women=women, years_lived=years)
        risk = from_15(result)
        same(100 * risk["estimate"], row.printed_percent_from_15, rtol=0.003, atol=0.005)
        same(risk, result.table.set_index("indicator").loc["MMRate"] * years / 1000)
        equal(result.table[:-1], ob.mmr.central_rates(row.maternal_deaths, women=women).table)
    assert f"1 in {1 / risk['estimate']:.0f}" in said(result)


@despite("not a whole number")
def test_the_lifetime_risk_by_age_is_wilmoths(reference):
    """From birth, since the table's survival to 15 was not seen."""
    table = outside(reference, "lifetime_risk_bangladesh_printed")
    ages = table[:-1]
    by_age = {"women": ages["woman_years"], "years_lived": ages["years_lived_per_girl_born"]}
    risk = from_15(ob.mmr.central_rates(ages["maternal_deaths"], **by_age))
    same(risk["estimate"], table["printed_lr2"].iloc[-1], rtol=0, atol=5e-5)
    same((risk["upper"] - risk["lower"]) / 3.92, risk["se"], rtol=0.06)


def test_years_lived_are_checked():
    for options, message in (
        ({"women": 1000, "years_lived": 36}, "cannot be over 35"),
        ({"births": 1000, "years_lived": 30}, "needs women="),
        ({"women": [500, 500], "years_lived": 30}, "as many values"),
    ):
        with refused(message):
            ob.mmr.central_rates(5, **options)
    none = from_15(ob.mmr.central_rates(0, women=1000, years_lived=30))
    same(none, [0, 0, 0, -np.log(0.025) * 30 / 1000])


def test_the_annual_rate_of_reduction_is_as_printed(reference):
    table = outside(reference, "annual_reduction_printed")
    found = annual_reduction(table["first"], table["last"], table["end"] - table["start"])
    same(found, table["printed_annual_reduction"], rtol=0, atol=0.06)
