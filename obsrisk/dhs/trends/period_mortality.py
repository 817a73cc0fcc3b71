"""Child mortality by calendar period, from one survey or several, as in R's SUMMER.

Each month that a child lived under five has a date, and so a period, and an age, and so a band.
A band's deaths over its months are its monthly hazard, and a rate joins the hazards of its bands.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from obsrisk.areas.display.direct import DirectDisplay
from obsrisk.areas.geography.names import GivenRegions, read_regions
from obsrisk.areas.model.direct import DirectEstimates, TableFacts
from obsrisk.areas.model.scales import Measure
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.groups import Labels, stack
from obsrisk.core.inference.intervals import (
    check_confidence,
    logit_ci,
    standard_errors,
    upper_risk_if_none,
)
from obsrisk.core.inference.variance import Clusters, effective_size, summing_matrix
from obsrisk.core.options import Names, as_list
from obsrisk.dhs.rates.synthetic_cohort import usable_births
from obsrisk.dhs.rates.table import exact_if_none, largest_shift, shift_notes
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.fieldwork import january_of, year_of
from obsrisk.dhs.recode.phases import WITH_EVERY_BIRTH
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.dhs.trends.periods import (
    LONGEST_RECALL,
    Periods,
    coverage_notes,
    periods_of,
    periods_reached,
)
from obsrisk.dhs.trends.surveys import (
    OneSurvey,
    check_surveys,
    each_survey,
    in_common_regions,
    with_shifts,
    with_their_surveys,
)
from obsrisk.errors import InputError, listed
from obsrisk.notes import ColumnKey, Method, Note, warned, without_warnings
from obsrisk.tables.plan import Counts
from obsrisk.wording import in_a_sentence, series_of

BANDS = np.array([0, 1, 12, 24, 36, 48, 60])  # their bounds, in months
WIDTHS = np.diff(BANDS)
BANDS_OF = {"NNMR": 1, "IMR": 2, "U5MR": 6}  # how many, from the first
_IN_WHOLE_YEARS, _INTO_THE_YEAR = (24, 36, 48), 5
_PER = 1000
_CONVENTIONS = (
    Method(
        "Rates by calendar period are from the monthly hazards of six bands of age, as in R's "
        "SUMMER, and differ slightly from those of DHS's reports. A death in whole years is put in "
        "the sixth month of its year. Standard errors are by linearisation, with clusters and "
        "strata, and confidence intervals are from the logit. A rate is blank if one of its ages "
        "was not seen in the period. Nothing corrects for HIV or recall."
    ),
    ColumnKey(
        "period is its first year. Rates are per 1,000 live births. n is the period's births and "
        "deaths those at the rate's ages, both unweighted."
    ),
)


def month_of_death(age_at_death: Array) -> Array:
    """From age two, deaths are reported in whole years. They are put in the sixth month."""
    return age_at_death + _INTO_THE_YEAR * np.isin(age_at_death, _IN_WHOLE_YEARS)


def months_and_deaths(
    born: Array, last_age: Array, died: Array, start: int, end: int
) -> tuple[Array, Array]:
    """Each child's months in each band, from the month ``start`` to before ``end``, and any death.

    ``last_age`` is the month of age in which it died or was last seen, and which counts whole.
    """
    youngest = np.maximum(BANDS[:-1], (start - born)[:, None])
    beyond = np.minimum(BANDS[1:], np.minimum(end - born, last_age + 1)[:, None])
    months = np.maximum(beyond - youngest, 0)
    deaths = died[:, None] & (months > 0) & (beyond == last_age[:, None] + 1)
    return months, deaths


def chance_of_dying(hazard: Array) -> Array:
    """q = 1 − Π (1 − h)^k, over the first bands, whose widths are k."""
    return 1 - ((1 - hazard) ** WIDTHS[: hazard.shape[1]]).prod(axis=1)


def logit_scores(deaths: Array, months: Array, hazard: Array, all_months: Array, q: Array) -> Array:
    """Each row's influence on logit q: Σ k (D − h M) / ((1 − h) × all months × q)."""
    widths = WIDTHS[: hazard.shape[1]]
    of_bands = ratio(widths * (deaths - hazard * months), (1 - hazard) * all_months, otherwise=0)
    return ratio(of_bands.sum(axis=1), q, otherwise=0)


class Chances(NamedTuple):
    """Each group's probability of dying, q, which is missing if a band of age has no months."""

    q: Array
    logit_se: Array


def chances_by_group(
    deaths: Array, months: Array, group: Array, group_count: int, clusters: Clusters
) -> Chances:
    """Each group's q, from weighted ``deaths`` and ``months`` by child and by band of age.

    Every cluster of the survey counts in a variance, even if it has none of the group's children.
    """
    to_groups = summing_matrix(group, group_count)
    all_months = to_groups @ months
    hazard = ratio(to_groups @ deaths, all_months)
    q = chance_of_dying(hazard)
    scores = logit_scores(deaths, months, hazard[group], all_months[group], q[group])
    by_group = sparse.csr_matrix(to_groups.multiply(scores).T)
    return Chances(q, np.where(np.isnan(q), np.nan, standard_errors(clusters.covariance(by_group))))


