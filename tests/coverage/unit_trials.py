"""One replicate of each estimator of a hospital's paper, as in ``trials``."""

from functools import cache

import numpy as np
from scipy import special

import obsrisk as ob
from obsrisk.core.handle import behind
from obsrisk.reports.cohort.stays import stays_of
from tests.coverage.outcome_trials import happens, passes
from tests.coverage.risk_trials import exposed_sample, quantities
from tests.coverage.trials import RATIO, inside

IN_THE_END, MEAN_TIME = 0.2, 3  # of the deaths of the unexposed
OF_SCORE = 1.5  # the ratio for each unit of a measurement
IMPUTATIONS = 10


def incidence(time, ratio):
    """Fine and Gray's model, with this subdistribution hazard ratio."""
    return 1 - (1 - IN_THE_END * -np.expm1(-time / MEAN_TIME)) ** ratio


def with_discharge(study, rng, sample, ratio):
    """The exposed are slower to go home, so their cause-specific ratio is another."""
    of_unexposed = -np.expm1(-study.hazards(rng, sample) / ratio) / IN_THE_END
    dies = of_unexposed < 1
    death = -MEAN_TIME * np.log1p(-np.where(dies, of_unexposed, 0))
    discharge = rng.gamma(2, 1.5 + 1.5 * sample["exposed"])
    sample = sample.assign(cause=np.where(dies, 1, 2))
    cohort = study.cohort(sample, np.where(dies, death, discharge), cause="cause")
    options = {"time": "time", "cause": "cause", "event_value": 1, "design": study.design}
    return ob.Cohort(cohort.data, completed=study.completed, **options)


def subdistributions(study, rng):
    if study.late_entry:
        return
    sample = exposed_sample(study, rng)
    cohort = with_discharge(study, rng, sample, RATIO ** sample["exposed"])
    ties = "efron" if study.completed else "breslow"
    fit = ob.fine_gray(cohort, ["exposed", "district"], ties=ties)
    yield "Fine-Gray", fit, inside(fit.table, [RATIO, 1])
    found = fit.predict({"exposed": [0, 1], "district": 0}, at=5)
    yield "Its predicted risks", found, inside(found.table, incidence(5, np.array([1, RATIO])))
    found, truth = fit.standardise("exposed", at=5), incidence(5, RATIO) - incidence(5, 1)
    yield "Its risk difference", found, inside(quantities(found, "risk_difference"), truth)
    found = ob.gray_test(with_discharge(study, rng, sample, 1), "exposed")
    yield "Gray's test", found, passes(found.table)


@cache
def risk_in_the_unit():
    return ob.simulate.register(1_000_000, seed=0, form="tidy").attrs["truth"]["risk"]


def in_the_unit(study, rng):
    """The simulated register is always in whole days, with some still admitted at its close."""
    if not (study.completed and study.staggered) or study.clustered:
        return
    babies = ob.simulate.register(seed=int(rng.integers(2**31)), form="tidy")
    age = (babies["admitted"] - babies["born"]).dt.days * study.late_entry
    rows = babies.assign(entry=age, days=babies["days"] + age)
    cohort = ob.Cohort(rows, time="days", cause="outcome", entry="entry", subject="folder")
    found = stays_of(behind(cohort))
    yield "Risk of death in the unit", found, inside(found.table[:1], risk_in_the_unit())


def with_blanks(rng, rows, died):
    """A quarter of the rows lack one value or both, and more of the dead and of district 1."""
    chance = special.expit(-2.4 + 0.9 * died + 0.6 * rows["district"].to_numpy())
    return {name: rows[name].mask(rng.random(len(rows)) < chance) for name in ("exposed", "score")}


def imputations(study, rng):
    if study.completed:
        return
    sample = exposed_sample(study, rng)
    sample["score"] = rng.normal(0.5 * sample["exposed"] - 0.25)
    ratio = RATIO ** sample["exposed"] * OF_SCORE ** sample["score"]
    terms, truth = ["exposed", "score", "district"], [RATIO, OF_SCORE, 1]
    options = {"m": IMPUTATIONS, "seed": int(rng.integers(2**31))}

    def imputed(cohort):
        blanks = with_blanks(rng, cohort.data, behind(cohort).records.event)
        return ob.impute(cohort.assign(**blanks), terms, **options)

    fit = ob.cox(imputed(study.cohort(sample, study.hazards(rng, sample) / (0.03 * ratio))), terms)
    yield "Cox, imputed", fit, inside(fit.table, truth)
    if study.late_entry:
        return
    if study.staggered:
        fit = ob.fine_gray(imputed(with_discharge(study, rng, sample, ratio)), terms)
        yield "Fine-Gray, imputed", fit, inside(fit.table, truth)
        return
    ill = happens(study, rng, sample, special.expit(np.log(0.2 * ratio)))
    rows = sample.assign(ill=ill, **with_blanks(rng, sample, ill))
    fit = ob.logistic(ob.impute(rows, terms, outcome="ill", design=study.design, **options), terms)
    yield "Logistic, imputed", fit, inside(fit.table[:3], truth)


def few_deaths(study, rng):
    """About 20 deaths, of which a few are among the fifth who are exposed."""
    if study.clustered or study.completed:
        return
    sample = study.sample(rng, people=200)
    sample = sample.assign(exposed=1 * (rng.random(200) < 0.2), score=rng.normal(size=200))
    ratio = RATIO ** sample["exposed"] * OF_SCORE ** sample["score"]
    terms, truth = ["exposed", "score"], [RATIO, OF_SCORE]
    cohort = study.cohort(sample, study.hazards(rng, sample) / (0.015 * ratio))
    fit = ob.cox(cohort, terms, firth=True)
    yield "Cox, with Firth's penalty", fit, inside(fit.table, truth)
    rows = sample.assign(ill=happens(study, rng, sample, special.expit(np.log(0.08 * ratio))))
    fit = ob.logistic(rows, terms, outcome="ill", firth=True)
    yield "Logistic, with Firth's penalty", fit, inside(fit.table[:2], truth)


TRIALS = [imputations, subdistributions, in_the_unit, few_deaths]
