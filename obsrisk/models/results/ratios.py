"""A model's ratios as a reader wants them: a journal's table, a forest plot, a spline's curve.

Each is a contrast of the coefficients: the difference between the terms of two people who are alike
in all else.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, weighted_quantiles
from obsrisk.core.groups import Labels
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import with_ci
from obsrisk.core.ranges import order_of_ranges
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.errors import InputError
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.results.coefficients import linked_covariates
from obsrisk.models.results.derived import derived_notes, formulas_from
from obsrisk.models.results.extrapolation import outside_notes
from obsrisk.models.results.term_tests import DEPARTURES, wald_tests
from obsrisk.models.terms.blocks import ByAge
from obsrisk.models.terms.covariates import Covariate, Factor, Spline
from obsrisk.models.terms.outcomes import ALL_AGES
from obsrisk.notes import Note
from obsrisk.plots.forest import Forest
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.rounding import interval_text, p_phrase
from obsrisk.tables.plan import REFERENCE, Column, Counts, EstimateColumn, Labelled, Plan, PValues
from obsrisk.wording import Wording, without_unit

CRUDE, COMPLETE = "crude_", "complete_"
_QUARTILES = (0.25, 0.5, 0.75)
_POINTS = 200
_AMOUNT = re.compile(r"((?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+)?|\.\d+) *(?:[^\d.,\s].*)?")
_DRAWN_BETWEEN = (0.01, 0.99)  # quantiles of a spline's covariate
_COLUMNS = ["panel", "variable", "within", "level", "is_reference", "panel_p"]


class Setting(NamedTuple):
    """Where a covariate is compared: at levels of those it interacts with, or in a band of age."""

    labels: Labels
    values: dict[str, float]
    band: tuple[float, float] = ALL_AGES


def settings_of(fit: Fit, covariate: Covariate) -> Iterator[Setting]:
    terms = fit.terms
    [own] = [block for block in terms.blocks if block.variables == [covariate.name]]
    if isinstance(own, ByAge):
        for band in own.bands:
            yield Setting({"time": interval_text(*band, fit.unit).lower()}, {}, band)
        return
    modifiers = terms.modifiers_of(covariate.name)
    for chosen in product(*(_values_of_modifier(fit, modifier) for modifier in modifiers)):
        pairs = list(zip(modifiers, chosen, strict=True))
        labels = {modifier.name: modifier.label(value) for modifier, value in pairs}
        yield Setting(labels, {modifier.name: value for modifier, value in pairs})


def _values_of_modifier(fit: Fit, modifier: Covariate) -> list[float]:
    """A modifier's levels, or the quartiles of a measurement."""
    if modifier.levels:
        return list(modifier.levels)
    quartiles = weighted_quantiles(fit.terms.values[modifier.name], fit.records.people, _QUARTILES)
    return np.unique(quartiles).tolist()


def usual_values(covariate: Covariate) -> list[float]:
    """A covariate's levels, or a spline's knots and reference. A plain measurement has none."""
    if isinstance(covariate, Spline):
        return np.union1d(covariate.knots, covariate.reference).tolist()
    if isinstance(covariate, Factor) and order_of_ranges(covariate.categories):
        return sorted(covariate.levels)  # with the reference in its own place
    return list(covariate.levels)


def contrasts(
    fit: Fit,
    covariate: Covariate,
    setting: Setting,
    values: Sequence[float] | Array,
    against: float,
) -> Array:
    """A row for each of the values, which compares it with ``against``."""
    count = len(values) + 1
    alike = {name: one.reference for name, one in fit.terms.covariates.items()} | setting.values
    people = {name: np.full(count, value) for name, value in alike.items()}
    people[covariate.name] = np.append(values, against)
    columns = fit.terms.columns(people, age=setting.band[0])
    return columns[:-1] - columns[-1]


def counts_at(fit: Fit, setting: Setting, level: dict[str, float]) -> dict[str, float]:
    """The people and events at a level, in a setting. A value of a measurement has no count."""
    is_counted = np.ones(len(fit.records), dtype=bool)
    for name, value in (setting.values | level).items():
        if not fit.terms.covariates[name].levels:
            return {}
        is_counted &= fit.terms.observed(name) == value
    return fit.outcome.totals(is_counted, setting.band)


