"""The columns that no outside program gives, each derived here from the records or the estimates.

The estimates themselves, and most standard errors, are checked beside their estimators.
"""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import obsrisk as ob
from tests.areas.cases import FIVE, over_time
from tests.every_result import every_result
from tests.helpers import despite, same

pytestmark = despite("")
Z = stats.norm.ppf(0.975)
CI = ["lower", "upper"]


def table_of(name):
    return every_result()[name].table


def symmetric(estimate, se, z=Z):
    return np.column_stack([estimate - z * se, estimate + z * se])


def from_logit(p, se):
    return expit(symmetric(logit(p), se / (p * (1 - p))))


def from_log(value, se):
    return np.exp(symmetric(np.log(value), se / value))


def from_log_log(survival, se):
    log_log = symmetric(np.log(-np.log(survival)), se / survival / np.log(survival))
    return np.exp(-np.exp(log_log))


def two_sided_p(estimate, se):
    return 2 * stats.norm.sf(np.abs(estimate / se))


def of_weighted(records, design, time="exact", **options):
    return ob.Cohort(records, time=time, event="died", design=design, **options)


# Survival


def test_a_life_tables_confidence_intervals():
    table = table_of("life table")
    wanted = from_log_log(table["survival"], table["survival_se"])
    same(table[["survival_lower", "survival_upper"]], wanted)
    for name in ("hazard", "density"):
        same(table[[f"{name}_lower", f"{name}_upper"]], from_log(table[name], table[f"{name}_se"]))


def test_weighted_counts_of_a_curve_and_of_rates(records, design):
    people = of_weighted(records, design, "time")
    curve = ob.kaplan_meier(people).table
    dead = records["w"] * records["died"]
    same(curve["weighted_at_risk"], [records["w"][records["time"] >= t].sum() for t in curve.time])
    same(curve["weighted_deaths"], dead.groupby(records["time"]).sum())
    rates = ob.death_rates(of_weighted(records, design), "g").table.set_index("g").sort_index()
    same(rates["weighted_deaths"], dead.groupby(records["g"]).sum())
    same(rates["weighted_person_time"], (records.w * records["exact"]).groupby(records["g"]).sum())


def test_restricted_means_and_their_difference(records):
    curves = ob.kaplan_meier(of_weighted(records, None), by="g")
    table = curves.restricted_mean(6).table
    same(table[CI], symmetric(table["estimate"], table["se"]))
    base, others = table.iloc[0], table[1:]
    difference, se = others["estimate"] - base["estimate"], np.hypot(others["se"], base["se"])
    same(others[["difference", "difference_se"]], np.column_stack([difference, se]))
    same(others[["difference_lower", "difference_upper"]], symmetric(difference, se))
    same(others["p_value"], two_sided_p(difference, se))


def test_table_one_of_a_factor_and_a_measurement(records):
    table = ob.table_one(of_weighted(records, None), ["g", "x"]).table
    levels, [(_, x)] = table[:3], table[3:].iterrows()
    same(levels["share_se"], np.sqrt(levels["share"] * (1 - levels["share"]) / (len(records) - 1)))
    same(levels[CI], from_logit(levels["share_dead"], levels["se"]))
    alive = records["x"][records["died"] == 0]
    same(x[["sd", "mean_alive", "sd_alive"]], [records["x"].std(), alive.mean(), alive.std()])


# Models

RATIOS = {"Cox": "hazard_ratio", "AFT": "time_ratio", "logistic": "odds_ratio", "GEE": "ratio"}
RATIOS |= dict.fromkeys(["frailty", "dependence", "crude and adjusted", "effects"], "hazard_ratio")


@pytest.mark.parametrize(("name", "ratio"), RATIOS.items())
def test_a_ratio_with_its_confidence_interval_and_test(name, ratio):
    table = table_of(name).dropna(subset=CI)
    for kind in ("", "crude_") if "crude_coef" in table else ("",):
        coef, se = table[f"{kind}coef"], table[f"{kind}se"]
        same(table[kind + ratio], np.exp(coef))
        same(table[[f"{kind}lower", f"{kind}upper"]], np.exp(symmetric(coef, se)))
        same(table[f"{kind}p_value"], two_sided_p(coef, se))
    if "wald" in table:
        same(table["wald"], (table["coef"] / table["se"]) ** 2)
        assert set(table["df"]) == {1}


