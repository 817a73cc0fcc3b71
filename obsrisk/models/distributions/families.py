"""The table of distributions that can be fitted, each with its own way to fit.

A fit moves *working* parameters, which may take any value. Most families are a location and scale
of log time: mu, the log of sigma, and for the generalised gamma q. Each family turns those into
the papers' parameters.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.options import as_breaks
from obsrisk.core.units import TimeUnit
from obsrisk.errors import InputError, choose, listed
from obsrisk.files import limits
from obsrisk.models.distributions import distributions
from obsrisk.models.distributions.baselines import GompertzBaseline
from obsrisk.models.distributions.likelihoods import (
    Accelerated,
    LocationScale,
    Piecewise,
    ProportionalHazards,
    time_in_pieces,
)
from obsrisk.models.distributions.maximum_likelihood import Estimate, estimate_at
from obsrisk.models.distributions.observations import Observations
from obsrisk.models.fitting.newton import Problem, maximise, solve

_LARGEST_LOG = 700  # a computer's numbers end near exp(±708)
_MANY_ROWS, _ENOUGH_DEATHS = 50_000, 200
_NEGLIGIBLE_STEP = 3e-7  # with many rows; it moves a standard error by under a millionth of itself
TOO_FEW_TIMES = "There are too few times of death for this shape. Choose a simpler distribution."
_BEYOND_THE_FAMILY = (
    "The likelihood keeps rising towards a limit of the family, which is no generalised gamma. "
    "Choose a distribution with two parameters."
)
_EVERYBODY_DIES = (
    "Everybody at risk in that piece dies, at no known time within it. Use fewer breaks."
)
DistributionName = Literal[
    "exponential",
    "weibull",
    "log-logistic",
    "log-normal",
    "generalised gamma",
    "gompertz",
    "piecewise exponential",
]
Breaks = Sequence[float] | None  # of the piecewise exponential


def exponential_parameters(mu: float) -> dict[str, float]:
    """rate = exp(−mu)."""
    return {"rate": np.exp(-mu)}


def weibull_parameters(mu: float, log_sigma: float) -> dict[str, float]:
    """shape = 1 / sigma, and rate = exp(−mu)."""
    return {"shape": np.exp(-log_sigma), "rate": np.exp(-mu)}


def log_alpha(mu: float, log_sigma: float) -> float:
    """ln alpha = −mu / sigma."""
    return float(-mu / np.exp(log_sigma))


def log_logistic_parameters(mu: float, log_sigma: float) -> dict[str, float]:
    """shape = 1 / sigma, and alpha = exp(−mu / sigma)."""
    return {"shape": np.exp(-log_sigma), "alpha": np.exp(log_alpha(mu, log_sigma))}


def log_normal_parameters(mu: float, log_sigma: float) -> dict[str, float]:
    """mu and sigma themselves."""
    return {"mu": mu, "sigma": np.exp(log_sigma)}


def generalised_gamma_parameters(mu: float, log_sigma: float, q: float) -> dict[str, float]:
    """mu, sigma and q themselves."""
    return {"mu": mu, "sigma": np.exp(log_sigma), "q": q}


@dataclass(frozen=True)
class DistributionFamily:
    name: str
    form: str  # its survival or hazard, in words for the notes

    @property
    def title(self) -> str:
        return self.name.capitalize()

    @property
    def allows_deaths_at_zero(self) -> bool:
        """Not if its density at 0 can be made infinite, since it then has no maximum."""
        return True

    def estimate(
        self, rows: Observations, unit: TimeUnit, breaks: Breaks, *, alone: bool
    ) -> Estimate:
        """The maximum likelihood fit. ``alone`` is as in ``solve``."""
        raise NotImplementedError


@dataclass(frozen=True)
class LocationScaleFamily(DistributionFamily):
    distribution: type[distributions.Distribution]
    working: tuple[str, ...]  # the names of the working parameters
    parameters: Callable[..., dict[str, float]]

    @property
    def allows_deaths_at_zero(self) -> bool:
        return "scale" not in self.working

    def build(self, working: Array, unit: TimeUnit = "month") -> distributions.Distribution:
        values = {name: float(value) for name, value in self.parameters(*working).items()}
        return self.distribution(unit=unit, **values)

    def curves(self, error_parameters: Array) -> Accelerated:
        return Accelerated(distributions.formula_of(self.build(np.append(0, error_parameters))))

    def likelihood_at(self, rows: Observations, x: Array) -> Callable[[Array], LocationScale]:
        return partial(LocationScale, self.name, self.curves, rows, x)

    def estimate(
        self, rows: Observations, unit: TimeUnit, breaks: Breaks, *, alone: bool
    ) -> Estimate:
        job, job_at = rows.library_job(self.name), LocationScale.library_job
        maximum, backend = solve(self._problem(rows), job, job_at, alone=alone)
        build = partial(self.build, unit=unit)
        if (
            self.distribution is distributions.LogLogistic
            and abs(log_alpha(*maximum.parameters)) > _LARGEST_LOG
        ):
            build = partial(_build_steep_log_logistic, unit=unit)
        return estimate_at(self.name, maximum, rows, build, backend=backend)

    def maximum(self, rows: Observations) -> Array:
        """The best working parameters with no covariates, by our solver alone."""
        problem = self._problem(rows)
        return problem.maximise(problem.start).parameters

    def _problem(self, rows: Observations) -> Problem[LocationScale]:
        return Problem(
            likelihood_at=self.likelihood_at(rows, np.ones((len(rows.weight), 1))),
            start=self._start(rows),
            to_own_units=np.eye(len(self.working)),
            names=[f"{self.title} {parameter}" for parameter in self.working],
            explain=lambda: _BEYOND_THE_FAMILY if "q" in self.working else TOO_FEW_TIMES,
            negligible_step=_NEGLIGIBLE_STEP if len(rows.weight) > _MANY_ROWS else 0,
        )

    def _start(self, rows: Observations) -> Array:
        """Where our solver starts. With very many rows, a fit to a few of them saves most steps."""
        is_large = len(rows.weight) > _MANY_ROWS and rows.possible is None
        if is_large and rows.thinned.died.sum() >= _ENOUGH_DEATHS:
            with suppress(InputError):
                return self.maximum(rows.thinned)
        if "q" in self.working:  # the best Weibull is q = 1
            return np.append(LOCATION_SCALE["weibull"].maximum(rows), 1)
        return np.append(rows.crude_location(), np.zeros(len(self.working) - 1))  # a scale of 1


class GompertzFamily(DistributionFamily):
    def estimate(
        self, rows: Observations, unit: TimeUnit, breaks: Breaks, *, alone: bool
    ) -> Estimate:
        """Fit the Gompertz, as proportional hazards with no covariates."""
        baseline = GompertzBaseline(rows.typical_time_of_death())
        likelihood_at = partial(ProportionalHazards, baseline, rows, np.ones((len(rows.weight), 1)))
        start = np.array([np.log(baseline.scale) - rows.crude_location(), 0])
        names = ["Gompertz rate", "Gompertz gamma"]
        maximum = maximise(likelihood_at, start, names, lambda: TOO_FEW_TIMES)
        return estimate_at(self.name, maximum, rows, partial(_build_gompertz, baseline, unit))


class PiecewiseFamily(DistributionFamily):
    def estimate(
        self, rows: Observations, unit: TimeUnit, breaks: Breaks, *, alone: bool
    ) -> Estimate:
        """A piece with no deaths has a rate of 0, which has no log, so only the rest are fitted."""
        edges = _piece_edges(breaks)
        rows = rows.on_breaks(edges)
        survived, dying = time_in_pieces(rows, edges)
        if (empty := rows.weight @ (survived + dying) == 0).any():
            starts = listed(edges[:-1][empty])
            raise InputError(f"Nobody is at risk in the pieces from {starts}. Use fewer breaks.")
        has_deaths = rows.weight @ dying > 0
        build = partial(_build_piecewise, edges, has_deaths, unit)
        start = np.full(has_deaths.sum(), -rows.crude_location())
        names = np.array(list(build(start).parameters))[has_deaths].tolist()
        likelihood_at = partial(Piecewise, rows, survived[:, has_deaths], dying[:, has_deaths])
        maximum = maximise(likelihood_at, start, names, lambda: _EVERYBODY_DIES)
        found = estimate_at(self.name, maximum, rows, build, rates_at_zero=int((~has_deaths).sum()))
        return replace(found, time_at_risk=rows.effective_share * rows.weight @ survived)


def _build_steep_log_logistic(working: Array, unit: TimeUnit) -> distributions.Distribution:
    shape = float(np.exp(-working[1]))
    return distributions.SteepLogLogistic(shape=shape, log_alpha=log_alpha(*working), unit=unit)


def _build_gompertz(
    baseline: GompertzBaseline, unit: TimeUnit, working: Array
) -> distributions.Distribution:
    (log_rate, gamma), _ = baseline.in_own_units(working)
    return distributions.Gompertz(rate=float(np.exp(log_rate)), gamma=float(gamma), unit=unit)


def _piece_edges(breaks: Sequence[float] | None) -> Array:
    if breaks is None:
        raise InputError(
            "The piecewise exponential needs breaks, such as breaks=[0, 1, 6, 12, 24, 60]."
        )
    edges = as_breaks(breaks)
    if len(edges) > limits.TERMS:
        raise InputError(f"breaks make more pieces than the limit of {limits.TERMS}.")
    return edges if edges[0] == 0 else np.append(0, edges)


def _build_piecewise(
    edges: Array, has_deaths: Array, unit: TimeUnit, log_rates: Array
) -> distributions.Distribution:
    rates = np.zeros(len(has_deaths))
    rates[has_deaths] = np.exp(log_rates)
    return distributions.PiecewiseExponential(
        breaks=edges.tolist(), rates=rates.tolist(), unit=unit
    )


PIECEWISE = PiecewiseFamily("piecewise exponential", form="The last rate runs on without end")
_FAMILIES = (
    LocationScaleFamily(
        name="exponential",
        form="S(t) = exp(-rate t)",
        distribution=distributions.Exponential,
        working=("location",),
        parameters=exponential_parameters,
    ),
    LocationScaleFamily(
        name="weibull",
        form="S(t) = exp(-(rate t)^shape)",
        distribution=distributions.Weibull,
        working=("location", "scale"),
        parameters=weibull_parameters,
    ),
    LocationScaleFamily(
        name="log-logistic",
        form="S(t) = 1 / (1 + alpha t^shape)",
        distribution=distributions.LogLogistic,
        working=("location", "scale"),
        parameters=log_logistic_parameters,
    ),
    LocationScaleFamily(
        name="log-normal",
        form="ln t is normal (mu, sigma)",
        distribution=distributions.LogNormal,
        working=("location", "scale"),
        parameters=log_normal_parameters,
    ),
    LocationScaleFamily(
        name="generalised gamma",
        form="Prentice's form: q = 1 is a Weibull and q = 0 a log-normal",
        distribution=distributions.GeneralisedGamma,
        working=("location", "scale", "q"),
        parameters=generalised_gamma_parameters,
    ),
    GompertzFamily(name="gompertz", form="h(t) = rate exp(gamma t)"),
    PIECEWISE,
)
FAMILIES = {family.name: family for family in _FAMILIES}
LOCATION_SCALE = {one.name: one for one in _FAMILIES if isinstance(one, LocationScaleFamily)}


def family_named(name: str) -> DistributionFamily:
    return PIECEWISE if name == "piecewise" else FAMILIES[choose("distribution", name, FAMILIES)]