class ContrastRequest(NamedTuple):
    """The values of a covariate to compare with one of them. With none, it is compared per unit."""

    covariate: Covariate
    values: Sequence[float]
    against: float

    @classmethod
    def usual(cls, covariate: Covariate) -> Self:
        return cls(covariate, usual_values(covariate), covariate.reference)

    def contrasts(self, fit: Fit, setting: Setting) -> Array:
        if not len(self.values):
            return contrasts(fit, self.covariate, setting, [1], against=0)
        return contrasts(fit, self.covariate, setting, self.values, self.against)


@dataclass(frozen=True, eq=False)
class Ratios:
    """A panel for each covariate in each of its settings, with a row for each level or value.

    ``rows`` has ``panel``, ``variable``, the labels that it is ``within``, ``level`` (None if it is
    a measurement), the outcome's totals, ``is_reference``, the panel's test ``panel_p``, and
    ``coef``, ``se``, ``p_value``, ``estimate``, ``lower`` and ``upper``. A measurement's ratio is
    for a ``step`` of it, which ``per`` puts in words.
    """

    fit: Fit
    requests: Sequence[ContrastRequest]
    rows: pd.DataFrame
    contrasts: Array  # one for each row
    beside: Mapping[str, Sequence[Fit]] = field(default_factory=dict)  # by their columns' prefix

    @classmethod
    def of(cls, fit: Fit, requests: Sequence[ContrastRequest] | None = None) -> Self:
        requests = requests or list(map(ContrastRequest.usual, fit.terms.covariates.values()))
        of_terms = fit.of_terms
        panels = [(one, setting) for one in requests for setting in settings_of(fit, one.covariate)]
        rows, all_contrasts = [], [np.empty((0, len(fit.terms.names)))]
        for panel, (request, setting) in enumerate(panels):
            whole = ContrastRequest.usual(request.covariate).contrasts(fit, setting)
            of_panel = {
                "panel": panel,
                "variable": request.covariate.name,
                "within": setting.labels,
            }
            of_panel["panel_p"] = of_terms.contrast(whole).joint_test().p_value
            rows += [of_panel | level for level in _levels(fit, request, setting)]
            all_contrasts.append(request.contrasts(fit, setting))
        table = pd.DataFrame(rows, columns=[*_COLUMNS, *fit.outcome.headings])
        table = table.assign(step=1.0, per="unit")
        return cls(fit, requests, table, np.vstack(all_contrasts)).estimated()

    def estimated(self) -> Self:
        """The same, with its columns of estimates made afresh from its contrasts."""
        fit = self.fit
        adjusted = _estimates(self.contrasts, fit.of_terms, fit.confidence)
        rows = self.rows.assign(**adjusted)
        for prefix, others in self.beside.items():
            rows = rows.assign(**pd.concat(map(self._estimates_in, others)).add_prefix(prefix))
        return replace(self, rows=rows)

    def _estimates_in(self, other: Fit) -> pd.DataFrame:
        """The rows of those covariates that another fit has, by that fit."""
        own = self.rows["variable"].isin(list(other.terms.covariates)).to_numpy()
        places = [self.fit.terms.names.index(name) for name in other.terms.names]
        found = _estimates(self.contrasts[np.ix_(own, places)], other.of_terms, other.confidence)
        return found.set_axis(self.rows.index[own])

    def per(self, steps: Mapping[str, Any]) -> Self:
        """The same, with some measurements per another amount: r per unit is rᵏ per k units."""
        if not isinstance(steps, Mapping):
            raise InputError("per must map measurements to amounts, as in {'weight': '100 g'}.")
        rows, scale = self.rows.copy(), np.ones(len(self.rows))
        for name, given in steps.items():
            covariate = self.fit.terms.covariate(name)
            if usual_values(covariate):
                raise InputError(
                    f"{covariate.name!r} is shown by its levels or knots, and has no ratio per "
                    "unit."
                )
            step, words = _step_of(covariate.name, given)
            own = (rows["variable"] == covariate.name).to_numpy()
            scale[own] = step / rows.loc[own, "step"]
            rows.loc[own, "step"], rows.loc[own, "per"] = step, words
        return replace(self, rows=rows, contrasts=scale[:, None] * self.contrasts).estimated()

    def with_others(self, prefix: str, others: Sequence[Fit]) -> Self:
        """The same, with the crude ratios or those of the complete rows beside its own."""
        return replace(self, beside={**self.beside, prefix: others}).estimated()

    @property
    def is_adjusted(self) -> bool:
        return len(linked_covariates(self.fit.terms)) > 1

    @property
    def words(self) -> str:
        """Such as "adjusted hazard ratio"."""
        if self.is_adjusted:
            return f"adjusted {self.fit.ratio_words}"
        return self.fit.ratio_words

    @property
    def heading(self) -> str:
        return with_ci(self.words.capitalize(), self.fit.confidence)

    @property
    def panels(self) -> list[pd.DataFrame]:
        return [rows for _, rows in self.rows.groupby("panel")]

    @property
    def charts(self) -> Charts:
        charts: Charts = {"forest": self.forest} if self.requests else {}
        splines = [one for one in self.requests if isinstance(one.covariate, Spline)]
        for number, request in enumerate(splines, start=1):
            kind = "spline" if number == 1 else f"spline-{number}"
            charts[kind] = partial(self.spline_chart, request)
        return charts

    def plan(self, table: pd.DataFrame, wording: Wording, footnotes: Sequence[str] = ()) -> Plan:
        """Each panel in bold with its test, and under it a row for each of its levels."""
        lines = [line for rows in self.panels for line in table_lines(rows, wording)]
        name, nouns = self.fit.ratio_name, self.fit.nouns
        rows = pd.DataFrame(lines, columns=[*self.rows.columns, "term", "role", "instead"])
        rows = rows.rename(columns={f"{one}estimate": one + name for one in ("", *self.beside)})
        columns: list[Column] = [Labelled("term", nouns.factor)]
        columns += [Counts(*total) for total in self.fit.outcome.headings.items()]
        if CRUDE in self.beside:
            heading = with_ci(f"Crude {self.fit.ratio_words}", self.fit.confidence)
            columns.append(_ratio_column(CRUDE, name, heading))
        columns += [_ratio_column("", name, self.heading), PValues("p_value", "p")]
        if COMPLETE in self.beside:
            heading = with_ci("Complete records only", self.fit.confidence)
            columns.append(_ratio_column(COMPLETE, name, heading))
        test = "the penalised likelihood-ratio" if self.fit.is_penalised else "Wald's"
        key = f"p is from {test} test of the whole variable."
        if self.fit.records.sampling_weight is not None:
            key = f"Counts are unweighted. {key}"
        footnotes = [
            key if lines else "The model has no covariates.",
            *self._tests_of_form(wording),
            *footnotes,
        ]
        return Plan(rows, columns, roles=rows["role"].tolist(), footnotes=footnotes)

    def _tests_of_form(self, wording: Wording) -> Iterator[str]:
        """The tests of interaction, of a straight line and of one effect at every age, in words."""
        shown = {request.covariate.name for request in self.requests}
        blocks = {block.name: block for block in self.fit.terms.blocks}
        for test in wald_tests(self.fit).itertuples():
            block = blocks[test.term]
            if test.hypothesis in DEPARTURES and shown & set(block.variables):
                what = DEPARTURES[test.hypothesis]
                yield f"{block.words(wording)}: the test of {what} gives {p_phrase(test.p_value)}."

    def forest(self) -> Forest:
        rows = self.rows
        labels = [
            f"per {row.per}" if row.level is None else {row.variable: row.level}
            for row in rows.itertuples()
        ]
        rows = rows.assign(label=labels, instead=np.where(rows["is_reference"], REFERENCE, ""))
        caption = f"{self.fit.ratio_words}s, on a log scale"
        return Forest(rows, self.heading, ratio=True, caption=caption)

    def spline_chart(self, request: ContrastRequest) -> SeriesChart:
        fit, spline = self.fit, request.covariate
        ends = np.append(np.quantile(fit.terms.values[spline.name], _DRAWN_BETWEEN), request.values)
        grid = np.union1d(np.linspace(ends.min(), ends.max(), _POINTS), request.against)
        series = []
        for setting in settings_of(fit, spline):
            of_grid = contrasts(fit, spline, setting, grid, request.against)
            curve = _estimates(of_grid, fit.of_terms, fit.confidence)
            curve = curve.fillna(1)  # the band narrows to a point at the reference
            series.append(
                Series(grid, curve["estimate"], curve["lower"], curve["upper"], setting.labels)
            )
        return SeriesChart(
            series=series,
            xlabel="",
            xvariable=spline.name,
            ylabel=f"{self.heading}, against {request.against:g}",
            level=1,
            ratio=True,
            caption=f"{fit.ratio_words}s along a spline, on a log scale",
        )