@pytest.mark.parametrize(
    "name", ["proportional hazards", "Wald tests", "likelihood ratio", "comparison", "disagreement"]
)
def test_the_p_value_of_a_chi_square(name):
    table = table_of(name)
    same(table["p_value"], stats.chi2.sf(table["statistic"], table["df"]))


def test_degrees_of_freedom_count_the_terms(records):
    people = of_weighted(records, None)
    whole, nested = ob.cox(people, ["x", "g"]), ob.cox(people, "x")
    same(whole.wald_tests().table["df"], [1, 2])
    same(whole.likelihood_ratio_test(nested).table["df"], [2])
    same(whole.schoenfeld("x").table["time"], np.sort(records["exact"][records["died"] == 1]))


def test_a_comparison_of_distributions(records):
    table = ob.compare_distributions(of_weighted(records, None)).table.set_index("distribution")
    same(table.loc[["exponential", "weibull", "generalised gamma"], "parameters"], [1, 2, 3])
    same(table["aic"], 2 * table["parameters"] - 2 * table["log_likelihood"])
    same(table["delta_aic"], table["aic"] - table["aic"].min())


def test_the_confidence_intervals_of_predictions():
    table = table_of("predicted survival")
    same(table[CI], from_log_log(table["survival"], table["se"]))
    table = table_of("predicted risk")
    same(table[CI], from_logit(table["risk"], table["se"]))


def test_the_confidence_intervals_of_standardised_risks():
    table = table_of("standardised").set_index("quantity")
    risks = table.loc[["risk_exposed", "risk_unexposed", "risk_observed"]]
    same(risks[CI], from_logit(risks["estimate"], risks["se"]))
    plain = table.loc[["risk_difference", "log_risk_ratio"]]
    same(plain[CI], symmetric(plain["estimate"], plain["se"]))
    ratio, fraction = table.loc[["risk_ratio"]], table.loc[["attributable_fraction"]]
    same(ratio[CI], from_log(ratio["estimate"], ratio["se"]))
    same(fraction[["upper", "lower"]], 1 - from_log(1 - fraction["estimate"], fraction["se"]))


def test_a_groups_ratio_is_its_expected_frailty():
    births = ob.simulate.births(2500, seed=1, completed=False)
    people = ob.Cohort(births, time="months", event="died")
    fit = ob.parametric_hazards(people, "multiple", distribution="exponential", frailty="cluster")
    coef, theta = fit.table.set_index("term")["coef"], fit.variation.table["estimate"][0]
    rate = np.exp(coef["Intercept"] + coef["multiple"] * births["multiple"])
    groups = births.assign(expected=rate * births["months"]).groupby("cluster")
    deaths, expected = groups["died"].sum(), groups["expected"].sum()
    table = fit.group_ratios.table
    assert theta > 0.1
    same(table[["people", "deaths"]], np.column_stack([groups.size(), deaths]))
    same(table["ratio"], (1 + theta * deaths) / (1 + theta * expected))


def test_the_r_squared_of_a_hazard_plot():
    counts = ob.life_table_from_counts(ob.papers.data("ghana-infant"))
    rows = counts.table
    summed = (rows["hazard"] * (rows["end"] - rows["start"])).cumsum()
    line = stats.linregress(np.log(rows["end"]), np.log(summed))
    same(ob.fit_hazard_plot(counts).table["r_squared"], line.rvalue**2)


# Mother and child

STATES = ["both_alive", "mother_only", "child_only", "neither"]


