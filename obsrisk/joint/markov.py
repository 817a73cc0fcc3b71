"""The four-state model on a grid of times, from the hazard of each curve in each step.

Stepping through time lets an orphan have a hazard of its own, and lets a scenario scale the
hazards of some steps. With neither, it equals the products of ``formulas``.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, root
from obsrisk.core.inference.intervals import delta_variance, upper_risk_if_none
from obsrisk.joint.converted import ConvertedCurve
from obsrisk.joint.formulas import four_states, orphaned_within_step

ROLES = ("mother", "foetus", "child")
_FINE_STEPS = 400
_MOST_KNOTS = 300
_INSTANT = 1e-9  # the relative width of a step that holds only a jump
_DIFFERENCE = 1e-6  # the step of central differences
_LEAST_SURVIVAL = 1e-300
_LEAST_JUMP = 1e-8  # more than a smooth curve falls in an instant


@dataclass(frozen=True)
class Change:
    """Factors on hazards between two times since conception. By default, none."""

    factors: Mapping[str, float] = field(default_factory=dict)
    start: float = 0.0
    end: float = np.inf


class Evaluation(NamedTuple):
    cells: Array  # by time and state
    slopes: Mapping[str, Array]  # by role: of the cells on its hazard, by time, state and step


class Margins(NamedTuple):
    """How far each estimate could be out, in either direction, through risks with no deaths."""

    below: Array
    above: Array

    def widen(self, value: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Independent margins add in squares, as standard errors do."""
        below, above = np.hypot(value - lower, self.below), np.hypot(upper - value, self.above)
        return value - below, value + above


