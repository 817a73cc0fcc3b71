"""One result of every kind, from simulated data and the papers' tables."""

import warnings
from functools import cache

import pandas as pd

import obsrisk as ob
from tests.helpers import SAMPLED

BREAKS = [0, 1, 3, 6, 12, 24, 36, 48, 60]
PAIRS = {"mother_time": "mother_months", "mother_event": "mother_died", "delivery": "delivery"}
PAIRS |= {"child_time": "child_months", "child_event": "child_died"}


def _survival():
    births = ob.simulate.births(4000, seed=1, completed=False)
    cohort = ob.Cohort(births, time="months", event="died", design=SAMPLED)
    table, fit = ob.life_table(cohort, BREAKS), ob.cox(cohort, ["sex", "region", "mother_age"])
    return {
        "life table": table,
        "life table by": ob.life_table(cohort, [*BREAKS[:-1], float("inf")], by=["sex", "region"]),
        "from counts": ob.life_table_from_counts(ob.papers.data("ghana-maternal")),
        "Kaplan-Meier": ob.kaplan_meier(cohort, by="sex"),
        "log-rank": ob.log_rank(cohort, ["sex", "region"]),
        "Cox": fit,
        "proportional hazards": fit.proportional_hazards(),
        "Cox-Snell": fit.cox_snell(),
        "AFT": ob.aft(cohort, ["sex", "mother_age"]),
        "fit": ob.fit_distribution(cohort),
        "piecewise": ob.fit_distribution(cohort, "piecewise exponential", breaks=BREAKS),
        "comparison": ob.compare_distributions(table),
        "hazard plot": ob.fit_hazard_plot(table),
    }


def _risk_factors():
    births = ob.simulate.births(2500, seed=1)
    cohort = ob.Cohort(births, time="months", event="died", design=SAMPLED, completed=True)
    curves, unweighted = ob.kaplan_meier(cohort, by="sex"), cohort.without_design()
    terms = {"interactions": [("sex", "residence")], "splines": {"mother_age": 3}}
    fit = ob.cox(cohort, ["sex"], by_age={"multiple": [1]}, **terms)
    new = {"sex": ["boy", "girl"], "residence": "rural", "mother_age": 25, "multiple": 0}
    odds = ob.logistic(births, ["sex", "multiple"], outcome="died", random="cluster")
    weibull = ob.parametric_hazards(unweighted, ["sex", "multiple"], frailty="cluster")
    nested = ob.parametric_hazards(unweighted, ["sex"], frailty="cluster")
    return {
        "Table 1": ob.table_one(cohort, ["sex", "multiple", "mother_age"]),
        "rates": ob.death_rates(cohort, "sex", breaks=[0, 1, 12, float("inf")]),
        "quantiles": curves.quantiles([0.04, 0.5]),
        "restricted means": curves.restricted_mean(48),
        "crude and adjusted": fit.with_crude(),
        "effects": fit.effects("mother_age", [20, 35], against=25),
        "Wald tests": fit.wald_tests(),
        "VIF": fit.vif(),
        "Schoenfeld": fit.schoenfeld("multiple"),
        "predicted survival": fit.predict(new, at=[12, 24]),
        "standardised": fit.standardise("multiple", at=12),
        "logistic": odds,
        "predicted risk": odds.predict(new),
        "variation": odds.variation,
        "group ratios": odds.group_ratios,
        "frailty": weibull,
        "likelihood ratio": weibull.likelihood_ratio_test(nested),
        "Gompertz": ob.fit_distribution(cohort, "gompertz"),
    }


