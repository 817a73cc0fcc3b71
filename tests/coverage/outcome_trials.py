"""One replicate of each estimator of the determinants paper, as in ``trials``.

Most of these outcomes have no times, so their studies differ only in their design, and the others
are further replicates.
"""

import numpy as np
from scipy import special

import obsrisk as ob
from tests.coverage.risk_trials import VARIANCE, exposed_sample, quantities
from tests.coverage.studies import CLUSTERS
from tests.coverage.trials import RATE, RATIO, SHAPE, inside

ALPHA = 0.5  # of the negative binomial
OF_MOTHERS = 1.0  # the variance of their intercepts
TILT = 0.25  # how far the sampled clusters' intercepts lie above the population's
FINE = np.arange(0.5, 2000) / 2000  # evenly spread shares, to take means over


def happens(study, rng, sample, risk):
    """Each has the outcome with this risk, and with a design those of a cluster are alike."""
    return 1 * (-np.expm1(-study.hazards(rng, sample)) < risk)


def passes(test):
    return test["p_value"] > 0.05


def intercepts(study, rng, sample):
    """With a design, clusters at high risk are oversampled, and only the weights undo that."""
    u = rng.normal(TILT * study.clustered, np.sqrt(VARIANCE), CLUSTERS)[sample["cluster"]]
    return u, sample.assign(weight=np.exp(-TILT * u / VARIANCE))


def counts(study, rng):
    if study.completed:
        return
    sample = exposed_sample(study, rng).assign(born=lambda rows: rng.integers(1, 8, len(rows)))
    mean = 0.2 * sample["born"] * RATIO ** sample["exposed"]
    frailty = ALPHA * special.gammainccinv(1 / ALPHA, np.exp(-study.hazards(rng, sample)))
    sample["dead"] = rng.poisson(mean * frailty)
    options = {"outcome": "dead", "exposure": "born", "design": study.design}
    terms = ["exposed", "district"]
    fit = ob.count_model(sample, terms, **options)
    yield "Poisson, of overdispersed counts", fit, inside(fit.table[:2], [RATIO, 1])
    fit = ob.count_model(sample, terms, distribution="negative binomial", **options)
    yield "Negative binomial", fit, inside(fit.table[:2], [RATIO, 1])
    yield "Its α", fit, inside(quantities(fit.performance(), "alpha"), ALPHA)
    found = fit.standardise("exposed")
    truth = 0.2 * np.array([1, RATIO - 1])
    yield (
        "Standardised rates",
        found,
        inside(quantities(found, "rate_unexposed", "rate_difference"), truth),
    )

    u, sample = intercepts(study, rng, sample)
    sample["dead"] = rng.poisson(mean * np.exp(u))
    fit = ob.count_model(sample, terms, random="cluster", **options)
    yield "Poisson with random intercept", fit, inside(fit.table[:2], [RATIO, 1])


def weighted_intercepts(study, rng):
    if not study.clustered or study.late_entry:
        return
    u, sample = intercepts(study, rng, exposed_sample(study, rng))
    hazard = study._replace(clustered=False).hazards(rng, sample)
    life = (hazard / (np.exp(u) * RATIO ** sample["exposed"])) ** (1 / SHAPE) / RATE
    fit = ob.parametric_hazards(
        study.cohort(sample, life), ["exposed", "district"], random="cluster"
    )
    yield "Weibull with weighted intercept", fit, inside(fit.table[:2], [RATIO, 1])

    risk = special.expit(-1 + u + np.log(RATIO) * sample["exposed"])
    sample["ill"] = 1 * (rng.random(len(sample)) < risk)
    options = {"outcome": "ill", "design": study.design, "random": "cluster"}
    fit = ob.logistic(sample, ["exposed", "district"], **options)
    yield "Logistic with weighted intercept", fit, inside(fit.table[:2], [RATIO, 1])
    yield "Its variance (weighted)", fit, inside(quantities(fit.variation, "variance"), VARIANCE)
    found = fit.predict({"exposed": 0, "district": 0})
    truth = special.expit(-1 + np.sqrt(VARIANCE) * special.ndtri(FINE)).mean()
    yield "Its predicted risk (weighted)", found, inside(found.table, truth)


