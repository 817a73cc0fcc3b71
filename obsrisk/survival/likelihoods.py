"""Parametric likelihoods, with each row's score for design-based errors.

lifelines gives no row scores, stops about 1e-5 short of the maximum, and has no working fit for
the generalised gamma or for piecewise rates of 0. Its estimate, where it has one, is the start.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.columns import Array, ratio
from obsrisk.errors import InputError, silenced
from obsrisk.survival.families import Family
from obsrisk.survival.observations import Observations

_H = 2e-4  # the step of the central differences


class LocationScale:
    """Log time is ``x @ beta`` plus an error from the family; ``theta`` is beta, then the rest."""

    def __init__(self, family: Family, seen: Observations, x: Array, theta: Array) -> None:
        self.family, self.seen, self.x, self.size = family, seen, x, len(family.working)
        self.location, self.rest = x @ theta[: x.shape[1]], theta[x.shape[1] :]
        self.rows = self._rows(np.zeros(self.size))
        self.log_likelihood = float(seen.weight @ self.rows)

    def _rows(self, shift: Array) -> Array:
        seen, location = self.seen, self.location + shift[0]
        try:
            standard = self.family.build(np.append(0, self.rest + shift[1:]))
        except InputError:  # a trial step overflowed
            return np.full(len(location), np.nan)
        speed = np.exp(-location)
        result = standard._log_survival(seen.lower * speed)
        at = np.flatnonzero(seen.died)
        if seen.grid is None:
            result[at] = standard._log_density(seen.lower[at] * speed[at]) - location[at]
        else:
            after = standard._log_survival(seen.upper[at] * speed[at])
            result[at] += np.log(-np.expm1(after - result[at]))
        if seen.entry.any():
            result -= standard._log_survival(seen.entry * speed)
        return np.where((seen.weight > 0) | np.isfinite(result), result, 0)

    @cached_property
    def _neighbours(self) -> tuple[Array, Array]:
        up, down = (np.array([self._rows(h) for h in s * np.eye(self.size)]) for s in (_H, -_H))
        return up, down

    def row_scores(self) -> Array:
        slopes = np.subtract(*self._neighbours) / (2 * _H)
        return np.column_stack([self.x * slopes[0][:, None], slopes[1:].T])

    def score(self) -> Array:
        return self.seen.weight @ self.row_scores()

    def information(self) -> Array:
        bends = np.add(*self._neighbours) - 2 * self.rows
        steps = _H * np.eye(self.size)
        x = [self.x, *[np.ones((len(self.x), 1))] * (self.size - 1)]
        blocks: list[list[Any]] = [[None] * self.size for _ in x]
        for a in range(self.size):
            for b in range(a + 1):
                bend = bends[a]
                if a != b:
                    both = self._rows(steps[a] + steps[b]) + self._rows(-steps[a] - steps[b])
                    bend = (both - 2 * self.rows - bends[a] - bends[b]) / 2
                blocks[a][b] = -(x[a].T * (self.seen.weight * bend)) @ x[b] / _H**2
                blocks[b][a] = blocks[a][b].T
        return np.block(blocks)


class Piecewise:
    """``theta`` holds log rates. ``lived`` and ``dying`` are each row's times in the pieces."""

    def __init__(self, seen: Observations, lived: Array, dying: Array, theta: Array) -> None:
        self.weight, self.lived, self.dying = (
            seen.weight,
            lived * np.exp(theta),
            dying * np.exp(theta),
        )
        risk, exact = self.dying.sum(axis=1), seen.grid is None
        chance = risk if exact else -np.expm1(-risk)
        self.slope = ratio(1, risk if exact else np.expm1(risk), 0)
        self.bend = self.slope * (self.slope + (not exact))
        rows = np.log(np.where(risk > 0, chance, 1)) - self.lived.sum(axis=1)
        self.log_likelihood = float(self.weight @ rows)

    def row_scores(self) -> Array:
        return self.slope[:, None] * self.dying - self.lived

    def score(self) -> Array:
        return self.weight @ self.row_scores()

    def information(self) -> Array:
        return (self.dying.T * (self.weight * self.bend)) @ self.dying - np.diag(self.score())


def time_in_pieces(seen: Observations, breaks: Array) -> tuple[Array, Array]:
    """Each row's time survived in each piece, and where its death lies."""
    starts, ends = breaks[:-1], np.append(breaks[1:-1], np.inf)

    def between(low: Array, high: Array) -> Array:
        return np.clip(high[:, None], starts, ends) - np.clip(low[:, None], starts, ends)

    dying = between(seen.lower, seen.exit)
    if seen.grid is None:
        dying = 1.0 * (seen.upper[:, None] >= starts) * (seen.upper[:, None] < ends)
    return between(seen.entry, seen.lower), dying


def lifelines_fit(
    family: Family, seen: Observations, covariates: pd.DataFrame | None = None
) -> tuple[Any, Array | None]:
    """lifelines' fit and its working parameters, or two Nones where it gives none."""
    if family.fitter is None:
        return None, None
    import lifelines

    used = (seen.weight > 0) & (seen.exit > seen.entry)
    rows = {"(lower)": seen.lower, "(upper)": seen.upper, "(event)": seen.lower == seen.upper}
    data = pd.DataFrame(rows | {"(weight)": seen.weight, "(entry)": seen.entry})
    given = ["(lower)", "(event)"] if seen.grid is None else ["(lower)", "(upper)", "(event)"]
    named = {"weights": "(weight)"} | ({"entry": "(entry)"} if seen.entry.any() else {})
    data = data[[*given, *named.values()]]
    model = getattr(lifelines, f"{family.fitter}{'' if covariates is None else 'AFT'}Fitter")()
    fit = model.fit if seen.grid is None else model.fit_interval_censoring
    try:
        with silenced(), np.errstate(all="ignore"):
            if covariates is None:
                data = data[used]
                fit(*(data[c] for c in given), **{k: data[c] for k, c in named.items()})
            else:
                fit(
                    data.join(covariates)[used], *given, **{f"{k}_col": c for k, c in named.items()}
                )
    except Exception:  # lifelines fails in many ways; Newton's method then names the cause
        return None, None
    values, normal = model.params_.to_numpy(dtype=float), family.fitter == "LogNormal"
    if covariates is None:
        working = np.append(values[0] if normal else np.log(values[0]), np.log(values[1:]))
    else:
        location = model.params_[model.params_.index[0][0]]
        working = np.append(location[["Intercept", *covariates.columns]], values[-1])
    if not normal and len(family.working) > 1:
        working[-1] *= -1  # lifelines has the shape, which is 1 / scale
    return (model, working) if np.isfinite(working).all() else (None, None)