def _outcomes():
    children = ob.dhs.child_cohort(ob.dhs.read(ob.simulate.survey(3000, seed=1)))
    care = {"outcome": "facility_delivery"}
    empty = ob.logistic(children, [], random="cluster", **care)
    full = ob.logistic(children, ["wealth", "mother_age"], random="cluster", **care)
    visits = ob.count_model(children, ["sex"], outcome="antenatal_visits", exposure=None)
    gap, checks = ob.inequality(children, **care), full.performance()
    return {
        "Table 1 by group": ob.table_one(children, ["sex", "birth_interval"], by="residence"),
        "Table 1 of medians": ob.table_one(children, "mother_age", median=True, **care),
        "weighted multilevel": full,
        "performance": checks,
        "tenths of risk": checks.groups,
        "models side by side": ob.compare_models({"Empty": empty, "Full": full}),
        "matched": ob.logistic(children.without_design(), "sex", matched="mother", **care),
        "counts": visits,
        "checks of counts": visits.performance(),
        "standardised rates": visits.standardise("sex"),
        "inequality": gap,
        "its groups": gap.groups,
        "decomposition": ob.decompose(children, ["wealth"], by="residence", **care),
    }


def _hospital():
    babies, terms = ob.simulate.register(600, seed=1, form="tidy"), ["apgar", "outborn"]
    stays = ob.Cohort(babies, time="days", cause="outcome")
    imputed, blanks = ob.impute(stays, terms, m=3), ob.missing(stays, terms)
    fit = ob.fine_gray(imputed, terms)
    return {
        "queries": ob.check_register(ob.simulate.register(100, seed=1)),
        "Gray's test": ob.gray_test(stays, ["sex", "outborn"]),
        "missing": blanks,
        "complete and incomplete": blanks.comparison,
        "imputed": imputed,
        "pooled Fine-Gray": fit.with_crude(),
        "pooled tests": fit.wald_tests(),
        "predicted incidence": fit.predict({"apgar": [4, 9], "outborn": "No"}),
        "Firth": ob.cox(stays, ["weeks", "outborn"], firth=True),
        "study size": ob.study_size(hazard_ratio=[1.5, 2], risk=0.15, people=600),
    }


def _joint():
    curves = [ob.Exponential(rate=rate) for rate in (0.001, 0.02, 0.01)]
    table = ob.protective_table(*curves[:2])
    observed = ob.joint_states_from_records(ob.simulate.pairs(seed=1), **PAIRS)
    return {
        "protective table": table,
        "joint states": ob.joint_states(*curves, hazard_ratio=3, delivery=9),
        "scenario": ob.scenario(table, mother=0.5),
        "composite models": ob.fit_composite_models(table),
        "observed states": observed,
        "dependence": observed.dependence,
    }


def _surveys():
    survey = ob.dhs.read(ob.simulate.survey(4000, seed=1))
    indicators = ob.dhs.indicators(survey, by="residence", hiv=1.5)
    return {
        "child mortality": ob.dhs.child_mortality(survey),
        "child mortality by": ob.dhs.child_mortality(survey, by=["region", "sex"]),
        "perinatal": ob.dhs.perinatal_mortality(survey, by="residence"),
        "fertility": ob.dhs.fertility(survey, by="residence"),
        "adult mortality": ob.dhs.adult_mortality(survey),
        "maternal mortality": ob.dhs.maternal_mortality(survey),
        "maternal mortality by age": ob.dhs.maternal_mortality(survey, by_age=True),
        "data quality": ob.dhs.data_quality(survey, by="residence"),
        "survey's table": ob.dhs.protective_table(survey),
        "incidence": ob.cumulative_incidence(ob.dhs.pregnancy_cohort(survey), cause="loss"),
        "indicators": indicators,
        "indicators in detail": ob.dhs.indicators(survey, details=True),
        "published equation": ob.mmr.predict(indicators),
    }


