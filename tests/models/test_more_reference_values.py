"""R's values for counts, matched sets, multilevel models, checks, inequality and decomposition.

Each test gives a value for every reference row of its models, to 1e-5 unless it says otherwise.
"""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.core.handle import behind
from tests.helpers import SAMPLED, despite, said
from tests.models.more_methods import agrees, as_in_r, read

pytestmark = despite("not scaled", "percentages of it", "unsteady", "Too little is known", "So few")
TERMS = ["male", "multiple", "rural", "education"]


def quantities(result):
    return {(row.quantity, ""): (row.estimate, row.se) for row in result.table.itertuples()}


def of_fit(fit):
    found = {("coef", as_in_r(row.term)): (row.coef, row.se) for row in fit.table.itertuples()}
    for variation in behind(fit).fit.solution.variations:
        found["variance", variation.groups.name] = variation.variance, variation.se
    return found | {("loglik", ""): fit.log_likelihood, ("aic", ""): fit.aic}


def test_a_random_intercept_with_the_clusters_mean_weights(reference):
    infants = read(reference, "infants")
    fit = ob.logistic(infants, TERMS, outcome="died", design=SAMPLED, random="cluster")
    public = {("variance", "cluster"): quantities(fit.variation)["variance", ""]}
    agrees(reference, "multilevel", "infants", "cluster weights", of_fit(fit) | public)


@pytest.mark.parametrize(("alpha", "scale"), [(0, True), (0.5, True), (0.5, False), (1, True)])
def test_level_weights(reference, alpha, scale):
    infants = read(reference, "infants").assign(months=12)
    cohort = ob.Cohort(infants, time="months", event="died", design=SAMPLED)
    frame = read(reference, "frame").drop(columns=["sampled_clusters"] * (alpha == 1))
    options = {"households": 2300, "interviewed": 10, "alpha": alpha, "scale": scale}
    weighted = ob.dhs.level_weights(cohort, frame, **options)
    first = weighted.data.iloc[0]
    weights = {
        ("upper", "row 1"): first["cluster_weight"],
        ("lower", "row 1"): first["within_weight"],
    }
    agrees(reference, "multilevel", "infants", f"level weights, alpha {alpha}", weights)

    fit = ob.logistic(weighted, TERMS, random="cluster")
    model = f"level weights, alpha {alpha} {'scaled' if scale else 'unscaled'}"
    agrees(reference, "multilevel", "infants", model, of_fit(fit))
    assert ("variance is 1.02, and with scaled weights 0.135" in said(fit)) == (not scale)
    if scale:
        variances = fit.by_alpha([0, 0.5, 1]).table.query("quantity == 'variance'")["estimate"]
        assert variances.tolist() == pytest.approx([0.20677183, 0.13452061, 0.08227932], abs=1e-5)


def test_mothers_within_clusters(reference):
    infants = read(reference, "infants")
    fit = ob.logistic(infants, TERMS[:3], outcome="died", random=["cluster", "mother"])
    agrees(reference, "multilevel", "infants", "mothers within clusters", of_fit(fit), 1e-4)


NEGATIVE = {"distribution": "negative binomial"}


@pytest.mark.parametrize(
    ("data", "model", "options"),
    [
        ("mothers", "poisson", {"robust": False}),
        ("mothers", "poisson, robust", {}),
        ("mothers", "poisson, design", {"design": SAMPLED}),
        ("mothers", "poisson, random intercept", {"random": "cluster"}),
        ("mothers", "negative binomial", NEGATIVE),
        ("mothers", "negative binomial, design", NEGATIVE | {"design": SAMPLED}),
        ("mothers", "negative binomial, random intercept", NEGATIVE | {"random": "cluster"}),
        ("mothers, no exposure", "poisson", {"robust": False}),
        ("mothers, no exposure", "poisson, robust", {}),
        ("mothers, no exposure", "negative binomial", NEGATIVE),
        ("quine", "negative binomial", NEGATIVE),
    ],
)
@despite("vary more than Poisson's")
def test_counts(reference, data, model, options):
    terms, outcome = (["male", "slow", "age"], "days") if data == "quine" else (TERMS[2:], "dead")
    exposure = "born" if data == "mothers" else None
    fit = ob.count_model(
        read(reference, data), terms, outcome=outcome, exposure=exposure, **options
    )
    agrees(reference, "counts", data, model, of_fit(fit) | quantities(fit.performance()))


