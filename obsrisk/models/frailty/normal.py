"""Fitting a normal random intercept: at one level, with sampling weights or not, or at two."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.errors import InputError
from obsrisk.models.fitting.groups import (
    NO_FINITE_VARIANCE,
    SharedGroups,
    Variation,
    first_variance,
)
from obsrisk.models.fitting.newton import Maximum, WithOneHeld, maximise
from obsrisk.models.fitting.row_likelihood import LikelihoodAt
from obsrisk.models.fitting.sandwich import sandwich
from obsrisk.models.fitting.working_fit import RiskOf, WorkingFit
from obsrisk.models.frailty.quadrature import NODES, GroupedRows, RandomIntercept, normal_nodes
from obsrisk.notes import Method, Note

_NODES_OF_A_RISK = 80  # these are not adaptive
_NESTED_NODES = (7, 14, 28, 56)  # at each level, doubled until the log likelihood settles
_LIKELIHOOD_SETTLED = 1e-4
_MOST_ROUNDS = 30
_LAST_STEP_OF_A_PROFILE = 1e-5
_SETTLED = 1e-6
_NO_SIGMA = 1e-4
_LEAST_FIRST_SIGMA = 0.1  # at 0 itself the likelihood is level, and no step would leave it


def mean_risk(risk_of: RiskOf, levels: int, time: float, location: Array, others: Array) -> Array:
    """The risk among all groups together. The last of the ``others`` are the levels' σ."""
    shape, sigmas = others[:-levels], others[-levels:]
    sigma = np.sqrt(sigmas @ sigmas)
    nodes = zip(*normal_nodes(_NODES_OF_A_RISK), strict=True)
    return np.sum([weight * risk_of(time, location + sigma * u, shape) for u, weight in nodes], 0)


def among_all_groups(risk_of: RiskOf, fit: WorkingFit) -> RiskOf:
    """A model's risks, averaged over whatever intercepts it has."""
    return partial(mean_risk, risk_of, fit.spreads) if fit.spreads else risk_of


def quadrature_notes(groups: SharedGroups | None) -> list[Note]:
    if groups is None or groups.kind != "normal":
        return []
    if groups.inner is None:
        return [Method(f"The random intercept is by adaptive quadrature, with {NODES} nodes.")]
    return [
        Method(
            "The random intercepts are by nested adaptive quadrature, whose nodes were doubled "
            "until the likelihood settled."
        )
    ]


def fit_random_intercept(
    plain: Maximum[Any], likelihood_at: LikelihoodAt, groups: SharedGroups, names: list[str]
) -> WorkingFit:
    rows = GroupedRows(likelihood_at, plain.likelihood.x, groups)
    if groups.inner is not None:
        return _fit_two_levels(plain, rows, names)
    with np.errstate(all="ignore"):
        slope, information = map(rows.of_groups, plain.likelihood.in_intercept())
    start = first_variance(slope**2 - information, information, groups.weight)
    place, without = rows.x.shape[1], plain.likelihood.log_likelihood
    gain_at = partial(_gain_at, plain, rows, names)
    if not start:
        return WorkingFit.at_boundary(plain, groups, gain_at)

    first = np.insert(plain.parameters, place, min(np.sqrt(start), 1))
    maximum = _maximise(rows, first, names)
    covariance = maximum.inverse_information
    if groups.clusters is not None:
        of_score = groups.clusters.covariance(maximum.likelihood.weighted_scores())
        covariance = sandwich(covariance, of_score)
    return _working_fit(plain, maximum, covariance, [without], [gain_at])


def _fit_two_levels(plain: Maximum[Any], rows: GroupedRows, names: list[str]) -> WorkingFit:
    """Each level is first fitted alone, for a start and for the test of the other."""
    place, levels = rows.x.shape[1], rows.groups.levels
    alone = [fit_random_intercept(plain, rows.likelihood_at, one, names) for one in levels]
    sigmas = [max(np.sqrt(fit.variations[0].variance), _LEAST_FIRST_SIGMA) for fit in alone]
    maximum = _with_enough_nodes(rows, np.insert(alone[0].fixed, place, sigmas), names)

    without = [fit.log_likelihood for fit in reversed(alone)]
    profiles = [partial(_nested_gain_at, maximum, place + at, without[at], names) for at in (0, 1)]
    is_there = np.abs(maximum.parameters[place : place + 2]) > _NO_SIGMA
    if is_there.all():
        return _working_fit(plain, maximum, maximum.inverse_information, without, profiles)

    kept = int(alone[1].log_likelihood > alone[0].log_likelihood)
    variations = [Variation.none(*level) for level in zip(levels, profiles, strict=True)]
    gain = alone[kept].log_likelihood - without[kept]
    variations[kept] = replace(alone[kept].variations[0], gain=gain, gain_at=profiles[kept])
    return replace(alone[kept], variations=tuple(variations), penalty=len(plain.parameters) + 2)


