"""Clustered Cox on untied times against the Rust package (``pip install survival==2.0.0``)."""

import numpy as np
import survival
from timing import best, judge

import obsrisk as ob

TERMS = ["sex", "multiple", "residence", "region", "mother_age"]
births = ob.simulate.births(100_000, seed=1, completed=False)
design = ob.SurveyDesign("weight", "cluster")
formula = f"Surv(months, died) ~ {' + '.join(TERMS)}"


def ours():
    return ob.cox(ob.Cohort(births, time="months", event="died", design=design), TERMS)


def theirs():
    return survival.coxph(formula, births, weights="weight", cluster="cluster", ties="efron")


# The two may choose other reference levels, but not for the last term, which is a number.
np.testing.assert_allclose(ours().table["coef"].iloc[-1], theirs().coefficients[-1], rtol=1e-4)
judge([("over the Rust package", best(ours, 5) / best(theirs, 5), 1)])
