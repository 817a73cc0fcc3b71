"""The national series and its sources, against a simulated truth.

`pytest -m simulation -rP -k national` prints the rows of the table in docs/validation.md.
"""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import covers, despite, holds

pytestmark = [pytest.mark.simulation, despite("")]


def rows_of(result, **truths):
    return result.table.merge(pd.DataFrame(truths.items(), columns=["quantity", "truth"]))


@pytest.mark.parametrize("kinds", ["all", "surveys", "few deaths"])
def test_the_series_and_its_decline_cover(kinds):
    """In the last, there are about three registered deaths a year, and nothing else."""
    years, declines = [], []
    for seed in range(2000):
        sources = ob.simulate.sources(seed=seed)
        truth = pd.Series(sources.attrs["truth"]["ratio"])
        if kinds == "surveys":
            sources = sources.query("kind == 'survey'")
        if kinds == "few deaths":
            sources = sources.query("kind == 'registration'")
            deaths = np.random.default_rng([seed, 1]).binomial(sources["deaths"].astype(int), 0.02)
            sources = sources.assign(deaths=deaths, births=0.02 * sources["births"])
            if deaths.sum() < 10:
                continue
        fit = ob.mmr.series(sources, between=(2000, 2019))
        years.append(fit.table.assign(truth=fit.table["year"].map(truth)))
        decline = 100 * (1 - (truth[2019] / truth[2000]) ** (1 / 19))
        declines.append(fit.decline.table.assign(truth=decline))
    years = pd.concat(years)
    covers(holds(years))
    covers(holds(years.query("year == 2030")))
    covers(holds(pd.concat(declines)))


@pytest.mark.parametrize(("deaths", "first", "second"), [(200, 0.45, 0.65), (40, 0.5, 0.6)])
def test_two_lists_cover_the_total_and_the_ratio(deaths, first, second):
    rng, tables = np.random.default_rng(deaths), []
    for _ in range(3000):
        total = rng.poisson(deaths)
        is_on = rng.random((total, 2)) < [first, second]
        counts = dict(zip(("first", "second"), is_on.sum(axis=0), strict=True))
        fit = ob.mmr.capture_recapture(**counts, both=is_on.all(axis=1).sum(), births=100_000)
        tables.append(rows_of(fit, total=total, MMR=deaths))
    for _, table in pd.concat(tables).groupby("quantity"):
        covers(holds(table), 0.93, 0.99)


def test_lists_that_are_all_but_complete_cover_with_sane_limits():
    rng, tables = np.random.default_rng(1), []
    for _ in range(1000):
        is_on = rng.random((80, 2)) < [0.97, 0.96]
        first, second = is_on.sum(axis=0)
        fit = ob.mmr.capture_recapture(first=first, second=second, both=is_on.all(axis=1).sum())
        tables.append(rows_of(fit, total=80))
    table = pd.concat(tables)
    print(f"the highest upper limit is {table['upper'].max():.0f}")
    assert table["upper"].max() < 160
    covers(holds(table), 0.93, 1)


def test_three_lists_cover_when_two_feed_each_other():
    rng, named, chosen = np.random.default_rng(1), [], []
    for _ in range(200):
        a, c = rng.random((2, 300)) < [[0.5], [0.4]]
        b = rng.random(300) < np.where(a, 0.65, 0.3)
        records = pd.DataFrame({"a": a, "b": b, "c": c})[a | b | c]
        models = ob.mmr.capture_recapture(records).models.table.assign(truth=300)
        named.append(models.query("dependence == 'a:b'"))
        chosen.append(models.query("chosen"))
    covers(holds(pd.concat(named)), 0.91, 0.99)
    covers(holds(pd.concat(chosen)), 0.8, 0.97)  # the manual says that choosing by AIC costs some


def test_a_corrected_proportion_covers():
    rng, tables = np.random.default_rng(1), []
    share, sensitivity, specificity = 0.05, 0.7, 0.998
    registered = share * sensitivity + (1 - share) * (1 - specificity)
    for _ in range(3000):
        found, others = rng.binomial([60, 1200], [sensitivity, specificity])
        review = {"true_positive": found, "false_negative": 60 - found}
        review |= {"true_negative": others, "false_positive": 1200 - others}
        totals = {"female_deaths": 3000, "births": 100_000, "n": 3000}
        fit = ob.mmr.from_proportion(rng.binomial(3000, registered) / 3000, **totals, review=review)
        tables.append(rows_of(fit, proportion=share))
    covers(holds(pd.concat(tables)), 0.93, 0.99)