def _with_enough_nodes(
    rows: GroupedRows, parameters: Array, names: list[str]
) -> Maximum[RandomIntercept]:
    for count in _NESTED_NODES:
        maximum = _maximise(replace(rows, node_count=count), parameters, names)
        parameters, finer = maximum.parameters, replace(rows, node_count=2 * count)
        change = _log_likelihood(finer, parameters) - maximum.likelihood.log_likelihood
        if abs(change) < _LIKELIHOOD_SETTLED:
            return maximum
    raise InputError(f"The variances of the two levels do not settle. {NO_FINITE_VARIANCE}")


def _log_likelihood(rows: GroupedRows, parameters: Array) -> float:
    with np.errstate(all="ignore"):
        return RandomIntercept(rows, rows.nodes(parameters), parameters).log_likelihood


def _maximise(rows: GroupedRows, parameters: Array, names: list[str]) -> Maximum[RandomIntercept]:
    """Maximise with the nodes held still, and again with them moved, until nothing changes."""
    place = rows.x.shape[1]
    of_variances = [f"the variance of {level.name}" for level in rows.groups.levels]
    names = [*names[:place], *of_variances, *names[place:]]
    for _ in range(_MOST_ROUNDS):
        with np.errstate(all="ignore"):
            likelihood_at = partial(RandomIntercept, rows, rows.nodes(parameters))
        maximum = maximise(likelihood_at, parameters, names, lambda: NO_FINITE_VARIANCE, 1e-8)
        if np.abs(maximum.parameters - parameters).max() < _SETTLED:
            return maximum
        parameters = maximum.parameters
    raise InputError(f"The variance of {rows.groups.name!r} does not settle. {NO_FINITE_VARIANCE}")


def _working_fit(
    plain: Maximum[Any],
    maximum: Maximum[RandomIntercept],
    covariance: Array,
    without: list[float],
    profiles: list[Any],
) -> WorkingFit:
    """``without`` has, for each level, the log likelihood of the model that lacks it."""
    best = maximum.likelihood
    levels = best.rows.groups.levels
    places = best.rows.x.shape[1] + np.arange(len(levels))
    sigmas = maximum.parameters[places]
    of_variances = 4 * np.outer(sigmas, sigmas) * covariance[np.ix_(places, places)]
    variations = [
        Variation(
            level,
            variance=float(sigmas[at] ** 2),
            se=float(np.sqrt(of_variances[at, at])),
            gain=best.log_likelihood - without[at],
            ratios=np.exp(sigmas[at] * u),
            gain_at=profiles[at],
            with_other_level=of_variances[0, -1],
        )
        for at, (level, u) in enumerate(zip(levels, best.mean_intercepts(), strict=True))
    ]
    order = [*np.delete(np.arange(len(covariance)), places), *places]
    return WorkingFit.with_groups(
        plain,
        maximum.parameters[order],
        covariance[np.ix_(order, order)],
        best.log_likelihood,
        *variations,
    )


def _profile(
    rows: GroupedRows, place: int, sigma: float, others: Array, names: list[str]
) -> Maximum[WithOneHeld]:
    """The maximum with the σ in this place held, and the nodes set by a guess at the others."""
    with np.errstate(all="ignore"):
        nodes = rows.nodes(np.insert(others, place, sigma))
    held = partial(WithOneHeld, partial(RandomIntercept, rows, nodes), place, sigma)
    return maximise(held, others, names, lambda: NO_FINITE_VARIANCE, _LAST_STEP_OF_A_PROFILE)


def _gain_at(plain: Maximum[Any], rows: GroupedRows, names: list[str], variance: float) -> float:
    """The profile log likelihood of a variance, less the plain fit's."""
    place, sigma = rows.x.shape[1], np.sqrt(variance)
    first = _profile(rows, place, sigma, plain.parameters, names)
    best = _profile(rows, place, sigma, first.parameters, names)  # with better nodes
    return best.likelihood.log_likelihood - plain.likelihood.log_likelihood


def _nested_gain_at(
    maximum: Maximum[RandomIntercept], place: int, without: float, names: list[str], variance: float
) -> float:
    """A profile needs many fits and few digits, so it has half of the nodes at each level.

    Each fit starts where the covariance at the maximum says that the others would move.
    """
    rows, sigma = maximum.likelihood.rows, np.sqrt(variance)
    rows = replace(rows, node_count=max(rows.node_count // 2, _NESTED_NODES[0]))
    best, covariance = maximum.parameters, maximum.inverse_information[place]
    shift = np.clip(np.copysign(sigma, best[place]) - best[place], -1, 1)
    others = np.delete(best + shift * covariance / covariance[place], place)
    other_sigma = rows.x.shape[1]
    others[other_sigma] = max(abs(others[other_sigma]), _LEAST_FIRST_SIGMA)
    names = [*names[:other_sigma], "the other variance", *names[other_sigma:]]
    return _profile(rows, place, sigma, others, names).likelihood.log_likelihood - without
