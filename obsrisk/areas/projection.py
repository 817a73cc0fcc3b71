"""Where a rate leads: with a slope that drifts back to the world's, or in a straight line."""

from dataclasses import replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from obsrisk.areas.model import few_events
from obsrisk.areas.model.direct import Direct
from obsrisk.areas.model.fitting import AreaFit
from obsrisk.areas.model.grid import AreaPeriods
from obsrisk.areas.model.mixture import Mixture
from obsrisk.areas.model.scales import USUAL_PER, Measure
from obsrisk.core.arrays import Array
from obsrisk.core.indicators import INDICATORS
from obsrisk.core.trends import damped
from obsrisk.core.trends.damped import Pace, SourceErrors, shares_of_years, years_spanning
from obsrisk.errors import choose
from obsrisk.notes import Assumption, Footnote, Note

Projection = Literal["damped", "linear"]

# On the logit scale. With it, intervals hold 90% of later surveys' regions in 21 countries.
REGIONS_DEVIATION = 0.2
_OF_CHILDREN, _OF_MOTHERS = ("NNMR", "PNMR", "IMR", "CMR", "U5MR"), ("MMR", "PRMR")
_HIGHEST_MORTALITY = 0.4


class Damping(NamedTuple):
    of_what: str
    pace: Pace
    errors: SourceErrors
    surveys_share_a_bias: bool

    def notes(self, measure: Measure, is_regional: bool) -> list[Note]:
        said = (
            "A projection is no measurement. It takes the pace of decline to drift back to that of "
            f"{self.of_what} in other countries, about {self.pace.percent_a_year:.0f}% a year."
        )
        if is_regional:
            said += (
                " A region's credible interval is widened, since it strays further than a nation."
            )
        notes: list[Note] = [Footnote(said)]
        if measure.indicator not in INDICATORS:
            notes.append(
                Assumption(
                    f"For the projection, the estimates are taken to be of {self.of_what}.",
                    advice="For anything else, give projection='linear' (--projection linear).",
                )
            )
        return notes


CHILDREN = Damping("child mortality", damped.UNDER_FIVE_PACE, damped.BIRTH_HISTORY, False)
MOTHERS = Damping("maternal mortality", damped.MATERNAL_PACE, damped.MATERNAL_SURVEYS, True)
STRAIGHT = Footnote(
    "A projection is no measurement. It shows where the trend leads if it goes on at its latest "
    "pace, and its credible interval allows for doubt about that pace, but not for a change in it."
)


def damping_for(direct: Direct, projection: str | None) -> Damping | None:
    """None is the straight line. By default that is for all but a population's mortality."""
    measure = direct.measure
    is_maternal = measure.indicator in _OF_MOTHERS or measure.per > 10 * USUAL_PER
    damping = MOTHERS if is_maternal else CHILDREN
    if projection is not None:
        return (
            damping if choose("projection", projection, get_args(Projection)) == "damped" else None
        )
    if measure.indicator in INDICATORS:
        is_mortality = measure.indicator in _OF_CHILDREN + _OF_MOTHERS
    else:
        high, low = (direct.p > _HIGHEST_MORTALITY).sum(), (direct.p <= _HIGHEST_MORTALITY).sum()
        is_mortality = measure.per != 100 and low > high
    return damping if is_mortality and not measure.is_counted else None


def damped_trend(
    direct: Direct, fit: AreaFit, damping: Damping, start: Array, end: Array, is_regional: bool
) -> Mixture:
    """One series in the periods from ``start`` to ``end``, from each survey's own estimates."""
    y, variance, cell, survey = _observations(direct, fit)
    known = fit.grid.periods[cell].astype(float), fit.grid.ends[cell]
    years = years_spanning(*known, start.min(), end.max())
    family = np.zeros_like(survey) if damping.surveys_share_a_bias else survey
    of_families = [damping.errors] * len(direct.surveys)
    errors = damped.errors_by_family(of_families, family, fit.grid.middles[cell])
    prior, shares = damping.pace.prior(years), shares_of_years(*known, years)
    path = damped.yearly_path(prior, shares, y, errors + np.diag(variance))
    wanted = path.each_of(shares_of_years(start, end, years))
    deviations = np.hypot(wanted.se, REGIONS_DEVIATION if is_regional else 0)
    return Mixture(np.ones(1), wanted.values[None], deviations[None])


def _observations(direct: Direct, fit: AreaFit) -> tuple[Array, Array, Array, Array]:
    """Each logit, its variance, its cell and its survey. With few events, zeros count too."""
    link = direct.measure.link
    if fit.effective_n is None:
        used = direct.take(np.flatnonzero(fit.pooled.is_used))
        cell = fit.grid.cell_of_row[fit.pooled.is_used]
        return link.to_scale(used.p), link.variance(used.p, used.se), cell, used.survey
    cell = np.flatnonzero(fit.has_data)
    y, weight = few_events.working_data(fit.p, fit.effective_n, fit.cells.mean, link)
    return y[cell], 1 / weight[cell], cell, np.zeros_like(cell)


def damped_areas(fit: AreaFit, grid: AreaPeriods, damping: Damping) -> AreaFit:
    """The fit on a longer ``grid``. Each area goes on from its smoothed rate in the latest period.

    Its change since then is that of the damped model, given its own smoothed rates.
    """
    known, (area_count, period_count) = fit.latest + 1, grid.shape
    years = years_spanning(grid.periods, grid.ends, grid.periods[0])
    prior, shares = damping.pace.prior(years), shares_of_years(grid.periods, grid.ends, years)
    since_latest = shares[known:] - shares[fit.latest]
    smoothed = fit.cells.mean.reshape(fit.grid.shape)[:, :known]
    variances = fit.cells.deviation.reshape(fit.grid.shape)[:, :known] ** 2
    variances += damping.errors.independent**2

    change, doubt = np.zeros(grid.shape), np.zeros(grid.shape)
    for area in range(area_count):
        path = damped.yearly_path(prior, shares[:known], smoothed[area], np.diag(variances[area]))
        later = path.each_of(since_latest)
        change[area, known:] = later.values
        doubt[area, known:] = np.hypot(later.se, REGIONS_DEVIATION if area_count > 1 else 0)

    of_fit = np.arange(fit.grid.size).reshape(fit.grid.shape)
    source = of_fit[:, np.minimum(np.arange(period_count), fit.latest)].ravel()
    is_later = np.tile(np.arange(period_count) >= known, area_count)
    cells = Mixture(
        fit.cells.weights,
        fit.cells.means[:, source] + change.ravel(),
        np.hypot(fit.cells.deviations[:, source], doubt.ravel()),
    )
    return replace(
        fit,
        grid=grid,
        p=np.where(is_later, np.nan, fit.p[source]),
        se=np.where(is_later, np.nan, fit.se[source]),
        has_data=fit.has_data[source] & ~is_later,
        effective_n=None if fit.effective_n is None else fit.effective_n[source] * ~is_later,
        with_projection=cells,
    )