def test_joint_states_and_a_scenario_from_two_binomial_risks():
    """At the end of one interval of pregnancy, each state is a product of independent shares."""

    def curve(deaths):
        people = pd.DataFrame({"time": np.where(np.arange(500) < deaths, 4, 9)})
        people["died"] = (people["time"] < 9).astype(int)
        return ob.life_table(ob.Cohort(people, time="time", event="died", unit="month"), [0, 9])

    def states(m, f):
        return np.array([m * f, m * (1 - f), 1 - m])

    def standard_errors(function, m=0.98, f=0.9, step=1e-6):
        in_m = (function(m + step, f) - function(m - step, f)) / (2 * step)
        in_f = (function(m, f + step) - function(m, f - step)) / (2 * step)
        return np.sqrt((in_m**2 * m * (1 - m) + in_f**2 * f * (1 - f)) / 500)

    possible = ["both_alive", "mother_only", "neither"]
    result = ob.protective_table(curve(10), curve(50), times=[9])
    row, chances, se = result.table.iloc[0], states(0.98, 0.9), standard_errors(states)
    found = [[row[state + end] for end in ("", "_se", "_lower", "_upper")] for state in possible]
    same(found, np.column_stack([chances, se, from_logit(chances, se)]), 1e-7)

    def change(m, f):
        return 1000 * (states(np.sqrt(m), f) - states(m, f))

    table = ob.scenario(result, mother=0.5).table.set_index("state").loc[possible]
    wanted, se = change(0.98, 0.9), standard_errors(change)
    same(table[["change", "se", *CI]], np.column_stack([wanted, se, symmetric(wanted, se)]), 1e-7)


@pytest.mark.parametrize("state", STATES)
def test_the_confidence_interval_of_a_surveys_joint_state(state):
    table = table_of("survey's table").query("time > 12")
    wanted = from_logit(table[state], table[f"{state}_se"])
    same(table[[f"{state}_lower", f"{state}_upper"]], wanted)


def test_the_r_squared_of_a_composite_model():
    joint = table_of("protective table")
    table = table_of("composite models").set_index("model")
    line = stats.linregress(np.log(joint["time"]), joint["mother_only"])
    same(table.loc["logarithmic", "r_squared"], line.rvalue**2)


# Surveys

SURVEY_RATES = ["child mortality", "perinatal", "fertility", "adult mortality"]
SURVEY_RATES += ["maternal mortality", "maternal mortality by age", "indicators in detail"]


@pytest.mark.parametrize("name", SURVEY_RATES)
def test_a_surveys_confidence_intervals_are_symmetric(name):
    table = table_of(name).query("estimate > 0")
    same(table[CI], symmetric(table["estimate"], table["se"]).clip(0))


@pytest.mark.parametrize(
    ("name", "years"), {"child mortality": 5, "perinatal": 5, "fertility": 3}.items()
)
def test_a_surveys_period(name, years):
    table = table_of(name)
    assert set(table["fieldwork_end"]) == {"2020-12"}
    same(table[["first_year", "last_year"]].drop_duplicates(), [[2020 - years, 2020]])


def test_perinatal_rates_and_their_counts():
    """Of invented pregnancies, 3 ended in stillbirth, 2 in death on day 3, and 1 on day 9."""
    outcomes = np.repeat([2, 1, 1, 1], [3, 2, 1, 34])
    days = np.repeat([np.nan, 103, 109, np.nan], [3, 2, 1, 34])
    weight = np.where(np.arange(40) % 2, 1.5, 0.5)
    women = pd.DataFrame({"v005": 1e6 * weight, "v008": 1400, "v021": range(40)})
    women = women.assign(p3_01=1380, p32_01=outcomes, p6_01=days, p20_01=9)
    table = ob.dhs.perinatal_mortality(ob.dhs.read(women)).table

    still, early, live = outcomes == 2, days == 103, outcomes == 1
    for (_, row), died, born in zip(
        table.iterrows(),
        [still | early, still, early],
        [still | live, still | live, live],
        strict=True,
    ):
        deaths, births = weight[died].sum(), weight[born].sum()
        influence = weight * (died - deaths / births * born) / births
        same(row[["deaths", "n"]], [died.sum(), born.sum()])
        same(row[["weighted_deaths", "weighted_n"]], [deaths, births])
        same(row["estimate"], 1000 * deaths / births)
        same(row["se"], 1000 * np.sqrt(40 / 39 * (influence**2).sum()))


