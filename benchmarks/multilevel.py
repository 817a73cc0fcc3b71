"""Random intercepts on the model survey's infants, against R's glmer (needs Rscript and lme4).

Usage: python benchmarks/multilevel.py births.csv, with that file of the outside data.
"""

import sys

import pandas as pd
from timing import best, in_r, judge

import obsrisk as ob

TERMS = ["male", "multiple", "rural", "education"]
DESIGN = ob.SurveyDesign(weight="weight", cluster="cluster", strata="stratum")


def glmer(groups, terms, nodes):
    """The seconds of one unweighted fit, without starting R or reading the file."""
    formula = " + ".join([*terms, *(f"(1 | {name})" for name in groups)])
    job = f"job <- function() glmer(died ~ {formula}, d, binomial, nAGQ = {nodes})"
    return in_r(f"suppressMessages(library(lme4)); {job}", infants)


def logistic(groups, terms, design=None):
    return ob.logistic(infants, terms, outcome="died", random=groups, design=design)


births = pd.read_csv(sys.argv[1]).query("ago >= 12")
infants = births.assign(died=1 * (births["death_age"] < 12))
levels = ["cluster", "mother"]

weighted = best(lambda: logistic(["cluster"], TERMS, DESIGN))
quadrature = glmer(["cluster"], TERMS, nodes=25)
nested = best(lambda: logistic(levels, TERMS[:3]))
with_intervals = best(lambda: logistic(levels, TERMS[:3]).variation, repeats=1)
laplace = glmer(levels, TERMS[:3], nodes=1)
print(f"{len(infants):,} infants. Weighted: {weighted:.2f} s, R {quadrature:.1f} s")
print(f"Two levels: {nested:.1f} s, with .variation {with_intervals:.1f} s, R {laplace:.1f} s")
judge(
    [
        ("weighted, over glmer with 25 nodes", weighted / quadrature, 1 / 5),
        ("two levels, over glmer's Laplace fit", nested / laplace, 1),
    ]
)
