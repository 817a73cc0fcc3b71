"""Standardised risks or rates: the fitted mean if everybody were exposed, or nobody were."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import with_ci
from obsrisk.core.inference.variance import Clusters
from obsrisk.core.records.design import as_sampled
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.models.fitting.solution import Fit, Predictions, RiskPredictor
from obsrisk.models.results.derived import derived_notes, formulas_from, with_value
from obsrisk.models.results.extrapolation import (
    checked_times,
    impossible_risk_notes,
    outside_notes,
    risk_notes,
)
from obsrisk.models.terms.covariates import Covariate
from obsrisk.notes import Assumption, Method, Note
from obsrisk.plots.forest import Forest
from obsrisk.rounding import duration_text
from obsrisk.tables.plan import EstimateColumn, Labelled, Plan
from obsrisk.wording import Wording

_OBSERVED, _UNEXPOSED = 0, 1  # the places of these risks; those of the exposed follow

# Arithmetic


def standardised_means(
    fit: Fit, predictor: RiskPredictor, predictions: Sequence[Predictions]
) -> Estimates:
    """The weighted means. A row moves each through its own covariates, and through the fit."""
    shares = fit.rows.sampled.weight * fit.outcome.exposure
    shares = shares / shares.sum()
    risks = np.column_stack([one.risk for one in predictions])
    means = shares @ risks
    gradients = np.column_stack([shares @ one.gradient for one in predictions])
    of_averaging = shares[:, None] * (risks - means)

    if groups := fit.rows.groups:  # the two parts are then taken as independent
        clusters = fit.records.clusters or Clusters.independent(groups.of_row)
        covariance = clusters.covariance(of_averaging) + covariance_from_fit(predictor, gradients)
    elif fit.is_penalised:  # and here, since a level with no deaths has no residuals to go by
        of_rows = as_sampled(fit.records).covariance(of_averaging)
        covariance = of_rows + covariance_from_fit(predictor, gradients)
    elif _holds_rows_fixed(fit):
        covariance = covariance_from_fit(predictor, gradients)
    else:
        influence = of_averaging + predictor.influence() @ gradients
        covariance = as_sampled(fit.records).covariance(influence)
    return Estimates.normal(range(len(means)), means, covariance)


def covariance_from_fit(predictor: RiskPredictor, gradients: Array) -> Array:
    """The delta method: G′ V G, where G has the means' slopes in the fit's parameters."""
    return gradients.T @ predictor.covariance() @ gradients


def _holds_rows_fixed(fit: Fit) -> bool:
    """Whether the averaging adds no variance, as for counts with no robust errors and no groups.

    Their rows may be a few totals, which are no sample of rows.
    """
    return fit.nouns.is_count and not (fit.solution.is_robust or fit.rows.groups)


def difference(means: Estimates, place: int, base: int) -> Estimates:
    """One of the estimates less another."""
    return means.take([place, base]).contrast(np.array([[1.0, -1.0]]))


def as_row(estimates: Estimates, confidence: float, link: str = "identity") -> Array:
    """A single estimate, with its standard error and confidence interval."""
    return estimates.table(confidence, link).to_numpy()[0]


def ratio_row(log_ratio: Array) -> Array:
    """From the row of a ratio's log."""
    ratio, _, lower, upper = np.exp(log_ratio)
    return np.array([ratio, ratio * log_ratio[1], lower, upper])


def attributable_fraction(means: Estimates, confidence: float) -> Array:
    """1 − R₀ / R, with a confidence interval from the log of that ratio."""
    log_remaining = difference(means.on("log"), _UNEXPOSED, _OBSERVED)
    remaining, se, least, most = ratio_row(as_row(log_remaining, confidence))
    return np.array([1 - remaining, se, 1 - most, 1 - least])


# The result


