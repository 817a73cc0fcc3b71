"""How well a model of a yes or no tells people apart and fits, and how well a count's does."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.cohort.any_outcome import sample_with_outcome
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import ChiSquare, chi_square, with_ci
from obsrisk.core.records.records import Records
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.errors import InputError
from obsrisk.models.death_before import yes_or_no
from obsrisk.models.families import LOGISTIC
from obsrisk.models.fitting.links import Logit
from obsrisk.models.fitting.newton import WithOneHeld, maximise
from obsrisk.models.fitting.sandwich import covariance_and_penalty
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.results import discrimination
from obsrisk.models.results.extrapolation import risk_notes
from obsrisk.models.results.variation import boundary_p_value
from obsrisk.models.terms.blocks import Values
from obsrisk.models.terms.outcomes import BinaryOutcome, CountOutcome
from obsrisk.models.terms.terms import with_intercept
from obsrisk.notes import Footnote, Method, Note, carried
from obsrisk.plots.series import Series, SeriesChart, visible_steps
from obsrisk.rounding import p_value_text
from obsrisk.survival.describing.association import outcome_by_level
from obsrisk.tables.plan import Counts, EstimateColumn, Plan, Statistics, Words
from obsrisk.wording import Wording

_COLUMNS = ["quantity", "estimate", "se", "lower", "upper"]
_DECIMALS_OF_A_RISK = 10  # so that rows that are alike tie
_FEWEST_GROUPS = 3
_SQUARE = "(the square of the linear predictor)"
_HOSMER_LEMESHOW, _LINK_TEST, _OF_ALPHA = "Hosmer-Lemeshow test", "Link test", "Test that α is 0"
_SHOWN = {  # each quantity's words and decimals
    "auc": ("Area under the ROC curve", 3),
    "brier": ("Brier score", 3),
    "youden_cut": ("Cut-off with the most sensitivity + specificity", 3),
    "sensitivity": ("Sensitivity there", 2),
    "specificity": ("Specificity there", 2),
    "calibration_slope": ("Calibration slope", 2),
    "calibration_intercept": ("Calibration intercept", 2),
    "dispersion": ("Pearson's X² / df", 2),
    "zeros_seen": ("Counts of 0 observed", 0),
    "zeros_expected": ("Counts of 0 expected", 0),
    "alpha": ("α, in the variance μ + αμ²", 2),
    "statistic": ("{test}: chi-square", 2),
    "df": ("{test}: df", 0),
    "p_value": ("{test}: p", 3),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Performance(Result):
    """The checks of a model, from its ``performance``.

    Attributes
    ----------
    groups : Result or None
        The tenths of the fitted risk, with the columns ``group``, the unweighted ``n``,
        ``observed`` and ``expected``, the mean ``risk``, and the observed share, ``estimate``, with
        ``se``, ``lower`` and ``upper``. A count model has none.
    """

    groups: Result | None = None


def performance_result(
    fit: Fit, new_rows: Any, notes: Sequence[Note], wording: Wording
) -> Performance:
    if fit.scale.is_timed:
        raise InputError(
            "performance() is for a model of a yes or no, or of a count. For a risk by some age, "
            "fit logistic with before=."
        )
    if isinstance(fit.outcome, CountOutcome):
        if new_rows is not None:
            raise InputError("A count model is checked on its own rows. Leave out new_rows=.")
        return _of_counts(fit, notes, wording)
    fit.terms.require_some("by which to tell people apart")
    notes = [*notes, *risk_notes(fit, np.zeros(1), None)]
    values, records = fit.terms.values, fit.records if fit.rows.groups is None else fit.rows.sampled
    if new_rows is not None:
        values, records = _read_new_rows(fit, new_rows, notes)
    risk = fit.solution.predictor(0).predict(values, None).risk.round(_DECIMALS_OF_A_RISK)
    if risk.max() >= 1 and fit.family is not LOGISTIC:
        raise InputError("The model of risk ratios gives risks above 1. Fit odds ratios instead.")

    scores = discrimination.area_under_the_curve, discrimination.brier_score
    rows = [row for score in scores for row in _rows(score(risk, records), fit.confidence, "logit")]
    cut = discrimination.youden_cut(risk, records)
    rows += zip(("youden_cut", "sensitivity", "specificity"), cut, strict=True)
    groups = _tenths(risk, records, fit.confidence)
    if new_rows is not None:
        rows += _calibration(risk, records, fit.confidence)
    name, test = _test_of_fit(fit, groups, records, is_new=new_rows is not None)
    rows += zip(test._fields, test, strict=True) if test else []

    of_groups = Result(
        title="Observed and expected, by tenth of the fitted probability",
        notes=carried(notes),
        _table=groups,
        _presentation=Presentation(tabulate=partial(_plan_of_groups, fit), wording=wording),
    )
    charts: Charts = {
        "roc": partial(_roc_chart, risk, records),
        "calibration": partial(_calibration_chart, fit, groups),
    }
    return Performance(
        title="Discrimination and fit" + (", on new rows" if new_rows is not None else ""),
        notes=[*notes, *_conventions(name if test else "", groups, is_new=new_rows is not None)],
        groups=of_groups,
        _table=pd.DataFrame(rows).reindex(columns=range(5)).set_axis(_COLUMNS, axis=1),
        _presentation=Presentation(charts, partial(_plan, name, fit.confidence), wording),
    )


def _rows(estimates: Estimates, confidence: float, link: str = "identity") -> list[tuple[Any, ...]]:
    return list(estimates.table(confidence, link).itertuples(name=None))


def _read_new_rows(fit: Fit, new_rows: Any, notes: list[Note]) -> tuple[Values, Records]:
    told = dict(cast(BinaryOutcome, fit.outcome).read_with)
    outcome, event_value = told.pop("outcome"), told.pop("event_value")
    sample = sample_with_outcome(
        new_rows, outcome, event_value, design=None, frequency=None, drop_missing=False
    )
    notes += carried(sample.notes)
    frame, records = yes_or_no(sample, list(fit.terms.covariates), notes, **told)
    frame.attrs = {}
    return {name: one.read(frame) for name, one in fit.terms.covariates.items()}, records


def _tenths(risk: Array, records: Records, confidence: float) -> pd.DataFrame:
    group = discrimination.decile_groups(risk, records.weight)
    table = outcome_by_level(group, records, confidence).rename(columns={"deaths": "observed"})
    table.insert(0, "group", table.index + 1)
    table.insert(3, "expected", np.bincount(group, records.people * risk))
    table.insert(
        4, "risk", np.bincount(group, records.weight * risk) / np.bincount(group, records.weight)
    )
    return table


def _calibration(risk: Array, records: Records, confidence: float) -> list[tuple[Any, ...]]:
    """The slope of the outcome's log odds on logit p, and their intercept if that slope is 1."""
    x = with_intercept(special.logit(np.clip(risk, 1e-10, 1 - 1e-10)))
    likelihood_at = partial(Logit, records.event, records.relative_weight, x)
    names = ["calibration_intercept", "calibration_slope"]

    def explain() -> str:
        return "The new rows are too few, or too alike."

    free = maximise(likelihood_at, np.array([0.0, 1.0]), names, explain)
    held = maximise(partial(WithOneHeld, likelihood_at, 1, 1.0), np.zeros(1), names[:1], explain)
    rows = []
    for maximum, likelihood in ((free, free.likelihood), (held, held.likelihood.whole)):
        size = len(maximum.parameters)
        scores = cast(Logit, likelihood).weighted_scores()[:, :size]
        of_score = records.clusters.covariance(scores) if records.clusters else None
        covariance, _ = covariance_and_penalty(maximum.inverse_information, of_score)
        rows.append(
            _rows(Estimates.normal(names[:size], maximum.parameters, covariance), confidence)[-1]
        )
    return rows


