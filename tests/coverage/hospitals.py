"""Simulated studies that break a method's assumptions, each beside one that does not.

A study yields, as in ``trials``, each estimator's name, its result, and whether it held the truth.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import integrate, special, stats

import obsrisk as ob
from tests.coverage.risk_trials import quantities
from tests.coverage.trials import inside

DAYS, SHAPE, RATIO = 28, 0.6, 2.0
HAZARD = 0.12  # cumulative, of the unexposed by the last day
EXPOSED = 0.4
BY_CLUSTER = ob.SurveyDesign(weight="weight", cluster="cluster")


def survival(exposed, days=DAYS):
    return np.exp(-HAZARD * RATIO**exposed * (days / DAYS) ** SHAPE)


RISKS = 1 - survival(np.array([0, 1]))
ODDS_RATIO = (RISKS[1] / (1 - RISKS[1])) / (RISKS[0] / (1 - RISKS[0]))
RISK = RISKS @ [1 - EXPOSED, EXPOSED]


def babies(rng, count, share_exposed=EXPOSED):
    """Each is followed to the last day. ``life`` is the day on which she would die."""
    exposed = (rng.random(count) < share_exposed) * 1
    life = DAYS * (rng.exponential(size=count) / (HAZARD * RATIO**exposed)) ** (1 / SHAPE)
    columns = {"exposed": exposed, "life": life, "apgar": rng.normal(size=count)}
    return pd.DataFrame(columns).assign(days=np.minimum(life, DAYS), died=(life < DAYS) * 1)


def cohort_of(rows, **options):
    return ob.Cohort(rows, time="days", **({"event": "died"} | options))


def last_of(curve):
    return curve.table.tail(1).fillna({"lower": 0, "upper": 0})


def ratios(rows, covariates=("exposed",), **options):
    covariates = list(covariates)
    fit = ob.cox(cohort_of(rows, **options), covariates)
    yield "Cox", fit, inside(fit.table[:1], RATIO)
    for measure, truth in (("odds ratio", ODDS_RATIO), ("risk ratio", RISKS[1] / RISKS[0])):
        fit = ob.logistic(rows, covariates, outcome="died", measure=measure, **options)
        yield measure.capitalize(), fit, inside(fit.table[:1], truth)


def small_unit(count, lost, rng):
    """Babies are followed at home, but a share of them are lost at random."""
    rows = babies(rng, count)
    seen = np.where(rng.random(count) < lost, rng.uniform(0, DAYS, count), DAYS)
    cohort = cohort_of(rows.assign(days=np.minimum(rows["life"], seen), died=rows["life"] < seen))
    curve = ob.kaplan_meier(cohort)
    yield "Kaplan-Meier", curve, inside(last_of(curve), 1 - RISK)
    table = ob.life_table(cohort, [0, 1, 3, 7, 14, 21, DAYS])
    yield "Life table", table, inside(table.table.tail(1), 1 - RISK, "survival_")
    fit = ob.cox(cohort, ["exposed"])
    yield "Cox", fit, inside(fit.table, RATIO)
    found = fit.standardise("exposed", at=DAYS)
    yield "Standardised risk", found, inside(quantities(found, "risk_exposed"), RISKS[1])


@cache
def risk_in_the_unit(exposed, mean_stay):
    """The chance of dying before a discharge whose day has a gamma distribution."""
    stay = stats.gamma(3, scale=mean_stay / 3)
    before_going, _ = integrate.quad(lambda t: (1 - survival(exposed, t)) * stay.pdf(t), 0, DAYS)
    return before_going + (1 - survival(exposed)) * stay.sf(DAYS)


def stays(rng, count, mean_stay):
    rows = babies(rng, count)
    home = rng.gamma(3, mean_stay / 3, count)
    days = np.minimum(rows["days"], home)
    died = rows["life"] == days
    outcome = np.select([died, days == DAYS], ["died", "still admitted"], "discharged")
    return rows.assign(days=days, died=died * 1, outcome=outcome)


def discharge(count, mean_stay, is_named, rng):
    """The truth is the risk of death in the unit."""
    rows = stays(rng, count, mean_stay)
    cohort = cohort_of(rows, event=None, cause="outcome") if is_named else cohort_of(rows)
    risks = np.array([risk_in_the_unit(exposed, mean_stay) for exposed in (0, 1)])
    risk = risks @ [1 - EXPOSED, EXPOSED]
    curve = ob.kaplan_meier(cohort)
    yield "Kaplan-Meier", curve, inside(last_of(curve), 1 - risk)
    fit = ob.fit_distribution(cohort, "weibull")
    yield (
        "Weibull",
        fit,
        abs(1 - fit.survival(DAYS) - risk) < 2 * np.sqrt(risk * (1 - risk) / count),
    )
    found = ob.cox(cohort, ["exposed"]).standardise("exposed", at=rows["days"].max())
    yield "Standardised risk", found, inside(quantities(found, "risk_exposed"), risks[1])


def discharge_competes(count, mean_stay, rng):
    rows = stays(rng, count, mean_stay)
    cohort = cohort_of(rows, event=None, cause="outcome")
    risk = [risk_in_the_unit(exposed, mean_stay) for exposed in (0, 1)] @ np.array(
        [1 - EXPOSED, EXPOSED]
    )
    found = ob.cumulative_incidence(cohort, cause="died")
    yield "Cumulative incidence", found, inside(last_of(found), risk)
    fit = ob.cox(cohort, ["exposed"])
    yield "Cause-specific Cox", fit, inside(fit.table, RATIO)


def admissions(rng, count):
    """One hazard for all, with outborn babies admitted late, and times in calendar days."""
    outborn = rng.random(count) < 0.35
    clock = rng.random(count)  # the time of day of the birth
    came = np.where(outborn, rng.choice([0, 0, 1, 1, 2, 3, 5, 8], count) + rng.random(count), 0)
    death, home = came + rng.exponential(30, count), came + 1 + rng.gamma(4, 1.5, count)
    days = {"admitted": clock + came, "days": clock + np.minimum(death, home)}
    return pd.DataFrame(days).floordiv(1).assign(died=(death < home) * 1, outborn=outborn * 1)


def late_admission(count, rng):
    rows = admissions(rng, count)
    fit = ob.cox(
        cohort_of(rows.assign(baby=rows.index), entry="admitted", subject="baby"), "outborn"
    )
    yield "Cox", fit, inside(fit.table, 1)


def missing_values(count, chances, rng):
    """``chances`` of a blank are of the unexposed living and dead, and then of the exposed."""
    rows = babies(rng, count)
    is_blank = rng.random(count) < np.array(chances)[2 * rows["exposed"] + rows["died"]]
    rows["apgar"] = rows["apgar"].mask(is_blank)
    yield from ratios(rows, ["exposed", "apgar"], drop_missing=True)


def rare_level(deaths, weighted, rng):
    """So many ``deaths`` are expected among the exposed. A level with none is refused."""
    count = 800
    rows = babies(rng, count, share_exposed=deaths / RISKS[1] / count)
    rows["weight"] = rng.lognormal(0, 0.7, count)
    if 0 < rows.loc[rows["exposed"] == 1, "died"].mean() < 1:
        yield from ratios(rows, design=ob.SurveyDesign(weight="weight") if weighted else None)


def unequal_clusters(count, spread, rng):
    """A covariate of the cluster has no effect. The logs of the weights have this ``spread``."""
    cluster = np.repeat(np.arange(count), 30)
    died = rng.random(len(cluster)) < 0.1 * rng.gamma(4, 0.25, count)[cluster]
    rows = pd.DataFrame({"died": died * 1, "rural": cluster % 2, "cluster": cluster, "days": 400})
    rows["weight"] = rng.lognormal(0, spread, count)[cluster]
    fit = ob.logistic(rows, ["rural"], outcome="died", design=BY_CLUSTER)
    yield "Odds ratio", fit, inside(fit.table[:1], 1)
    table = ob.table_one(rows, ["rural"], outcome="died", design=BY_CLUSTER)
    yield "Share dead", table, inside(table.table[:1], 0.1)


def hospitals(count, rng):
    """Half are referral hospitals, and each has 80 babies."""
    referral = np.arange(count) % 2
    deaths = rng.binomial(80, special.expit(-1.7 + 0.3 * referral + 0.55 * rng.normal(size=count)))
    rows = pd.DataFrame({"hospital": range(count), "referral": referral, 1: deaths, 0: 80 - deaths})
    rows = rows.melt(["hospital", "referral"], var_name="died", value_name="babies")
    fit = ob.logistic(rows, ["referral"], outcome="died", frequency="babies", random="hospital")
    yield "Odds ratio", fit, inside(fit.table[:1], np.exp(0.3))


def small_families(rng):
    """Mothers have one child or two, and a frailty of variance ½, which is often estimated as 0."""
    mother = np.repeat(np.arange(800), rng.choice([1, 2], 800))
    rows = babies(rng, len(mother))
    life = rows["life"] / (0.5 * rng.gamma(2, 0.5, 800)[mother]) ** (1 / SHAPE)
    rows = rows.assign(mother=mother, days=np.minimum(life, DAYS), died=life < DAYS)
    found = ob.cox(cohort_of(rows), ["exposed"], frailty="mother").variation
    yield "Variance of a frailty", found, inside(quantities(found, "variance"), 0.5)


def direct_estimates(rng, births):
    """Thirty areas with a risk of about 5%, less any with no deaths."""
    truth = special.expit(-2.94 + 0.3 * rng.normal(size=30))
    share = rng.binomial(births, truth) / births
    rows = pd.DataFrame({"region": range(30), "estimate": share, "truth": truth})
    return rows.assign(se=np.sqrt(share * (1 - share) / births))[share > 0]


def small_areas(births, rng):
    rows = direct_estimates(rng, births)
    fit = ob.areas.fay_herriot(rows)
    yield "Fay-Herriot", fit, inside(fit.table, rows["truth"].to_numpy())


class HospitalStudy(NamedTuple):
    name: str
    is_sound: bool
    trial: Callable


def sound(name, trial, *arguments):
    return HospitalStudy(name, True, partial(trial, *arguments))


def unsound(name, trial, *arguments):
    return HospitalStudy(name, False, partial(trial, *arguments))


STUDIES = [
    sound("250 babies, about 38 deaths", small_unit, 250, 0),
    sound("250 babies, 15% lost at random", small_unit, 250, 0.15),
    unsound("80 babies, about 12 deaths", small_unit, 80, 0),
    sound("Discharge competes, 500 babies", discharge_competes, 500, 8),
    unsound("Discharge censored and named, 300 babies", discharge, 300, 8, True),
    unsound("Discharge censored and named, stays of 20 days", discharge, 900, 20, True),
    unsound("Discharge censored as 0, 300 babies", discharge, 300, 8, False),
    unsound("Discharge censored as 0, stays of 20 days", discharge, 900, 20, False),
    sound("Late admission by date, 900 babies", late_admission, 900),
    unsound("Late admission by date, 10,000 babies", late_admission, 10_000),
    sound("10% missing at random", missing_values, 900, [0.1] * 4),
    sound("30% missing at random", missing_values, 900, [0.3] * 4),
    sound("Missing for 10% and, if exposed, 40%", missing_values, 900, [0.1, 0.1, 0.4, 0.4]),
    unsound(
        "Missing for 10%, and 30% to 65% of the dead", missing_values, 900, [0.1, 0.3, 0.1, 0.65]
    ),
    unsound("Missing for 20%, and 0% or 40% of the dead", missing_values, 900, [0.2, 0, 0.2, 0.4]),
    unsound(
        "Missing for 10%, and 10% or 20% of the dead", missing_values, 900, [0.1, 0.1, 0.1, 0.2]
    ),
    sound("A level with 20 deaths", rare_level, 20, False),
    sound("A level with 30 deaths, weighted", rare_level, 30, True),
    unsound("A level with 7 deaths", rare_level, 7, False),
    unsound("A level with 7 deaths, weighted", rare_level, 7, True),
    unsound("A level with 2 deaths", rare_level, 2, False),
    sound("100 clusters, of similar weights", unequal_clusters, 100, 0.4),
    unsound("100 clusters, of very unequal weights", unequal_clusters, 100, 1.3),
    unsound("50 clusters, of unequal weights", unequal_clusters, 50, 1),
    sound("A covariate of 50 hospitals", hospitals, 50),
    unsound("A covariate of 20 hospitals", hospitals, 20),
    sound("Mothers of one child or two", small_families),
    sound("Areas with 100 deaths each", small_areas, 2000),
    unsound("Areas with 8 deaths each", small_areas, 150),
]
