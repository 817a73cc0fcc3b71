"""Accelerated failure time regression."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort import Cohort, sample_of
from obsrisk.core.inference import check_confidence, percent
from obsrisk.core.options import Names, as_list
from obsrisk.core.regression import Regression, coefficient_table
from obsrisk.core.result import Presentation
from obsrisk.errors import choose
from obsrisk.models.estimation import TOO_FEW_TIMES, has_maximum
from obsrisk.models.families import FAMILIES, Family
from obsrisk.models.likelihoods import LocationScale, parameter_covariance
from obsrisk.models.observations import RecordObservations, fitting_notes, refuse_deaths_at_zero
from obsrisk.models.solver import Problem, solve
from obsrisk.models.term_tables import Ratios, terms_table
from obsrisk.models.terms import Terms, make_terms
from obsrisk.notes import Method, Note


def to_own_units(terms: Terms) -> Array:
    """From the intercept, coefficients and log scale of standardised terms, to the user's own.

    A coefficient is divided by its term's deviation, and the intercept loses Σ coefficient × mean.
    """
    matrix = np.diag([1, *(1 / terms.deviation), 1])
    matrix[0, 1:-1] = -terms.mean / terms.deviation
    return matrix


def aft(
    cohort: Cohort,
    covariates: Names,
    *,
    distribution: str = "weibull",
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    confidence: float = 0.95,
) -> Regression:
    """Regress the log of time on covariates: an accelerated failure time model.

    Parameters
    ----------
    cohort : Cohort
        The records. With completed times, a death at t lies in [t, t + 1), and the living count
        for part of their last unit. With a design, errors are design-based.
    covariates : str or list of str
        Columns. Text and categories are factors.
    distribution : {"weibull", "log-logistic", "log-normal"}
        The distribution of time.
    reference : dict, optional
        A factor's reference level, by column. By default, the first level.
    categorical : str or list of str, optional
        Numeric covariates that are factors. So are those named in ``reference``.
    confidence : float
        The level of the limits.

    Returns
    -------
    Regression
        A row for each term, then "Intercept" and "log(scale)", with the columns ``term``,
        ``coef``, ``se``, ``wald``, ``df``, ``p_value``, ``time_ratio``, ``lower`` and ``upper``.
        A time ratio above 1 is longer life. ``backend`` is lifelines' fit.

    References
    ----------
    R's ``survival::survreg`` and, with a design, ``survey::svysurvreg``.

    Examples
    --------
    >>> births = ob.simulate.births(2000, seed=1)
    >>> cohort = ob.Cohort(births, time="months", event="died", unit="month", completed=True)
    >>> ob.aft(cohort, covariates=["multiple"]).table["term"].tolist()
    ['multiple', 'Intercept', 'log(scale)']
    """
    sample = sample_of(cohort)
    check_confidence(confidence)
    notes = list(sample.notes)
    name = choose("distribution", distribution, ("weibull", "log-logistic", "log-normal"))
    family = FAMILIES[name]
    frame, records, _ = sample.select(as_list(covariates), notes)
    terms = make_terms(frame, records, reference, categorical, notes)
    rows = RecordObservations.of(records, merge_alike=False)
    refuse_deaths_at_zero(rows)
    notes += fitting_notes(sample, records)

    names = ["Intercept", *terms.names, "log(scale)"]
    x = np.column_stack([np.ones(len(frame)), terms.x])
    problem = Problem(
        likelihood_at=partial(LocationScale, family, rows, x),
        start=np.append(rows.crude_location(), np.zeros(len(names) - 1)),
        to_own_units=to_own_units(terms),
        names=names,
        explain=partial(_why_no_maximum, family, rows, terms),
    )
    job_at = partial(LocationScale.library_job, covariates=terms.in_own_units)
    maximum, backend = solve(problem, rows.library_job(name, terms.in_own_units), job_at)
    coef = problem.coefficients(maximum.parameters)
    covariance = problem.covariance(parameter_covariance(maximum, rows))

    table = _table(terms, names, coef, covariance, confidence)
    ratios = Ratios.of(table, terms, "time_ratio", confidence, sample.nouns)
    plan = partial(ratios.plan, footnotes=[_other_parameters(table)])
    return Regression(
        title=f"{family.title} accelerated failure time model",
        notes=[*notes, _conventions(sample.unit, confidence)],
        log_likelihood=maximum.likelihood.log_likelihood,
        _table=table,
        _presentation=Presentation({"forest": ratios.forest}, plan, sample.wording),
        _backend=backend,
        _covariance=pd.DataFrame(covariance, index=names, columns=names),
    )


def _why_no_maximum(family: Family, rows: RecordObservations, terms: Terms) -> str:
    if not has_maximum(family, rows):
        return TOO_FEW_TIMES
    terms.refuse_if_far_out()
    return (
        "The terms separate those who died from those who did not, or foretell every time of "
        "death. Merge levels, or leave a term out."
    )


# Presentation


def _table(
    terms: Terms, names: list[str], coef: Array, covariance: Array, confidence: float
) -> pd.DataFrame:
    """The terms, and then the intercept and the log of the scale, which have no ratio."""
    of_terms = terms_table(terms, coef[1:-1], covariance[1:-1, 1:-1], "time_ratio", confidence)
    whole = coefficient_table(names, coef, covariance, "time_ratio", confidence)
    others = whole.iloc[[0, -1]].drop(columns=["time_ratio", "lower", "upper"])
    return pd.concat([of_terms, others], ignore_index=True)


def _other_parameters(table: pd.DataFrame) -> str:
    parts = (f"{row.term} {row.coef:.3f} (SE {row.se:.3f})" for row in table.tail(2).itertuples())
    return f"{'; '.join(parts)}."


def _conventions(unit: str, confidence: float) -> Note:
    return Method(
        f"ln(time in {unit}s) = Intercept + terms + scale × error; the shape is 1 / scale. "
        f"Limits are {percent(confidence)}, for the time ratio: above 1 is longer survival."
    )
