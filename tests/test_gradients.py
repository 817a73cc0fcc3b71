"""Each derivative that is written by hand, against central differences.

Those behind design-based standard errors are checked where the estimator is, by moving weights.
"""

import sys
from copy import copy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import obsrisk as ob
from obsrisk.areas import classical
from obsrisk.areas.model.scales import LOG, LOGIT
from obsrisk.core.handle import behind
from obsrisk.dhs.trends import period_mortality as periods
from obsrisk.joint import composite_formulas
from obsrisk.joint.markov import ROLES, Change, MarkovModel
from obsrisk.mmr.measures import lifetime_risk, lifetime_risk_slope
from obsrisk.models.cox.frailty import maximise_penalised
from obsrisk.models.cox.partial_likelihood import PartialLikelihood
from obsrisk.models.distributions.baselines import BASELINES
from obsrisk.models.fitting.firth import penalised
from obsrisk.models.fitting.newton import maximise
from obsrisk.models.missing.chained_equations import Multinomial
from tests.helpers import despite, same
from website.names import public_callables

pytestmark = despite("")
TERMS = ["x", "treated"]
OF_COUNTS = {"outcome": "visits", "exposure": "time", "distribution": "negative binomial"}


def slopes(function, at, step=1e-5):
    """The function's slope in each element of ``at``, along a last axis."""
    at = np.atleast_1d(np.asarray(at, dtype=float))
    rises = [np.subtract(function(at + one), function(at - one)) for one in step * np.eye(len(at))]
    return np.stack(rises, axis=-1) / (2 * step)


