"""Accelerated failure time regression."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.cohort import Cohort, require_cohort, select
from obsrisk.core.columns import Names, as_list
from obsrisk.core.inference import percent, tail
from obsrisk.core.regression import Regression, coefficient_table
from obsrisk.errors import choose
from obsrisk.survival.families import FAMILIES
from obsrisk.survival.fits import crude_location, sandwich
from obsrisk.survival.likelihoods import LocationScale, lifelines_fit
from obsrisk.survival.newton import maximise
from obsrisk.survival.observations import Observations
from obsrisk.survival.terms import SEPARATION, Terms


def aft(
    cohort: Cohort,
    covariates: Names,
    *,
    distribution: str = "weibull",
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    confidence: float = 0.95,
) -> Regression:
    """Regress log time on covariates, as R's ``survreg``; a time ratio above 1 is longer life.

    ``distribution`` is "weibull", "log-logistic" or "log-normal". Factors are as in ``cox``, and
    completed times and designs as in ``fit_distribution``.

    >>> births = ob.simulate.births(2000, seed=1)
    >>> cohort = ob.Cohort(births, time="months", event="died", unit="month", completed=True)
    >>> ob.aft(cohort, covariates=["multiple"]).table["term"].tolist()
    ['multiple', 'Intercept', 'log(scale)']
    """
    notes = list(require_cohort(cohort).notes)
    tail(confidence)
    family = FAMILIES[
        choose("distribution", distribution, ("weibull", "log-logistic", "log-normal"))
    ]
    frame, records = select(cohort, as_list(covariates), notes)
    terms = Terms.of(frame, records, reference, categorical, notes)
    seen = Observations.of_records(records, merge=False)
    # From the coefficients of standardised terms to those of the user's own.
    unscale = np.diag([1, *(1 / terms.scale), 1])
    unscale[0, 1:-1] = -terms.centre / terms.scale
    backend, found = lifelines_fit(family, seen, terms.in_own_units())
    start = np.append(crude_location(seen), np.zeros(len(unscale) - 1))
    names = ["Intercept", *terms.names, "log(scale)"]
    theta, fit, inverse = maximise(
        partial(LocationScale, family, seen, np.column_stack([np.ones(len(frame)), terms.x])),
        start if found is None else np.linalg.solve(unscale, found),
        names,
        SEPARATION,
    )
    coef, covariance = unscale @ theta, unscale @ sandwich(seen, fit, inverse) @ unscale.T
    table, forest = terms.tabulate(coef[1:-1], covariance[1:-1, 1:-1], "time_ratio", confidence)
    ends = coefficient_table(names, coef, covariance, "time_ratio", confidence).iloc[[0, -1], :6]
    notes.append(
        f"ln(time in {cohort.unit}s) = Intercept + terms + scale × error; the shape is 1 / scale. "
        f"Limits are {percent(confidence)}, for the time ratio: above 1 is longer survival."
    )
    return Regression(
        title=f"{family.title} accelerated failure time model",
        notes=notes,
        backend=backend,
        log_likelihood=fit.log_likelihood,
        _table=pd.concat([table, ends], ignore_index=True),
        _views={"forest": forest},
        _covariance=pd.DataFrame(covariance, index=names, columns=names),
    )
