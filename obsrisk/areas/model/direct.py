"""Direct estimates: each is from one survey's own records in one area and period."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from obsrisk.areas.model.scales import LOG, LOGIT, USUAL_PER, Measure, per_of
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import (
    find,
    find_filled,
    find_optional,
    holds_numbers,
    is_empty_column,
    numbers,
    refuse,
    without_empty,
)
from obsrisk.core.groups import grouping_columns, levels_of, place_of_level
from obsrisk.core.handle import Handle, behind
from obsrisk.core.indicators import INDICATORS
from obsrisk.core.inference.from_limits import (
    from_limits_note,
    has_limits,
    limits_in,
    se_from_limits,
)
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.options import Names, quantity
from obsrisk.core.result import Result, presentation_of
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption, Note
from obsrisk.wording import Wording

_ALWAYS_NAME_A_CELL = ("region", "area", "period", "indicator")
_NEVER_NAME_A_CELL = ("survey", "se", "lower", "upper", "n", "deaths", "births")


class TableFacts(NamedTuple):
    """What one of our own results knows of its table, and so need not be told."""

    per: float | None = None
    n: str | None = None
    period_ends: Mapping[float, float] = {}  # by its first year, the year after each period


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DirectEstimates(Result, Handle[TableFacts]):
    """Surveys' own estimates, which ``areas.pool``, ``areas.trend`` and ``areas.smooth`` take."""

    _inner: TableFacts


@dataclass(frozen=True, eq=False)
class Direct:
    """Some ``rows`` of a user's table. ``p`` and ``se`` are per birth, and missing with no data."""

    rows: pd.DataFrame
    p: Array
    se: Array
    n: Array | None
    survey: Array  # each row's place among the ``surveys``
    surveys: list[Any]
    measure: Measure
    period_ends: Mapping[float, float] = field(default_factory=dict)

    def take(self, places: Array) -> Self:
        n = None if self.n is None else self.n[places]
        p, se, survey = self.p[places], self.se[places], self.survey[places]
        return replace(self, rows=self.rows.iloc[places], p=p, se=se, n=n, survey=survey)


def rows_of_indicator(data: pd.DataFrame, indicator: str | None) -> pd.DataFrame:
    """The rows of the indicator that is named, or of the only one."""
    return _rows_with(data, _one_indicator(data, indicator))


def _rows_with(data: pd.DataFrame, indicator: str) -> pd.DataFrame:
    column = find_optional(data, "indicator")
    return data if column is None else data[data[column].astype(str) == indicator]


def _indicators_in(data: pd.DataFrame) -> list[str]:
    column = find_optional(data, "indicator")
    return [""] if column is None else data[column].astype(str).unique().tolist()


def _one_indicator(data: pd.DataFrame, named: str | None) -> str:
    indicators = _indicators_in(data)
    if named is not None:
        find(data, "indicator")
        return indicators[place_of_level("indicator", indicators, named)]
    if len(indicators) > 1:
        raise InputError(
            f"The table holds several indicators: {listed(indicators)}. Choose one with "
            "indicator= (--indicator)."
        )
    return indicators[0]


