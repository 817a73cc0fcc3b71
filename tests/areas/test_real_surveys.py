"""What smoothing and projecting achieve on the real surveys of Li et al. (2019).

``pytest -m slow tests/areas -rP`` prints the manual's figures.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import obsrisk as ob
from tests.areas.cases import outside, per_1000
from tests.helpers import covers, despite
from tests.manual.pages import ROOT, text_of

pytestmark = [pytest.mark.slow, despite("disagree", "The projection to")]
CELL = ["country", "region", "period"]
FOLDS = 5


@pytest.fixture(scope="module")
def direct(reference):
    return per_1000(outside(reference, "li2019_direct").query("logit_variance > 1e-10"))


@pytest.fixture(scope="module")
def surveys(reference, direct):
    """Each that has three periods, with the neighbours among its regions."""
    pairs = outside(reference, "li2019_neighbours")
    found = []
    for (country, _), rows in direct.query("region != 'All'").groupby(["country", "survey"]):
        are_its_own = (pairs["country"] == country) & pairs[["a", "b"]].isin(
            set(rows["region"])
        ).all(axis=1)
        if rows["period"].nunique() >= 3:
            found.append((rows, pairs.loc[are_its_own, ["a", "b"]].to_numpy().tolist()))
    return found


def smoothed(rows, pairs):
    """The rows, with the smoothed logit and the variance that its limits imply."""
    table = ob.areas.smooth(rows, period="period", neighbours=pairs).table
    table["smoothed"] = logit(table["estimate"] / 1000)
    table["variance"] = ((logit(table["upper"] / 1000) - logit(table["lower"] / 1000)) / 3.92) ** 2
    return rows.merge(table[["region", "period", "smoothed", "variance"]])


def within_limits(gap, variance):
    return abs(gap) < 1.96 * np.sqrt(variance)


def test_smoothing_brings_a_survey_nearer_to_the_others(direct, surveys):
    own = pd.concat(smoothed(*survey) for survey in surveys)
    each = own.merge(direct, on=CELL, suffixes=("", "_other")).query("survey != survey_other")
    each["weight"] = 1 / each["logit_variance_other"]
    each["weighted"] = each["weight"] * each["logit_other"]
    others = each.groupby([*CELL, "survey"])[["weight", "weighted"]].sum().reset_index()
    cells = own.merge(others)
    pooled = cells["weighted"] / cells["weight"]

    removed = 1 - ((cells["smoothed"] - pooled) ** 2).sum() / ((cells["logit"] - pooled) ** 2).sum()
    print(f"{removed:.1%} of the squared error removed, in {len(cells):,} cells")
    assert len(cells) == 2645
    assert removed >= 0.4
    # The manual gives these shortfalls, and must stay true.
    covers(
        within_limits(cells["smoothed"] - pooled, cells["variance"] + 1 / cells["weight"]),
        0.8,
        0.82,
    )
    covers(
        within_limits(
            each["smoothed"] - each["logit_other"], each["variance"] + 1 / each["weight"]
        ),
        0.85,
        0.87,
    )


def test_limits_hold_the_cells_that_were_left_out(surveys):
    rng, hits = np.random.default_rng(1), []
    for rows, pairs in surveys:
        folds = rng.permutation(len(rows)) % FOLDS
        for is_out in (folds == fold for fold in range(FOLDS)):
            hidden = rows.assign(estimate=rows["estimate"].mask(is_out), se=rows["se"].mask(is_out))
            out = smoothed(hidden, pairs)[is_out]
            hits += list(
                within_limits(
                    out["smoothed"] - out["logit"], out["variance"] + out["logit_variance"]
                )
            )
    covers(hits, 0.93, 0.97)


def test_real_surveys_disagree_as_the_manual_says(direct):
    result = ob.areas.pool(
        direct.query("region != 'All'").assign(region=lambda rows: rows["region"].str.lower())
    )
    ratio = result.disagreement.table["ratio"].item()
    assert f"Cochran's Q / df | {ratio:.1f} |" in text_of(ROOT / "docs/validation.md")


def test_projections_from_earlier_surveys_hold_the_later_ones(direct):
    trials = []
    for _, rows in direct.query("region == 'All'").groupby("country"):
        later = ob.areas.pool(rows).table.set_index("period")["estimate"]
        years = rows["survey"].str.extract(r"(\d{4})")[0].astype(int)
        for year in np.unique(years)[:-1]:
            known = rows[(years <= year) & (rows["period"] + 2 <= year)]
            if known["period"].nunique() < 3:
                continue
            for period, rate in later[later.index > year].items():
                found = ob.areas.trend(known, until=period + 2).projection.table.iloc[0]
                trials.append(found[["estimate", "lower", "upper"]].to_numpy(float) / rate)
    ratio, lower, upper = np.transpose(trials)
    print(
        f"{len(trials)} projections: median ratio {np.median(ratio):.2f}, median error "
        f"{np.median(abs(ratio - 1)):.0%}, limits {np.median(upper / lower):.1f}-fold"
    )
    covers((lower < 1) & (upper > 1), 0.9, 1)


def test_projections_hold_the_uns_rates_of_2024(reference, direct):
    """These are the countries on which the constants were fitted."""
    un = pd.read_csv(reference / "other-sources/un_estimates.csv").query("year == 2024")
    names = {"Congo": "Congo, Rep.", "DRC": "Congo, Dem. Rep.", "Egypt": "Egypt, Arab Rep."}
    national = direct.query("region == 'All'").replace({"country": names})
    for projection, most_error in (("linear", np.inf), ("damped", 0.2)):
        trend = ob.areas.trend(national, by="country", until=2024, projection=projection)
        table = trend.projection.table.merge(un, on="country")
        error = np.log(table["estimate"] / table["under_five"]).abs().mean()
        print(f"{projection}: mean absolute log error {error:.3f} in {len(table)} countries")
        assert error < most_error
    covers(table["under_five"].between(table["lower"], table["upper"]), 0.95, 1)


def by_trend(rows, year):
    return ob.areas.trend(rows, by="region", until=year).projection.table.dropna(subset="estimate")


def by_smoothing(rows, year):
    table = ob.areas.smooth(rows, period="period", until=year).table
    return table[table["period"] == table["period"].max()]


@pytest.mark.parametrize("project", [by_trend, by_smoothing])
def test_regional_projections_are_narrow_and_hold_the_next_survey(direct, project):
    """Its cells are those of periods after the earlier surveys' last."""
    regional = direct.query("region != 'All'")
    regional = regional.assign(region=regional["region"].str.lower())
    spans, hits = [], []
    for _, rows in regional.groupby("country"):
        in_2030 = project(rows, 2030)
        spans += list(in_2030["upper"] / in_2030["lower"])
        years = rows["survey"].str.extract(r"(\d{4})")[0].astype(int)
        known, latest = rows[years < years.max()], rows[years == years.max()]
        for period, cells in latest[latest["period"] > known["period"].max()].groupby("period"):
            found = project(known, period + 2).set_index("region")[["estimate", "lower", "upper"]]
            both = cells[["region", "logit", "logit_variance"]].join(
                logit(found / 1000), on="region", how="inner"
            )
            variance = ((both["upper"] - both["lower"]) / 3.92) ** 2 + both["logit_variance"]
            hits += list(within_limits(both["estimate"] - both["logit"], variance))
    print(f"intervals for 2030 span a median factor of {np.median(spans):.1f}, in {len(spans)}")
    assert np.median(spans) < 6
    covers(hits, 0.9, 1)
