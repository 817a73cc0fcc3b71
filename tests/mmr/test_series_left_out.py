"""How well the series predicts sources that it has not seen, in 92 countries.

``pytest -m slow tests/mmr -rP`` prints the manual's figures.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from obsrisk.mmr.national.model import fit_series
from tests.helpers import despite, same

pytestmark = [pytest.mark.slow, despite("")]
YEARS = np.arange(1985, 2031)


@pytest.fixture(scope="module")
def countries(reference):
    return pd.read_csv(reference / "national-series/sources.csv").groupby("iso3")


def can_be_fitted(rows):
    return len(rows) and (rows["deaths"].isna().any() or rows["deaths"].sum() >= 10)


def summary(scored):
    """The median absolute log error, and 95% and 80% coverage. Countries count equally."""
    scored = pd.concat(scored)
    weights = 1 / scored.groupby("iso3")["error"].transform("size")
    size = scored["error"].abs()
    median = np.quantile(size, 0.5, weights=weights, method="inverted_cdf")
    limits = [stats.norm.ppf(share) * scored["deviation"] for share in (0.975, 0.9)]
    held = [100 * np.average(size < limit, weights=weights) for limit in limits]
    print(f"error {median:.3f}; {held[0]:.1f}% and {held[1]:.1f}% in {scored['iso3'].nunique()}")
    return median, held


@pytest.mark.parametrize(
    ("left_out", "error", "coverage"), [("latest", 0.20, [93, 87]), ("after 2010", 0.31, [94, 83])]
)
def test_left_out_sources_are_predicted_as_specified(countries, left_out, error, coverage):
    scored = []
    for _, rows in countries:
        is_out = rows["end"] > 2011 if left_out == "after 2010" else rows.index == rows.index[-1]
        if not can_be_fitted(rows[~is_out]):
            continue
        rows = rows.assign(se=rows["se"].fillna(0.12 * rows["estimate"]), fitted=~is_out)
        expected = fit_series(rows, YEARS).sources
        sampling = (1 / rows["deaths"]).fillna((rows["se"] / rows["estimate"]) ** 2)
        rows["error"] = np.log(rows["estimate"].where(rows["scored"])) - expected.values
        rows["deviation"] = np.sqrt(expected.se**2 + sampling)
        scored.append(rows[is_out & rows["scored"]])
    median, held = summary(scored)
    same(median, error, rtol=0, atol=0.005)
    same(held, coverage, rtol=0, atol=0.5)


def test_the_uns_series_is_held_as_specified(reference, countries):
    un = pd.read_csv(reference / "national-series/un_estimates.csv")
    un = un.query("year >= 2000 and year not in (2020, 2021)")
    scored = []
    for iso3, rows in countries:
        if can_be_fitted(rows):
            table = ob.mmr.series(rows).table.assign(iso3=iso3).merge(un)
            error = np.log(table["un_2025"] / table["estimate"])
            scored.append(table.assign(error=error, deviation=table["log_sd"]))
    median, held = summary(scored)
    same(median, 0.13, rtol=0, atol=0.005)
    same(held, [97, 89], rtol=0, atol=0.5)