def standardised_result(
    fit: Fit,
    variable: str,
    at: Any,
    exposed: Any,
    unexposed: Any,
    notes: Sequence[Note],
    wording: Wording,
) -> Result:
    scale, covariate = fit.scale, fit.terms.covariate(variable)
    base, exposures = _exposures(covariate, exposed, unexposed)
    times = checked_times(fit, at)
    _refuse_changing_covariates(fit)
    strata = fit.strata.of_row if fit.strata else None
    formulas = formulas_from(fit.terms, covariate)
    notes = [*notes, *outside_notes(fit, {covariate.name: np.array([base, *exposures])})]
    notes += derived_notes(fit.terms, covariate, formulas, are_moved=True)

    def means_by(time: float, one: Fit) -> Estimates:
        observed, predictor = one.terms.values, one.solution.predictor(time)
        worlds = [with_value(observed, covariate, value, formulas) for value in (base, *exposures)]
        predictions = [predictor.predict(values, strata) for values in (observed, *worlds)]
        if not predictions[_OBSERVED].risk.any():
            raise InputError(
                f"Nobody had died by {time:g}, so there is no risk. Choose a later time."
            )
        notes.extend(
            impossible_risk_notes(one, np.array([each.risk.max() for each in predictions]))
        )
        return standardised_means(one, predictor, predictions)

    rows = []
    for time in times:
        means = fit.estimates_of(partial(means_by, time))
        labels = [covariate.label(value) for value in (base, *exposures)]
        rows += [(time, *row) for row in _rows(fit, means, labels)]
    columns = ["time", "level", "quantity", "estimate", "se", "lower", "upper"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:], float))
    if not scale.is_timed:
        table = table.drop(columns="time")

    if fit.records.has_late_entry:
        notes.append(Assumption("Risks are averaged over those who entered, some of them late."))
    display = _RiskDisplay(fit, covariate.name, covariate.label(base))
    return Result(
        title=f"Standardised {display.plural}",
        notes=[*notes, *risk_notes(fit, times, strata), *_conventions(fit, covariate, base)],
        _table=table,
        _presentation=Presentation(
            {f"{scale.quantity}s": partial(display.forest, table)}, display.plan, wording
        ),
    )


def _rows(fit: Fit, means: Estimates, labels: list[str]) -> Iterator[tuple[Any, ...]]:
    """The table's rows. ``labels`` name the unexposed level, and then each exposure."""
    base, *others = labels
    risk, confidence = fit.scale.quantity, fit.confidence
    exposures = list(enumerate(others, start=_UNEXPOSED + 1))
    of_means = means.table(confidence, fit.scale.link_of_means).to_numpy()
    for place, level in exposures:
        yield level, f"{risk}_exposed", *of_means[place]
    yield base, f"{risk}_unexposed", *of_means[_UNEXPOSED]
    yield None, f"{risk}_observed", *of_means[_OBSERVED]
    for place, level in exposures:
        log_ratio = as_row(difference(means.on("log"), place, _UNEXPOSED), confidence)
        yield level, f"{risk}_difference", *as_row(difference(means, place, _UNEXPOSED), confidence)
        yield level, f"{risk}_ratio", *ratio_row(log_ratio)
        yield level, f"log_{risk}_ratio", *log_ratio
    yield None, "attributable_fraction", *attributable_fraction(means, confidence)


def _exposures(covariate: Covariate, exposed: Any, unexposed: Any) -> tuple[float, list[float]]:
    """The unexposed value, and those to compare with it."""
    if not covariate.levels and (exposed is None or unexposed is None):
        raise InputError(
            f"{covariate.name!r} is a measurement. Say which values to compare, with exposed= and "
            "unexposed=."
        )
    base = covariate.reference if unexposed is None else covariate.value_of(unexposed)
    if exposed is None:
        return base, [value for value in covariate.levels if value != base]
    value = covariate.value_of(exposed)
    if value == base:
        raise InputError(f"{exposed!r} is also the unexposed level. Name another with unexposed=.")
    return base, [value]


def _refuse_changing_covariates(fit: Fit) -> None:
    columns = dict(fit.terms.values) | ({"the stratum": fit.strata.of_row} if fit.strata else {})
    for name, values in columns.items():
        if fit.records.changes_within_a_person(values):
            raise InputError(
                f"{name!r} changes during some people's follow-up, so they have no one risk to "
                "average. Standardise a model of what was known at the start, or use predict."
            )