def period_mortality(
    surveys: Survey | Sequence[Survey],
    *,
    breaks: Sequence[int] | None = None,
    by: Names = None,
    regions: GivenRegions = None,
    recall: int | None = None,
    shift: int | Mapping[str, int] | None = None,
    confidence: float = 0.95,
) -> DirectEstimates:
    """Neonatal, infant and under-five mortality per 1,000, by survey and calendar period.

    Parameters
    ----------
    surveys : Survey or list of Survey
        From ``dhs.read``: DHS or MICS surveys of one country, with whole birth histories.
    breaks : list of int, optional
        The first year of each period, and the year after the last. By default, four or more
        periods of five years, from 15 years before the earliest survey to the end of the latest.
    by : str or list of str, optional
        As for ``child_mortality``. Surveys' groups are matched by their labels, and must agree.
    regions : dict, DataFrame or path, optional
        Maps a label, ``name``, to a common ``region``, or to None to leave it out. Labels with
        the same region are joined before anything is estimated.
    recall : int, optional
        Leave out a survey's periods that begin more than so many years before it. By default none
        is, if ``breaks`` are given, and otherwise it is 25.
    shift : int or dict, optional
        The months to add to the file's dates, in place of its calendar's: for all surveys, or
        by a survey's name.
    confidence : float
        The confidence level.

    Returns
    -------
    DirectEstimates
        Rows for NNMR, IMR and U5MR, with the columns ``survey``, the groups, ``period`` (its
        first year), ``indicator``, ``estimate``, ``se``, ``lower`` and ``upper``; ``n``, the
        period's births, and ``weighted_n``; and ``deaths``. It is what ``areas.pool``,
        ``areas.trend`` and ``areas.smooth`` take.

    References
    ----------
    As ``getBirths`` and ``getDirect`` in R's SUMMER.

    Examples
    --------
    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> table = ob.dhs.period_mortality(survey, breaks=[2010, 2015, 2020]).table
    >>> table.loc[table["indicator"] == "U5MR", "period"].tolist()
    [2010, 2015]
    """
    check_confidence(confidence)
    by = [name for name in dict.fromkeys(as_list(by)) if name != "survey"]
    recodes = with_shifts(_whole_histories(surveys, by), shift)
    notes: list[Note] = []
    check_surveys(each_survey(recodes), notes)
    if regions is not None and not by:
        raise InputError("regions= maps the labels of groups. Name them, as with by='region'.")
    mapping = read_regions(regions)
    for name in by:
        recodes = in_common_regions(recodes, name, mapping, notes)
    each = sorted(each_survey(recodes), key=lambda survey: survey.fieldwork.first)
    periods = periods_of(breaks, each, notes)
    if breaks is None and recall is None:
        recall = LONGEST_RECALL
    reached = {survey.name: periods_reached(survey, periods, recall, notes) for survey in each}
    if not any(reached.values()):
        years = listed(survey.name for survey in each)
        raise InputError(f"No period is in reach of the surveys ({years}). Give other breaks.")

    table, of_files = _rates_of_surveys(each, by, reached, confidence)
    notes = [*of_files, *notes, *coverage_notes(each, reached)]
    if not table["n"].any():
        raise InputError("The surveys have no births in these periods. Give other breaks.")
    return _present(table, by, dict(periods), recodes[-1], confidence, notes)


def _whole_histories(surveys: Any, by: list[str]) -> list[Recode]:
    given = surveys if isinstance(surveys, list | tuple) else [surveys]
    if not given:
        raise InputError("The list of surveys is empty.")
    recodes = [recode_of(survey, by) for survey in given]
    for recode in recodes:
        recode.require("rates by calendar period", "b3", "b7", "b5", kinds=WITH_EVERY_BIRTH)
        if np.isfinite(recode.reach.months):
            raise InputError(
                f"The birth history of {recode.surveys[0].name} is whole for only "
                f"{recode.reach.months:.0f} months, so it cannot give rates by calendar period. "
                "Give the whole history."
            )
    return recodes


# Rates


class _Children:
    """A file's children who can be followed, each with the place of its group."""

    def __init__(self, recode: Recode, by: list[str], notes: list[Note]) -> None:
        interview, self.born, alive, age = recode.variables("births", "v008", "b3", "b5", "b7")
        self.mother, self.weight = recode.variables("births", "woman", "weight")
        self.died = alive == 0
        age_at_death = np.where(self.died, age, np.nan)
        usable = usable_births(interview - self.born, alive, age_at_death, notes)
        self.shift_if_none_left_out = largest_shift(self.weight, usable, self.died, np.isnan(alive))
        self.last_age = np.where(self.died, month_of_death(age), interview - self.born)

        self.groups = recode.groups("births", by, notes)
        self.group = np.full(len(self.born), -1)
        for place, (_, rows) in enumerate(self.groups):
            self.group[rows] = place
        self.counts = usable & (self.group >= 0)


