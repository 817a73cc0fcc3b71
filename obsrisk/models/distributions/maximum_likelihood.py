"""The arithmetic of fitting one distribution: its maximum likelihood, and the fitted curve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.curves import Curve, CurveResult
from obsrisk.core.options import as_breaks
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.models.distributions.baselines import GompertzBaseline
from obsrisk.models.distributions.distributions import (
    Distribution,
    Gompertz,
    PiecewiseExponential,
    formula_of,
)
from obsrisk.models.distributions.families import FAMILIES, GOMPERTZ, PIECEWISE, Family
from obsrisk.models.distributions.likelihoods import (
    LocationScale,
    Piecewise,
    ProportionalHazards,
    parameter_covariance,
    time_in_pieces,
)
from obsrisk.models.distributions.observations import Observations, refuse_deaths_at_zero
from obsrisk.models.fitting.newton import Maximum, Problem, maximise, solve

_MANY_ROWS, _ENOUGH_DEATHS = 50_000, 200
_NEGLIGIBLE_STEP = 3e-7  # with many rows; it moves an error by less than a millionth of itself
TOO_FEW_TIMES = "There are too few times of death for this shape. Choose a simpler distribution."
_BEYOND_THE_FAMILY = (
    "The likelihood keeps rising towards a limit of the family, which is no generalised gamma. "
    "Choose a distribution with two parameters."
)
_EVERYBODY_DIES = (
    "Everybody at risk in that piece dies, at no known time within it. Use fewer breaks."
)
_STEP = 1e-5  # of the central differences


@dataclass(frozen=True, eq=False)
class Estimate:
    """A distribution at the maximum of its likelihood."""

    name: str
    distribution: Distribution
    uncertainty: Uncertainty
    log_likelihood: float
    aic: float
    backend: Callable[[], Any] | None
    time_at_risk: Array | None = None  # of effective people in each piece, for exact limits


def aic(log_likelihood: float, penalty: float) -> float:
    """Akaike's criterion: 2 (penalty − log likelihood). The usual penalty counts the parameters."""
    return float(2 * (penalty - log_likelihood))


def design_penalty(inverse_information: Array, design_covariance: Array) -> float:
    """Lumley and Scott's penalty under a design: the trace of information × design covariance."""
    return float(np.trace(np.linalg.solve(inverse_information, design_covariance)))


def estimate_distribution(
    rows: Observations, name: str, breaks: Sequence[float] | None, unit: str, *, alone: bool = False
) -> Estimate:
    """``breaks`` are those of the piecewise exponential. ``alone`` is as in ``solve``."""
    if name == PIECEWISE:
        return _estimate_piecewise(rows, breaks, unit)
    if name == GOMPERTZ:
        return _estimate_gompertz(rows, unit)
    family = FAMILIES[name]
    if name != "exponential":
        refuse_deaths_at_zero(rows)
    maximum, backend = solve(
        _problem(family, rows), rows.library_job(name), LocationScale.library_job, alone=alone
    )
    return _at_maximum(
        name, maximum, rows, family.builder(maximum.parameters, unit), backend=backend
    )


def has_maximum(family: Family, rows: Observations) -> bool:
    """Whether the distribution can be fitted to these rows, with no covariates."""
    try:
        solve(_problem(family, rows), job=None)
    except InputError:
        return False
    return True


def _problem(family: Family, rows: Observations) -> Problem[LocationScale]:
    start = _start(family, rows)
    reason = _BEYOND_THE_FAMILY if family.name == "generalised gamma" else TOO_FEW_TIMES
    intercept = np.ones((len(rows.weight), 1))
    return Problem(
        likelihood_at=partial(LocationScale, family, rows, intercept),
        start=start,
        to_own_units=np.eye(len(start)),
        names=[f"{family.title} {parameter}" for parameter in family.working],
        explain=lambda: reason,
        negligible_step=_NEGLIGIBLE_STEP if len(rows.weight) > _MANY_ROWS else 0,
    )


def _start(family: Family, rows: Observations) -> Array:
    """Where our solver starts. With very many rows, the fit to a few of them saves most steps."""
    if len(rows.weight) > _MANY_ROWS and rows.readings is None:
        few = rows.thinned
        if few.died.sum() >= _ENOUGH_DEATHS:
            with suppress(InputError):
                return solve(_problem(family, few), job=None)[0].parameters
    if family.name == "generalised gamma":  # the best Weibull is q = 1
        weibull, _ = solve(_problem(FAMILIES["weibull"], rows), job=None)
        return np.append(weibull.parameters, 1)
    return np.append(rows.crude_location(), np.zeros(len(family.working) - 1))  # a scale of 1


def _estimate_gompertz(rows: Observations, unit: str) -> Estimate:
    baseline = GompertzBaseline(rows.typical_time_of_death())
    likelihood_at = partial(ProportionalHazards, baseline, rows, np.ones((len(rows.weight), 1)))
    start = np.array([np.log(baseline.scale) - rows.crude_location(), 0])
    names = ["Gompertz rate", "Gompertz gamma"]
    maximum = maximise(likelihood_at, start, names, lambda: TOO_FEW_TIMES)
    return _at_maximum(GOMPERTZ, maximum, rows, partial(_build_gompertz, baseline, unit))


