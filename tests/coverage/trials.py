"""One replicate of each estimator. Each yields its name, its result, and whether it held the truth.

For a test, to hold the truth is to keep a true hypothesis at 5%.
"""

import numpy as np
from scipy import special

import obsrisk as ob
from tests.coverage.studies import END

SHAPE, RATE, RATIO = 0.7, 0.02, 1.6
WEIBULL = ob.Weibull(shape=SHAPE, rate=RATE)
EXPONENTIAL = ob.Exponential(rate=0.035)
BREAKS = range(END + 1)
AGE = 6
STATES = ["both_alive", "mother_only", "child_only", "neither"]


def inside(table, truth, prefix=""):
    return (table[f"{prefix}lower"] <= truth) & (truth <= table[f"{prefix}upper"])


def weibull_lives(study, rng, sample):
    return study.hazards(rng, sample) ** (1 / SHAPE) / RATE


def curves(study, rng):
    sample = study.sample(rng)
    sample["cause"] = rng.integers(1, 3, len(sample))
    cohort = study.cohort(sample, weibull_lives(study, rng, sample), cause="cause")
    survival = WEIBULL.survival(AGE)
    through_age = AGE - 1 if study.completed else AGE

    table = ob.life_table(cohort, BREAKS)
    yield "Life table", table, inside(table.table.query("end == @AGE"), survival, "survival_")
    curve = ob.kaplan_meier(cohort)
    yield "Kaplan-Meier", curve, inside(curve.table.query("time <= @through_age").tail(1), survival)
    incidence = ob.cumulative_incidence(cohort, cause=1, at=[through_age])
    yield "Cumulative incidence", incidence, inside(incidence.table, (1 - survival) / 2)
    fit = ob.fit_distribution(table, "weibull")
    yield "Weibull, from the life table", fit, inside(fit.table, [SHAPE, RATE])


def weibull(study, rng):
    sample = study.sample(rng)
    cohort = study.cohort(sample, weibull_lives(study, rng, sample))
    fit = ob.fit_distribution(cohort, "weibull")
    yield "Weibull", fit, inside(fit.table, [SHAPE, RATE])
    # Its caution that the model is rejected is the very outcome, so that of the fit stands for it.
    yield "Test of fit", fit, ob.compare_distributions(cohort, "weibull").table["p_value"] > 0.05


def constant_hazards(study, rng):
    sample = study.sample(rng)
    cohort = study.cohort(sample, study.hazards(rng, sample) / EXPONENTIAL.rate)
    fit = ob.fit_distribution(cohort, "exponential")
    yield "Exponential", fit, inside(fit.table, EXPONENTIAL.rate)
    fit = ob.fit_distribution(cohort, "piecewise exponential", breaks=[0, 2, 5, END])
    yield "Piecewise exponential", fit, inside(fit.table, EXPONENTIAL.rate)


def other_shapes(study, rng):
    sample = study.sample(rng)
    hazard = study.hazards(rng, sample)
    cohort = study.cohort(sample, (np.expm1(hazard) / 0.07) ** (1 / SHAPE))
    fit = ob.fit_distribution(cohort, "log-logistic")
    yield "Log-logistic", fit, inside(fit.table, [SHAPE, 0.07])
    normal = special.ndtri(-np.expm1(-hazard))
    fit = ob.fit_distribution(study.cohort(sample, np.exp(3 + 1.5 * normal)), "log-normal")
    yield "Log-normal", fit, inside(fit.table, [3, 1.5])


def generalised_gamma(study, rng):
    """Most die, since three parameters need the whole curve. With q = ½, the gamma's shape is 4."""
    mu, sigma, q = 1.3, 0.7, 0.5
    sample = study.sample(rng)
    gamma = special.gammainccinv(q**-2, np.exp(-study.hazards(rng, sample)))
    life = np.exp(mu) * (gamma * q**2) ** (sigma / q)
    fit = ob.fit_distribution(study.cohort(sample, life), "generalised gamma")
    yield "Generalised gamma", fit, inside(fit.table, [mu, sigma, q])


def regressions(study, rng):
    """One covariate varies within clusters and has an effect. One is the cluster's, with none."""
    sample = study.sample(rng)
    sample["exposed"] = rng.integers(0, 2, len(sample))
    sample["district"] = sample["cluster"] // 4 % 2
    life = (study.hazards(rng, sample) / RATIO ** sample["exposed"]) ** (1 / SHAPE) / RATE
    cohort = study.cohort(sample, life)

    fit = ob.cox(cohort, ["exposed", "district"])
    yield "Cox", fit, inside(fit.table, [RATIO, 1])
    test = fit.proportional_hazards()
    yield "Test of proportional hazards", test, test.table["p_value"][:2] > 0.05
    fit = ob.aft(cohort, ["exposed", "district"])
    yield "AFT", fit, inside(fit.table[:2], [RATIO ** (-1 / SHAPE), 1])
    test = ob.log_rank(cohort, "district")
    yield "Log-rank test", test, test.table["p_value"] > 0.05


def joint_from_curves(study, rng):
    """Mothers die far more often than any real ones, so that every state is filled."""
    options = {"hazard_ratio": 2, "delivery": 2, "times": [AGE]}
    change = {"mother": 0.5, "child": 0.8, "start": 2}
    tables = []
    for _ in ("mother", "foetus", "child"):
        sample = study.sample(rng)
        cohort = study.cohort(sample, study.hazards(rng, sample) / EXPONENTIAL.rate)
        tables.append(ob.life_table(cohort, BREAKS))
    truth = ob.joint_states(*[EXPONENTIAL] * 3, **options)
    found = ob.joint_states(*tables, **options)
    yield "Joint states from curves", found, _holds_states(found, truth)
    scenario = ob.scenario(found, **change)
    yield (
        "A scenario",
        scenario,
        inside(scenario.table, ob.scenario(truth, **change).table["change"]),
    )


def joint_from_records(study, rng):
    """Linked records have exact times, from conception or birth."""
    if study.completed or study.late_entry:
        return
    sample, ratio = study.sample(rng), 3
    mother, child = (study.hazards(rng, sample) / EXPONENTIAL.rate for _ in range(2))
    child = np.where(child > mother, mother + (child - mother) / ratio, child)
    for who, life in (("mother", mother), ("child", child)):
        sample[who], sample[f"{who}_died"] = np.minimum(life, sample["seen"]), life < sample["seen"]
    found = ob.joint_states_from_records(
        sample,
        mother_time="mother",
        mother_event="mother_died",
        child_time="child",
        child_event="child_died",
        event_value=True,
        delivery=0,
        design=study.design,
        times=[AGE],
    )
    instant = 1e-9
    truth = ob.joint_states(*[EXPONENTIAL] * 3, hazard_ratio=ratio, delivery=instant, times=[AGE])
    yield "Joint states from records", found, _holds_states(found, truth)
    yield "An orphan's hazard ratio", found.dependence, inside(found.dependence.table, ratio)


def _holds_states(found, truth):
    return [inside(found.table, truth.table[state], f"{state}_").item() for state in STATES]


TRIALS = [
    joint_from_curves,
    regressions,
    curves,
    generalised_gamma,
    other_shapes,
    weibull,
    constant_hazards,
    joint_from_records,
]
