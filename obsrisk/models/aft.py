"""Accelerated failure time regression."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Self

import numpy as np

from obsrisk.core.arrays import Array, risk_of_hazard
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed, sample_to_model
from obsrisk.core.options import Names
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError, choose
from obsrisk.models.distributions.families import LOCATION_SCALE, TOO_FEW_TIMES, LocationScaleFamily
from obsrisk.models.distributions.likelihoods import LocationScale, hazard_between
from obsrisk.models.distributions.observations import (
    RecordObservations,
    fitting_notes,
    refuse_deaths_at_zero,
)
from obsrisk.models.families import ACCELERATED
from obsrisk.models.fit_family import fit_family
from obsrisk.models.fitting.newton import Maximum, Problem, solve
from obsrisk.models.fitting.solution import ModelRows, Solution
from obsrisk.models.fitting.working_fit import WorkingFit
from obsrisk.models.results.risk_model import RiskModel, present_model
from obsrisk.models.terms.options import Pairs, Splines, TermOptions
from obsrisk.models.terms.terms import Terms, with_intercept
from obsrisk.notes import Method, Note


@dataclass(frozen=True, eq=False)
class AcceleratedModel:
    family: LocationScaleFamily
    rows: RecordObservations

    @classmethod
    def of(cls, family: LocationScaleFamily, rows: ModelRows) -> Self:
        observations = RecordObservations.of(rows.records, merge_alike=False)
        refuse_deaths_at_zero(observations)
        return cls(family, observations)

    @property
    def records(self) -> Records:
        return self.rows.records

    @property
    def likelihoods(self) -> tuple[str, ...]:
        return (f"the {self.family.name} model of time ratios",)

    def maximise(
        self, terms: Terms, *, alone: bool
    ) -> tuple[Maximum[LocationScale], Callable[[], Any] | None]:
        """The parameters are an intercept, the terms' and the log of the scale."""
        family, rows = self.family, self.rows
        problem = Problem(
            likelihood_at=family.likelihood_at(rows, with_intercept(terms.x)),
            start=np.append(rows.crude_location(), np.zeros(len(terms.names) + 1)),
            to_own_units=terms.to_own_units(others=1),
            names=["Intercept", *terms.names, "log(scale)"],
            explain=partial(why_no_maximum, family, rows, terms),
        )
        job_at = partial(LocationScale.library_job, covariates=terms.in_own_units)
        return solve(
            problem, rows.library_job(family.name, terms.in_own_units), job_at, alone=alone
        )

    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        maximum, backend = self.maximise(terms, alone=alone)
        fit, matrix = WorkingFit.of(maximum, self.records.clusters), terms.to_own_units(1)
        names = ["Intercept", *terms.names, "log(scale)"]
        return fit.solution(terms, names, (matrix @ fit.fixed, matrix), self._risk, backend)

    def _risk(self, time: float, location: Array, log_scale: Array) -> Array:
        curves = self.family.curves(log_scale)
        return risk_of_hazard(hazard_between(curves, self.records.first_entry, time, location))


def aft(
    cohort: Cohort | Imputed,
    covariates: Names,
    *,
    distribution: Literal["weibull", "log-logistic", "log-normal"] = "weibull",
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    interactions: Pairs = None,
    splines: Splines = None,
    confidence: float = 0.95,
) -> RiskModel:
    """Regress the log of time on covariates: an accelerated failure time model.

    Parameters
    ----------
    cohort : Cohort or Imputed
        The records. With completed times, a death at t lies in [t, t + 1), and the living count
        for part of their last unit. With a design, standard errors are design-based.
    covariates : str or list of str
        Columns. Text and categories are factors.
    distribution : {"weibull", "log-logistic", "log-normal"}
        The distribution of time.
    reference, categorical, interactions, splines : optional
        A factor's reference level, numbers that are factors, pairs of covariates that interact,
        and natural cubic splines. All are given as in ``cox``.
    confidence : float
        The confidence level.

    Returns
    -------
    RiskModel
        A row for each term, then "Intercept" and "log(scale)", with the columns ``term``,
        ``coef``, ``se``, ``wald``, ``df``, ``p_value``, ``time_ratio``, ``lower`` and ``upper``.
        A time ratio above 1 is longer life. It has the methods ``with_crude``, ``effects``,
        ``predict`` and ``standardise``. ``backend`` is lifelines' fit.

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
    sample = sample_to_model(cohort)
    notes = list(sample.notes)
    name = choose("distribution", distribution, ("weibull", "log-logistic", "log-normal"))
    family = LOCATION_SCALE[name]
    options = TermOptions.of(sample, covariates, reference, categorical, interactions, splines)
    model_of = partial(AcceleratedModel.of, family)
    fit = fit_family(ACCELERATED, sample, options, notes, model_of=model_of, confidence=confidence)
    notes += [*fitting_notes(sample, fit.records), _conventions(sample.unit)]
    title = f"{family.title} {ACCELERATED.title}"
    return present_model(RiskModel, fit, notes, sample.wording, title=title)


def why_no_maximum(family: LocationScaleFamily, rows: RecordObservations, terms: Terms) -> str:
    try:
        family.maximum(rows)
    except InputError:
        return TOO_FEW_TIMES
    terms.refuse_if_outliers()
    return (
        "The terms separate those who died from those who did not, or foretell every time of "
        "death. Merge levels, or leave a term out."
    )


# Presentation


def _conventions(unit: str) -> Note:
    return Method(
        f"ln(time in {unit}s) = Intercept + terms + scale × error; the shape is 1 / scale. A time "
        "ratio above 1 is longer survival."
    )