class DirectTable:
    """A user's table of direct estimates, which may be of several indicators."""

    def __init__(
        self, given: object, per: float | None, n: str | None, of_limits: float = 0.95
    ) -> None:
        """``of_limits`` is the confidence level of any intervals that stand in place of ``se``."""
        check_confidence(of_limits)
        self.data = _with_blank_rows_labelled(_without_unused_columns(as_frame(given)))
        self.of_limits = of_limits
        self.notes: list[Note] = source_notes(self.data)
        self.known = behind(given) if isinstance(given, DirectEstimates) else TableFacts()
        self.wording: Wording = source_wording(self.data)
        if isinstance(given, Result):
            self.wording = replace(presentation_of(given).wording, labels={}, digits=None)
        self.per = self.known.per if per is None else quantity("per", per, positive=True)
        if self.known.per not in (None, self.per):
            raise InputError(f"These estimates are per {self.known.per:g}. Leave per= out.")
        self.n = self.known.n if n is None else find(self.data, n)
        self.survey_column = find_optional(self.data, "survey")
        self.indicator_column = find_optional(self.data, "indicator")
        grouping_columns(self.data, list(filter(None, [self.survey_column, self.indicator_column])))

    @property
    def indicators(self) -> list[str]:
        return _indicators_in(self.data)

    def only(self, indicator: str | None) -> Direct:
        """The rows of the indicator that is named, or of the only one."""
        return self._read(_one_indicator(self.data, indicator))

    def each(self, indicator: str | None) -> list[Direct]:
        """The rows of the indicator that is named, or else of each in turn."""
        if indicator is not None:
            return [self.only(indicator)]
        return [self._read(one) for one in self.indicators]

    def groups(self, by: Names, but: list[str]) -> list[str]:
        """The columns that name a cell: those given, or else those before ``estimate``."""
        taken = [self.survey_column, self.indicator_column, *but]
        if by is not None:
            return [name for name in grouping_columns(self.data, by) if name not in taken]
        data = self.data
        before = data.columns[: data.columns.get_loc(find(data, "estimate"))]
        always = [find_optional(data, name) for name in _ALWAYS_NAME_A_CELL]
        taken += [find_optional(data, name) for name in _NEVER_NAME_A_CELL] + [self.n]
        names = [name for name in before if data[name].dtype.kind not in "fb"]
        names = [name for name in data if name in (*names, *always) and name not in taken]
        if set(names) - set(always) and self.known.per is None:
            self.notes.append(
                Assumption(advice=f"The groups are named by {listed(names)}. Name others with by=.")
            )
        return grouping_columns(data, names)

    def _read(self, indicator: str) -> Direct:
        rows = _rows_with(self.data, indicator)
        has_only_limits = has_limits(rows) and not find_optional(rows, "se", "denominator")
        if has_only_limits:
            estimate = numbers(rows, "estimate", allow_missing=True)
        else:
            estimate, se = estimates_and_se(rows)
        per = self._per_of(indicator, estimate)
        remedy = f"Estimates are taken to be per {per:g}. Give their unit with per= (--per)."
        refuse(rows[find(rows, "estimate")], estimate > per, f"is above {per:g}", remedy)
        if has_only_limits:
            se = self._se_from_limits(rows, estimate, per)
        elif np.isnan(se).all() and self.n is None:
            remedy = "Give each estimate's standard error, or else its limits."
            refuse(rows[find(rows, "se")], ~np.isnan(estimate), "is missing", remedy)

        n = None
        if self.n is not None:
            n = numbers(rows, self.n, allow_missing=True)
            remedy = "Give the births, or the people, behind each estimate."
            refuse(rows[self.n], ~np.isnan(estimate) & ~(n > 0), "is missing or 0", remedy)
        survey, surveys = np.zeros(len(rows), dtype=int), [""]
        if self.survey_column is not None:
            survey, surveys = levels_of(rows[self.survey_column], self.notes)
        measure = Measure(indicator, per)
        return Direct(
            rows, estimate / per, se / per, n, survey, surveys, measure, self.known.period_ends
        )

    def _se_from_limits(self, rows: pd.DataFrame, estimate: Array, per: float) -> Array:
        """An estimate of 0 or 1 has an exact interval, which shows no standard error."""
        lower, upper = limits_in(rows, estimate)
        is_lost = np.isnan(estimate) & ~np.isnan(lower)
        remedy = "Fill it in, or leave the row blank to have it predicted."
        refuse(rows[find(rows, "estimate")], is_lost, "is missing beside its limits", remedy)
        self.notes.append(from_limits_note(self.of_limits))
        se = se_from_limits(estimate / per, lower / per, upper / per, "logit", self.of_limits)
        return np.where((estimate == 0) | (estimate == per), 0, per * se)

    def counted(self, named: str | None, of_events: str, of_denominators: str) -> Direct:
        """One indicator's rows, from columns of counts and not of estimates."""
        indicator = _one_indicator(self.data, named)
        rows = _rows_with(self.data, indicator)
        events = numbers(rows, of_events, allow_missing=True)
        n = numbers(rows, of_denominators, allow_missing=True)
        link = LOG if indicator == "MMR" else LOGIT  # a woman may die with no live birth
        column = rows[find(rows, of_events)]
        remedy = "If a blank is 0, fill it in. To have a row predicted, leave both blank."
        refuse(column, np.isnan(events) & (n > 0), "is blank beside a denominator", remedy)
        refuse(column, events > np.nan_to_num(n), "is more than its denominator", "Correct it.")
        p = ratio(events, n)
        se = np.sqrt(ratio(link.trial_variance(p), n))
        measure = Measure(indicator, self._per_of(indicator, np.zeros(0)), link, is_counted=True)
        return Direct(rows, p, se, n, np.zeros(len(rows), dtype=int), [""], measure)

    def _per_of(self, indicator: str, estimate: Array) -> float:
        if indicator in INDICATORS and per_of(indicator) is None:
            raise InputError(f"{indicator} is not a risk or a share. Use areas.fay_herriot.")
        if self.per is not None:
            return self.per
        per = per_of(indicator) or USUAL_PER
        if per_of(indicator) is None:
            self.notes.append(
                Assumption(
                    advice=f"Estimates were taken to be per {per:,}. Change that with per= (--per)."
                )
            )
        if per > 1 and 0 < np.nanmax(estimate, initial=0) <= 1:
            raise InputError(
                f"No estimate is above 1, so they may be proportions, or else per {per:,}. Say "
                f"which with per=1 or per={per} (--per)."
            )
        return per