def people(completed=False, late=False, **options):
    """Simulated, in 20 wards that differ much. Times are rounded, so that deaths are tied."""
    rng, count = np.random.default_rng(1), 300
    rows = pd.DataFrame({"x": rng.normal(size=count), "treated": rng.integers(0, 2, count)})
    rows = rows.assign(ward=np.arange(count) % 20, site=np.arange(count) % 2)
    hazard = 0.05 * np.exp(0.4 * rows["x"] - 0.5 * rows["treated"] + rng.normal(size=20)[rows.ward])
    life, seen = rng.exponential(1 / hazard), rng.uniform(4, 16, count)
    time = np.minimum(life, seen)
    rows = rows.assign(time=time // 1 if completed else np.ceil(2 * time) / 2, died=life < seen)
    rows["entry"] = rows["time"] // 3 * (np.arange(count) % 3 == 0)
    rows["weight"] = rng.uniform(0.5, 2, count)
    entry = "entry" if late else None
    return ob.Cohort(
        rows,
        time="time",
        event="died",
        event_value=True,
        entry=entry,
        completed=completed,
        **options,
    )


def weighted(**options):
    return people(design=ob.SurveyDesign(weight="weight"), **options)


def by_wards():
    return people(design=ob.SurveyDesign(weight="weight", cluster="ward"))


def in_beds():
    return people().assign(bed=np.arange(300) % 60)


def visits():
    return weighted().assign(visits=lambda rows: rows["ward"] ** 2 // 9 + 3 * rows["treated"])


def pieces(cohort):
    return ob.fit_distribution(cohort, "piecewise exponential", breaks=[0, 2, 6, 17])


def by_ward(distribution):
    return ob.parametric_hazards(people(), TERMS, distribution=distribution, frailty="ward")


FITS = {
    "Efron": ("PartialLikelihood", lambda: ob.cox(weighted(late=True), TERMS, stratify="site")),
    "Breslow": ("PartialLikelihood", lambda: ob.cox(weighted(), TERMS, ties="breslow")),
    "Cox frailty": ("Profile", lambda: ob.cox(people(late=True), TERMS, frailty="ward")),
    "odds": ("Logit", lambda: ob.logistic(weighted(), TERMS, before=4)),
    "risks": ("Poisson", lambda: ob.logistic(weighted(), TERMS, before=4, measure="risk ratio")),
    "random": ("RandomIntercept", lambda: ob.logistic(people(), TERMS, before=4, random="ward")),
    "weighted random": (
        "RandomIntercept",
        lambda: ob.logistic(by_wards(), TERMS, before=4, random="ward"),
    ),
    "two levels": (
        "Nested",
        lambda: ob.logistic(in_beds(), TERMS, before=4, random=["ward", "bed"]),
    ),
    "negative binomial": ("NegativeBinomial", lambda: ob.count_model(visits(), TERMS, **OF_COUNTS)),
    "matched": (
        "ConditionalLikelihood",
        lambda: ob.logistic(people(), TERMS, before=4, matched="ward"),
    ),
    "Weibull frailty": ("GammaFrailty", lambda: by_ward("weibull")),
    "Gompertz frailty": ("GammaFrailty", lambda: by_ward("gompertz")),
    "AFT": ("LocationScale", lambda: ob.aft(weighted(late=True), TERMS)),
    "pieces": ("Piecewise", lambda: pieces(weighted(late=True))),
    "completed pieces": ("Piecewise", lambda: pieces(weighted(completed=True))),
}


@pytest.mark.parametrize(("kind", "fit"), FITS.values(), ids=FITS)
def test_a_likelihoods_score_and_information(kind, fit, monkeypatch):
    """Away from the maximum, where terms that vanish there show too."""
    maximised = {}

    def recording(likelihood_at, *arguments, **options):
        maximum = maximise(likelihood_at, *arguments, **options)
        is_nested = getattr(getattr(maximum.likelihood, "nodes", None), "inner", None)
        name = "Nested" if is_nested else type(maximum.likelihood).__name__
        maximised.setdefault(name, (likelihood_at, maximum.parameters))
        return maximum

    public_callables()  # which imports every module that fits
    for name, module in list(sys.modules.items()):
        if name.startswith("obsrisk.") and vars(module).get("maximise") is maximise:
            monkeypatch.setattr(module, "maximise", recording)
    fit()
    likelihood_at, best = maximised[kind]
    at = best + np.linspace(0.3, -0.2, len(best))
    here = likelihood_at(at)
    same(here.score(), slopes(lambda p: likelihood_at(p).log_likelihood, at, 1e-4), 1e-5, 1e-5)
    same(here.information(), -slopes(lambda p: likelihood_at(p).score(), at, 1e-4), 1e-4, 1e-4)


def cox_predictor(**options):
    fit = ob.cox(people(late=True), TERMS, stratify="site", by_age={"treated": [4]}, **options)
    inner = fit._ratios.fit
    return inner.solution.predictor_at(9), inner.terms.values, inner.strata.of_row


@pytest.mark.parametrize("frailty", [None, "ward"])
def test_a_cox_risk_in_the_coefficients_baselines_and_variance(frailty):
    predictor, values, strata = cox_predictor(frailty=frailty)
    fit, size = predictor.fit, len(predictor.fit.terms.names)

    def risks(parameters):
        beta, baselines, log_theta = np.split(parameters, [size, size + predictor.cell_count])
        moved = copy(predictor)
        moved.baselines = baselines
        moved.fit = replace(fit, likelihood=SimpleNamespace(beta=beta))
        if frailty:
            profile = SimpleNamespace(theta=np.exp(log_theta[0]))
            moved.fit = replace(moved.fit, frailty=SimpleNamespace(profile=profile))
        return moved.predict(values, strata).risk

    log_theta = [np.log(fit.frailty.profile.theta)] if frailty else []
    at = np.concatenate([fit.likelihood.beta, predictor.baselines, log_theta])
    same(predictor.predict(values, strata).gradient, slopes(risks, at), 1e-6, 1e-9)


def test_cox_baselines_and_expected_deaths_in_the_rows_predictors():
    predictor, *_ = cox_predictor()
    here = predictor.likelihood
    directions = np.random.default_rng(1).normal(size=(len(here.x), 3))

    def moved(steps):
        return PartialLikelihood(here.ties, here.x, here.beta, directions @ steps)

    of_baselines = slopes(lambda steps: predictor._sum_of_cells(moved(steps).hazard), np.zeros(3))
    same(predictor._slopes_of_baselines.T @ directions, of_baselines, 1e-6, 1e-9)
    of_deaths = slopes(lambda steps: moved(steps).expected_deaths(), np.zeros(3))
    same(here.information_times(directions), of_deaths, 1e-6, 1e-9)


def test_the_penalised_likelihood_of_a_cox_frailty_and_the_drift_of_its_maximum():
    profile = cox_predictor(frailty="ward")[0].fit.frailty.profile
    best = profile.best

    def likelihood_at(parameters):
        return type(best)(best.rows, best.nu, parameters)

    at = best.parameters + np.linspace(0.3, -0.2, len(best.parameters))
    here = likelihood_at(at)
    same(here.score(), slopes(lambda p: likelihood_at(p).log_likelihood, at), 1e-6, 1e-7)
    information = [here.information_times(one) for one in np.eye(len(at))]
    same(information, -slopes(lambda p: likelihood_at(p).score(), at), 1e-6, 1e-7)

    def refitted(log_theta):
        return maximise_penalised(best.rows, np.exp(-log_theta[0]), best.parameters).parameters

    same(profile.drift, slopes(refitted, np.log(profile.theta), 1e-3)[:, 0], 1e-5, 1e-7)


@pytest.mark.parametrize("kind", BASELINES.values(), ids=BASELINES)
def test_a_baselines_hazard_and_its_parameters_in_their_own_units(kind):
    baseline, times = kind(scale=7.0), np.array([0.5, 3, 20])
    shape = np.full(len(kind.shape_names), -0.4)
    hazard = np.diag(slopes(lambda t: baseline.cumulative_hazard(t, shape), times))
    same(np.exp(baseline.log_hazard(times, shape)), hazard, 1e-7)
    at = np.append([-2, 0.5], shape)
    same(baseline.in_own_units(at)[1], slopes(lambda p: baseline.in_own_units(p)[0], at), 1e-7)


@pytest.mark.parametrize("hazard_ratio", [1, 3])
@pytest.mark.parametrize("role", ROLES)
def test_the_four_states_in_each_steps_hazard(role, hazard_ratio, monkeypatch):
    curves = [ob.Weibull(shape=0.8, rate=rate) for rate in (0.01, 0.02, 0.03)]
    table = ob.joint_states(*curves, hazard_ratio=hazard_ratio, delivery=9, times=[4, 9, 15, 30])
    model, grid = behind(table), np.array([0, 2, 4, 9, 11, 15, 22, 30])
    hazards = {one: model._hazards(one, grid) for one in ROLES}
    change, acts = Change({role: 0.5}, start=4, end=22), model.acts(role, grid) & (grid > 0)
    found = model.evaluate(grid, change).slopes[role][:, :, acts]

    def cells(of_steps):
        hazards[role][acts] = of_steps
        return model.evaluate(grid, change).cells

    monkeypatch.setattr(MarkovModel, "_hazards", lambda _, one, grid: hazards[one])
    same(found, slopes(cells, hazards[role][acts]), 1e-6, 1e-9)


def test_a_life_tables_log_survival_in_each_probability_of_dying():
    breaks, times = [0, 2, 5, 10], np.array([1, 2, 4.5, 8, 10])
    curve = ob.life_table(people(), breaks)._curves[0][1]

    def log_survival(q):
        return np.log(np.interp(times, breaks, np.append(1, np.cumprod(1 - q))))

    same(curve._log_gradient(times), slopes(log_survival, curve.q), 1e-7, 1e-10)


def test_the_logit_of_a_periods_risk_in_each_childs_weight():
    rng = np.random.default_rng(1)
    months, deaths = rng.integers(1, 12, (40, 3)), rng.random((40, 3)) < 0.1

    def hazard_with(weights):
        return ((weights @ deaths) / (weights @ months))[None]

    weights = np.ones(40)
    hazard = hazard_with(weights)
    found = periods.logit_scores(
        deaths, months, hazard, months.sum(axis=0), periods.chance_of_dying(hazard)
    )
    same(found, slopes(lambda w: logit(periods.chance_of_dying(hazard_with(w)))[0], weights), 1e-6)


def test_the_restricted_likelihood_in_the_variance_between_areas():
    rng = np.random.default_rng(1)
    areas = rng.normal(size=(12, 2)), rng.normal(size=12), rng.uniform(0.2, 1, 12)
    wanted = slopes(lambda at: classical.restricted_log_likelihood(at[0], *areas), 0.4)
    same(classical.restricted_score(0.4, *areas), wanted, 1e-7)


@pytest.mark.parametrize("model", composite_formulas.MODELS.values(), ids=composite_formulas.MODELS)
def test_a_composite_model_in_time(model):
    wanted = slopes(lambda t: model.value(t[0], 0.9, 0.3), 4)
    same(model.slope(4, 0.9, 0.3), wanted, 1e-7)


@pytest.mark.parametrize("link", [LOGIT, LOG], ids=lambda link: link.name)
def test_a_rate_in_its_link(link):
    same(link.trial_variance(0.2), slopes(link.to_rate, link.to_scale(0.2)).item(), 1e-7)


def test_the_lifetime_risk_in_the_risk():
    same(lifetime_risk_slope(0.02, 5.5), slopes(lambda p: lifetime_risk(p[0], 5.5), 0.02), 1e-7)


@pytest.mark.parametrize("ties", [None, "breslow", "efron"])
def test_firths_penalty(records, ties):
    rows = records.assign(
        time=records["time"].round(), n=1 + records.index % 2, treated=records.index % 3
    )
    if ties:
        cohort = ob.Cohort(rows, time="time", event="died", frequency="n")
        fit = ob.cox(cohort, TERMS, ties=ties, stratify="stratum", firth=True)
    else:
        fit = ob.logistic(rows, TERMS, outcome="died", frequency="n", firth=True)
    problem = behind(fit).fit.solution.estimates.fit.problem
    at = problem.start + 0.3

    def penalty(parameters):
        likelihood = problem.likelihood_at(parameters)
        return penalised(likelihood)[0] - likelihood.log_likelihood

    likelihood = problem.likelihood_at(at)
    same(penalised(likelihood)[1] - likelihood.score(), slopes(penalty, at), rtol=1e-5, atol=1e-7)


def test_the_multinomial_of_an_imputation():
    rng = np.random.default_rng(1)
    x, level = np.c_[np.ones(50), rng.normal(size=(50, 2))], rng.integers(3, size=50)
    at = rng.normal(size=6)
    found = Multinomial(x, level, at)
    same(found.score(), slopes(lambda p: Multinomial(x, level, p).log_likelihood, at), rtol=1e-6)
    same(found.information(), -slopes(lambda p: Multinomial(x, level, p).score(), at), rtol=1e-6)
