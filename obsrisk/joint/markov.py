"""The four-state model on a grid of times, from the hazard of each curve in each step."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from obsrisk.core.columns import Array
from obsrisk.core.curves import Converted

ROLES = ("mother", "foetus", "child")
_FINE, _MOST_KNOTS = 400, 300


@dataclass(frozen=True)
class Change:
    """Factors on hazards between two times since conception."""

    factors: Mapping[str, float]
    start: float = 0.0
    end: float = np.inf


@dataclass(frozen=True, eq=False)
class Model:
    curves: Mapping[str, Converted]
    times: Array
    delivery: float
    mother_end: float
    hazard_ratio: float
    given_birth: bool

    def grid(self, *extra: float) -> Array:
        """Only the times asked for matter, unless orphans have a hazard of their own."""
        last, birth = self.times[-1], self.delivery
        points = [self.times, np.array([0, birth, self.mother_end, *extra])]
        if self.hazard_ratio != 1:
            span = min(last, self.mother_end) - birth
            points.append(birth + span * np.linspace(0, 1, _FINE + 1) ** 3)
            for knots in (self.curves["mother"].knots, birth + self.curves["child"].knots):
                if len(knots) <= _MOST_KNOTS:
                    points += [knots, knots * (1 - 1e-9), np.array([birth * (1 + 1e-9)])]
        grid = np.unique(np.concatenate(points))
        return grid[(grid >= 0) & (grid <= last)]

    def clock(self, role: str, grid: Array) -> tuple[Array, Array]:
        """The steps in which a curve acts, and its own time at the end of each."""
        if role == "child":
            return grid > self.delivery, grid[grid > self.delivery] - self.delivery
        acts = grid <= (self.mother_end if role == "mother" else self.delivery)
        return acts, grid[acts]

    def evaluate(self, grid: Array, change: Change) -> tuple[Array, dict[str, Array]]:
        """Cells (time, state), and their slopes (time, state, step) on each curve's hazard."""
        hazards, factors = {}, {}
        for role in ROLES:
            acts, own = self.clock(role, grid)
            # An outcome recorded at exactly time 0 belongs to a period that starts at 0.
            inside = ((grid > change.start) | (change.start == 0)) & (grid <= change.end)
            factors[role] = np.where(inside, change.factors.get(role, 1), 1.0)
            factors[role] *= (grid > self.delivery) | (not self.given_birth)
            hazards[role] = np.zeros(len(grid))
            if acts.any():
                total = -np.log(np.maximum(self.curves[role].survival(own), 1e-300))
                hazards[role][acts] = np.diff(total, prepend=0) * factors[role][acts]
        mother, young = hazards["mother"], hazards["foetus"] + hazards["child"]
        passed = grid <= self.times[:, None]
        alive, lives = np.exp(-passed.dot(mother)), np.exp(-passed.dot(young))
        orphans, on_mother, on_young = self._orphans(grid, mother, young, passed)
        both, alone = alive * lives, alive * (1 - lives)
        cells = np.column_stack([both, alone, orphans, np.maximum(1 - alive - orphans, 0)])

        def slopes(of_both: Array, of_alone: Array, of_orphans: Array) -> Array:
            parts = [of_both[:, None] * passed, of_alone[:, None] * passed, of_orphans]
            return np.stack([*parts, -sum(parts)], axis=1)

        by_role = [slopes(-both, -alone, on_mother), *[slopes(-both, both, on_young)] * 2]
        return cells, {role: one * factors[role] for role, one in zip(ROLES, by_role, strict=True)}

    def _orphans(
        self, grid: Array, mother: Array, young: Array, passed: Array
    ) -> tuple[Array, Array, Array]:
        """Child only: born, bereaved in some step, and alive since. With its two slopes."""
        ratio = self.hazard_ratio

        def bereaved(a: Array, b: Array) -> Array:
            """Within one step, whose two hazards keep a constant proportion."""
            rates = np.array([a + b, ratio * b])
            return a * np.exp(-rates.min(axis=0)) * special.exprel(-np.ptp(rates, axis=0))

        before = np.exp(mother + young - np.cumsum(mother + young)) * (grid > self.delivery)
        since = np.maximum(passed.dot(young)[:, None] - np.cumsum(young), 0)
        around = before * np.exp(-ratio * since) * passed
        paths = around * bereaved(mother, young)
        earlier = np.cumsum(paths, axis=1) - paths
        later = paths.sum(axis=1, keepdims=True) - earlier - paths
        h = 1e-6
        on_a = (bereaved(mother + h, young) - bereaved(mother - h, young)) / (2 * h)
        on_b = (bereaved(mother, young + h) - bereaved(mother, young - h)) / (2 * h)
        on_young = (around * on_b - later - ratio * earlier) * passed
        return paths.sum(axis=1), (around * on_a - later) * passed, on_young

    def errors(self, grid: Array, slopes: Mapping[str, Array]) -> tuple[Array | None, list[str]]:
        """Delta-method errors with the curves independent, and the curves that have none."""
        variances, exact = [], []
        for role, curve in self.curves.items():
            acts, own = self.clock(role, grid)
            if not acts.any():
                continue
            if (covariance := curve.log_covariance(own)) is None:
                exact.append(role)
                continue
            on_total = -np.diff(slopes[role][:, :, acts], axis=2, append=0)
            variances.append(((on_total @ covariance) * on_total).sum(axis=2))
        return (np.sqrt(np.maximum(sum(variances), 0)) if variances else None), exact