@pytest.mark.parametrize(
    ("data", "sets"), [("infert", "set"), ("infert", "pooled"), ("infants", "mother")]
)
def test_matched_sets(reference, data, sets):
    terms, outcome = (
        (["spontaneous", "induced"], "case") if data == "infert" else (TERMS[:2], "died")
    )
    fit = ob.logistic(read(reference, data), terms, outcome=outcome, matched=sets)
    used = int(said(fit).partition("people within ")[2].split()[0])
    agrees(
        reference,
        "others",
        data,
        f"conditional on {sets}",
        of_fit(fit) | {("sets_with_both", ""): used},
    )


@pytest.mark.parametrize("data", ["unit", "birthwt"])
def test_discrimination_and_fit(reference, data):
    rows, outcome = read(reference, data), "low"
    terms, develops = ["age", "lwt", "race", "smoke", "ptl", "ht", "ui"], rows.index % 2 == 0
    if data == "unit":
        terms, outcome = ["weight_kg", "apgar", "ventilated", "pneumothorax"], "died"
        rows = rows.dropna(subset=[*terms, "year"])
        develops = rows["year"] < 85
    checks = ob.logistic(rows, terms, outcome=outcome).performance()
    agrees(reference, "scores", data, "apparent", quantities(checks))
    groups = checks.groups.table.set_index("group").rename(columns={"observed": "seen"}).stack()
    of_groups = {(name, str(group)): value for (group, name), value in groups.items()}
    agrees(reference, "scores", data, "hosmer-lemeshow", quantities(checks) | of_groups)

    found = quantities(
        ob.logistic(rows[develops], terms, outcome=outcome).performance(rows[~develops])
    )
    found = {(name.removeprefix("calibration_"), ""): value for (name, _), value in found.items()}
    agrees(reference, "scores", data, "new rows", found)


def test_discrimination_and_fit_under_a_design(reference):
    fit = ob.logistic(
        read(reference, "infants"), [*TERMS, "wealth"], outcome="died", design=SAMPLED
    )
    for model in ("design", "design, link test"):
        agrees(reference, "scores", "infants", model, quantities(fit.performance()))


@pytest.mark.parametrize(
    ("data", "outcome"), [("infants", "died"), ("infants with facility", "facility")]
)
def test_inequality(reference, data, outcome):
    gap = ob.inequality(read(reference, data), "wealth", outcome=outcome, design=SAMPLED)
    agrees(reference, "inequality", data, f"{outcome} by wealth", quantities(gap))


@pytest.mark.parametrize("rank", ["wealth", "v106"])
def test_inequality_among_children_of_every_age(reference, rank):
    children = pd.read_csv(reference / "dhs/expected/cox_children.csv")
    children = children.merge(pd.read_csv(reference / "risk-models/children_extra.csv"))
    design = ob.SurveyDesign("weight", "v021", "v023")
    found = ob.inequality(children, rank, outcome="event", design=design).table
    wanted = pd.read_csv(reference / "risk-models/inequality.csv")
    wanted = wanted[(wanted["model"] == "design") & (wanted["term"] == rank)]
    np.testing.assert_allclose(found[:6][["estimate", "se"]], wanted[["estimate", "se"]], 1e-5)


@pytest.mark.parametrize(
    ("data", "model", "terms", "by"),
    [
        ("infants with facility", "facility, A urban", ["education", "wealth"], "rural"),
        (
            "infants with facility",
            "facility, A urban, normalised",
            ["education", "wealth"],
            "rural",
        ),
        ("infants", "died, A wealth 3 to 5, normalised", ["male", "multiple", "education"], "rich"),
        ("birthwt", "low, A smokers, normalised", ["lwt", "race", "ui"], "smoke"),
    ],
)
def test_decomposition(reference, data, model, terms, by):
    rows = read(reference, data)
    rows = rows.assign(rich=rows["wealth"] >= 3) if by == "rich" else rows
    options = {"normalise": "normalised" in model, "design": None if by == "smoke" else SAMPLED}
    table = ob.decompose(rows, terms, by=by, outcome=model.partition(",")[0], **options).table
    found = {
        (row.quantity, as_in_r(row.term)): (row.estimate, row.se) for row in table.itertuples()
    }
    agrees(reference, "decomposition", data, model, found)
