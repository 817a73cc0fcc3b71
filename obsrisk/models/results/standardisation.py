"""Standardised risks: the mean fitted risk if everybody were exposed, or nobody were."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array, root
from obsrisk.core.inference.intervals import delta_variance, log_ci, logit_ci, normal_ci, with_ci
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
# For each quantity: its words, its decimals, and what it is multiplied by for people.
_SHOWN = {
    "risk_exposed": ("Risk per 1,000 if all were “{level}”", 1, 1000),
    "risk_unexposed": ("Risk per 1,000 if all were “{base}”", 1, 1000),
    "risk_observed": ("Risk per 1,000 as observed", 1, 1000),
    "risk_difference": ("Difference per 1,000, “{level}” less “{base}”", 1, 1000),
    "risk_ratio": ("Risk ratio, “{level}” over “{base}”", 2, 1),
    "attributable_fraction": ("Attributable fraction (%)", 1, 100),
}


class Risks(NamedTuple):
    """Standardised risks: as observed (R), with nobody exposed (R₀), and at each exposure (R₁)."""

    values: Array
    covariance: Array

    def se(self, slopes: dict[int, float]) -> float:
        """By the delta method, for a function with these slopes in the risks at these places."""
        gradient = np.zeros(len(self.values))
        gradient[list(slopes)] = list(slopes.values())
        return float(root(delta_variance(gradient, self.covariance)))

    def ratio(self, top: int, bottom: int) -> tuple[Any, Any]:
        """One risk over another, and the standard error of its log."""
        log_se = self.se({top: 1 / self.values[top], bottom: -1 / self.values[bottom]})
        return self.values[top] / self.values[bottom], log_se


# Arithmetic


def standardised_risks(
    fit: Fit, predictor: RiskPredictor, predictions: Sequence[Predictions]
) -> Risks:
    """The weighted means. A row moves each through its own covariates, and through the fit."""
    records = fit.records
    shares = records.weight * records.is_last
    shares = shares / shares.sum()
    risks = np.column_stack([one.risk for one in predictions])
    means = shares @ risks
    gradients = np.column_stack([shares @ one.gradient for one in predictions])
    of_averaging = shares[:, None] * (risks - means)

    if variation := fit.solution.variation:  # the two parts are then taken as independent
        of_covariates = Clusters.independent(variation.groups.of_row).covariance(of_averaging)
        return Risks(means, of_covariates + gradients.T @ predictor.covariance() @ gradients)
    influence = of_averaging + predictor.influence() @ gradients
    return Risks(means, as_sampled(records).covariance(influence))


def risk_row(risks: Risks, place: int, confidence: float) -> tuple[Any, ...]:
    risk, se = risks.values[place], risks.se({place: 1})
    return risk, se, *logit_ci(risk, se, confidence)


def comparison_rows(risks: Risks, place: int, confidence: float) -> Iterator[tuple[Any, ...]]:
    """R₁ − R₀, and R₁ / R₀ with a confidence interval from its log."""
    difference = risks.values[place] - risks.values[_UNEXPOSED]
    se = risks.se({place: 1, _UNEXPOSED: -1})
    yield "risk_difference", difference, se, *normal_ci(difference, se, confidence)
    ratio, log_se = risks.ratio(place, _UNEXPOSED)
    yield "risk_ratio", ratio, ratio * log_se, *log_ci(ratio, ratio * log_se, confidence)
    log_ratio = np.log(ratio)
    yield "log_risk_ratio", log_ratio, log_se, *normal_ci(log_ratio, log_se, confidence)


def attributable_fraction(risks: Risks, confidence: float) -> tuple[Any, ...]:
    """1 − R₀ / R, with a confidence interval from the log of that ratio."""
    remaining, log_se = risks.ratio(_UNEXPOSED, _OBSERVED)
    least, most = log_ci(remaining, remaining * log_se, confidence)
    return 1 - remaining, remaining * log_se, 1 - most, 1 - least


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
    covariate = fit.terms.covariate(variable)
    base, exposures = _exposures(covariate, exposed, unexposed)
    times = checked_times(fit, at)
    _refuse_changing_covariates(fit)
    strata = fit.strata.of_row if fit.strata else None
    observed = fit.terms.values
    formulas = formulas_from(fit.terms, covariate)
    worlds = [with_value(observed, covariate, value, formulas) for value in (base, *exposures)]
    notes = [*notes, *outside_notes(fit, {covariate.name: np.array([base, *exposures])})]

    notes += derived_notes(fit.terms, covariate, formulas, are_moved=True)

    rows = []
    for time in times:
        predictor = fit.solution.predictor_at(time)
        predictions = [predictor.predict(values, strata) for values in (observed, *worlds)]
        if not predictions[_OBSERVED].risk.any():
            raise InputError(
                f"Nobody had died by {time:g}, so there is no risk. Choose a later time."
            )
        notes += impossible_risk_notes(np.array([one.risk.max() for one in predictions]))
        risks = standardised_risks(fit, predictor, predictions)
        labels = [covariate.label(value) for value in (base, *exposures)]
        rows += [(time, *row) for row in _rows(risks, labels, fit.confidence)]
    columns = ["time", "level", "quantity", "estimate", "se", "lower", "upper"]
    table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:], float))
    if fit.unit is None:
        table = table.drop(columns="time")

    if fit.records.has_late_entry:
        notes.append(Assumption("Risks are averaged over those who entered, some of them late."))
    display = _RiskDisplay(fit, covariate.name, covariate.label(base))
    return Result(
        title="Standardised risks",
        notes=[*notes, *risk_notes(fit, times, strata), *_conventions(covariate, base)],
        _table=table,
        _presentation=Presentation(
            {"risks": partial(display.forest, table)}, display.plan, wording
        ),
    )


def _rows(risks: Risks, labels: list[str], confidence: float) -> Iterator[tuple[Any, ...]]:
    """The table's rows. ``labels`` name the unexposed level, and then each exposure."""
    base, *others = labels
    exposures = list(enumerate(others, start=_UNEXPOSED + 1))
    for place, level in exposures:
        yield level, "risk_exposed", *risk_row(risks, place, confidence)
    yield base, "risk_unexposed", *risk_row(risks, _UNEXPOSED, confidence)
    yield None, "risk_observed", *risk_row(risks, _OBSERVED, confidence)
    for place, level in exposures:
        yield from ((level, *row) for row in comparison_rows(risks, place, confidence))
    yield None, "attributable_fraction", *attributable_fraction(risks, confidence)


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


