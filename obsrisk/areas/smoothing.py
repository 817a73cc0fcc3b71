"""Smoothing direct estimates over areas, periods or both."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.areas.display.smoothed import Placed
from obsrisk.areas.geography.atlas import adjacency_of, read_pairs
from obsrisk.areas.geography.read_boundaries import Boundaries
from obsrisk.areas.model import few_events
from obsrisk.areas.model.covariates import covariate_columns
from obsrisk.areas.model.direct import Direct, DirectTable
from obsrisk.areas.model.fitting import OF_RECORDING, SURVEY_BIAS, AreaFit, fit_cells
from obsrisk.areas.model.grid import AreaPeriods, grid_of
from obsrisk.areas.model.inverse_variance import disagreement_notes
from obsrisk.areas.model.terms import AreaModel, Term, line_terms
from obsrisk.areas.projection import Damping, Projection, damped_areas, damping_for
from obsrisk.areas.smoothed import SmoothedAreas, Smoothing, present
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find_optional
from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.options import Names
from obsrisk.core.result import Result
from obsrisk.core.trends.damped import EARLIEST_YEAR, LATEST_YEAR
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Footnote, Method, Note, carried
from obsrisk.wording import Wording, in_a_sentence, series_of

_FEW_AREAS = 15


def smooth(
    table: pd.DataFrame | Result,
    *,
    area: str | None = "region",
    period: str | None = None,
    per: float | None = None,
    neighbours: Boundaries | pd.DataFrame | Sequence[Any] | None = None,
    covariates: Names = None,
    n: str | None = None,
    events: str | None = None,
    denominator: str | None = None,
    target: float | None = None,
    indicator: str | None = None,
    until: float | None = None,
    projection: Projection | None = None,
    interval_confidence: float = 0.95,
    confidence: float = 0.95,
) -> SmoothedAreas:
    """Steadier estimates of a rate or a share, which borrow from other areas and periods.

    Parameters
    ----------
    table : DataFrame or Result
        Direct estimates, in the columns ``estimate`` and ``se``, or ``lower`` and ``upper`` in
        place of ``se``. A row without them is predicted. If there is a column ``survey``, each
        cell's surveys are pooled. Or else counts, such as the result of ``maternity.rates``.
    area : str or None
        The column of areas, or None for one series over time.
    period : str, optional
        The column of periods, as equally spaced numbers such as their first years. The results
        of ``dhs.period_mortality`` bring their own.
    per : float, optional
        The estimates' unit: 1 for proportions, 100 for percentages. By default that of the
        indicator, if it is one of ours, and otherwise 1,000.
    neighbours : Boundaries, DataFrame or list of pairs, optional
        From ``areas.read_boundaries``, which also gives maps, or two columns of names.
    covariates : str or list of str, optional
        Columns that help to predict the rate. Text and categories are factors.
    n : str, optional
        The column of sample sizes, which allows the refit for few events. Those results
        bring this too.
    events, denominator : str, optional
        The columns of counts, in place of estimates. With no ``se``, by default those so named.
    target : float, optional
        In the estimates' unit. By default the SDG target, for a survey's U5MR, NNMR and MMR.
    indicator : str, optional
        Which to smooth, if the column ``indicator`` holds several.
    until : int, optional
        Project every area, as far as the period that holds this year.
    projection : {"damped", "linear"}, optional
        As in ``areas.trend``. With covariates, or periods that are not years, it is linear.
    interval_confidence : float
        The level of the table's own ``lower`` and ``upper``.
    confidence : float
        The confidence level.

    Returns
    -------
    SmoothedAreas
        A row for each ``area`` and ``period``, which also stand under the table's own names for
        them. It has ``direct``, ``direct_lower`` and ``direct_upper``; the posterior median
        ``estimate``, with ``se``, ``lower`` and ``upper``; ``has_data``; and, with a target, the
        chance of being ``above_target``. See also its ``parameters``, ``benchmark`` and ``plot``.

    References
    ----------
    The model is close to that of R's SUMMER, and of Li et al. (2019), PLoS ONE 14(1): e0210645.

    Examples
    --------
    >>> country = ob.simulate.country(seed=1)
    >>> direct = ob.dhs.period_mortality(country.surveys, breaks=country.breaks, by="region")
    >>> fit = ob.areas.smooth(direct, indicator="U5MR", neighbours=country.boundaries)
    >>> fit.plot_kinds
    ('map', 'latest', 'uncertainty', 'target', 'direct', 'trend')
    """
    check_confidence(confidence)
    given = DirectTable(table, per, n, interval_confidence)
    if events is not None or denominator is not None or _has_only_counts(given.data):
        direct = given.counted(indicator, events or "events", denominator or "denominator")
    else:
        direct = given.only(indicator)
    notes = given.notes
    if period is None and given.known.period_ends:
        period = find_optional(given.data, "period")
    if area is None and period is None:
        raise InputError("Name the column of areas, with area=, or of periods, with period=.")
    target = direct.measure.target(target)
    grid = whole_grid = grid_of(direct, area, period, notes, until)
    damping = damping_for(direct, projection)
    may_be_damped = not covariates and EARLIEST_YEAR <= grid.periods[0] <= LATEST_YEAR
    if projection is not None and (until is None or (damping and not may_be_damped)):
        raise InputError(
            "projection= goes with until=. A damped one needs years, and takes no covariates."
        )
    if until is None or not may_be_damped:
        damping = None
    if damping:
        grid = grid_of(direct, area, period, [])
    adjacency, placed = _graph_of(neighbours, grid, notes)
    terms = [
        *line_terms(len(grid.areas), grid.periods),
        *_covariate_terms(direct, grid, covariates, notes),
    ]

    fit = fit_cells(direct, grid, terms, adjacency, notes)
    notes += disagreement_notes(fit.pooled.q.sum(), fit.pooled.df, direct.measure.in_a_sentence)
    notes += [_model_note(fit.posterior.model, direct.measure.link.name), *_coverage_notes(fit)]
    notes.append(OF_RECORDING if direct.measure.is_counted else SURVEY_BIAS)
    if damping:
        fit = damped_areas(fit, whole_grid, damping)
    notes += _projection_notes(fit, damping)
    title = _title(direct, grid, given.wording)
    return present(Smoothing(title, fit, notes, target, confidence, placed, given.wording))


def _has_only_counts(data: pd.DataFrame) -> bool:
    has_counts = all(find_optional(data, name) for name in ("events", "denominator"))
    return has_counts and not find_optional(data, "se")


def placed_on(boundaries: object, areas: Sequence[str], notes: list[Note]) -> Placed:
    if not isinstance(boundaries, Boundaries):
        raise InputError("Read the boundaries first, with areas.read_boundaries(path).")
    notes += carried(boundaries.notes)
    atlas = behind(boundaries)
    return Placed(atlas, atlas.places_of(areas, notes))


def _graph_of(
    neighbours: Any, grid: AreaPeriods, notes: list[Note]
) -> tuple[Array | None, Placed | None]:
    if neighbours is None:
        return None, None
    if grid.area_column is None:
        raise InputError("neighbours need the column of areas. Name it with area=.")
    placed = None
    if isinstance(neighbours, Boundaries | str | PathLike):  # a path is refused there
        placed = placed_on(neighbours, grid.areas, notes)
        adjacency = placed.atlas.adjacency[np.ix_(placed.places, placed.places)]
    else:
        adjacency = adjacency_of(read_pairs(neighbours, grid.areas), len(grid.areas))
    if islands := [name for name, row in zip(grid.areas, adjacency, strict=True) if not row.any()]:
        notes.append(
            Assumption(
                f"With no neighbour, {listed(islands, 20)} borrowed only from the whole country.",
                advice="To give an island one, add the pair with links= (--neighbours).",
            )
        )
    return adjacency, placed


def _covariate_terms(
    direct: Direct, grid: AreaPeriods, covariates: Names, notes: list[Note]
) -> list[Term]:
    """Each is centred, which changes only the intercept."""
    terms = []
    for name, of_rows in covariate_columns(direct.rows, covariates, notes).items():
        of_cells = np.full(grid.size, np.nan)
        of_cells[grid.cell_of_row] = of_rows
        if len(lacking := np.flatnonzero(np.isnan(of_cells))):
            raise InputError(
                f"The covariate {name!r} is missing for {listed(grid.cell_names(lacking))}, which "
                "has no row. Add one, with the covariate and no estimate."
            )
        if len(unlike := np.unique(grid.cell_of_row[of_cells[grid.cell_of_row] != of_rows])):
            raise InputError(
                f"The covariate {name!r} differs between the surveys of "
                f"{listed(grid.cell_names(unlike))}. Give one value for each area and period."
            )
        if name in ("intercept", "slope"):
            raise InputError(f"The model has its own {name!r}. Rename that covariate.")
        values = of_cells - of_cells.mean() if np.ptp(of_cells) else of_cells
        terms.append(Term(name, values.reshape(grid.shape)))
    return terms


# Presentation


def _title(direct: Direct, grid: AreaPeriods, wording: Wording) -> str:
    by = "" if grid.area_column is None else in_a_sentence(wording.usual_label(grid.area_column))
    what = in_a_sentence(direct.measure.words) if direct.measure.indicator else "estimates"
    return f"Smoothed {what}, by {by or 'period'}"


def _model_note(model: AreaModel, scale: str) -> Note:
    parts = []
    if "sigma_area" in model.priors:
        kind = (
            "partly shared with its neighbours (BYM2)" if "phi" in model.priors else "independent"
        )
        parts.append(f"a level for each area, which is {kind}")
    if "sigma_time" in model.priors:
        parts.append("a trend that may bend (a random walk of order 2)")
    elif "sigma_interaction" in model.priors:
        parts.append("a straight trend")
    if "sigma_interaction" in model.priors:
        is_lone = model.area_count == 1
        parts.append(
            "independent departures from it" if is_lone else "each area's own random walk about it"
        )
    return Method(
        f"Direct estimates were smoothed on the {scale} scale, by a Bayesian model with "
        f"{series_of(parts)}. Its priors are those of R's SUMMER. Estimates are posterior medians, "
        "with credible intervals."
    )


def _projection_notes(fit: AreaFit, damping: Damping | None) -> list[Note]:
    if not (later := fit.grid.periods_in_words[fit.latest + 1 :]):
        return []
    if damping:
        of_method = damping.notes(fit.measure, is_regional=len(fit.grid.areas) > 1)
        return [Footnote(f"The estimates for {series_of(later)} are projections."), *of_method]
    return [
        Footnote(
            f"The estimates for {series_of(later)} are projections, and no measurement. They show "
            "where each area's trend leads if it goes on, and their credible intervals allow for "
            "it to bend."
        )
    ]


def _coverage_notes(fit: AreaFit) -> list[Note]:
    """Where the data say little of how far areas differ, the prior makes them too alike."""
    area_count, period_count = fit.grid.shape
    has_few_events = fit.effective_n is not None
    if fit.measure.is_counted and fit.effective_n is not None:  # which are always refitted
        has_few_events = few_events.has_few_events(fit.p, fit.effective_n)
    if period_count > 1 or not (has_few_events or area_count <= _FEW_AREAS):
        return []
    return [
        Footnote(
            f"One period with few {'events' if has_few_events else 'areas'} says little of how "
            "areas vary, so credible intervals run narrow.",
            advice="See the manual's page on validation.",
        )
    ]