def two_levels(study, rng):
    """Each cluster has five mothers of three children. A fit is slow, so there is one study."""
    if any(study):
        return
    sample = exposed_sample(study, rng)
    sample["mother"] = sample.index % (5 * CLUSTERS)
    u, _ = intercepts(study, rng, sample)
    v = rng.normal(0, np.sqrt(OF_MOTHERS), 5 * CLUSTERS)[sample["mother"]]
    sample["ill"] = happens(
        study, rng, sample, special.expit(-1 + u + v + np.log(RATIO) * sample["exposed"])
    )
    fit = ob.logistic(sample, ["exposed", "district"], outcome="ill", random=["cluster", "mother"])
    yield "Logistic with two levels", fit, inside(fit.table[:2], [RATIO, 1])
    truth = np.array([VARIANCE, OF_MOTHERS])
    found = quantities(fit.variation, "variance: cluster", "variance: mother")
    yield "Its variances", fit, inside(found, truth)
    found = quantities(fit.variation, "icc: cluster", "icc: mother")
    yield "Its correlations", fit, inside(found, np.cumsum(truth) / (truth.sum() + np.pi**2 / 3))


def within_sets(study, rng):
    """Neither takes weights. The sets' risks depend on how many of them are exposed."""
    if study.clustered:
        return
    sample = exposed_sample(study, rng)
    frailty = rng.gamma(1 / VARIANCE, VARIANCE, CLUSTERS)[sample["cluster"]]
    life = (study.hazards(rng, sample) / frailty) ** (1 / SHAPE) / RATE
    fit = ob.cox(study.cohort(sample, life), [], frailty="cluster")
    yield (
        "Cox frailty with no covariates",
        fit,
        inside(quantities(fit.variation, "variance"), VARIANCE),
    )

    sample["set"] = sample.index // 5
    of_set = 3 * sample.groupby("set")["exposed"].transform("mean") - 3
    sample["ill"] = happens(
        study, rng, sample, special.expit(of_set + np.log(RATIO) * sample["exposed"])
    )
    fit = ob.logistic(sample, "exposed", outcome="ill", matched="set")
    yield "Conditional logistic", fit, inside(fit.table, RATIO)


def checks(study, rng):
    if study.completed:
        return
    sample = exposed_sample(study, rng).assign(x=lambda rows: rng.normal(size=len(rows)))
    sample["ill"] = happens(study, rng, sample, special.expit(sample["x"] - 1))
    found = ob.logistic(sample, "x", outcome="ill", design=study.design).performance()
    risk = special.expit(special.ndtri(FINE) - 1)
    cases, others = risk / risk.sum(), (1 - risk) / (1 - risk).sum()
    truth = [cases @ (np.cumsum(others) - others / 2), (risk * (1 - risk)).mean()]
    yield "AUC and Brier score", found, inside(quantities(found, "auc", "brier"), truth)
    yield "Test of fit (logistic)", found, quantities(found, "p_value")["estimate"] > 0.05

    sample["arm"] = sample["cluster"] // 4 % 3
    sample["score"] = study.hazards(rng, sample)
    test = ob.table_one(sample, ["x", "exposed"], median="score", by="arm", design=study.design)
    yield "Tests of Table 1 by group", test, passes(test.table.groupby("variable").first())


def gaps(study, rng):
    """Town has more of the rich, and the outcome rises with wealth and is commoner in town."""
    if study.completed:
        return
    sample, fifths = exposed_sample(study, rng), np.arange(5)
    mix = np.array([[0.3, 0.25, 0.2, 0.15, 0.1], [0.1, 0.15, 0.2, 0.25, 0.3]])
    risks = special.expit([-1.2 + 0.3 * fifths, -0.8 + 0.5 * fifths])
    town = rng.integers(0, 2, len(sample))
    sample["wealth"] = (rng.random(len(sample))[:, None] > mix.cumsum(axis=1)[town]).sum(axis=1)
    sample["ill"] = happens(study, rng, sample, risks[town, sample["wealth"]])
    options = {"outcome": "ill", "design": study.design}

    found = ob.inequality(sample, "wealth", **options)
    by_fifth, centred = (mix * risks).sum(axis=0) / mix.sum(axis=0), (fifths - 2) / 5
    mean, slope = by_fifth.mean(), by_fifth @ centred / (centred @ centred)
    truth = [2 * (by_fifth * centred).mean() / mean, slope, (2 * mean + slope) / (2 * mean - slope)]
    indices = quantities(found, "concentration_index", "slope_index", "relative_index")
    yield "Indices of inequality", found, inside(indices, truth)

    found = ob.decompose(sample.assign(town=town), "wealth", by="town", **options)
    truth = [(mix[1] - mix[0]) @ risks[1], mix[0] @ (risks[1] - risks[0])]
    yield "Composition and effects", found, inside(found.table[3:5], truth)


TRIALS = [two_levels, counts, weighted_intercepts, within_sets, checks, gaps]