# Presentation


def _conventions(fit: Fit, covariate: Covariate, base: float) -> list[Note]:
    unexposed = f"{covariate.name!r} at {covariate.label(base)!r}"
    level = mention.group({covariate.name: covariate.label(base)}, unexposed)
    nouns, risk = fit.nouns, fit.scale.quantity
    allowed_for = "the fit alone" if _holds_rows_fixed(fit) else "both the fit and the averaging"
    return [
        Assumption(
            f"The attributable fraction is the share of {nouns.events} that would not happen if "
            f"everybody had {level}. It and the difference are effects only if the model is right, "
            f"if it holds every common cause of that and of {nouns.outcome} but nothing that lies "
            "between them, and if anybody could have either level."
        ),
        Method(
            f"A standardised {risk} is the mean of the fitted {risk}s, with one covariate set for "
            f"all and the others as observed. Its standard error allows for {allowed_for}."
        ),
    ]


class _RiskDisplay(NamedTuple):
    fit: Fit
    variable: str
    base: str

    @property
    def plural(self) -> str:
        _, per = self.fit.outcome.measure
        return "percentages" if per == 100 else f"{self.fit.scale.quantity}s"

    def shown(self, quantity: str, level: str, base: str) -> tuple[str, int, float]:
        """A quantity's words, its decimals, and what it is multiplied by for people."""
        measure, per = self.fit.outcome.measure
        risk, decimals = self.fit.scale.quantity, 2 if per == 1 else 1
        in_units = {1000: " per 1,000", 100: " in percentage points", 1: ""}[int(per)]
        return {
            f"{risk}_exposed": (f"{measure} if all were “{level}”", decimals, per),
            f"{risk}_unexposed": (f"{measure} if all were “{base}”", decimals, per),
            f"{risk}_observed": (f"{measure} as observed", decimals, per),
            f"{risk}_difference": (f"Difference{in_units}, “{level}” less “{base}”", decimals, per),
            f"{risk}_ratio": (f"{risk.capitalize()} ratio, “{level}” over “{base}”", 2, 1),
            "attributable_fraction": ("Attributable fraction (%)", 1, 100),
        }[quantity]

    def plan(self, table: pd.DataFrame, wording: Wording) -> Plan:
        rows = table[~table["quantity"].str.startswith("log_")].copy()
        base = wording.level(self.variable, self.base)
        shown = [
            self.shown(quantity, wording.level(self.variable, level), base)
            for quantity, level in zip(rows["quantity"], rows["level"], strict=True)
        ]
        words, decimals, factors = zip(*shown, strict=True)
        rows["words"], rows["decimals"] = list(map(wording.text, words)), decimals
        rows[["estimate", "lower", "upper"]] *= np.array(factors)[:, None]
        heading, ci = with_ci("Estimate", self.fit.confidence), ("lower", "upper")
        columns = [
            Labelled("words", wording.variable(self.variable)),
            EstimateColumn("estimate", heading, ci, decimals="decimals", unit="quantity"),
        ]
        return Plan(rows, columns, under=self._by_when(rows))

    def forest(self, table: pd.DataFrame) -> Forest:
        means = table[table["quantity"].str.endswith(("exposed", "observed"))]
        measure, per = self.fit.outcome.measure
        rows = per * means[["estimate", "lower", "upper"]]
        rows["label"] = [{self.variable: one} if one else "As observed" for one in means["level"]]
        rows["variable"] = self._by_when(means) or self.variable
        heading = with_ci(f"Standardised {measure[0].lower()}{measure[1:]}", self.fit.confidence)
        return Forest(rows, heading, caption=f"{self.plural} if everybody were at each level")

    def _by_when(self, rows: pd.DataFrame) -> list[str]:
        if not self.fit.scale.is_timed:
            return []
        return [f"By {duration_text(time, self.fit.unit)}" for time in rows["time"]]