def test_weighted_counts_of_a_survey_are_its_counts_times_an_equal_weight():
    survey = ob.dhs.read(ob.simulate.survey(2000, seed=1).assign(v005=2_000_000))
    tables = [f(survey).table for f in (ob.dhs.child_mortality, ob.dhs.maternal_mortality)]
    tables.append(ob.dhs.period_mortality(survey).table)
    compared = set()
    for table in tables:
        for name in table.filter(like="weighted_"):
            same(table[name], 2 * table[name.removeprefix("weighted_")], name=name)
            compared.add(name)
    assert compared == {"weighted_n", "weighted_deaths", "weighted_cases", "weighted_exposure"}


def test_the_ratios_of_data_quality_are_those_of_their_counts():
    heaping, displaced = (row for _, row in table_of("data quality")[:2].iterrows())
    at_twelve, *beside = map(int, re.findall(r"\((\d+)\)", heaping["detail"]))
    same(heaping["value"], at_twelve / np.mean(beside))
    before, after = map(int, re.findall(r"\((\d+)\)", displaced["detail"]))
    same(displaced["value"], before / after)


def test_the_confidence_intervals_of_rates_by_period():
    for name in ("by calendar period", "pooled"):
        table = table_of(name).query("estimate > 0").dropna(subset="se")
        same(table[CI], 1000 * from_logit(table["estimate"] / 1000, table["se"] / 1000))


# Maternal mortality


def test_central_rates_with_their_standard_errors():
    table = ob.mmr.central_rates(30, births=9000, women=80_000, tfr=4).table.set_index("indicator")
    count = np.array([30, np.sqrt(30), *stats.chi2.ppf([0.025, 0.975], [60, 62]) / 2])
    numbers = table[["estimate", "se", *CI]]
    same(numbers.loc["MMR"], 100_000 * count / 9000)
    same(numbers.loc["MMRate"], 1000 * count / 80_000)
    risk = 1 - (1 - count / 9000) ** 4
    risk[1] = 4 * (1 - 30 / 9000) ** 3 * count[1] / 9000
    same(numbers.loc["lifetime risk"], risk)


def test_the_sisterhood_method_with_its_standard_errors():
    table = table_of("sisterhood")
    risks = table[table["indicator"] != "MMR"]
    deaths, units = risks["maternal_deaths"], risks["sister_units"]
    same(deaths, [14, 4, 10])
    p = deaths / units
    same(risks["se"], np.sqrt(p * (1 - p) / units))
    same(risks["lower"], stats.beta.ppf(0.025, deaths, units - deaths + 1))
    same(risks["upper"], stats.beta.ppf(0.975, deaths + 1, units - deaths))
    ratio, risk = table.iloc[0], risks.iloc[0]
    same(ratio[CI], 100_000 * (1 - (1 - risk[CI]) ** (1 / 5)))
    same(ratio["se"], 100_000 / 5 * (1 - risk["estimate"]) ** (1 / 5 - 1) * risk["se"])


def test_the_sex_ratio_methods_intervals_are_students():
    table = table_of("sex ratio")
    same(table[CI], symmetric(table["estimate"], table["se"], stats.t.ppf(0.975, 5)))


def test_the_predictions_of_a_gee_and_the_steps_of_its_selection():
    panel, options = ob.simulate.panel(30, seed=1), {"cluster": "country"}
    fit = every_result()["GEE"]
    x = panel.head(3).assign(one=1)[["one", "cpr", "hiv"]].to_numpy()
    ratio = np.exp(x @ fit.table["coef"])
    log_se = np.sqrt(np.diag(x @ fit.backend.cov_params().to_numpy() @ x.T))
    table = table_of("prediction")
    same(table[["mmr", "relative_se"]], np.column_stack([ratio, log_se]), 1e-6)
    same(table[CI], from_log(ratio, ratio * log_se), 1e-6)
    factors = table_of("validation")["value"][-2:]
    same(table[["prediction_lower", "prediction_upper"]], np.outer(ratio, factors))

    steps = table_of("selection").set_index("term").loc["cpr"]
    alone = ob.mmr.fit(panel, predictors="cpr", **options).table.set_index("term").loc["cpr"]
    for step in ("bivariable", "model_1"):  # the other predictor is screened out
        same(steps[[f"{step}_coef", f"{step}_p_value"]], alone[["coef", "p_value"]], atol=0)


