"""The risk sets of Fine and Gray's model, on which Cox's arithmetic runs unchanged.

G is the Kaplan-Meier curve whose event is censoring. At a time of death t, a row has the weight 1
while it is at risk, and G(t−) / G(T−) after a competing outcome at T. So those who went home stay
in the risk set, for as long as they would have been observed. No row is split.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from obsrisk.core.arrays import Array, ratio, sum_from_end
from obsrisk.core.inference.variance import summing_matrix
from obsrisk.core.records.records import HALF, Records
from obsrisk.core.records.risk_sets import RiskSets
from obsrisk.models.cox.baseline import CoxFit, CoxRiskPredictor
from obsrisk.models.cox.partial_likelihood import PartialLikelihood
from obsrisk.models.cox.rows import CoxRows
from obsrisk.survival.curves.product_limit import KaplanMeierCurve, RiskTable


def has_competing_outcome(records: Records) -> Array:
    assert records.competing is not None
    return records.competing.rows


def censoring_curve(records: Records) -> KaplanMeierCurve:
    """G. All who leave at a time are at risk of being censored then."""
    is_censored = ~records.event & ~has_competing_outcome(records)
    return KaplanMeierCurve.of_records(replace(records, event=is_censored))


def _scaled(factor: Array, values: Array) -> Array:
    """Each row of the values, which may have columns, times its factor."""
    return (values.T * factor).T


@dataclass(frozen=True, eq=False)
class SubdistributionRiskSets(RiskSets):
    censoring: RiskTable  # the counts behind G
    uncensored: Array  # G(t−) at each step
    stays_on: Array  # 1 / G(T−) for a row with a competing outcome, and 0 for any other

    @classmethod
    def of(cls, usual: RiskSets, records: Records) -> Self:
        curve = censoring_curve(records)
        risk, just_before = curve.risk, np.append(1, curve.survival)
        at_deaths = just_before[np.searchsorted(risk.times, usual.times)]
        stays_on = ratio(has_competing_outcome(records), just_before[risk.risk_sets.last_step], 0)
        return cls(usual.times, usual.start, usual.stop, risk, at_deaths, stays_on)

    @cached_property
    def _by_first_step_after(self) -> Any:
        return summing_matrix(self.stop, len(self.times) + 1)

    def sum_at_risk(self, values: Array) -> Array:
        """The usual sum, plus G(t−) times a running sum over the earlier competing outcomes."""
        gone = np.cumsum(self._by_first_step_after @ _scaled(self.stays_on, values), axis=0)
        return super().sum_at_risk(values) + _scaled(self.uncensored, gone[:-1])

    def sum_while_at_risk(self, values: Array) -> Array:
        """The usual sum, plus the later steps' weighted values after a competing outcome."""
        later = self.from_each_step(values)[self.stop]
        return super().sum_while_at_risk(values) + _scaled(self.stays_on, later)

    def from_each_step(self, values: Array) -> Array:
        """Σ G(t−) × the steps' values, from each step to the last, and then 0."""
        nothing_left = np.zeros((1, *values.shape[1:]))
        return np.concatenate([sum_from_end(_scaled(self.uncensored, values)), nothing_left])


class SubdistributionRows(CoxRows):
    @classmethod
    def of(cls, records: Records, strata: Array | None, band_starts: Array, *, efron: bool) -> Self:
        rows = super().of(records, strata, band_starts, efron=efron)
        rows.ties.risk_sets = SubdistributionRiskSets.of(rows.ties.risk_sets, records)
        return rows

    def in_observed_time(self) -> Self:
        """Each censored row in two parts, of which one leaves before its last completed unit."""
        records = self.records
        if records.observed_fractions is None:
            return self
        censored = np.flatnonzero(~records.event & ~has_competing_outcome(records))
        observed = records.observed_fractions.of_exits(records.time[censored])
        origin = np.append(np.arange(len(records)), censored)
        share = np.append(np.ones(len(records)), 1 - observed)
        share[censored] = observed
        in_parts = replace(
            records.take(origin),
            time=np.append(records.time, records.time[censored] - HALF),
            frequency=records.people[origin] * share,
        )
        rows = self.of(in_parts, None, self.band_starts, efron=self.efron)
        return replace(rows, records=records, row=origin)


def censoring_residuals(fit: PartialLikelihood) -> Array:
    """Each row's weighted part in the score that comes from estimating G, as in R's ``crr``.

    At a time u, n are at risk and c are censored. A row's part is q(T) / n(T) if it is censored,
    less Σ q(u) c / n² up to its time T. Here q(u) = Σ (x − x̄) × weight × r × hazard, over the
    competing outcomes before u and the times of death from u on.
    """
    ties, sets = fit.ties, fit.ties.risk_sets
    assert isinstance(sets, SubdistributionRiskSets)
    risk = sets.censoring
    place = risk.risk_sets.last_step  # of each row's time
    by_time = summing_matrix(place, len(risk.times))

    def before_each_time(values: Array) -> Array:
        at_each_time = by_time @ values
        return np.cumsum(at_each_time, axis=0) - at_each_time

    staying_risk = (sets.stays_on * fit.weighted_risk)[:, None]
    next_step = np.searchsorted(sets.times, risk.times, side="left")
    later_hazard = sets.from_each_step(fit.hazard[:, None])[next_step]
    later_means = sets.from_each_step(fit.hazard_by_mean())[next_step]
    q = before_each_time(staying_risk * fit.x) * later_hazard
    q -= before_each_time(staying_risk) * later_means

    q_per_person = q / risk.at_risk[:, None]
    expected = np.cumsum(_scaled(risk.deaths / risk.at_risk, q_per_person), axis=0)
    return _scaled(ties.weight, _scaled(risk.records.event, q_per_person[place]) - expected[place])


def row_influence(fit: PartialLikelihood) -> Array:
    """Each row's influence on the coefficients. Under a design, G is taken as fixed."""
    residuals = fit.score_residuals()
    if not fit.ties.records.has_design:
        residuals += censoring_residuals(fit)
    return np.linalg.solve(fit.information(), residuals.T).T


class SubdistributionFit(CoxFit):
    @cached_property
    def influence(self) -> Array:
        return row_influence(self.likelihood)

    def predictor_at(self, time: float) -> CoxRiskPredictor:
        return _IncidencePredictor(self, time)


class _IncidencePredictor(CoxRiskPredictor):
    def covariance(self) -> Array:
        """Always the sandwich, since these risk sets make no true likelihood."""
        return self.rows.records.sampling_units.covariance(self.influence())
