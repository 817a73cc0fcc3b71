"""The national series of many countries against plain figures.

Usage: python benchmarks/series.py figure_baseline.py sources.csv

The baseline script draws N plain figures in three formats. The table has the sources of the UN's
model, as ``mmr.series`` takes them, with a column ``iso3``.
"""

import runpy
import sys
import warnings
from contextlib import suppress
from functools import partial

import pandas as pd
from timing import best, judge

import obsrisk as ob


def fit_each(sources):
    for _, rows in sources.groupby("iso3"):
        with suppress(ob.InputError), warnings.catch_warnings(action="ignore"):
            ob.mmr.series(rows)  # a few have under ten deaths


def main(baseline, file):
    sources = pd.read_csv(file)
    sys.argv = [baseline, "10"]
    figures = best(partial(runpy.run_path, baseline))  # the best of which is without its imports
    fits = best(partial(fit_each, sources))
    count = sources["iso3"].nunique()
    print(f"{count} countries in {fits:.2f} s, and ten figures in {figures:.2f} s.")
    judge([(f"{count} countries over ten figures", fits / figures, 1)])


if __name__ == "__main__":
    main(*sys.argv[1:])