def test_the_prediction_factors_of_few_clusters_span_the_errors_left_out():
    panel = ob.simulate.panel(8, seed=1)
    options, over = {"predictors": "cpr", "cluster": "country"}, []
    for _, own in panel.groupby("country"):
        coef = ob.mmr.fit(panel.drop(own.index), **options).table["coef"]
        over += list(own["mmr"] / np.exp(coef[0] + coef[1] * own["cpr"]))
    factors = ob.mmr.fit(panel, **options).validate().table["value"][-2:]
    same(factors, [min(over), max(over)], 1e-5)


# Small areas


def test_fay_herriots_intervals_and_shrinkage():
    fit = ob.areas.fay_herriot(FIVE)
    table = fit.table
    same(table[["direct_lower", "direct_upper"]], symmetric(FIVE["estimate"], FIVE["se"]))
    same(table["se"] ** 2, table["mse"])
    same(table[CI], symmetric(table["estimate"], table["se"]))
    same(table["shrinkage"], FIVE["se"] ** 2 / (fit.variance + FIVE["se"] ** 2))
    intercept = fit.parameters.table[:1]
    same(intercept["se"], (1 / (fit.variance + FIVE["se"] ** 2)).sum() ** -0.5)
    same(intercept[CI], symmetric(intercept["estimate"], intercept["se"]))


def test_pooling_two_surveys():
    two = pd.DataFrame({"survey": ["a", "b"], "estimate": [50.0, 70], "se": [5.0, 8]})
    pooled = ob.areas.pool(two.assign(region="North"))
    p = two["estimate"] / 1000
    weight = (p * (1 - p) / (two["se"] / 1000)) ** 2
    rate = expit(np.average(logit(p), weights=weight))
    same(pooled.table["se"], 1000 * rate * (1 - rate) / np.sqrt(weight.sum()))
    same(pooled.disagreement.table["df"], [1])


@pytest.mark.parametrize("model", ["smooth", "trend"])
def test_smoothed_rates_beside_the_direct_ones(model):
    """A posterior is near normal on the logit, so its interval implies its deviation."""
    direct = over_time() if model == "smooth" else over_time("A").drop(columns="region")
    options = {"period": "period"} if model == "smooth" else {}
    fit = partial(getattr(ob.areas, model), direct, **options)
    table = fit().table
    same(table["direct"], direct["estimate"])
    wanted = 1000 * from_logit(direct["estimate"] / 1000, direct["se"] / 1000)
    same(table[["direct_lower", "direct_upper"]], wanted)

    p = table["estimate"] / 1000
    deviation = np.diff(logit(table[CI].to_numpy() / 1000))[:, 0] / (2 * Z)
    same(table["se"], 1000 * p * (1 - p) * deviation, 0.03)
    for limit, chance in {"lower": 0.975, "estimate": 0.5, "upper": 0.025}.items():
        same(fit(target=table[limit][1]).table["above_target"][1], chance, 1e-5)


def test_a_trends_decline_and_the_chance_of_its_target():
    direct = over_time("A").drop(columns="region")
    trend = ob.areas.trend(direct)
    first, *_, last = trend.table["estimate"]
    decline = trend.decline.table.iloc[0]
    same(decline["estimate"], 100 * np.log(first / last) / 15, 0.02)
    same(decline[["first", "last"]], [2000, 2015])
    assert decline["lower"] < decline["estimate"] < decline["upper"]
    for limit, chance in {"lower": 0.025, "estimate": 0.5, "upper": 0.975}.items():
        target = trend.projection.table[limit].item()
        same(ob.areas.trend(direct, target=target).projection.table["meets_target"], chance, 1e-5)


# Every table


@pytest.mark.slow  # since another version of NumPy may simulate other data
def test_no_column_of_any_table_has_moved(as_stored):
    as_stored({name: result.table for name, result in every_result().items()})
