"""Tables and maps that the tests of small areas share."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import obsrisk as ob

FIVE = pd.DataFrame(
    {"region": list("ABCDE"), "estimate": [40.0, 55, 80, 62, 47], "se": [6.0, 7, 9, 8, 5]}
)


def outside(reference, name):
    return pd.read_csv(reference / "small-areas" / f"{name}.csv")


def per_1000(rows):
    """With ``estimate`` and ``se``, from a logit and its variance."""
    p = expit(rows["logit"])
    return rows.assign(estimate=1000 * p, se=1000 * p * (1 - p) * np.sqrt(rows["logit_variance"]))


def from_counts(rows, per=1000):
    p = rows["deaths"] / rows["births"]
    return rows.assign(estimate=per * p, se=per * np.sqrt(p * (1 - p) / rows["births"]))


def over_time(areas="ABCDE", periods=(2000, 2005, 2010, 2015), seed=1):
    rng = np.random.default_rng(seed)
    rows = pd.MultiIndex.from_product([list(areas), periods], names=["region", "period"])
    level = np.repeat(rng.normal(-2.5, 0.25, len(areas)), len(periods))
    table = rows.to_frame(index=False).assign(logit_variance=0.02)
    table["logit"] = level - 0.03 * (table["period"] - 2000) + rng.normal(0, 0.14, len(table))
    return per_1000(table)[["region", "period", "estimate", "se"]]


def ring(x, y, size=1.0):
    return [[x, y], [x + size, y], [x + size, y + size], [x, y + size], [x, y]]


def feature(name, *rings, field="name"):
    geometry = {"type": "Polygon", "coordinates": list(rings)}
    return {"type": "Feature", "properties": {field: name}, "geometry": geometry}


def geojson(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def in_a_row(names="ABCDE", **options):
    squares = (feature(name, ring(x, 0)) for x, name in enumerate(names))
    return ob.areas.read_boundaries(geojson(*squares), **options)


@cache
def country():
    return ob.simulate.country(seed=1)


@cache
def regional():
    with warnings.catch_warnings(action="error"):
        return ob.dhs.period_mortality(country().surveys, by="region")