def _ratios():
    panel = ob.simulate.panel(30, seed=1)
    model = {"predictors": ["cpr", "hiv"], "cluster": "country"}
    fit = ob.mmr.fit(panel, **model)
    sisters = pd.DataFrame({"age": ["25-29", "60+"], "sisters": 1000, "maternal_deaths": [4, 10]})
    of_census = {"dates": (2010.5, 2020.5), "deaths_in": "last year", "ages": (15, 55)}
    of_census["open_life_expectancy"] = 4.3
    overlaps = {"a": [1, 0, 1, 0, 1, 0, 1], "b": [0, 1, 1, 0, 0, 1, 1], "c": [0, 0, 0, 1, 1, 1, 1]}
    overlaps["count"] = [45, 30, 44, 31, 46, 29, 45]
    return {
        "central rates": ob.mmr.central_rates(30, births=9000, women=80_000, tfr=4),
        "sex ratio": ob.mmr.sex_ratio(ob.papers.data("nepal"), by="survey"),
        "sisterhood": ob.mmr.sisterhood(sisters, tfr=5),
        "national series": (series := ob.mmr.series(ob.simulate.sources(seed=1))),
        "its sources": series.sources,
        "the series' decline": series.decline,
        "the series' projection": series.projection,
        "census": (census := ob.mmr.census(ob.simulate.censuses(seed=1), **of_census)),
        "census by age": census.by_age,
        "three lists": (lists := ob.mmr.capture_recapture(overlaps, births=90_000)),
        "the lists' models": lists.models,
        "from a proportion": ob.mmr.from_proportion(0.1, female_deaths=900, births=4e4, n=300),
        "GEE": fit,
        "selection": ob.mmr.select(panel, **model),
        "validation": fit.validate(),
        "prediction": fit.predict(panel.head(3)),
        "reproduction": ob.papers.reproduce("nepal"),
    }


def _areas():
    country = ob.simulate.country(3000, seed=1)
    direct = ob.dhs.period_mortality(country.surveys, breaks=[2005, 2010, 2015, 2020], by="region")
    national = ob.dhs.period_mortality(country.surveys)
    model = {"indicator": "U5MR", "neighbours": country.boundaries, "until": 2020}
    fit = ob.areas.smooth(direct, **model, projection="linear")
    pooled, trend = ob.areas.pool(direct), ob.areas.trend(national, projection="linear")
    survey = ob.dhs.read(ob.simulate.survey(4000, seed=1))
    return {
        "boundaries": country.boundaries,
        "damped areas": ob.areas.smooth(direct, **model),
        "damped projection": ob.areas.trend(national).projection,
        "plain map": country.boundaries.map(country.boundaries, "neighbours"),
        "by calendar period": national,
        "pooled": pooled,
        "disagreement": pooled.disagreement,
        "trend": trend,
        "decline": trend.decline,
        "projection": trend.projection,
        "smoothed": fit,
        "its parameters": fit.parameters,
        "Fay-Herriot": ob.areas.fay_herriot(pooled.table.query("period == 2005")[-12:]),
        "regional maternal": ob.dhs.regional_maternal_mortality(survey, hiv=1.5),
    }


def _maternity():
    births = ob.simulate.labour_wards(8000, seed=1)
    counts, robson = ob.maternity.counts(births), ob.maternity.robson(births)
    rates = ob.maternity.rates(counts, by="district", every="year", indicators="caesarean")
    districts = ob.maternity.rates(counts, by="district", indicators="stillbirth")
    deaths = births[births["maternal_death"] == "yes"]
    return {
        "maternity counts": counts,
        "maternity rates": ob.maternity.rates(counts),
        "maternity rates by": rates,
        "ratios of periods": rates.ratios,
        "outlying months": ob.maternity.rates(counts).outliers,
        "interrupted series": ob.maternity.trend(counts, "caesarean", change="202307"),
        "funnel": ob.maternity.funnel(counts, "stillbirth"),
        "near miss": ob.maternity.near_miss(births, live_births=8000, definition="simulated"),
        "causes": ob.maternity.causes(deaths, live_births=8000),
        "Robson": robson,
        "Robson's checks": robson.checks,
        "Robson's subgroups": robson.subgroups,
        "stillbirth by week": ob.maternity.stillbirth_risk(births, last=42),
        "smoothed counts": ob.areas.smooth(districts, area="district"),
    }


@cache
def every_result():
    """By name. Their cautions stay in their notes."""
    with warnings.catch_warnings(action="ignore", category=ob.ObsriskWarning):
        models = _survival() | _risk_factors() | _outcomes() | _hospital()
        return models | _joint() | _surveys() | _ratios() | _areas() | _maternity()
