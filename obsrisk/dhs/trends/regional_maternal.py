"""Regional maternal ratios: the survey's sisters set the level, and a prediction the pattern."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.areas.geography.names import GivenRegions, read_regions
from obsrisk.areas.geography.read_boundaries import Boundaries
from obsrisk.areas.model.direct import Direct
from obsrisk.areas.model.fitting import fit_cells
from obsrisk.areas.model.grid import grid_of
from obsrisk.areas.model.scales import LOG, Measure
from obsrisk.areas.model.terms import Term, line_terms
from obsrisk.areas.smoothed import SmoothedAreas, Smoothing, present
from obsrisk.areas.smoothing import placed_on
from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.result import Result
from obsrisk.core.trends.targets import WORLDS_RATIO
from obsrisk.core.user_table import as_frame
from obsrisk.dhs.care.indicators import indicators, without_se
from obsrisk.dhs.rates.few_cases import TooFewCases
from obsrisk.dhs.rates.maternal_mortality import maternal_mortality
from obsrisk.dhs.rates.siblings import OfRespondents
from obsrisk.dhs.rates.table import with_years
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.periods import Years, period_of
from obsrisk.dhs.recode.survey import Survey
from obsrisk.dhs.trends.surveys import in_common_regions
from obsrisk.errors import InputError
from obsrisk.mmr.measures import PER_100_000
from obsrisk.mmr.published import predict
from obsrisk.notes import Assumption, Method, Note, carried, caution, warned, without_warnings
from obsrisk.wording import in_a_sentence

_SLOPE, _SLOPE_DEVIATION = 1, 0.5  # the prior: regions differ as predicted, or somewhat otherwise
_PLACED_BY_RESPONDENT = (
    "Sisters are placed in the respondent's region, where they may not have lived or died, and the "
    "DHS advises against such groups. This method has been tested only by simulation. These "
    "ratios are model-based, and regions cannot be ranked by them."
)
_METHOD = Method(
    "Each region's log ratio is a + c z + b, where z is the centred log of its ratio by "
    "Gebremedhin's (2018) equation and b is its own effect. The sisters' deaths alone set the "
    "level a. The prior of c is normal, with mean 1 and deviation 0.5, so the equation only "
    "suggests the pattern. Estimates are posterior medians."
)
_WHICH_RATIO = {
    "MMR": "The ratio is the maternal one (MMR): deaths within 42 days, less injuries.",
    "PRMR": "The ratio is the pregnancy-related one (PRMR), as the file does not tell injuries "
    "apart. It counts more deaths than the maternal ratio, to which the SDG target refers.",
}

# Arithmetic


def births_of_sisters(sister_years: Array, gfr: Array) -> Array:
    """The sample size of a ratio: the years that sisters lived, times births per woman-year."""
    return sister_years * gfr


def pattern_term(predicted: Array) -> Term:
    """z: the log of each predicted ratio, less their mean."""
    z = np.log(predicted) - np.log(predicted).mean()
    return Term("log_predicted", z[:, None], _SLOPE, 1 / _SLOPE_DEVIATION**2)


# The public function


def regional_maternal_mortality(
    survey: Survey,
    *,
    hiv: float | Mapping[Any, float],
    by: str = "region",
    years: Years = (0, 6),
    regions: GivenRegions = None,
    boundaries: Boundaries | None = None,
    target: float = WORLDS_RATIO.value,
    confidence: float = 0.95,
) -> SmoothedAreas:
    """Maternal ratios by region, per 100,000 live births, from sisters and from coverage of care.

    A survey has too few maternal deaths for a region's own ratio, and the published equation is
    often far off. Here the equation's level is discarded, and its pattern is weighed against
    the deaths.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``: one DHS women's file, with sibling histories.
    hiv : float or dict
        Women's HIV prevalence in percent: one number, or one for each region.
    by : str
        The variable of the respondents' regions.
    years : (int, int)
        The first and last whole year before the survey.
    regions : dict, DataFrame or path, optional
        Maps a label, ``name``, to a common ``region``, as for ``period_mortality``.
    boundaries : Boundaries, optional
        From ``areas.read_boundaries``. They serve only for maps.
    target : float
        By default the SDG target, which is for the world as a whole.
    confidence : float
        The confidence level.

    Returns
    -------
    SmoothedAreas
        The columns of ``areas.smooth``, with the equation's ``predicted`` ratio, the sisters'
        unweighted ``deaths``, and their births, ``n``. ``indicator`` is MMR if the file has mm16,
        and otherwise PRMR.

    Examples
    --------
    >>> import warnings
    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> with warnings.catch_warnings(action="ignore"):  # it always has a caution
    ...     table = ob.dhs.regional_maternal_mortality(survey, hiv=1.5).table
    >>> table["area"].tolist()
    ['East', 'North', 'South', 'West']
    """
    check_confidence(confidence)
    if not isinstance(by, str):
        raise InputError("by names the one variable of regions, such as 'region'.")
    if hiv is None:
        raise InputError("Give HIV prevalence among women, in percent, with hiv= (--hiv).")
    recode = recode_of(survey, by)
    if len(recode.surveys) > 1:
        raise InputError("The file pools several surveys. Give one at a time.")
    recode.require_describes("women", by)
    notes: list[Note] = []
    (recode,) = in_common_regions([recode], by, read_regions(regions), notes)
    with without_warnings():
        from_sisters = maternal_mortality(Survey(recode), years=years, by=by)
        inputs = without_se(as_frame(indicators(Survey(recode), by=by, hiv=hiv)))
        from_equation = predict(inputs.set_index(inputs[by].rename(None)), by=by)
    notes = [*recode.notes, caution(_PLACED_BY_RESPONDENT), *notes]
    notes += warned(note for note in _still_true(from_sisters, from_equation) if note not in notes)

    direct = _direct_ratios(from_sisters.table, by)
    if len(direct.rows) < 2:
        raise InputError(f"{by!r} has only one value. Use dhs.maternal_mortality.")
    grid = grid_of(direct, by, None, notes)
    placed = None if boundaries is None else placed_on(boundaries, grid.areas, notes)
    predicted = from_equation.table["mmr"][direct.rows[by]].to_numpy()
    terms = [*line_terms(len(grid.areas), grid.periods), pattern_term(predicted)]
    fit = fit_cells(direct, grid, terms, None, notes)

    notes += [Assumption(_WHICH_RATIO[direct.measure.indicator]), _METHOD]
    when = with_years(period_of(years), recode)
    title = f"{direct.measure.words}, by {in_a_sentence(recode.wording.usual_label(by))}, {when}"
    more = {
        "predicted": predicted,
        "deaths": direct.rows["deaths"].to_numpy(int),
        "n": np.asarray(direct.n),
    }
    chosen = direct.measure.target(target)
    return present(Smoothing(title, fit, notes, chosen, confidence, placed, recode.wording, more))


def _still_true(*results: Result) -> list[Note]:
    """The results' notes, less that on small groups, which the model mends, and one it repeats."""
    notes = dict.fromkeys(note for result in results for note in carried(result.notes))
    return [note for note in notes if not isinstance(note, TooFewCases | OfRespondents)]


def _direct_ratios(table: pd.DataFrame, by: str) -> Direct:
    indicator = "MMR" if (table["indicator"] == "MMR").any() else "PRMR"
    rows = table[table["indicator"] == indicator]
    gfr = table.loc[table["indicator"] == "standardised GFR", "estimate"].to_numpy() / 1000
    p, se = rows[["estimate", "se"]].to_numpy().T / PER_100_000
    return Direct(
        rows=rows,
        p=np.where(np.isfinite(p), p, np.nan),
        se=np.where(np.isfinite(p), se, np.nan),
        n=births_of_sisters(rows["exposure"].to_numpy(), gfr),
        survey=np.zeros(len(rows), dtype=int),
        surveys=[""],
        measure=Measure(indicator, PER_100_000, LOG),
    )