def _without_unused_columns(data: pd.DataFrame) -> pd.DataFrame:
    """A template's ``indicator`` may be left empty, and so may its ``se`` beside limits."""
    data = without_empty(data, "indicator")
    return without_empty(data, "se") if find_filled(data, "lower") else data


def _with_blank_rows_labelled(data: pd.DataFrame) -> pd.DataFrame:
    """A row with no estimate needs no survey, nor a label that all the other rows share."""
    if (name := find_optional(data, "estimate")) is None or not data[name].isna().any():
        return data
    data = data[data.notna().any(axis=1)].copy()
    has_none, survey = data[name].isna(), find_optional(data, "survey")
    for label in data.columns[data[has_none].isna().any()]:
        known = data[label].dropna().unique()
        is_shared = len(known) == 1 and not holds_numbers(data[label])
        if is_shared or (label == survey and len(known)):
            data[label] = data[label].mask(has_none & data[label].isna(), known[0])
    return data


def estimates_and_se(rows: pd.DataFrame, *, signed: bool = False) -> tuple[Array, Array]:
    """The columns ``estimate`` and ``se``. A row may have neither, or an estimate alone."""
    if find_optional(rows, "se") is None and find_optional(rows, "estimate") is not None:
        raise InputError(
            "The table needs a column 'se', with each estimate's standard error in its own unit. "
            "For a rate or a share, areas.smooth and areas.trend take 'lower' and 'upper' instead."
        )
    estimate = numbers(rows, "estimate", allow_missing=True, signed=signed)
    se = numbers(rows, "se", allow_missing=True)
    is_lost = np.isnan(estimate) & ~np.isnan(se)
    remedy = "Fill it in, or leave both blank to have it predicted."
    refuse(rows[find(rows, "estimate")], is_lost, "is missing beside an se", remedy)
    return estimate, se


def refuse_repeats(direct: Direct, cell: Array, columns: list[str], remedy: str) -> None:
    """A survey may have one estimate of a cell."""
    is_repeat = pd.MultiIndex.from_arrays([cell, direct.survey]).duplicated()
    if is_repeat.any():
        _refuse_empty_labels(direct.rows)
    column = direct.rows[columns[0] if columns else find(direct.rows, "estimate")]
    named = [*columns, "survey"] if len(direct.surveys) > 1 else columns
    fault = f"has a duplicate cell (the same {listed(named)})" if named else "has a duplicate cell"
    refuse(column, is_repeat, fault, remedy)


def _refuse_empty_labels(rows: pd.DataFrame) -> None:
    """Rows look like repeats if the column that should tell them apart has nothing in it."""
    estimate = find_optional(rows, "estimate")
    before = rows.columns[: rows.columns.get_loc(estimate)] if estimate else []
    usual = [find_optional(rows, name) for name in (*_ALWAYS_NAME_A_CELL, "survey")]
    for name in (*filter(None, usual), *before):
        if is_empty_column(rows[name]):
            raise InputError(
                f"Column {name!r} is empty, and some rows are of the same cell. Fill it in if it "
                "should tell them apart, and otherwise remove the repeats."
            )