def _levels(fit: Fit, request: ContrastRequest, setting: Setting) -> Iterator[dict[str, Any]]:
    """Each row's level and counts, and whether it is the reference."""
    covariate = request.covariate
    if not len(request.values):
        yield {"level": None, "is_reference": False, **counts_at(fit, setting, {})}
    for value in request.values:
        counts = counts_at(fit, setting, {covariate.name: value})
        yield {"level": covariate.label(value), "is_reference": value == request.against, **counts}


def _estimates(contrasts: Array, of_terms: Estimates, confidence: float) -> pd.DataFrame:
    """A reference has a ratio of 1, and no standard error or confidence interval."""
    log_ratios = of_terms.each_of(contrasts)
    table = log_ratios.table(confidence).assign(coef=log_ratios.values)
    table["p_value"] = log_ratios.p_values()
    table.loc[~contrasts.any(axis=1), ["se", "lower", "upper"]] = np.nan
    with np.errstate(over="ignore"):
        table[["estimate", "lower", "upper"]] = np.exp(table[["estimate", "lower", "upper"]])
    return table


def _step_of(name: str, given: Any) -> tuple[float, str]:
    """The amount in a number or in text such as "100 g", and its words."""
    words = f"{given:,.12g}" if isinstance(given, float) else str(given).strip()
    amount = _AMOUNT.fullmatch(words)
    if not amount or not (step := float(amount[1].replace(",", ""))):
        raise InputError(
            f"{name!r} cannot be shown per {given!r}. Give an amount above 0 in the column's own "
            "unit, and perhaps that unit's name, such as 100 or '100 g'."
        )
    return step, words


