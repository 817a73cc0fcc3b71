"""One replicate of each estimator of the risk-factor paper, as in ``trials``."""

import numpy as np
from scipy import integrate, special

import obsrisk as ob
from tests.coverage.studies import CLUSTERS, END
from tests.coverage.trials import AGE, EXPONENTIAL, RATE, RATIO, SHAPE, WEIBULL, inside

GAMMA, FIRST_RATE = -0.15, 0.05  # of the Gompertz
VARIANCE = 0.5  # of a frailty, or of a random intercept
BEFORE = 4


def exposed_sample(study, rng):
    """One covariate varies within clusters and has an effect. One is the cluster's, with none."""
    sample = study.sample(rng)
    sample["exposed"] = rng.integers(0, 2, len(sample))
    sample["district"] = sample["cluster"] // 4 % 2
    sample["planned"] = sample["seen"]
    return sample


def quantities(result, *names):
    return result.table.set_index("quantity").loc[list(names)]


def describing(study, rng):
    sample, rate = exposed_sample(study, rng), EXPONENTIAL.rate
    cohort = study.cohort(sample, study.hazards(rng, sample) / (rate * RATIO ** sample["exposed"]))

    rates = ob.death_rates(cohort, "exposed", per=1)
    yield "Death rates", rates, inside(rates.table, [rate, rate * RATIO])
    yield "Rate ratio", rates, inside(rates.table[1:], RATIO, "ratio_")
    test = ob.table_one(cohort, "district")
    yield "Test of Table 1", test, test.table["p_value"] > 0.05
    test = ob.log_rank(cohort, "district", stratify="exposed")
    yield "Stratified log-rank test", test, test.table["p_value"] > 0.05

    curve = ob.kaplan_meier(cohort.subset(cohort.data["exposed"] == 0))
    mean, _ = integrate.quad(EXPONENTIAL.survival, 0, AGE)
    found = curve.restricted_mean(AGE)
    yield "Restricted mean", found, inside(found.table, mean)
    if not study.completed:  # whose quantiles are the ends of units
        found = curve.quantiles(1 - EXPONENTIAL.survival(BEFORE))
        yield "Quantile", found, inside(found.table.fillna({"upper": np.inf}), BEFORE)


def parametric(study, rng):
    sample = exposed_sample(study, rng)
    hazard = study.hazards(rng, sample) / RATIO ** sample["exposed"]
    fit = ob.parametric_hazards(study.cohort(sample, hazard ** (1 / SHAPE) / RATE), "exposed")
    yield "Weibull hazard ratio", fit, inside(fit.table[:1], RATIO)

    with np.errstate(invalid="ignore"):  # some never die
        life = (np.log1p(GAMMA * hazard / FIRST_RATE) / GAMMA).fillna(np.inf)
    fit = ob.parametric_hazards(study.cohort(sample, life), "exposed", distribution="gompertz")
    errors = (fit.table["coef"] - [np.log(RATIO), np.log(FIRST_RATE), GAMMA]) / fit.table["se"]
    yield "Gompertz hazard ratio and baseline", fit, errors.abs() < special.ndtri(0.975)


def cox_risks(study, rng):
    sample, rate = exposed_sample(study, rng), EXPONENTIAL.rate
    cohort = study.cohort(sample, study.hazards(rng, sample) / (rate * RATIO ** sample["exposed"]))
    fit = ob.cox(cohort, ["district"], by_age={"exposed": [3]})
    yield "Cox, by age", fit, inside(fit.table[2:], RATIO)

    survival = EXPONENTIAL.survival(AGE) ** np.array([1, RATIO])
    found = fit.predict({"district": 0, "exposed": [0, 1]}, at=AGE)
    yield "Predicted survival", found, inside(found.table, survival)
    found = fit.standardise("exposed", at=AGE)
    difference = quantities(found, "risk_difference")
    yield "Standardised risk difference", found, inside(difference, survival[0] - survival[1])
    fraction = 1 - (1 - survival[0]) / (1 - survival.mean())
    yield (
        "Attributable fraction",
        found,
        inside(quantities(found, "attributable_fraction"), fraction),
    )


def binary(study, rng):
    sample = exposed_sample(study, rng)
    hazard = study.hazards(rng, sample) / RATIO ** sample["exposed"]
    cohort = study.cohort(sample, hazard ** (1 / SHAPE) / RATE)
    risks = 1 - WEIBULL.survival(BEFORE) ** np.array([1, RATIO])
    for measure, values in (("odds ratio", risks / (1 - risks)), ("risk ratio", risks)):
        options = {"before": BEFORE, "age_at_end": "planned", "measure": measure}
        fit = ob.logistic(cohort, ["exposed", "district"], **options)
        yield measure.capitalize(), fit, inside(fit.table[:2], [values[1] / values[0], 1])


def frailties(study, rng):
    """They take no weights, and only Cox's takes late entry."""
    if study.clustered:
        return
    sample = exposed_sample(study, rng)
    frailty = rng.gamma(1 / VARIANCE, VARIANCE, CLUSTERS)[sample["cluster"]]
    hazard = study.hazards(rng, sample) / (frailty * RATIO ** sample["exposed"])
    cohort = study.cohort(sample, hazard ** (1 / SHAPE) / RATE)
    models = {"Cox": ob.cox} | ({} if study.late_entry else {"Weibull": ob.parametric_hazards})
    for name, model in models.items():
        fit = model(cohort, ["exposed", "district"], frailty="cluster")
        yield f"{name} with frailty", fit, inside(fit.table[:2], [RATIO, 1])
        yield f"Its variance ({name})", fit, inside(quantities(fit.variation, "variance"), VARIANCE)
        found = fit.predict({"district": 0, "exposed": 0}, at=AGE)
        truth = (1 - VARIANCE * np.log(WEIBULL.survival(AGE))) ** (-1 / VARIANCE)
        yield f"Its predicted survival ({name})", found, inside(found.table, truth)


def random_intercepts(study, rng):
    """The outcome has no time, so one kind of time stands for both."""
    if study.clustered or study.completed:
        return
    sample = exposed_sample(study, rng)
    intercept = rng.normal(-1, np.sqrt(VARIANCE), CLUSTERS)[sample["cluster"]]
    dies = rng.random(len(sample)) < special.expit(intercept + np.log(RATIO) * sample["exposed"])
    cohort = study.cohort(sample, np.where(dies, rng.uniform(0, BEFORE, len(sample)), 2 * END))
    options = {"before": BEFORE, "age_at_end": "planned", "random": "cluster"}
    fit = ob.logistic(cohort, ["exposed", "district"], **options)
    yield "Logistic with random intercept", fit, inside(fit.table[:2], [RATIO, 1])
    yield "Its variance (logistic)", fit, inside(quantities(fit.variation, "variance"), VARIANCE)


TRIALS = [frailties, cox_risks, parametric, describing, binary, random_intercepts]
