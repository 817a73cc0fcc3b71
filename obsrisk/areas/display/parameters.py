"""The table of a smoothing model's coefficients and variances."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.areas.model.fitting import AreaFit
from obsrisk.core.arrays import weighted_quantiles
from obsrisk.core.inference.intervals import tail, with_ci
from obsrisk.core.result import Presentation, Result
from obsrisk.notes import Footnote, Note, carried
from obsrisk.tables.plan import EstimateColumn, Labelled, Plan
from obsrisk.wording import Wording

_IN_WORDS = {
    "intercept": "Intercept",
    "slope": "Slope, for each unit of time",
    "sigma_area": "Deviation between areas",
    "phi": "Its share that is spatial",
    "sigma_time": "Deviation of the trend from a line",
    "sigma_interaction": "Deviation of an area from the trend",
    "variance": "Variance between areas",
    "log_predicted": "Log of the equation's ratio",
}


def parameters_of(fit: AreaFit, notes: Sequence[Note], confidence: float) -> Result:
    posterior, model = fit.posterior, fit.posterior.model
    of_terms = np.eye(len(model.terms), len(model.terms) + model.bends.shape[1])
    numbers = list(
        zip(*posterior.of_coefficients(of_terms).median_and_interval(confidence), strict=True)
    )
    shares = [0.5, tail(confidence), 1 - tail(confidence)]
    for name in model.priors:
        numbers.append(
            tuple(weighted_quantiles(posterior.of_hyperparameter(name), posterior.weights, shares))
        )
    table = pd.DataFrame(numbers, columns=["estimate", "lower", "upper"])
    table.insert(0, "parameter", [*(term.name for term in model.terms), *model.priors])
    scale = Footnote(
        f"All are on the {fit.measure.link.name} scale. The intercept is at the middle period and "
        "the mean of any covariates. The credible intervals of the deviations and the share are "
        f"rough, since they come from {len(posterior.weights):,} points."
    )
    return parameter_result(table, [*carried(notes), scale], confidence)


def parameter_result(table: pd.DataFrame, notes: Sequence[Note], confidence: float) -> Result:
    return Result(
        title="Parameters of the model",
        notes=notes,
        _table=table,
        _presentation=Presentation(tabulate=partial(_plan, confidence)),
    )


def _plan(confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    words = [
        wording.text(_IN_WORDS[name], name) if name in _IN_WORDS else wording.variable(name)
        for name in table["parameter"]
    ]
    estimates = EstimateColumn(
        "estimate", with_ci("Estimate", confidence), ("lower", "upper"), unit="parameter"
    )
    return Plan(table.assign(words=words), [Labelled("words", "Parameter"), estimates])
