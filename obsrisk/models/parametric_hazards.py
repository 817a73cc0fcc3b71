"""Hazard ratios with an exponential, Weibull or Gompertz baseline."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Self, cast

import numpy as np

from obsrisk.core.arrays import Array, ratio, risk_of_hazard
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed, sample_to_model
from obsrisk.core.options import Names
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError, choose
from obsrisk.models.aft import AcceleratedModel, why_no_maximum
from obsrisk.models.distributions import baselines
from obsrisk.models.distributions.families import LOCATION_SCALE
from obsrisk.models.distributions.likelihoods import ProportionalHazards, hazard_between
from obsrisk.models.distributions.observations import (
    RecordObservations,
    deaths_at_zero_notes,
    fitting_notes,
    refuse_deaths_at_zero,
)
from obsrisk.models.families import FAMILIES
from obsrisk.models.fit_family import fit_family
from obsrisk.models.fitting.groups import Kind, SharedGroups
from obsrisk.models.fitting.newton import Maximum, maximise
from obsrisk.models.fitting.row_likelihood import ByDifferences
from obsrisk.models.fitting.solution import ModelRows, Solution
from obsrisk.models.fitting.working_fit import RiskOf, WorkingFit
from obsrisk.models.frailty.gamma import fit_gamma_frailty, marginal_hazard
from obsrisk.models.frailty.grouping import GroupOptions
from obsrisk.models.frailty.normal import among_all_groups, fit_random_intercept
from obsrisk.models.results.risk_model import RiskModel, present_model
from obsrisk.models.terms.options import Pairs, Splines, TermOptions
from obsrisk.models.terms.terms import Terms, with_intercept
from obsrisk.notes import Method, Note, caution
from obsrisk.survival.curves.product_limit import RiskTable

_MOST_DYING_IN_A_UNIT = 0.25


def weibull_as_hazards(accelerated: Array, scale_of_time: float) -> Array:
    """A Weibull's log time ratios are its log hazard ratios over −shape, and shape = 1 / sigma."""
    location, log_shape = accelerated[:-1].copy(), -accelerated[-1]
    location[0] -= np.log(scale_of_time)
    return np.append(-np.exp(log_shape) * location, log_shape)


@dataclass(frozen=True, eq=False)
class HazardModel:
    baseline: baselines.Baseline
    rows: RecordObservations
    groups: SharedGroups | None

    @classmethod
    def of(cls, name: str, rows: ModelRows) -> Self:
        if rows.groups is not None:
            _refuse_late_entry(rows.records)
        observations = RecordObservations.of(rows.records, merge_alike=False)
        if name == "weibull":
            refuse_deaths_at_zero(observations)
        baseline = baselines.BASELINES[name](observations.typical_time_of_death())
        return cls(baseline, observations, rows.groups)

    @property
    def records(self) -> Records:
        return self.rows.records

    @property
    def likelihoods(self) -> tuple[str, ...]:
        return tuple(
            f"the {name} model" for name in (self.baseline.name, baselines.ExponentialBaseline.name)
        )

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
            risk_of = self._risk_among_frailties if fit.spreads else risk_of
        else:
            fit = fit_random_intercept(plain, likelihood_at, groups, names)
            risk_of = among_all_groups(risk_of, fit)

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
        family = LOCATION_SCALE["weibull" if baseline.shape_names else "exponential"]
        if isinstance(baseline, baselines.WeibullBaseline):
            accelerated, backend = AcceleratedModel(family, rows).maximise(terms, alone=alone)
            start = weibull_as_hazards(accelerated.parameters, baseline.scale)
        likelihood_at = partial(ProportionalHazards, baseline, rows, x)
        explain = partial(why_no_maximum, family, rows, terms)
        return maximise(likelihood_at, start, names, explain), backend

    def _expected_deaths(self, location: Array, shape: Array) -> Array:
        """Each row's cumulative hazard. A death within an interval meets half of the interval's."""
        curves, rows = baselines.Proportional(self.baseline, shape), self.rows
        while_alive = hazard_between(curves, rows.entry, rows.lower, location)
        return while_alive + hazard_between(curves, rows.lower, rows.exit, location) / 2

    def _hazard_by(self, time: float, location: Array, shape: Array) -> Array:
        start = self.records.first_entry
        return hazard_between(baselines.Proportional(self.baseline, shape), start, time, location)

    def _risk(self, time: float, location: Array, shape: Array) -> Array:
        return risk_of_hazard(self._hazard_by(time, location, shape))

    def _risk_among_frailties(self, time: float, location: Array, others: Array) -> Array:
        shape, theta = others[:-1], np.exp(others[-1])
        return risk_of_hazard(marginal_hazard(self._hazard_by(time, location, shape), theta))


