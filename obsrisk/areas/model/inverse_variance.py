"""Several surveys' estimates of each cell, joined by inverse variance."""

from typing import NamedTuple

import numpy as np

from obsrisk.areas.model.direct import Direct
from obsrisk.areas.model.scales import Link
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import chi_square
from obsrisk.notes import Footnote, Harm, Note, caution
from obsrisk.rounding import p_phrase

_NO_VARIANCE = 1e-10
_FAR_MORE, _BEYOND_CHANCE = 2.5, 0.01

# Arithmetic


def weighted_means(values: Array, weight: Array, cell: Array, size: int) -> Array:
    """Σ w x / Σ w in each cell. A value with no weight may be missing."""
    total = np.bincount(cell, weight * np.where(weight > 0, values, 0), size)
    return ratio(total, np.bincount(cell, weight, size))


def cochran_q(y: Array, weight: Array, pooled: Array, cell: Array) -> Array:
    """Q = Σ w (y − pooled y)² in each cell, which is near the surveys less 1 if they agree."""
    gaps = np.where(weight > 0, y - pooled[cell], 0)
    return np.bincount(cell, weight * gaps**2, len(pooled))


class Pooled(NamedTuple):
    """For each cell, on the scale of the link. ``is_used`` marks the rows that count."""

    y: Array
    weight: Array  # 1 / v
    surveys: Array
    q: Array
    is_used: Array

    @property
    def df(self) -> int:
        return int(np.maximum(self.surveys - 1, 0).sum())

    def rate_and_se(self, link: Link, otherwise: Array) -> tuple[Array, Array]:
        """Back from the link's scale. A cell with nothing to pool has ``otherwise``, and no se."""
        rate = np.where(self.surveys > 0, link.to_rate(self.y), otherwise)
        return rate, link.trial_variance(rate) * np.sqrt(ratio(1, self.weight))


def pool_cells(direct: Direct, cell: Array, size: int) -> Pooled:
    """An estimate of 0 or 1 has no logit, and one with no variance would have all the weight."""
    link = direct.measure.link
    y = link.to_scale(np.where(direct.p > 0, direct.p, np.nan))
    variance = link.variance(direct.p, direct.se)
    is_used = np.isfinite(y) & (variance > _NO_VARIANCE)
    weight = np.where(is_used, ratio(1, variance), 0)
    pooled = weighted_means(y, weight, cell, size)
    surveys = np.bincount(cell[is_used], minlength=size)
    q = cochran_q(y, weight, pooled, cell)
    return Pooled(pooled, np.bincount(cell, weight, size), surveys, q, is_used)


# Notes


def disagreement_notes(q: float, df: int, what: str) -> list[Note]:
    """From Q and its degrees of freedom, summed over the cells."""
    if not df:
        return []
    p_value = chi_square(q, df).p_value
    notes: list[Note] = [
        Footnote(
            f"The surveys' disagreement on {what}, as Cochran's Q / df, is {q / df:.1f} ({df:,} "
            f"df, {p_phrase(p_value)}). Sampling error alone gives 1, and real surveys give more."
        )
    ]
    if q / df > _FAR_MORE and p_value < _BEYOND_CHANCE:
        notes.append(
            caution(
                f"The surveys disagree on {what} far more than their standard errors allow (Q / "
                f"df is {q / df:.1f}), so confidence intervals are too narrow.",
                advice=(
                    "Compare the surveys, and leave out one that is biased, or the periods that "
                    "lie long before it."
                ),
                harm=Harm.INTERVAL,
            )
        )
    return notes
