"""The arithmetic of the Kaplan-Meier curve.

At each time, n are at risk and d of them die.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, least_from, ratio
from obsrisk.core.curves import Curve
from obsrisk.core.inference.intervals import log_log_ci, upper_risk_if_none
from obsrisk.core.records.influence import StepInfluence
from obsrisk.core.records.records import Records
from obsrisk.core.records.risk_sets import RiskSets


class RiskTable:
    """Weighted counts, and counts of people, at every time at which somebody died or left."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.times = np.unique(records.time)
        self.risk_sets = RiskSets.at(records, self.times)
        self.at_risk = self.risk_sets.sum_at_risk(records.weight)
        self.deaths = self.risk_sets.sum_leaving(records.weight * records.event)
        self.people_at_risk = self.risk_sets.sum_at_risk(records.people)
        self.people_dying = self.risk_sets.sum_leaving(records.people * records.event)
        # Counts of people are exact, where sums of weights leave rounding error.
        anybody_survives = self.people_at_risk > self.people_dying
        self.survivors = np.where(anybody_survives, self.at_risk - self.deaths, 0)

    def fewest_at_risk(self, first: int, lasts: Array) -> Array:
        """From one step to each of some others, the least effective number at risk."""
        at_risk = np.where(self.people_at_risk > 0, self.at_risk, np.inf)
        return least_from(at_risk, first, lasts) * self.records.effective_people_per_weight

    def upper_risk_if_none(self, confidence: float) -> Array:
        """The exact upper confidence limit of the risk up to each step, if nobody has died."""
        return upper_risk_if_none(self.fewest_at_risk(0, np.arange(len(self.times))), confidence)


def product_limit(survivors: Array, at_risk: Array) -> Array:
    """Kaplan and Meier's survival: S = Π (n − d) / n. A time with nobody at risk has no effect."""
    return np.cumprod(ratio(survivors, at_risk, otherwise=1))


def aalen_johansen(event_free_before: Array, outcomes: Array, at_risk: Array) -> Array:
    """The cumulative incidence: F = Σ S(t−) dₖ / n."""
    rises = event_free_before * ratio(outcomes, at_risk, otherwise=0)
    return np.minimum(np.cumsum(rises), 1)


def nelson_aalen(deaths: Array, at_risk: Array) -> Array:
    """Nelson and Aalen's cumulative hazard: H = Σ d / n."""
    return np.cumsum(ratio(deaths, at_risk, otherwise=0))


def greenwood_terms(deaths: Array, at_risk: Array, survivors: Array) -> Array:
    """Each time's part in Greenwood's variance of ln S: d / (n (n − d))."""
    return ratio(deaths, at_risk * survivors, otherwise=0)


def greenwood_variance(risk: RiskTable) -> Array:
    """Greenwood's variance of ln S: Σ d / (n (n − d))."""
    return np.cumsum(greenwood_terms(risk.deaths, risk.at_risk, risk.survivors))


def log_survival_residual(risk: RiskTable) -> tuple[Array, Array]:
    """A row's influence on −ln S, as what is observed of each row and expected at each time.

    A death counts 1 / (n − d), and each time at risk takes away d / (n (n − d)).
    """
    per_death = ratio(1, risk.survivors, otherwise=0)
    observed = risk.records.event * per_death[risk.risk_sets.last_step]
    expected = greenwood_terms(risk.deaths, risk.at_risk, risk.survivors)
    return observed, expected


def log_survival_influence(risk: RiskTable) -> StepInfluence:
    """The design-based form of Greenwood's variance: each row's influence on −ln S."""
    observed, expected = log_survival_residual(risk)
    return StepInfluence.of_martingales(
        risk.records,
        risk.risk_sets,
        observed=observed[:, None],
        expected=expected[:, None],
        multipliers=np.ones((len(expected), 1)),
    )


@dataclass(frozen=True, eq=False)
class KaplanMeierCurve(Curve):
    """One group's steps. With completed times, the step for t is taken at t + 1."""

    risk: RiskTable
    survival: Array
    fitter: Any = None  # lifelines', if the steps are its own

    @classmethod
    def of_records(cls, records: Records) -> Self:
        """The curve by our own arithmetic."""
        risk = RiskTable(records)
        # Where nobody dies, survivors and at risk are one number, but for rounding error.
        survivors = np.where(risk.deaths > 0, risk.survivors, risk.at_risk)
        return cls(risk, product_limit(survivors, risk.at_risk))

    def table(self, confidence: float) -> pd.DataFrame:
        risk, records = self.risk, self.risk.records
        if records.has_design:
            log_variance = log_survival_influence(risk).variance()
        else:
            log_variance = greenwood_variance(risk)
        se = np.where(self.survival > 0, self.survival * np.sqrt(log_variance), np.nan)
        lower, upper = log_log_ci(self.survival, se, confidence)
        lower = np.where(self.survival == 1, 1 - risk.upper_risk_if_none(confidence), lower)
        is_censored = ~records.event & ~records.continues
        columns = {
            "time": risk.times,
            "at_risk": risk.people_at_risk,
            "deaths": risk.people_dying,
            "censored": risk.risk_sets.sum_leaving(records.people * is_censored),
        }
        if records.sampling_weight is not None:
            columns |= {"weighted_at_risk": risk.at_risk, "weighted_deaths": risk.deaths}
        columns |= {"survival": self.survival, "se": se, "lower": lower, "upper": upper}
        return pd.DataFrame(columns)

    def survival_at(self, times: Array) -> Array:
        survival = np.append(1, self.survival)[self._steps_taken(times)]
        return np.where((self.data_start <= times) & (times <= self.data_end), survival, np.nan)

    def log_covariance(self, times: Array) -> Array:
        """The covariance of ln S. With no design, it is the variance at the earlier time."""
        taken = self._steps_taken(times)
        if self.risk.records.has_design:
            return log_survival_influence(self.risk).covariance(taken - 1)
        variance = np.append(0, greenwood_variance(self.risk))
        return variance[np.minimum.outer(taken, taken)]

    def fewest_at_risk(self, start: float, ends: Array) -> Array:
        first = int(self._steps_taken(np.array(start)))
        return self.risk.fewest_at_risk(first, np.searchsorted(self.knots, ends))

    @property
    def has_deaths_at_knots(self) -> bool:
        return not self.risk.records.completed

    @property
    def data_start(self) -> float:
        return self.risk.records.first_entry

    @property
    def data_end(self) -> float:
        return float(self.knots[-1]) if self.survival[-1] > 0 else np.inf

    @property
    def knots(self) -> Array:
        return step_times(self.risk.times, self.risk.records.completed)

    def _steps_taken(self, times: Array) -> Array:
        return np.searchsorted(self.knots, times, side="right")


def step_times(times: Any, completed: bool) -> Any:
    """When a curve steps. A completed unit's deaths have all happened only at its end."""
    return times + 1 if completed else times
