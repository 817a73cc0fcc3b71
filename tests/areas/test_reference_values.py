"""Against SUMMER, sae, mgcv and JAGS, each within the tolerance that its data state."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import obsrisk as ob
from obsrisk.areas.geography.atlas import adjacency_of, read_pairs
from obsrisk.areas.model.conditional import AreaData, Conditional
from obsrisk.areas.model.few_events import refit
from obsrisk.areas.model.scales import LOG
from obsrisk.areas.model.terms import Hyperparameters, line_terms, make_model
from obsrisk.core.inference.variance import Clusters
from obsrisk.dhs.trends.period_mortality import chances_by_group
from obsrisk.dhs.trends.regional_maternal import pattern_term
from tests.areas.cases import from_counts, outside, per_1000
from tests.helpers import despite, same

CASES = ["nigeria_iid", "nigeria_bym2", "nigeria_awkward", "ghana_space_time", "ghana_national"]


def first_year(labels):
    """Of SUMMER's periods, such as 90-94."""
    years = labels.str[:2].astype(int)
    return years + np.where(years > 50, 1900, 2000)


def same_logits(found, wanted):
    p = found["estimate"] / 1000
    same(logit(p), wanted["logit"], rtol=0, atol=1e-6)
    same((found["se"] / 1000 / (p * (1 - p))) ** 2, wanted["logit_variance"], rtol=1e-6)


def of_case(reference, name, case):
    return outside(reference, name).query("case == @case").reset_index(drop=True)


@despite("So few clusters")
@pytest.mark.parametrize("file", ["ZZBR62DT.zip", "ZZIR62DT.zip"])
def test_the_model_surveys_rates_are_summers(reference, file):
    survey, breaks = ob.dhs.read(reference / "dhs" / file), range(1990, 2016, 5)
    national = ob.dhs.period_mortality(survey, breaks=breaks).table.assign(region="All")
    regional = ob.dhs.period_mortality(survey, breaks=breaks, by="region").table
    ours = pd.concat([national, regional.assign(region=regional["region"].str[-1])])
    wanted = outside(reference, "summer_model_survey_direct")
    wanted["period"] = first_year(wanted["period"])
    found = wanted[["indicator", "region", "period"]].merge(ours)
    assert len(found) == len(wanted) == 75
    same_logits(found, wanted)
    same(found[["lower", "upper"]] / 1000, wanted[["lower", "upper"]], rtol=1e-5)


@despite("disagree")
def test_five_surveys_and_their_pool_are_summers(reference):
    wanted = outside(reference, "summer_demo_direct")
    wanted = wanted.query("not (region == 'eastern' and period == '85-89')")
    tables = []
    for survey, rows in outside(reference, "summer_demo_child_months").groupby("survey"):
        cluster = rows.groupby(["stratum", "cluster"]).ngroup().to_numpy()
        stratum = pd.Series(pd.factorize(rows["stratum"])[0]).groupby(cluster).first().to_numpy()
        clusters = Clusters.stratified(
            cluster, stratum, np.ones(len(stratum)), centre_lone_clusters=True
        )
        in_band = pd.get_dummies(rows["age"]).to_numpy() * rows[["weight"]].to_numpy()
        counts = in_band * rows[["deaths"]].to_numpy(), in_band * rows[["months"]].to_numpy()
        for region in (rows["region"], ["All"] * len(rows)):
            group, cells = pd.MultiIndex.from_arrays([region, rows["period"]]).factorize()
            q, logit_se = chances_by_group(*counts, group, len(cells), clusters)
            table = cells.to_frame(index=False, name=["region", "period"]).assign(
                survey=str(survey)
            )
            tables.append(table.assign(estimate=1000 * q, se=1000 * q * (1 - q) * logit_se))
    direct = pd.concat(tables).query("not (region == 'eastern' and period == '85-89')")
    ours = pd.concat([direct, ob.areas.pool(direct).table.assign(survey="pooled")])
    found = wanted[["survey", "region", "period"]].merge(ours)
    assert len(found) == len(wanted) == 174
    same_logits(found, wanted)


@despite("disagree")
def test_ghanas_published_table(reference):
    direct = per_1000(outside(reference, "li2019_direct").query("country == 'Ghana'"))
    printed = outside(reference, "li2019_published").query("period <= 2010")
    printed = printed.pivot(index=["region", "period"], columns="method", values="estimate")
    pooled = ob.areas.pool(direct).table.set_index(["region", "period"])
    same(pooled["estimate"][printed.index] / 1000, printed["pooled"], rtol=0, atol=1e-8)

    pairs = outside(reference, "li2019_neighbours").query("country == 'Ghana'")[["a", "b"]]
    regions = direct.query("region != 'All'")
    fit = ob.areas.smooth(regions, period="period", neighbours=pairs, until=2015).table
    nation = ob.areas.smooth(direct.query("region == 'All'"), period="period", until=2015).table
    to_igme = printed["un_igme"]["All"] / nation.set_index("period")["estimate"]
    scaled = fit.set_index(["region", "period"])["estimate"].mul(to_igme, level="period")
    gaps = (scaled / printed["smoothed"] - 1).dropna().abs()
    assert len(gaps) == 56
    assert gaps.median() < 0.02  # theirs is yearly, with other priors: 1.7% and 8.4% are expected
    assert gaps.max() < 0.09


