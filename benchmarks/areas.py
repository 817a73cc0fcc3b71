"""Smoothing against plain figures, and a large map against a small one.

Usage: python benchmarks/areas.py figure_baseline.py

The baseline script draws N plain figures in three formats. The estimates are simulated, for areas
that lie in a grid.
"""

import runpy
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit
from timing import best, isolated, judge

import obsrisk as ob

PERIODS = np.arange(1990, 2020, 5)


def job(rows, columns, births):
    """With few births there are few deaths, and the model is refitted."""
    rng, count = np.random.default_rng(1), rows * columns
    area = np.arange(count)
    level = 0.3 * np.sin(area // columns / 3) + rng.normal(0, 0.15, count)
    drift = rng.normal(0, 0.05, (count, len(PERIODS))).cumsum(axis=1)
    truth = expit(-2.2 + level[:, None] - 0.02 * (PERIODS - 1990) + drift).ravel()
    p = rng.binomial(births, truth) / births
    table = pd.MultiIndex.from_product([area, PERIODS], names=["region", "period"]).to_frame(False)
    table = table.assign(estimate=1000 * p, se=1000 * np.sqrt(p * (1 - p) / births), n=births)
    pairs = [(i, i + columns) for i in range(count - columns)]
    pairs += [(i, i + 1) for i in range(count) if (i + 1) % columns]
    return partial(ob.areas.smooth, table, period="period", neighbours=pairs, n="n")


def alone(*size):
    """Seconds and GB of a fit in a process of its own, imports included."""
    here = str(Path(__file__).parent)
    return isolated(f"import sys; sys.path.insert(0, {here!r}); import areas; areas.job{size}()")


def main(baseline):
    sys.argv = [baseline, "3"]
    figures = best(partial(runpy.run_path, baseline))  # the best of which is without its imports
    figures_alone = min(
        isolated(f"import runpy, sys; sys.argv = {sys.argv}; runpy.run_path({baseline!r})")[0]
        for _ in range(3)
    )
    results = []
    for births, what in ((2000, "many deaths"), (100, "few deaths")):
        small, large = best(job(5, 10, births)), best(job(25, 28, births), repeats=1)
        small_alone = min(alone(5, 10, births)[0] for _ in range(3))
        print(f"{what}: 50 areas in {small:.2f} s and 700 in {large:.1f} s.")
        if births == 2000:
            results.append(("50 areas over three figures, without imports", small / figures, 1))
        results += [
            (f"{what}, 50 areas over three figures, as programs", small_alone / figures_alone, 1),
            (f"{what}, 700 areas over 50", large / small, 50),
            (f"{what}, GB at 700 areas", alone(25, 28, births)[1], 2),
        ]
    judge(results)


if __name__ == "__main__":
    main(sys.argv[1])
