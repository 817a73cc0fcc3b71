"""Random intercepts with sampling weights or in two levels, and a frailty with no covariates."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import obsrisk as ob
from tests.helpers import SAMPLED, refused, said, same

FRAME = {"census_clusters": 500, "households_per_cluster": 100, "households_taken": 20}
NATIONAL = {"households": 200_000, "interviewed": 1000}


@pytest.fixture(scope="module")
def rows():
    """40 clusters, each with 5 mothers of 3 children."""
    rng = np.random.default_rng(30)
    mother = np.arange(600) // 3
    cluster, x = mother // 5, rng.normal(size=600)
    risk = special.expit(0.5 * x + rng.normal(size=40)[cluster] + rng.normal(size=200)[mother])
    columns = {"cluster": cluster, "mum": mother, "stratum": cluster % 2, "x": x, "months": 12}
    return pd.DataFrame(columns).assign(ill=1 * (rng.random(600) < risk), weight=1 + cluster % 3)


@pytest.fixture
def children(rows):
    return ob.Cohort(rows, time="months", event="ill", design=SAMPLED)


@pytest.fixture
def frame():
    return pd.DataFrame({"stratum": [0, 1]} | FRAME)


def fitted(rows, random="cluster", **options):
    return ob.logistic(rows, "x", outcome="ill", random=random, **options)


def test_a_cluster_of_weight_two_counts_as_two_clusters(rows):
    copies = [rows[rows["weight"] > n].eval(f"cluster = cluster + {100 * n}") for n in range(3)]
    repeated, weighted = fitted(pd.concat(copies)), fitted(rows, design=SAMPLED)
    same(weighted.table["coef"], repeated.table["coef"], 1e-6)
    same(weighted.variation.table["estimate"], repeated.variation.table["estimate"][:4], 1e-6)
    assert (weighted.table["se"] > repeated.table["se"]).all()


def test_the_scale_of_the_weights_does_not_matter(rows):
    fits = [fitted(rows.eval(f"weight = weight * {scale}"), design=SAMPLED) for scale in (1, 1e6)]
    same(*(fit.table[["coef", "se"]] for fit in fits), 1e-6)


def test_a_weighted_variance_gives_the_correlation_and_the_median_ratio_their_limits(rows):
    table = fitted(rows, design=SAMPLED).variation.table.set_index("quantity")
    variance, se = table.loc["variance", ["estimate", "se"]]
    three = np.array(
        [variance, *np.exp(stats.norm.interval(0.95, np.log(variance), se / variance))]
    )
    median = np.exp(np.sqrt(2 * three) * stats.norm.ppf(0.75))
    found = table.loc[["variance", "icc", "median_odds_ratio"], ["estimate", "lower", "upper"]]
    same(found, [three, three / (three + np.pi**2 / 3), median], 1e-6)


def test_clusters_that_are_all_alike_have_no_variance_and_the_designs_ratios(rows):
    alike = rows.assign(x=rows.index % 3, ill=np.tile([0, 0, 1, 0, 1, 1, 1, 0, 1, *[0] * 6], 40))
    fit, plain = fitted(alike, design=SAMPLED), fitted(alike, None, design=SAMPLED)
    same(fit.table["coef"], plain.table["coef"], 1e-6)
    assert fit.variation.table["estimate"][0] == 0


def test_mothers_numbered_within_clusters_are_different_mothers(rows):
    numbered = fitted(rows.eval("mum = mum % 5"), ["cluster", "mum"])
    same(
        numbered.table[["coef", "se"]], fitted(rows, ["cluster", "mum"]).table[["coef", "se"]], 1e-6
    )
    assert "recur in each group" in said(numbered)


def test_groups_that_are_not_nested_are_named(rows):
    moved = rows.assign(cluster=rows["cluster"].mask(rows.index == 0, 7))
    with refused("'mum' are not nested in those of 'cluster': 0 stand in several"):
        fitted(moved, ["cluster", "mum"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"random": ["mum", "cluster"]}, "Name the larger groups first"),
        ({"random": ["stratum", "cluster"]}, "'stratum' has 2 groups.*Make it a factor"),
        ({"random": ["stratum", "cluster", "mum"]}, "one or two"),
        ({"random": ["cluster", "mum"], "design": SAMPLED}, "weights cannot be used with two"),
        ({"random": "mum", "design": SAMPLED}, "must be the design's clusters"),
    ],
)
def test_levels_that_cannot_be_fitted(rows, options, message):
    with refused(message):
        fitted(rows, **options)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_level_weights_multiply_to_the_households_weight(children, frame, alpha):
    data = ob.dhs.level_weights(children, frame, alpha=alpha, **NATIONAL).data
    whole = 200 * data["weight"]
    same(data["cluster_weight"] * data["within_weight"], whole)
    same(data["cluster_weight"], 500 / 20 * (whole / (500 / 20 * 100 / 20)) ** alpha)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"stratum": [0, 5]}, {}, "no row for stratum '?1"),
        ({"stratum": [0, 0]}, {}, "repeats a stratum"),
        ({"census_clusters": 10}, {}, "fewer census_clusters than were sampled"),
        ({"households_taken": 0}, {}, "'households_taken' is 0"),
        ({}, {"alpha": 2}, "alpha"),
        ({}, {"households": 10}, "cannot be fewer than interviewed"),
    ],
)
def test_a_frame_that_cannot_be_right(children, frame, change, options, message):
    with refused(message):
        ob.dhs.level_weights(children, frame.assign(**change), **NATIONAL | options)


def test_a_cox_frailty_needs_no_covariates():
    """1.1748 is from R's coxph with frailty(mother), whose search stops within 0.01."""
    rng = np.random.default_rng(16)
    life = rng.exponential(1 / (0.02 * np.repeat(rng.gamma(1, 1, 300), 4)))
    data = pd.DataFrame({"mother": np.arange(1200) // 4, "months": np.minimum(life, 24)})
    fit = ob.cox(
        ob.Cohort(data.assign(died=life < 24), time="months", event="died"), [], frailty="mother"
    )
    assert fit.variation.table["estimate"][0] == pytest.approx(1.1748, abs=0.01)
    assert fit.table.empty and "no covariates" in str(fit)