@pytest.mark.parametrize("case", ["nigeria_bym2", "ghana_space_time"])
def test_with_known_variances_the_posterior_is_mgcvs(reference, case):
    rows, wanted = (of_case(reference, n, case) for n in ("expected_jags", "expected_fixed_mgcv"))
    areas, periods = rows["region"].unique(), rows["period"].unique()
    pairs = read_pairs(of_case(reference, "expected_neighbours", case)[["a", "b"]], areas)
    model = make_model(line_terms(len(areas), periods), adjacency_of(pairs, len(areas)))
    y, weight = rows["logit"].to_numpy(), (1 / rows["logit_variance"]).fillna(0).to_numpy()
    data = AreaData(model, y.reshape(len(areas), -1), weight.reshape(len(areas), -1))
    known = Hyperparameters(**{name: wanted[name][0] for name in model.priors})
    normal = Conditional(data, known).posterior()
    same(normal.mean.ravel(), wanted["mean"], rtol=0, atol=1e-7)
    same(np.sqrt(normal.variance.ravel()), wanted["sd"], rtol=0, atol=1e-7)


def near_jags(table, wanted, chance):
    for ours, theirs, most in (
        ("estimate", "q500", 0.05),
        ("lower", "q025", 0.1),
        ("upper", "q975", 0.1),
    ):
        assert (abs(logit(table[ours] / 1000) - wanted[theirs]) / wanted["sd"]).max() < most
    same(table["above_target"], wanted[chance], rtol=0, atol=0.015)


@pytest.mark.parametrize("threshold", "12")
@pytest.mark.parametrize("case", CASES)
def test_the_whole_posterior_is_jags(reference, case, threshold):
    rows = per_1000(of_case(reference, "expected_jags", case))
    pairs = of_case(reference, "expected_neighbours", case)[["a", "b"]]
    fit = ob.areas.smooth(
        rows,
        period="period",
        neighbours=pairs if len(pairs) else None,
        covariates="covariate" if case == "nigeria_awkward" else None,
        target=1000 * rows[f"threshold_{threshold}"][0],
    )
    near_jags(fit.table, rows, f"above_{threshold}")
    assert fit.table["has_data"].tolist() == rows["logit"].notna().tolist()

    wanted = of_case(reference, "expected_jags_parameters", case).set_index("parameter")
    found = fit.parameters.table.set_index("parameter")["estimate"][wanted.index]
    assert (abs(found - wanted["q500"]) / wanted["sd"]).max() < 0.2


def test_the_national_trend_is_jags(reference):
    rows = per_1000(of_case(reference, "expected_jags", "ghana_national"))
    near_jags(ob.areas.trend(rows, by=[], target=60).table, rows, "above_2")


def test_the_refit_is_near_the_exact_binomial_posterior(reference):
    wanted = outside(reference, "expected_few_events")
    shapes = ob.areas.read_boundaries(reference / "small-areas" / "nigeria_37.geojson")
    counts = from_counts(wanted[["region", "deaths", "births"]])
    table = ob.areas.smooth(counts, neighbours=shapes, n="births").table
    deviation = (logit(wanted["upper"] / 1000) - logit(wanted["lower"] / 1000)) / 3.92
    for ours, theirs, most in (
        ("estimate", "median", 0.25),
        ("lower", "lower", 0.7),
        ("upper", "upper", 0.7),
    ):
        same(table[ours], wanted[f"own_{theirs}"], rtol=0.015)
        assert (
            abs(logit(table[ours] / 1000) - logit(wanted[theirs] / 1000)) / deviation
        ).max() < most


def test_the_maternal_model_is_near_the_exact_poisson_posterior(reference):
    wanted = outside(reference, "expected_maternal")
    terms = [*line_terms(len(wanted), np.zeros(1)), pattern_term(wanted["predicted"].to_numpy())]
    births = wanted[["births"]].to_numpy(float)
    cells = refit(
        make_model(terms), wanted[["deaths"]].to_numpy() / births, births, LOG
    ).posterior.cells
    found = 1e5 * np.exp(cells.median_and_interval(0.95))
    for ours, name, most in zip(
        found, ("median", "lower", "upper"), (0.06, 0.13, 0.13), strict=True
    ):
        same(ours, wanted[f"own_{name}"], rtol=0.015)
        same(ours, wanted[name], rtol=most)
    same(cells.chance_above(np.log(500 / 1e5)), wanted["above_500"], rtol=0, atol=0.06)


@pytest.mark.parametrize("name", ["milk", "grapes"])
def test_fay_herriot_is_saes(reference, name):
    rows = outside(reference, f"sae_{name}")
    if name == "milk":
        table = rows.astype({"major_area": "category"})
        fit = ob.areas.fay_herriot(table, area="area", covariates="major_area")
    else:
        table = rows.assign(estimate=rows["grapehect"], se=np.sqrt(rows["var"]))
        fit = ob.areas.fay_herriot(
            table, area="id", covariates=["area", "workdays"], intercept=False
        )
    same(fit.table[["estimate", "mse"]], rows[["eblup", "mse"]], rtol=1e-6)
    wanted = outside(reference, "sae_parameters").query("model == @name")
    same(fit.parameters.table[["estimate", "se"]], wanted[["value", "se"]], rtol=1e-6)
