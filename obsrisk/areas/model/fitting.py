"""From direct estimates to a posterior: which cells count, and by which of the two routes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.areas.model import few_events
from obsrisk.areas.model.covariates import refuse_unless_estimable
from obsrisk.areas.model.direct import Direct
from obsrisk.areas.model.grid import AreaPeriods, are_even
from obsrisk.areas.model.integration import Posterior, integrate
from obsrisk.areas.model.inverse_variance import Pooled, pool_cells, weighted_means
from obsrisk.areas.model.mixture import Mixture
from obsrisk.areas.model.scales import LOG, Measure
from obsrisk.areas.model.terms import AreaModel, Term, make_model
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import exact_if_none_or_all
from obsrisk.errors import InputError, listed
from obsrisk.notes import Footnote, Harm, Method, Note, caution

_FEWEST_EFFECTIVE_POINTS = 25

OF_RECORDING = Footnote(
    "Credible intervals allow for chance and the model, but not for faults of recording. Births "
    "are mapped where they took place, so an area with a referral hospital has others' deaths."
)
SURVEY_BIAS = Footnote(
    "Credible intervals allow for sampling error and the model, but not for a survey's bias, HIV "
    "or recall. Real surveys disagree, so another survey's estimate falls outside them more often "
    "than it should.",
    advice="See the manual's page on validation.",
)


@dataclass(frozen=True, eq=False)
class AreaFit:
    """A fitted model. ``p`` and ``se`` are each cell's direct estimate and standard error."""

    grid: AreaPeriods
    measure: Measure
    posterior: Posterior
    pooled: Pooled
    p: Array
    se: Array
    has_data: Array
    effective_n: Array | None = None  # if it was refitted for few events
    with_projection: Mixture | None = None  # of every cell, if the grid goes on past the model's

    @property
    def cells(self) -> Mixture:
        return self.with_projection or self.posterior.cells

    @property
    def latest(self) -> int:
        """The place of the last period with data."""
        return int(np.flatnonzero(self.has_data.reshape(self.grid.shape).any(axis=0))[-1])

    def table(self, cells: Mixture, target: float | None, confidence: float) -> pd.DataFrame:
        """A row for each cell. ``cells`` is the posterior, which benchmarking may have shifted."""
        per = self.measure.per
        direct_lower, direct_upper = self._direct_ci(confidence)
        return self.grid.keys().assign(
            direct=per * self.p,
            direct_lower=per * direct_lower,
            direct_upper=per * direct_upper,
            **rates_of(cells, self.measure, target, confidence),
            has_data=self.has_data,
        )

    def _direct_ci(self, confidence: float) -> tuple[Array, Array]:
        link = self.measure.link
        if self.measure.is_counted and self.effective_n is not None:
            n = np.where(self.has_data, self.effective_n, np.nan)
            exact = link.exact_ci((self.p * n).round(6), n.round(6), confidence)
            lower, upper = np.where(self.has_data, exact, np.nan)
            return lower, upper
        ci = link.ci(self.p, np.where(self.se > 0, self.se, np.nan), confidence)
        if self.effective_n is None:
            return ci
        if_none = link.upper_if_none(np.where(self.has_data, self.effective_n, np.nan), confidence)
        return exact_if_none_or_all(ci, self.p == 0, self.p == 1, if_none)


def rates_of(
    cells: Mixture, measure: Measure, target: float | None, confidence: float
) -> dict[str, Array]:
    """The columns ``estimate``, ``se``, ``lower``, ``upper`` and any ``above_target``."""
    per, link = measure.per, measure.link
    median, lower, upper = map(link.to_rate, cells.median_and_interval(confidence))
    se = per * cells.deviation * link.trial_variance(median)
    columns = {"estimate": per * median, "se": se, "lower": per * lower, "upper": per * upper}
    if target is not None:
        columns["above_target"] = cells.chance_above(measure.on_scale(target))
    return columns


def fit_cells(
    direct: Direct,
    grid: AreaPeriods,
    terms: Sequence[Term],
    adjacency: Array | None,
    notes: list[Note],
) -> AreaFit:
    _refuse_without_events(direct.p)
    pooled = pool_cells(direct, grid.cell_of_row, grid.size)
    model = make_model(terms, adjacency, None if are_even(grid.middles) else grid.middles)
    is_a_ratio = direct.measure.link is LOG  # whose deaths are always few
    always_refits = is_a_ratio or direct.measure.is_counted  # a count's variance is the model's
    if direct.n is not None and (always_refits or few_events.has_few_events(direct.p, direct.n)):
        fit = _with_few_events(direct, direct.n, grid, model, pooled, notes)
    else:
        fit = _as_normal(direct, grid, model, pooled, notes)
    if fit.posterior.effective_points < _FEWEST_EFFECTIVE_POINTS:
        notes.append(
            caution(
                "The posterior of the model's variances has an awkward shape, so its credible "
                "intervals are only rough.",
                advice="Check the table for a wrong estimate or standard error.",
                harm=Harm.INTERVAL,
            )
        )
    return fit


