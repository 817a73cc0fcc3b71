"""Fitting parametric proportional hazards, with any terms, to rows that stay the same."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.records import Records
from obsrisk.models.aft import AcceleratedModel, why_no_maximum
from obsrisk.models.baselines import Baseline, ExponentialBaseline, Proportional, WeibullBaseline
from obsrisk.models.families import FAMILIES
from obsrisk.models.gamma_frailty import fit_gamma_frailty, marginal_hazard
from obsrisk.models.likelihoods import ProportionalHazards, hazard_between
from obsrisk.models.newton import Maximum, maximise
from obsrisk.models.observations import RecordObservations
from obsrisk.models.random_intercept import fit_random_intercept, mean_risk
from obsrisk.models.row_likelihood import ByDifferences
from obsrisk.models.shared_groups import SharedGroups
from obsrisk.models.solution import Solution
from obsrisk.models.terms import Terms, with_intercept
from obsrisk.models.working_fit import RiskOf, WorkingFit


def weibull_as_hazards(accelerated: Array, scale_of_time: float) -> Array:
    """A Weibull's log time ratios are its log hazard ratios over −shape, and shape = 1 / sigma."""
    location, log_shape = accelerated[:-1].copy(), -accelerated[-1]
    location[0] -= np.log(scale_of_time)
    return np.append(-np.exp(log_shape) * location, log_shape)


@dataclass(frozen=True, eq=False)
class HazardModel:
    baseline: Baseline
    rows: RecordObservations
    groups: SharedGroups | None

    @property
    def records(self) -> Records:
        return self.rows.records

    @property
    def likelihoods(self) -> tuple[str, ...]:
        return tuple(f"the {name} model" for name in (self.baseline.name, ExponentialBaseline.name))

    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        x, groups = with_intercept(terms.x), self.groups
        names = ["Intercept", *terms.names, *self.baseline.shape_names]
        likelihood_at = partial(ProportionalHazards, self.baseline, self.rows)
        plain, backend = self._plain_maximum(terms, x, names, alone=alone or groups is not None)

        risk_of: RiskOf = self._risk
        if groups is None:
            fit = WorkingFit.of(plain, self.records.clusters)
        elif groups.kind == "gamma":
            expected_at = partial(ByDifferences, self._expected_deaths, self.rows.weight, x)
            fit = fit_gamma_frailty(plain, partial(likelihood_at, x), expected_at, groups, names)
            risk_of = self._risk_among_frailties if fit.has_spread else risk_of
        else:
            fit = fit_random_intercept(plain, likelihood_at, groups, names)
            risk_of = partial(mean_risk, self._risk) if fit.has_spread else risk_of

        of_terms = terms.to_own_units(others=len(self.baseline.shape_names))
        coef, of_time = self.baseline.in_own_units(of_terms @ fit.fixed)
        return fit.solution(terms, names, (coef, of_time @ of_terms), risk_of, backend)

    def _plain_maximum(
        self, terms: Terms, x: Array, names: list[str], *, alone: bool
    ) -> tuple[Maximum[ProportionalHazards], Callable[[], Any] | None]:
        """lifelines has the Weibull, as time ratios, and neither of the others."""
        baseline, rows, backend = self.baseline, self.rows, None
        start = np.zeros(len(names))
        start[0] = np.log(baseline.scale) - rows.crude_location()
        family = FAMILIES["weibull" if baseline.shape_names else "exponential"]
        if isinstance(baseline, WeibullBaseline):
            accelerated, backend = AcceleratedModel(family, rows).maximise(terms, alone=alone)
            start = weibull_as_hazards(accelerated.parameters, baseline.scale)
        likelihood_at = partial(ProportionalHazards, baseline, rows, x)
        explain = partial(why_no_maximum, family, rows, terms)
        return maximise(likelihood_at, start, names, explain), backend

    def _expected_deaths(self, location: Array, shape: Array) -> Array:
        """Each row's cumulative hazard. A death within an interval meets half of the interval's."""
        curves, rows = Proportional(self.baseline, shape), self.rows
        while_alive = hazard_between(curves, rows.entry, rows.lower, location)
        return while_alive + hazard_between(curves, rows.lower, rows.exit, location) / 2

    def _hazard_by(self, time: float, location: Array, shape: Array) -> Array:
        start = self.records.first_entry
        return hazard_between(Proportional(self.baseline, shape), start, time, location)

    def _risk(self, time: float, location: Array, shape: Array) -> Array:
        return -np.expm1(-self._hazard_by(time, location, shape))

    def _risk_among_frailties(self, time: float, location: Array, others: Array) -> Array:
        shape, theta = others[:-1], np.exp(others[-1])
        return -np.expm1(-marginal_hazard(self._hazard_by(time, location, shape), theta))
