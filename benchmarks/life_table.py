"""Cohort plus life_table against numpy.histogram, on simulated rows."""

import warnings

import numpy as np
import pandas as pd
from timing import best, judge

import obsrisk as ob

warnings.simplefilter("ignore", ob.ObsriskWarning)  # at this size, wide intervals bring a caution
rng, n = np.random.default_rng(1), 10_000_000
data = pd.DataFrame({"t": rng.exponential(30, n), "e": rng.integers(0, 2, n)})


def table(rows, breaks):
    return best(lambda: ob.life_table(ob.Cohort(rows, time="t", event="e"), breaks), 5)


results = []
for breaks in ([0, 1, 3, 6, 12, 24, 36, 48, 60], list(range(61))):
    histogram = best(lambda breaks=breaks: np.histogram(data["t"], breaks), 5)
    results.append(
        (f"over histogram, {len(breaks) - 1} intervals", table(data, breaks) / histogram, 4)
    )
results.append(
    ("time at ten times the rows", table(data, breaks) / table(data[: n // 10], breaks), 13)
)
judge(results)