def _test_of_fit(
    fit: Fit, groups: pd.DataFrame, records: Records, *, is_new: bool
) -> tuple[str, ChiSquare | None]:
    """Hosmer and Lemeshow's needs independent rows of equal weight, and a logistic model."""
    patterns = len(np.unique(fit.terms.x, axis=0))
    is_saturated = patterns <= len(fit.terms.names) + 1 and not is_new
    if len(groups) < _FEWEST_GROUPS or is_saturated or (is_new and records.has_design):
        return "", None
    if is_new or not (records.has_design or fit.rows.groups or fit.family is not LOGISTIC):
        counts = groups[["observed", "expected", "n"]].to_numpy().T
        statistic = discrimination.hosmer_lemeshow_statistic(*counts)
        return _HOSMER_LEMESHOW, chi_square(statistic, len(groups) - (0 if is_new else 2))
    with suppress(InputError):  # the square adds nothing to these terms
        return _LINK_TEST, link_test(fit)
    return "", None


def link_test(fit: Fit) -> ChiSquare:
    """Wald's test of the square of the linear predictor, added to the model."""
    predictor = fit.terms.x @ (fit.of_terms.values * fit.terms.deviation)
    terms = fit.terms.with_term(_SQUARE, predictor**2)
    of_terms = fit.model.fit(terms, alone=True).of_terms(terms)
    return of_terms.take([len(fit.terms.names)]).joint_test()


# Counts


class CountChecks(NamedTuple):
    dispersion: float
    zeros_seen: float
    zeros_expected: float


def count_checks(fit: Fit) -> CountChecks:
    """With groups, each row's mean has its own group's ratio."""
    outcome, solution, records = fit.outcome, fit.solution, fit.rows.sampled
    coefficients, log_alpha = np.split(solution.estimates.values, [1 + len(fit.terms.names)])
    mu = outcome.exposure * np.exp(
        with_intercept(fit.terms.in_own_units().to_numpy()) @ coefficients
    )
    for variation in solution.variations:
        mu = mu * variation.ratios[variation.groups.of_row]
    alpha = np.exp(log_alpha).sum()  # which is 0 for Poisson's
    pearson = records.relative_weight @ ((outcome.events - mu) ** 2 / (mu + alpha * mu**2))
    chance_of_zero = np.exp(-np.log1p(alpha * mu) / alpha if alpha else -mu)
    return CountChecks(
        dispersion=float(ratio(pearson, records.head_count - len(coefficients))),
        zeros_seen=records.people @ (outcome.events == 0),
        zeros_expected=records.people @ chance_of_zero,
    )


