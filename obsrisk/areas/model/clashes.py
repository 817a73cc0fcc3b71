"""Estimates of neighbouring years that cannot both be right."""

import numpy as np

from obsrisk import mention
from obsrisk.areas.model.direct import Direct
from obsrisk.areas.model.fitting import AreaFit
from obsrisk.core.arrays import Array
from obsrisk.notes import SUBJECTS, Caution, Harm, Note

_REAL_CHANGE = 0.1  # a year, on the logit scale: a deviation that only a crisis passes by far
_CLASH = 3  # of z


def jump_scores(y: Array, variance: Array, middles: Array) -> Array:
    """Each change to the next period, over √(v₁ + v₂ + (0.1 × years between)²)."""
    of_real_change = (_REAL_CHANGE * np.diff(middles)) ** 2
    return np.diff(y) / np.sqrt(variance[:-1] + variance[1:] + of_real_change)


def clash_cautions(direct: Direct, fit: AreaFit, group: dict[str, object]) -> list[Note]:
    """Not yet warned of, so that the groups' can be merged. One survey's own jump is no clash."""
    cells = np.flatnonzero(fit.pooled.weight > 0)
    scores = jump_scores(fit.pooled.y[cells], 1 / fit.pooled.weight[cells], fit.grid.middles[cells])
    labels, where = fit.grid.period_labels, f" ({mention.group(group)})" if group else ""
    clashes = []
    for step in np.flatnonzero(np.abs(scores) > _CLASH):
        earlier, later = cells[step], cells[step + 1]
        surveys = set(direct.survey[np.isin(fit.grid.cell_of_row, [earlier, later])])
        if len(surveys) > 1 or direct.surveys == [""]:
            clashes.append(f"{labels[earlier]} against {labels[later]}{where}")
    if not clashes:
        return []
    return [
        Caution(
            f"The sources clash in neighbouring years: {SUBJECTS}. They differ by far more than "
            "sampling error and a real change allow, so the trend follows their biases and its "
            "credible intervals are too narrow.",
            about=clashes,
            advice="Check them. For maternal ratios, mmr.series allows for such biases.",
            harm=Harm.MEANING,
        )
    ]
