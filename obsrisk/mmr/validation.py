"""How well a predictor model does for a country that it has not seen."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.adapters.gee import GeeFit
from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import percent, z_value
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import listed
from obsrisk.mmr import predictor_formulas as formulas
from obsrisk.mmr.panel import Panel
from obsrisk.mmr.predictor_display import agreement_chart
from obsrisk.notes import Assumption, Harm, Method, Note, caution
from obsrisk.tables.plan import EstimateColumn, Plan, Words
from obsrisk.wording import Wording, capitalised

_MOST_LEFT_OUT_SINGLY = 200  # clusters, which is enough for every country
_FOLDS = 50  # the groups in which more are left out
HELD = (
    "The correlation does not settle, so it is held at its estimate from the independence fit. "
    "The coefficients and robust standard errors remain valid."
)


@dataclass(frozen=True, eq=False)
class Calibration:
    """Each row as predicted by a fit without its cluster, and the prediction limits that follow."""

    log_predicted: Array
    se: Array
    log_errors: Array  # observed less predicted
    factors: Array  # turn a prediction into its lower and upper prediction limits
    confidence: float
    held_without: list[str]  # the clusters without which the correlation did not settle


def folds_of(cluster_count: int) -> Array:
    """Each cluster's turn to be left out. Many are dealt into groups, to keep the work linear."""
    clusters = np.arange(cluster_count)
    return clusters if cluster_count <= _MOST_LEFT_OUT_SINGLY else clusters % _FOLDS


def calibrate(panel: Panel, whole_fit: GeeFit, confidence: float) -> Calibration:
    """Refit with each cluster left out in turn."""
    job = panel.job
    x = job.x.to_numpy()
    log_predicted, se = np.empty(len(x)), np.empty(len(x))
    held_without: list[str] = []
    fold_of_cluster = folds_of(len(panel.cluster_names))
    for fold in np.unique(fold_of_cluster):
        rows = fold_of_cluster[job.clusters] == fold
        refit = panel.fit(without=rows, start=whole_fit.coefficients)
        log_predicted[rows], se[rows] = formulas.log_prediction(
            x[rows], refit.coefficients, refit.robust_covariance
        )
        if refit.held:
            left_out = np.flatnonzero(fold_of_cluster == fold)
            held_without += [panel.cluster_names[cluster] for cluster in left_out]
    log_errors = np.log(job.y) - log_predicted
    tail_share = formulas.calibrated_tail(confidence, len(panel.cluster_names), len(x))
    return Calibration(
        log_predicted=log_predicted,
        se=se,
        log_errors=log_errors,
        factors=formulas.prediction_factors(log_errors, tail_share),
        confidence=confidence,
        held_without=held_without,
    )


# Presentation


def calibration_notes(calibration: Calibration, panel: Panel) -> list[Note]:
    notes: list[Note] = []
    if calibration.held_without:
        notes.append(Assumption(f"Without {listed(calibration.held_without)}: {HELD}"))
    lower, upper = calibration.factors
    notes.append(
        Method(
            f"{percent(calibration.confidence)} prediction intervals are {lower:.2f} to "
            f"{upper:.2f} times the prediction, from the errors with each cluster left out in "
            "turn. They are for a new place's ratio; confidence intervals are only for the mean of "
            "places like it."
        )
    )
    count, needed = len(panel.cluster_names), formulas.clusters_needed(calibration.confidence)
    if count > _MOST_LEFT_OUT_SINGLY:
        notes.append(Method(f"The {count:,} clusters were left out in {_FOLDS} groups."))
    if count < needed:
        most = int(100 * formulas.confidence_of_range(count))
        notes.append(
            caution(
                f"{count} clusters are too few for {percent(calibration.confidence)} prediction "
                f"intervals, which need {needed}. Even the whole range of their errors may hold "
                f"only {most}% of new places.",
                advice="Add countries, or lower confidence=.",
                harm=Harm.INTERVAL,
            )
        )
    return notes


def validation_result(calibration: Calibration, panel: Panel, notes: list[Note]) -> Result:
    errors, observed = calibration.log_errors, panel.job.y
    is_inside = np.abs(errors) <= z_value(calibration.confidence) * calibration.se
    measures = {
        "median absolute error (%)": formulas.median_percent_error(errors),
        "R² on logs": formulas.predictive_r_squared(errors, np.log(observed)),
        "inside the limits for the mean (%)": 100 * is_inside.mean(),
        "mean relative standard error (%)": 100 * calibration.se.mean(),
        "lower prediction factor": calibration.factors[0],
        "upper prediction factor": calibration.factors[1],
    }
    is_singly = len(panel.cluster_names) <= _MOST_LEFT_OUT_SINGLY
    chart = partial(agreement_chart, observed, np.exp(calibration.log_predicted), "Left-out")
    return Result(
        title=f"Validation, leaving {'one cluster' if is_singly else 'groups of clusters'} out",
        notes=[*notes, *calibration_notes(calibration, panel)],
        _table=pd.DataFrame(measures.items(), columns=["measure", "value"]),
        _presentation=Presentation({"agreement": chart}, _plan),
    )


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(measure=table["measure"].map(capitalised))
    return Plan(
        rows, [Words("measure", "Measure"), EstimateColumn("value", "Value", unit="measure")]
    )
