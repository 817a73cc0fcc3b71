"""A report's model of risk factors: fitting the one that was named, and showing it."""

import re
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.handle import behind
from obsrisk.models.cox.cox import Cox, cox
from obsrisk.models.logistic import RatioMeasure, logistic
from obsrisk.models.parametric_hazards import parametric_hazards
from obsrisk.models.results.ratios import usual_values
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.reports.document.report import Draft
from obsrisk.reports.document.sentences import SIGNIFICANT
from obsrisk.wording import Wording, in_a_sentence, series_of

METHODS = {
    "cox": "Hazard ratios are from Cox regression.",
    "logistic": "Odds ratios are from logistic regression.",
    "risk-ratio": "Risks were compared by regression with a log link.",
    "exponential": "Hazard ratios are from an exponential model.",
    "weibull": "Hazard ratios are from a Weibull model.",
    "gompertz": "Hazard ratios are from a Gompertz model.",
}
_MOST_SCHOENFELD_PLOTS = 4
_WIDELY_SPREAD = 20  # units, between the quartiles


def fit_model(
    cohort: Cohort, name: str, options: Mapping[str, Any], per: Mapping[str, str], wording: Wording
) -> RiskModel:
    """One of ``METHODS``, with crude ratios beside any that are adjusted."""
    fit: RiskModel
    options = dict(options)
    if name == "cox":
        fit = cox(cohort, **options)
    elif name in ("logistic", "risk-ratio"):
        measure: RatioMeasure = "odds ratio" if name == "logistic" else "risk ratio"
        fit = logistic(cohort, measure=measure, random=options.pop("frailty", None), **options)
    else:
        fit = parametric_hazards(cohort, distribution=cast(Any, name), **options)
    fit = fit.with_crude() if behind(fit).is_adjusted else fit
    return fit.styled(per={**_round_steps(fit, wording), **per})


def _round_steps(fit: RiskModel, wording: Wording) -> dict[str, str]:
    """A power of ten for each measurement that is so spread out that one unit of it says little."""
    terms, steps = behind(fit).fit.terms, {}
    for name, covariate in terms.covariates.items():
        if usual_values(covariate):
            continue
        lower, upper = np.quantile(terms.values[name], [0.25, 0.75])
        if upper - lower >= _WIDELY_SPREAD:
            step = 10 ** int(np.log10((upper - lower) / 2))
            unit = re.search(r"\((\w+)\)$", wording.variable(name))
            steps[name] = f"{step:,} {unit[1]}" if unit else f"{step:,}"
    return steps


def add_model(draft: Draft, fit: RiskModel, name: str, wording: Wording) -> None:
    ratios = behind(fit)
    title = f"Risk factors ({fit.title})"
    draft.add(fit, name, *ratios.charts, title=title, method=METHODS[name])
    draft.add(fit, name, "cox-snell", table=False, in_paper=False)
    with draft.optional("the variation between groups"):
        if fit.variation is not None:
            draft.add(fit.variation, f"{name}-variation")
    if ratios.is_adjusted:
        draft.add(fit.vif(), f"{name}-vif", in_paper=False)
    if isinstance(fit, Cox):
        with draft.optional("the test of proportional hazards"):
            _add_proportional_hazards(draft, fit, name, wording)


def _add_proportional_hazards(draft: Draft, fit: Cox, name: str, wording: Wording) -> None:
    """The tests, and the residuals of the terms that they cast doubt on."""
    tests, terms = fit.proportional_hazards(), behind(fit).fit.terms
    draft.add(tests, f"{name}-proportional-hazards", appendix=True)
    p_values = tests.table["p_value"][:-1]  # the last is that of all together
    doubted = [block for block, p in zip(terms.blocks, p_values, strict=True) if p < SIGNIFICANT]
    if doubted:
        names = series_of([in_a_sentence(block.words(wording)) for block in doubted])
        draft.text.append(
            f"The tests in the appendix suggest that the ratio changes with time for {names}, so "
            "there it is an average over the follow-up."
        )
    words = dict(zip(terms.names, terms.words(wording), strict=True))
    of_doubted = [term for block in doubted for term in block.term_names]
    for number, term in enumerate(of_doubted[:_MOST_SCHOENFELD_PLOTS], start=1):
        draft.add(
            fit.schoenfeld(term),
            f"{name}-residuals-{number}",
            "schoenfeld",
            title=f"Schoenfeld residuals ({words[term]})",
            table=False,
            in_paper=False,
        )