def _of_counts(fit: Fit, notes: Sequence[Note], wording: Wording) -> Performance:
    rows: list[tuple[Any, ...]] = list(count_checks(fit)._asdict().items())
    solution, said = fit.solution, "Pearson's X² / df is near 1 if the variance is as modelled."
    if log_alpha := solution.others(fit.terms)[1:]:
        alpha = solution.estimates.take(log_alpha).transformed(np.exp, ["alpha"])
        rows += _rows(alpha, fit.confidence, "log")
    if log_alpha and solution.log_likelihood is not None and not fit.records.has_design:
        poisson = cast(Any, fit.model).as_poisson().fit(fit.terms, alone=True)
        gain = solution.log_likelihood - poisson.log_likelihood
        rows += [("statistic", 2 * gain), ("p_value", boundary_p_value(gain))]
        said += " α is tested by the likelihood ratio, with the p-value halved."
    return Performance(
        title="Checks of the counts' distribution",
        notes=[*notes, Footnote(said)],
        _table=pd.DataFrame(rows).reindex(columns=range(5)).set_axis(_COLUMNS, axis=1),
        _presentation=Presentation(
            tabulate=partial(_plan, _OF_ALPHA, fit.confidence), wording=wording
        ),
    )


# Presentation


def _conventions(test: str, groups: pd.DataFrame, *, is_new: bool) -> list[Note]:
    pairs = "; ".join(f"{row.observed:,.0f} and {row.expected:,.1f}" for row in groups.itertuples())
    of_test = {
        _HOSMER_LEMESHOW: f"Observed and expected in the test's {len(groups)} groups: {pairs}.",
        _LINK_TEST: "The link test adds the square of the linear predictor to the model.",
        "": "These rows and terms allow no test of fit.",
    }[test]
    said = "Choosing the cut-off on these rows flatters it."
    if not is_new:
        said = "These are the model's own rows, which flatter it, and the cut-off most."
    return [
        Footnote(
            f"{said} {of_test}"
            + (" A small p-value says that the model fits badly." if test else "")
        ),
        Method(
            "The confidence intervals of the area under the ROC curve and of the Brier score are "
            "from their logits, and hold the fitted probabilities fixed."
        ),
    ]


def _plan(test: str, confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    words, decimals = zip(*(_SHOWN[quantity] for quantity in table["quantity"]), strict=True)
    rows = table.assign(words=[text.format(test=test) for text in words], decimals=decimals)
    rows["instead"] = table["estimate"].where(table["quantity"] == "p_value").map(p_value_text)
    is_whole = rows["decimals"] == 0
    rows.loc[is_whole, "instead"] = rows.loc[is_whole, "estimate"].map("{:,.0f}".format)
    heading, ci = with_ci("Estimate", confidence), ("lower", "upper")
    options: dict[str, Any] = {"decimals": "decimals", "unit": "quantity", "instead": "instead"}
    return Plan(
        rows, [Words("words", "Measure"), EstimateColumn("estimate", heading, ci, **options)]
    )


def _plan_of_groups(fit: Fit, table: pd.DataFrame, wording: Wording) -> Plan:
    heading = with_ci("Observed share", fit.confidence)
    columns = [
        Counts("group", "Group"),
        Counts("n", fit.nouns.people),
        Counts("observed", "Observed"),
        Statistics("expected", "Expected"),
        Statistics("risk", "Mean fitted probability", decimals=3),
        EstimateColumn("estimate", heading, ("lower", "upper"), decimals=3),
    ]
    return Plan(table, columns)


def _roc_chart(risk: Array, records: Records) -> SeriesChart:
    _, sensitivity, specificity = discrimination.roc_curve(risk, records)
    x, y = np.append(1 - specificity, 0), np.append(sensitivity, 0)
    seen = visible_steps(x, y)
    return SeriesChart(
        series=[Series(x[seen], y[seen])],
        xlabel="1 - specificity",
        ylabel="Sensitivity",
        from_zero="xy",
        diagonal=True,
        caption="the ROC curve, above the diagonal of chance",
    )


def _calibration_chart(fit: Fit, groups: pd.DataFrame) -> SeriesChart:
    x, y, lower, upper = groups[["risk", "estimate", "lower", "upper"]].to_numpy().T
    points = Series(x, y, lower, upper, shape="points")
    return SeriesChart(
        series=[points],
        xlabel=f"Fitted probability of {fit.nouns.outcome}",
        ylabel=with_ci("Observed share", fit.confidence),
        from_zero="xy",
        diagonal=True,
        caption=(
            "calibration, in tenths of the fitted probability; a perfect fit is on the diagonal"
        ),
    )