def _build_gompertz(baseline: GompertzBaseline, unit: str, working: Array) -> Distribution:
    (log_rate, gamma), _ = baseline.in_own_units(working)
    return Gompertz(rate=float(np.exp(log_rate)), gamma=float(gamma), unit=unit)


def _estimate_piecewise(rows: Observations, breaks: Sequence[float] | None, unit: str) -> Estimate:
    """A piece with no deaths has a rate of 0, which has no log, so only the others are fitted."""
    edges = _piece_edges(breaks)
    rows = rows.on_breaks(edges)
    time_survived, time_dying = time_in_pieces(rows, edges)
    if (empty := rows.weight @ (time_survived + time_dying) == 0).any():
        raise InputError(
            f"Nobody is at risk in the pieces from {listed(edges[:-1][empty])}. Use fewer breaks."
        )
    has_deaths = rows.weight @ time_dying > 0
    build = partial(_build_piecewise, edges, has_deaths, unit)
    start = np.full(has_deaths.sum(), -rows.crude_location())
    names = np.array(list(build(start).parameters))[has_deaths].tolist()
    likelihood_at = partial(
        Piecewise, rows, time_survived[:, has_deaths], time_dying[:, has_deaths]
    )
    maximum = maximise(likelihood_at, start, names, lambda: _EVERYBODY_DIES)
    estimate = _at_maximum(PIECEWISE, maximum, rows, build, rates_at_zero=int((~has_deaths).sum()))
    return replace(estimate, time_at_risk=rows.effective_share * rows.weight @ time_survived)


def _piece_edges(breaks: Sequence[float] | None) -> Array:
    if breaks is None:
        raise InputError(f"The {PIECEWISE} needs breaks, such as breaks=[0, 1, 6, 12, 24, 60].")
    edges = as_breaks(breaks)
    if len(edges) > limits.TERMS:
        raise InputError(f"breaks make more pieces than the limit of {limits.TERMS}.")
    return edges if edges[0] == 0 else np.append(0, edges)


def _build_piecewise(edges: Array, has_deaths: Array, unit: str, log_rates: Array) -> Distribution:
    rates = np.zeros(len(has_deaths))
    rates[has_deaths] = np.exp(log_rates)
    return PiecewiseExponential(breaks=edges.tolist(), rates=rates.tolist(), unit=unit)


def _at_maximum(
    name: str,
    maximum: Maximum[Any],
    rows: Observations,
    build: Callable[[Array], Distribution],
    *,
    backend: Callable[[], Any] | None = None,
    rates_at_zero: int = 0,
) -> Estimate:
    covariance = parameter_covariance(maximum, rows)
    penalty: float = len(maximum.parameters)
    if rows.has_design:
        penalty = design_penalty(maximum.inverse_information, covariance)
    log_likelihood = maximum.likelihood.log_likelihood
    return Estimate(
        name=name,
        distribution=build(maximum.parameters),
        uncertainty=Uncertainty(maximum.parameters, covariance, build),
        log_likelihood=log_likelihood,
        aic=aic(log_likelihood, penalty + rates_at_zero),
        backend=backend,
    )


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """A fit's working parameters, their covariance, and how they build its distribution."""

    working: Array
    covariance: Array
    build: Callable[[Array], Distribution]

    def gradient(self, function: Callable[[Distribution], Array]) -> Array:
        """The derivatives of a function of the distribution, a column for each parameter."""
        changes = []
        with np.errstate(all="ignore"):
            for step in _STEP * np.eye(len(self.working)):
                above = function(self.build(self.working + step))
                below = function(self.build(self.working - step))
                changes.append(above - below)
        return np.nan_to_num(np.column_stack(changes) / (2 * _STEP))


@dataclass(frozen=True, eq=False)
class FittedCurve(Curve):
    """A distribution, the times that its data cover, and its uncertainty if that is known."""

    distribution: Distribution
    last_time: float
    uncertainty: Uncertainty | None = None
    first_time: float = 0.0
    time_at_risk: Array | None = None  # in each piece of a piecewise exponential

    def survival_at(self, times: Array) -> Array:
        return formula_of(self.distribution).survival_at(times)

    def log_covariance(self, times: Array) -> Array | None:
        if self.uncertainty is None:
            return None
        gradient = self.uncertainty.gradient(lambda d: formula_of(d).log_survival(times))
        return gradient @ self.uncertainty.covariance @ gradient.T

    def fewest_at_risk(self, start: float, ends: Array) -> Array:
        """A piece's time at risk, over the part of it between these times."""
        if self.time_at_risk is None:
            return super().fewest_at_risk(start, ends)
        starts, piece_ends = self.knots, np.append(self.knots[1:], np.inf)
        overlap = np.clip(ends[:, None], starts, piece_ends) - np.clip(start, starts, piece_ends)
        return ratio(self.time_at_risk, overlap, otherwise=np.inf).min(axis=1)

    @property
    def data_start(self) -> float:
        return self.first_time

    @property
    def data_end(self) -> float:
        return self.last_time

    @property
    def knots(self) -> Array:
        return formula_of(self.distribution).knots


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fitted(CurveResult):
    """A result that is a distribution with estimated parameters."""

    @property
    def distribution(self) -> Distribution:
        """The distribution with the estimates as its parameters, and no errors."""
        curve = self._behind()
        assert isinstance(curve, FittedCurve)
        return curve.distribution

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's estimate, by name."""
        return self.distribution.parameters