def _refuse_without_events(p: Array) -> None:
    if np.isnan(p).all():
        raise InputError("No row has an estimate, so there is nothing to smooth.")
    if not (p > 0).any() or not (p < 1).any():
        lacking = "non-events" if (p > 0).any() else "events"
        raise InputError(f"The data have no {lacking}. Use larger areas or longer periods.")


def _refuse_unless_estimable(model: AreaModel, has_data: Array) -> None:
    flat = {t.name: t.values.ravel()[has_data] for t in model.terms if not t.prior_precision}
    if "slope" in flat and len(flat["slope"]) and not np.ptp(flat["slope"]):
        raise InputError("Only one period has data, which shows no trend. Give only its rows.")
    refuse_unless_estimable(flat, int(has_data.sum()), "cells")


def _as_normal(
    direct: Direct, grid: AreaPeriods, model: AreaModel, pooled: Pooled, notes: list[Note]
) -> AreaFit:
    """Each estimate is taken as normal on the scale of the link, with its own variance."""
    has_data, link = pooled.weight > 0, direct.measure.link
    _refuse_unless_estimable(model, has_data)
    is_given = ~np.isnan(direct.p)
    if (is_omitted := is_given & ~pooled.is_used).any():
        notes.append(_omitted(grid.cell_names(grid.cell_of_row[is_omitted]), direct.n is None))
    elif direct.n is None and _look_like_few_events(direct):
        notes.append(_MAY_BE_FEW)
    posterior = integrate(model, pooled.y.reshape(grid.shape), pooled.weight.reshape(grid.shape))

    as_given = weighted_means(direct.p, is_given.astype(float), grid.cell_of_row, grid.size)
    p, se = pooled.rate_and_se(link, otherwise=as_given)
    return AreaFit(grid, direct.measure, posterior, pooled, p, se, has_data)


def _with_few_events(
    direct: Direct, n: Array, grid: AreaPeriods, model: AreaModel, pooled: Pooled, notes: list[Note]
) -> AreaFit:
    """A cell's surveys count by their effective sizes, so that one with no events counts too."""
    effects = np.ones(1) if direct.measure.is_counted else few_events.design_effects(direct, n)
    if not (effects > 0).all():
        raise InputError(
            "No estimate between 0 and 1 has a standard error above 0. Check the column 'se'."
        )
    cell, size = grid.cell_of_row, grid.size
    of_row = np.where(np.isnan(direct.p), 0, n / effects[direct.survey])
    effective_n = np.bincount(cell, of_row, size)
    has_data = effective_n > 0
    _refuse_unless_estimable(model, has_data)
    p = weighted_means(direct.p, of_row, cell, size)
    variance_of_total = np.bincount(cell, np.where(of_row > 0, of_row * direct.se, 0) ** 2, size)
    se = ratio(np.sqrt(variance_of_total), effective_n)

    by_cell = p.reshape(grid.shape), effective_n.reshape(grid.shape)
    posterior, has_settled = few_events.refit(model, *by_cell, direct.measure.link)
    notes.append(_OF_COUNTS if direct.measure.is_counted else _refitted(effects))
    if not has_settled:
        notes.append(
            caution(
                f"The refit for few events had not settled after {few_events.MOST_PASSES} passes, "
                "so these estimates cannot be relied on.",
                advice="Use larger areas, longer periods or fewer covariates.",
            )
        )
    return AreaFit(grid, direct.measure, posterior, pooled, p, se, has_data, effective_n)


def _look_like_few_events(direct: Direct) -> bool:
    """Whether the typical cell has few events. With d events, a logit's variance is about 1 / d."""
    variance = direct.measure.link.variance(direct.p, direct.se)
    return bool(np.nanmedian(variance) > 1 / few_events.FEW)


# Notes

_OF_COUNTS = Method(
    "Each cell's variance was that of its count at the model's own rate, and the model was "
    "refitted until it settled. Direct confidence intervals are exact."
)
_MAY_BE_FEW = Footnote(
    "The standard errors suggest few events in a typical cell. Without sample sizes, smoothed "
    "rates then run high.",
    advice="Name their column with n=.",
)


def _omitted(cells: list[str], lacks_sizes: bool) -> Note:
    said = (
        f"{len(cells):,} estimate{'s were' if cells[1:] else ' was'} left out for being 0 or 1, "
        f"or for having no standard error: {listed(cells)}."
    )
    if not lacks_sizes:
        return caution(said, advice="Give each a standard error, if it has one.")
    return caution(
        f"{said} Leaving out zeros makes the smoothed rates too high.",
        advice="Name the column of sample sizes with n= (--n), and they will count.",
    )


def _refitted(effects: Array) -> Note:
    least, most = f"{effects.min():.2f}", f"{effects.max():.2f}"
    return Method(
        "Since events are few, each cell's variance was taken from the model's own rate and the "
        f"cell's size, with a design effect of {least if least == most else f'{least} to {most}'}, "
        "and the model was refitted until it settled. Estimates of 0 count."
    )