class _Orphans(NamedTuple):
    chance: Array  # by time
    slope_on_mother: Array  # by time and step
    slope_on_child: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class MarkovModel:
    """A step is named by its end, on a ``grid`` of times since conception."""

    curves: Mapping[str, ConvertedCurve]
    times: Array  # those to report
    delivery: float
    mother_end: float = np.inf  # no mother dies after it
    hazard_ratio: float = 1.0  # of an orphan
    given_birth: bool = False  # start afresh at delivery, with both alive

    @cached_property
    def born(self) -> float:
        """When the child's clock starts: at delivery, or an instant later if mothers die just then.

        Their deaths take that instant, so that they come after the birth and leave orphans.
        """
        mother = self.curves["mother"]
        is_covered = self.delivery <= min(self.times[-1], self.mother_end)
        if not (is_covered and mother.curve.has_deaths_at_knots):
            return self.delivery
        before, at = mother.survival(self.delivery * np.array([1 - _INSTANT, 1]))
        return self.delivery * (1 + _INSTANT) if before - at > _LEAST_JUMP else self.delivery

    @property
    def ends(self) -> Array:
        """The last step of each time that is reported."""
        return np.where(self.times == self.delivery, self.born, self.times)

    def grid(self, *extra: float) -> Array:
        """Only the times asked for matter, unless orphans have a hazard of their own."""
        last = self.ends[-1]
        points = [self.times, np.array([0, self.delivery, self.born, self.mother_end, *extra])]
        if self.hazard_ratio != 1:
            span = min(last, self.mother_end) - self.delivery
            finest_after_birth = np.linspace(0, 1, _FINE_STEPS + 1) ** 3
            points.append(self.delivery + span * finest_after_birth)
            just_born = np.array([self.born * (1 + _INSTANT)])
            for knots in (self.curves["mother"].knots, self.delivery + self.curves["child"].knots):
                if len(knots) <= _MOST_KNOTS:
                    points += [knots, knots * (1 - _INSTANT), just_born]
        grid = np.unique(np.concatenate(points))
        return grid[(grid >= 0) & (grid <= last)]

    def acts(self, role: str, grid: Array) -> Array:
        """The steps that a curve covers."""
        if role == "child":
            return grid > self.born
        if role == "foetus":
            return grid <= self.delivery
        return grid <= (self.born if self.mother_end == self.delivery else self.mother_end)

    def counts(self, grid: Array) -> Array:
        """The steps whose deaths count: given a live birth, only those after delivery."""
        return (grid > self.delivery) | (not self.given_birth)

    def own_times(self, role: str, grid: Array) -> Array:
        """A curve's own time at the end of each step that it covers. A child's runs from birth."""
        times = grid[self.acts(role, grid)]
        if role == "child":
            return times - self.delivery
        if role == "mother" and self.born > self.delivery:
            just_before = self.delivery * (1 - _INSTANT)
            return np.select(
                [times == self.delivery, times == self.born], [just_before, self.delivery], times
            )
        return times

    def evaluate(self, grid: Array, change: Change) -> Evaluation:
        factors = {role: self._factors(role, grid, change) for role in ROLES}
        hazards = {role: self._hazards(role, grid) * factors[role] for role in ROLES}
        mother_hazard = hazards["mother"]
        child_hazard = hazards["foetus"] + hazards["child"]
        has_passed = grid <= self.ends[:, None]  # by time and step

        mother = np.exp(-has_passed.dot(mother_hazard))
        child = np.exp(-has_passed.dot(child_hazard))
        orphans = self._orphans(grid, mother_hazard, child_hazard, has_passed)
        cells = four_states(mother, child, orphans.chance)

        both_alive = cells[:, [0]] * has_passed
        mother_only = cells[:, [1]] * has_passed
        on_mother = _summing_to_zero(-both_alive, -mother_only, orphans.slope_on_mother)
        on_child = _summing_to_zero(-both_alive, both_alive, orphans.slope_on_child)
        slopes = {"mother": on_mother, "foetus": on_child, "child": on_child}
        return Evaluation(cells, {role: slopes[role] * factors[role] for role in ROLES})

    def standard_errors(
        self, grid: Array, slopes: Mapping[str, Array]
    ) -> tuple[Array | None, list[str]]:
        """Delta-method standard errors for independent curves, and the curves that have none."""
        variances, exact = [], []
        for role, curve in self.curves.items():
            acts = self.acts(role, grid)
            if not acts.any():
                continue
            covariance = curve.log_covariance(self.own_times(role, grid))
            if covariance is None:
                exact.append(role)
                continue
            # A step's hazard is the cumulative hazard at its end less that at its start.
            on_cumulative_hazard = -np.diff(slopes[role][:, :, acts], axis=2, append=0)
            variances.append(delta_variance(on_cumulative_hazard, covariance))
        se = root(sum(variances)) if variances else None
        return se, exact

    def margins(self, grid: Array, slopes: Mapping[str, Array], confidence: float) -> Margins:
        """A risk's exact upper confidence limit, times each cell's steepest slope on it.

        That is taken for each curve that has had no deaths in pregnancy, or none since.
        """
        squares = np.zeros((2, *slopes["mother"].shape[:2]))
        has_passed = grid <= self.ends[:, None]
        for role, curve in self.curves.items():
            hazards = self._hazards(role, grid)
            for start, phase in ((0, grid <= self.delivery), (self.delivery, grid > self.delivery)):
                steps = phase & self.acts(role, grid) & (grid > 0)
                if not steps.any():
                    continue
                has_no_deaths = has_passed.dot(hazards * phase) == 0
                origin = self.delivery if role == "child" else 0
                ends = np.clip(self.times, start, grid[steps][-1])
                people = curve.fewest_at_risk(start - origin, ends - origin)
                risk = (upper_risk_if_none(people, confidence) * has_no_deaths)[:, None]
                on_steps = slopes[role][:, :, steps]
                squares[0] += (risk * on_steps.min(axis=2, initial=0)) ** 2
                squares[1] += (risk * on_steps.max(axis=2, initial=0)) ** 2
        return Margins(*np.sqrt(squares))

    def _hazards(self, role: str, grid: Array) -> Array:
        """The rise in each step of the curve's cumulative hazard, −ln S."""
        hazards = np.zeros(len(grid))
        acts = self.acts(role, grid)
        if acts.any():
            survival = self.curves[role].survival(self.own_times(role, grid))
            cumulative = -np.log(np.maximum(survival, _LEAST_SURVIVAL))
            hazards[acts] = np.diff(cumulative, prepend=0)
        return hazards

    def _factors(self, role: str, grid: Array, change: Change) -> Array:
        # An outcome recorded at exactly time 0 belongs to a period that starts at 0.
        has_started = (grid > change.start) | (change.start == 0)
        changed = has_started & (grid <= change.end)
        return np.where(changed, change.factors.get(role, 1), 1.0) * self.counts(grid)

    def _orphans(self, grid: Array, mother: Array, child: Array, has_passed: Array) -> _Orphans:
        """Child only: the sum, over the steps after delivery, of the chances that both were alive
        at its start, that the child was orphaned within it, and that the child has lived since."""
        r = self.hazard_ratio
        together = mother + child
        both_at_start = np.exp(together - np.cumsum(together)) * (grid > self.delivery)
        hazard_since = np.maximum(has_passed.dot(child)[:, None] - np.cumsum(child), 0)
        before_and_after = both_at_start * np.exp(-r * hazard_since) * has_passed
        by_step = before_and_after * orphaned_within_step(mother, child, r)
        chance = by_step.sum(axis=1)

        # A step's hazard acts on those orphaned within it, later than it, and earlier than it.
        earlier = np.cumsum(by_step, axis=1) - by_step
        later = chance[:, None] - earlier - by_step
        h = _DIFFERENCE

        def slope_within(to_mother: float, to_child: float) -> Array:
            above = orphaned_within_step(mother + to_mother, child + to_child, r)
            below = orphaned_within_step(mother - to_mother, child - to_child, r)
            return before_and_after * (above - below) / (2 * h)

        on_mother = slope_within(h, 0) - later
        on_child = slope_within(0, h) - later - r * earlier
        return _Orphans(chance, on_mother * has_passed, on_child * has_passed)


def _summing_to_zero(both_alive: Array, mother_only: Array, child_only: Array) -> Array:
    """The slopes of all four states, whose chances always sum to 1."""
    neither = -(both_alive + mother_only + child_only)
    return np.stack([both_alive, mother_only, child_only, neither], axis=1)
