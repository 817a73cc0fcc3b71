"""One covariate's ratios: in each level of an interaction, each band of age, or along a spline."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.results.extrapolation import outside_notes
from obsrisk.models.results.ratios import ContrastRequest, Ratios
from obsrisk.models.terms.covariates import Covariate
from obsrisk.notes import Note
from obsrisk.wording import Wording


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
        notes = [*notes, *outside_notes(fit, compared)]
    elif values is not None or against is not None:
        raise InputError("values and against belong to one covariate. Name it first.")
    ratios = Ratios.of(fit, requests)

    table = ratios.rows.rename(columns={"estimate": fit.ratio_name})
    table["within"] = [
        "; ".join(f"{name}: {level}" for name, level in labels.items())
        for labels in table["within"]
    ]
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