def parametric_hazards(
    cohort: Cohort | Imputed,
    covariates: Names,
    *,
    distribution: Literal["weibull", "exponential", "gompertz"] = "weibull",
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    interactions: Pairs = None,
    splines: Splines = None,
    frailty: str | None = None,
    random: Names = None,
    confidence: float = 0.95,
) -> RiskModel:
    """Proportional hazards with a baseline of a given form: H(t) = exp(η) H₀(t).

    Parameters
    ----------
    cohort : Cohort or Imputed
        The records. With completed times, a death at t lies in [t, t + 1), and the living count
        for part of their last unit. With a design, standard errors are design-based.
    covariates : str or list of str
        Columns. Text and categories are factors.
    distribution : {"weibull", "exponential", "gompertz"}
        H₀ is t^shape, t, or (exp(gamma t) - 1) / gamma.
    reference, categorical, interactions, splines : optional
        A factor's reference level, numbers that are factors, pairs of covariates that interact,
        and natural cubic splines. All are given as in ``cox``.
    frailty : str, optional
        The column of groups, such as mothers or clusters, whose members share a gamma frailty.
        It takes no sampling weights and no late entry.
    random : str or list of str, optional
        Groups that share a normal random intercept, as in ``logistic``. It takes no late entry.
    confidence : float
        The confidence level.

    Returns
    -------
    RiskModel
        A row for each term, then "Intercept" and any "log(shape)" or "gamma", with the columns
        ``term``, ``coef``, ``se``, ``wald``, ``df``, ``p_value``, ``hazard_ratio``, ``lower`` and
        ``upper``. It has the methods ``with_crude``, ``effects``, ``predict`` and ``standardise``,
        and with groups ``variation``. For a plain Weibull, ``backend`` is lifelines' fit of the
        same model as time ratios. Otherwise it is None.

    References
    ----------
    Stata's ``streg``, with ``shared()`` for a frailty.

    Examples
    --------
    >>> births = ob.simulate.births(2000, seed=1)
    >>> cohort = ob.Cohort(births, time="months", event="died", unit="month", completed=True)
    >>> ob.parametric_hazards(cohort, ["multiple"], distribution="gompertz").table["term"].tolist()
    ['multiple', 'Intercept', 'gamma']
    """
    sample = sample_to_model(cohort)
    notes = list(sample.notes)
    name = choose("distribution", distribution, baselines.BASELINES)
    if frailty is not None and random is not None:
        raise InputError("Give frailty= for a gamma frailty or random= for a normal one, not both.")
    options = TermOptions.of(sample, covariates, reference, categorical, interactions, splines)
    kind: Kind = "normal" if frailty is None else "gamma"
    fit = fit_family(
        FAMILIES[name],
        sample,
        options,
        notes,
        model_of=partial(HazardModel.of, name),
        grouping=GroupOptions.of(
            sample, kind, random if frailty is None else frailty, notes, options.names
        ),
        confidence=confidence,
    )
    model = cast(HazardModel, fit.model)
    notes += [*fitting_notes(sample, fit.records), *deaths_at_zero_notes(model.rows)]
    notes.append(
        Method(
            f"The cumulative hazard is exp(Intercept + terms) × {model.baseline.form}, with t in "
            f"{sample.unit}s."
        )
    )
    notes += _completed_frailty_notes(fit.records, model.groups, sample.unit)
    return present_model(RiskModel, fit, notes, sample.wording)


def _refuse_late_entry(records: Records) -> None:
    if records.has_late_entry:
        raise InputError(
            "A parametric frailty needs everybody followed from time 0, since the frailest die "
            "before a late entry. Leave the late entrants out with cohort.subset(), or give the "
            "groups as the design's clusters instead."
        )


def _completed_frailty_notes(
    records: Records, groups: SharedGroups | None, unit: str
) -> list[Note]:
    """The gamma's closed form is for exact times, and is near enough if few die in any one unit."""
    if groups is None or groups.kind != "gamma" or not records.completed:
        return []
    risk = RiskTable(records)
    share_dying = np.average(ratio(risk.deaths, risk.at_risk, otherwise=0), weights=risk.deaths)
    if share_dying <= _MOST_DYING_IN_A_UNIT:
        return [Method(f"For the frailty, a death has met half of its last {unit}'s hazard.")]
    return [
        caution(
            f"About {share_dying:.0%} die within a single {unit}, too many for a gamma frailty on "
            "completed times.",
            advice="Use a smaller unit, or random=.",
        )
    ]