def _rates_of_surveys(
    surveys: Sequence[OneSurvey], by: list[str], reached: Mapping[str, Periods], confidence: float
) -> tuple[pd.DataFrame, list[Note]]:
    """The rates of each survey in turn, with the notes of their files."""
    by_file: dict[Recode, list[OneSurvey]] = {}
    for survey in (one for one in surveys if reached[one.name]):
        by_file.setdefault(survey.recode, []).append(survey)
    tables, of_reading, of_rates = [], {}, {}
    for recode, own in by_file.items():
        name = series_of([survey.name for survey in own])
        of_reading[name] = [*recode.notes, *recode.clusters.notes]
        with without_warnings():  # until a caution says whose it is
            of_file, of_rates[name] = _rates_of_file(own, by, reached, confidence)
        tables += of_file
    order = [survey.name for survey in surveys]
    table = stack(sorted(tables, key=lambda part: order.index(part[0]["survey"])))
    notes = with_their_surveys(of_reading)
    return table, [*notes, *warned(dict.fromkeys(with_their_surveys(of_rates)))]


def _rates_of_file(
    surveys: Sequence[OneSurvey], by: list[str], reached: Mapping[str, Periods], confidence: float
) -> tuple[list[tuple[Labels, pd.DataFrame]], list[Note]]:
    recode = surveys[0].recode
    notes: list[Note] = []
    children = _Children(recode, by, notes)
    tables = []
    for survey in surveys:
        rows = np.flatnonzero(children.counts & survey.has_birth)
        parts = [
            _rates_of_period(survey, children, rows, p, confidence) for p in reached[survey.name]
        ]
        by_group = pd.concat(parts).groupby(level=0)
        for place in np.unique(children.group[rows]):
            labels, _ = children.groups[place]
            tables.append(({"survey": survey.name, **labels}, by_group.get_group(place)))
    shifts = [children.shift_if_none_left_out] * len(tables)
    return tables, [*notes, *shift_notes(tables, shifts, "births that were left out")]


def _rates_of_period(
    survey: OneSurvey, children: _Children, rows: Array, period: tuple[int, int], confidence: float
) -> pd.DataFrame:
    """A row for each indicator and group, indexed by the group's place."""
    fieldwork = survey.fieldwork
    end_year = min(period[1], year_of(fieldwork.last) + 1)
    start, end = (january_of(year) - fieldwork.shift for year in (period[0], end_year))
    rows = rows[(start - BANDS[-1] < children.born[rows]) & (children.born[rows] < end)]
    months, deaths = months_and_deaths(
        children.born[rows], children.last_age[rows], children.died[rows], start, end
    )
    group, count, weight = children.group[rows], len(children.groups), children.weight[rows]
    clusters = survey.recode.clusters.take(children.mother[rows])

    def total(values: Array) -> Array:
        return np.bincount(group, values, count)

    is_birth = months[:, 0]  # whoever was born in the period lived its first month there
    people = effective_size(total(weight * is_birth), total(weight**2 * is_birth))
    spans_clusters = pd.Series(clusters.of_row).groupby(group).nunique().reindex(range(count)) > 1
    tables = []
    for indicator, bands in BANDS_OF.items():
        weighted = weight[:, None] * deaths[:, :bands], weight[:, None] * months[:, :bands]
        q, logit_se = chances_by_group(*weighted, group, count, clusters)
        se = np.where(spans_clusters, q * (1 - q) * logit_se, np.nan)
        ci = logit_ci(q, np.where(q < 1, se, np.nan), confidence)
        lower, upper = exact_if_none(q, ci, upper_risk_if_none(people, confidence))
        table = {
            "period": period[0],
            "indicator": indicator,
            "estimate": _PER * q,
            "se": _PER * se,
            "lower": _PER * lower,
            "upper": _PER * upper,
            "n": total(is_birth).astype(int),
            "weighted_n": total(weight * is_birth),
            "deaths": total(deaths[:, :bands].sum(axis=1)).astype(int),
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables)


# Presentation


def _present(
    table: pd.DataFrame,
    by: list[str],
    ends: Mapping[float, float],
    recode: Recode,
    confidence: float,
    notes: list[Note],
) -> DirectEstimates:
    wording = recode.wording
    names = [in_a_sentence(wording.usual_label(name)) for name in by]
    measures = [Measure(indicator, _PER) for indicator in BANDS_OF]
    display = DirectDisplay(
        table, ["survey", *by], measures, ends, confidence, Counts("n", "Births")
    )
    return DirectEstimates(
        title=f"Child mortality, by {series_of([*names, 'calendar period'])}",
        notes=[*notes, *_CONVENTIONS],
        _table=table,
        _presentation=display.presentation(wording),
        _inner=TableFacts(_PER, "n", ends),
    )