def _conventions(covariate: Covariate, base: float) -> list[Note]:
    unexposed = f"{covariate.name!r} at {covariate.label(base)!r}"
    level = mention.group({covariate.name: covariate.label(base)}, unexposed)
    return [
        Assumption(
            "The attributable fraction is the share of deaths that would not happen if everybody "
            f"had {level}. It and the difference are effects only if the model is right, if it "
            "holds every common cause of that and of death but nothing that lies between them, and "
            "if anybody could have either level."
        ),
        Method(
            "A standardised risk is the mean of the fitted risks, with one covariate set for all "
            "and the others as observed. Its standard error allows for both the fit and the "
            "averaging."
        ),
    ]


class _RiskDisplay(NamedTuple):
    fit: Fit
    variable: str
    base: str

    def plan(self, table: pd.DataFrame, wording: Wording) -> Plan:
        rows = table[table["quantity"].isin(_SHOWN)].copy()
        shown = [_SHOWN[quantity] for quantity in rows["quantity"]]
        words, decimals, factors = zip(*shown, strict=True)
        base = wording.level(self.variable, self.base)
        rows["words"] = [
            wording.text(text.format(level=wording.level(self.variable, level), base=base))
            for text, level in zip(words, rows["level"], strict=True)
        ]
        rows["decimals"] = decimals
        rows[["estimate", "lower", "upper"]] *= np.array(factors)[:, None]
        heading, ci = with_ci("Estimate", self.fit.confidence), ("lower", "upper")
        columns = [
            Labelled("words", wording.variable(self.variable)),
            EstimateColumn("estimate", heading, ci, decimals="decimals", unit="quantity"),
        ]
        return Plan(rows, columns, under=self._by_when(rows))

    def forest(self, table: pd.DataFrame) -> Forest:
        risks = table[table["quantity"].isin(["risk_exposed", "risk_unexposed", "risk_observed"])]
        rows = 1000 * risks[["estimate", "lower", "upper"]]
        rows["label"] = [{self.variable: one} if one else "As observed" for one in risks["level"]]
        rows["variable"] = self._by_when(risks) or self.variable
        heading = with_ci("Standardised risk per 1,000", self.fit.confidence)
        return Forest(rows, heading, caption="risks if everybody were at each level")

    def _by_when(self, rows: pd.DataFrame) -> list[str]:
        unit = self.fit.unit
        return [f"By {duration_text(time, unit)}" for time in rows["time"]] if unit else []