def _ratio_column(prefix: str, name: str, heading: str) -> EstimateColumn:
    ci = (f"{prefix}lower", f"{prefix}upper")
    return EstimateColumn(prefix + name, heading, ci, decimals=2, instead="instead")


def table_lines(panel: pd.DataFrame, wording: Wording) -> list[dict[str, Any]]:
    """A panel's rows in a table for people, each with its ``term`` in words and its ``role``."""
    levels = panel.to_dict("records")
    variable, first = levels[0]["variable"], levels[0]
    words = wording.variable_within(variable, first["within"])
    heading = {"term": words, "role": "heading", "p_value": first["panel_p"], "instead": ""}
    if first["level"] is None:
        return [
            first | heading | {"term": f"{without_unit(words, first['per'])}, per {first['per']}"}
        ]
    lines = [heading]
    for row in levels:
        row |= {"term": wording.level(variable, row["level"]), "role": "indented"}
        lines.append(row | {"p_value": np.nan, "instead": REFERENCE if row["is_reference"] else ""})
    return lines


def within_text(labels: Labels) -> str:
    """A setting as a tidy table has it."""
    return "; ".join(f"{name}: {level}" for name, level in labels.items())


def effects_result(
    fit: Fit,
    variable: str | None,
    values: Any,
    against: Any,
    notes: Sequence[Note],
    wording: Wording,
) -> Result:
    requests = None
    if variable is not None:
        request = _request(fit.terms.covariate(variable), values, against)
        requests = [request]
        compared = {request.covariate.name: np.array(request.values)}
        formulas = formulas_from(fit.terms, request.covariate)
        of_derived = derived_notes(fit.terms, request.covariate, formulas, are_moved=False)
        notes = [*notes, *outside_notes(fit, compared), *of_derived]
    elif values is not None or against is not None:
        raise InputError("values and against belong to one covariate. Name it first.")
    ratios = Ratios.of(fit, requests)

    table = ratios.rows.rename(columns={"estimate": fit.ratio_name})
    table["within"] = table["within"].map(within_text)
    columns = ["variable", "within", "level", "coef", "se", "p_value"]
    charts = ratios.charts
    if variable is not None and "spline" in charts:
        charts = {"spline": charts["spline"]} | charts
    return Result(
        title=f"{fit.ratio_words.capitalize()}s",
        notes=notes,
        _table=table[[*columns, fit.ratio_name, "lower", "upper"]],
        _presentation=Presentation(charts, ratios.plan, wording),
    )


def _request(covariate: Covariate, values: Any, against: Any) -> ContrastRequest:
    usual = ContrastRequest.usual(covariate)
    if values is None and against is None:
        return usual
    if values is None and not usual.values:
        raise InputError(f"Say which values of {covariate.name!r} to compare with {against!r}.")
    base = usual.against if against is None else covariate.value_of(against)
    given = values if np.ndim(values) else [values]
    compared = list(usual.values) if values is None else list(map(covariate.value_of, given))
    if covariate.levels:
        return ContrastRequest(covariate, list(dict.fromkeys([base, *compared])), base)
    return ContrastRequest(covariate, sorted({base, *compared}), base)
