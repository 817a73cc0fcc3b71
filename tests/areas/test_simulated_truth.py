"""Bias and coverage, where the truth is known. ``-m slow -rP`` prints the manual's figures."""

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
from tests.helpers import covers, despite

pytestmark = pytest.mark.slow


def holds(table, truth):
    return list((table["lower"] <= truth) & (truth <= table["upper"]))


def mean_ratio(estimates, truths):
    ratio = np.sum(estimates) / np.sum(truths)
    print(f"estimates are {ratio:.3f} of the truth")
    return ratio


@despite("disagree")
def test_surveys_of_a_country_to_its_regions_rates():
    direct, smoothed = [], []
    for seed in range(25):
        country = ob.simulate.country(seed=seed)
        rates = ob.dhs.period_mortality(country.surveys, breaks=country.breaks, by="region")
        direct.append(rates.table.merge(country.truth))
        for indicator in ("NNMR", "U5MR"):
            fit = ob.areas.smooth(rates, indicator=indicator, neighbours=country.boundaries)
            smoothed.append(fit.table.merge(country.truth))
    for table in map(pd.concat, (direct, smoothed)):
        covers(holds(table, table["rate"]), 0.93, 0.975)
        assert abs(mean_ratio(table["estimate"], table["rate"]) - 1) < 0.02


@despite("left out for being 0")
def test_the_refit_removes_the_bias_of_five_deaths_an_area():
    rng, plain, refitted, truths = np.random.default_rng(1), [], [], []
    for _ in range(60):
        truths.append(truth := expit(rng.normal(-3.4, 0.3, 37)))
        counts = pd.DataFrame(
            {"region": range(37), "births": 150, "deaths": rng.binomial(150, truth)}
        )
        plain.append(ob.areas.smooth(from_counts(counts)).table)
        refitted.append(ob.areas.smooth(from_counts(counts), n="births").table)
    truth, refitted = 1000 * np.concatenate(truths), pd.concat(refitted)
    assert mean_ratio(pd.concat(plain)["estimate"], truth) > 1.08
    assert abs(mean_ratio(refitted["estimate"], truth) - 1) < 0.03
    covers(holds(refitted, truth), 0.88, 0.97)


def test_ten_areas_in_one_period_cover_as_their_note_says():
    rng, hits = np.random.default_rng(1), []
    for _ in range(300):
        truth = rng.normal(-2.7, 0.25, 10)
        rows = {"region": range(10), "logit": rng.normal(truth, 0.2), "logit_variance": 0.04}
        hits += holds(ob.areas.smooth(per_1000(pd.DataFrame(rows))).table, 1000 * expit(truth))
    covers(hits, 0.9, 0.93)


def test_a_trends_decline_and_projection_cover():
    rng, periods = np.random.default_rng(1), np.arange(1995, 2020, 5)
    declines, projections = [], []

    def rate(year):
        return 1000 * expit(-2 - 0.04 * (year - 1995))

    for _ in range(150):
        logits = rng.normal(-2 - 0.04 * (periods + 2.5 - 1995), 0.06)
        rows = pd.DataFrame({"period": periods, "logit": logits, "logit_variance": 0.06**2})
        trend = ob.areas.trend(per_1000(rows))
        declines += holds(trend.decline.table, 100 * np.log(rate(1997.5) / rate(2017.5)) / 20)
        projections += holds(trend.projection.table, rate(2030.5))
    covers(declines, 0.92, 0.99)
    covers(projections, 0.93, 1)  # the prior allows for bends that a straight line lacks


def test_regional_maternal_ratios_improve_on_both_their_sources():
    """The prediction is 40% off in level, and its pattern is about half right."""
    rng, births = np.random.default_rng(1), np.full((11, 1), 1300.0)
    hits, errors = [], []
    for _ in range(200):
        shared, unseen, spurious = rng.normal(0, [[0.3], [0.2], [0.2]], (3, 11))
        truth, predicted = 0.005 * np.exp(shared + unseen), 0.007 * np.exp(shared + spurious)
        direct = rng.poisson(births * truth[:, None]) / births
        model = make_model([*line_terms(11, np.zeros(1)), pattern_term(predicted)])
        cells = refit(model, direct, births, LOG).posterior.cells
        median, lower, upper = np.exp(cells.median_and_interval(0.95))
        hits += holds({"lower": lower, "upper": upper}, truth)
        errors.append(abs(np.array([median, direct[:, 0], predicted]) / truth - 1))
    ours, of_sisters, of_equation = np.median(np.hstack(errors), axis=1)
    print(f"median error {ours:.0%}; sisters {of_sisters:.0%}; equation {of_equation:.0%}")
    assert ours < 0.75 * min(of_sisters, of_equation)
    covers(hits, 0.88, 0.97)
