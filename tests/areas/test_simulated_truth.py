"""Bias and coverage, where the truth is known. ``-m simulation -rP`` prints the manual's figures.

Each simulation gives tables by name, with an ``estimate``, its interval and the ``truth``.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import obsrisk as ob
from obsrisk.areas.model.few_events import refit
from obsrisk.areas.model.scales import LOG
from obsrisk.areas.model.terms import line_terms, make_model
from obsrisk.dhs.trends.regional_maternal import pattern_term
from tests.areas.cases import from_counts, per_1000
from tests.helpers import covers, despite, holds

pytestmark = despite("disagree", "left out for being 0")


def countries(replicates):
    direct, smoothed = [], []
    for seed in range(replicates):
        country = ob.simulate.country(seed=seed)
        truth = country.truth.rename(columns={"rate": "truth"})
        rates = ob.dhs.period_mortality(country.surveys, breaks=country.breaks, by="region")
        direct.append(rates.table.merge(truth))
        for indicator in ("NNMR", "U5MR"):
            fit = ob.areas.smooth(rates, indicator=indicator, neighbours=country.boundaries)
            smoothed.append(fit.table.merge(truth))
    return {"direct": pd.concat(direct), "smoothed": pd.concat(smoothed)}


def five_deaths_an_area(replicates):
    rng, plain, refitted = np.random.default_rng(1), [], []
    for _ in range(replicates):
        truth = expit(rng.normal(-3.4, 0.3, 37))
        counts = {"region": range(37), "births": 150, "deaths": rng.binomial(150, truth)}
        direct = from_counts(pd.DataFrame(counts))
        plain.append(ob.areas.smooth(direct).table.assign(truth=1000 * truth))
        refitted.append(ob.areas.smooth(direct, n="births").table.assign(truth=1000 * truth))
    return {"plain": pd.concat(plain), "refitted": pd.concat(refitted)}


def ten_areas(replicates):
    rng, tables = np.random.default_rng(1), []
    for _ in range(replicates):
        truth = rng.normal(-2.7, 0.25, 10)
        rows = {"region": range(10), "logit": rng.normal(truth, 0.2), "logit_variance": 0.04}
        fit = ob.areas.smooth(per_1000(pd.DataFrame(rows)))
        tables.append(fit.table.assign(truth=1000 * expit(truth)))
    return {"smoothed": pd.concat(tables)}


def straight_trends(replicates):
    rng, periods = np.random.default_rng(1), np.arange(1995, 2020, 5)
    declines, projections = [], []

    def rate(year):
        return 1000 * expit(-2 - 0.04 * (year - 1995))

    decline = 100 * np.log(rate(1997.5) / rate(2017.5)) / 20
    for _ in range(replicates):
        logits = rng.normal(-2 - 0.04 * (periods + 2.5 - 1995), 0.06)
        rows = pd.DataFrame({"period": periods, "logit": logits, "logit_variance": 0.06**2})
        trend = ob.areas.trend(per_1000(rows), projection="linear")
        declines.append(trend.decline.table.assign(truth=decline))
        projections.append(trend.projection.table.assign(truth=rate(2030.5)))
    return {"decline": pd.concat(declines), "projection": pd.concat(projections)}


def maternal_ratios(replicates):
    """The prediction is 40% off in level, and its pattern is about half right."""
    rng, births, tables = np.random.default_rng(1), np.full((11, 1), 1300.0), []
    for _ in range(replicates):
        shared, unseen, spurious = rng.normal(0, [[0.3], [0.2], [0.2]], (3, 11))
        truth, predicted = 0.005 * np.exp(shared + unseen), 0.007 * np.exp(shared + spurious)
        direct = rng.poisson(births * truth[:, None]) / births
        model = make_model([*line_terms(11, np.zeros(1)), pattern_term(predicted)])
        cells = refit(model, direct, births, LOG).posterior.cells
        median, lower, upper = np.exp(cells.median_and_interval(0.95))
        table = pd.DataFrame({"estimate": median, "lower": lower, "upper": upper, "truth": truth})
        tables.append(table.assign(direct=direct[:, 0], predicted=predicted))
    return {"regions": pd.concat(tables)}


@pytest.mark.slow
@pytest.mark.parametrize(
    "simulate", [countries, five_deaths_an_area, ten_areas, straight_trends, maternal_ratios]
)
def test_first_replicates(simulate, as_stored):
    as_stored(simulate(2))


def mean_ratio(table):
    ratio = table["estimate"].sum() / table["truth"].sum()
    print(f"estimates are {ratio:.3f} of the truth")
    return ratio


@pytest.mark.simulation
def test_surveys_of_a_country_to_its_regions_rates():
    for table in countries(25).values():
        covers(holds(table), 0.93, 0.975)
        assert abs(mean_ratio(table) - 1) < 0.02


@pytest.mark.simulation
def test_the_refit_removes_the_bias_of_five_deaths_an_area():
    tables = five_deaths_an_area(60)
    assert mean_ratio(tables["plain"]) > 1.08
    assert abs(mean_ratio(tables["refitted"]) - 1) < 0.03
    covers(holds(tables["refitted"]), 0.88, 0.97)


@pytest.mark.simulation
def test_ten_areas_in_one_period_run_narrow_as_their_note_says():
    covers(holds(ten_areas(300)["smoothed"]), 0.9, 0.93)


@pytest.mark.simulation
def test_a_trends_decline_and_projection_cover():
    tables = straight_trends(150)
    covers(holds(tables["decline"]), 0.92, 0.99)
    covers(holds(tables["projection"]), 0.93, 1)  # the prior allows for bends that a line lacks


@pytest.mark.simulation
def test_regional_maternal_ratios_improve_on_both_their_sources():
    table = maternal_ratios(200)["regions"]
    over = table[["estimate", "direct", "predicted"]].div(table["truth"], axis=0)
    ours, of_sisters, of_equation = (over - 1).abs().median()
    print(f"median error {ours:.0%}; sisters {of_sisters:.0%}; equation {of_equation:.0%}")
    assert ours < 0.75 * min(of_sisters, of_equation)
    covers(holds(table), 0.88, 0.97)
