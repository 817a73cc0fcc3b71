"""A report's model of risk factors: fitting the one that was named, and showing it."""

from collections.abc import Mapping
from typing import Any, cast

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.handle import behind
from obsrisk.models.cox.cox import Cox, cox
from obsrisk.models.logistic import RatioMeasure, logistic
from obsrisk.models.parametric_hazards import parametric_hazards
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.reports.document.report import Draft
from obsrisk.reports.document.sentences import SIGNIFICANT

METHODS = {
    "cox": "Hazard ratios are from Cox regression.",
    "logistic": "Odds ratios are from logistic regression.",
    "risk-ratio": "Risks were compared by regression with a log link.",
    "exponential": "Hazard ratios are from an exponential model.",
    "weibull": "Hazard ratios are from a Weibull model.",
    "gompertz": "Hazard ratios are from a Gompertz model.",
}
_MOST_SCHOENFELD_PLOTS = 4


def fit_model(cohort: Cohort, name: str, options: Mapping[str, Any]) -> RiskModel:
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
    return fit.with_crude() if behind(fit).is_adjusted else fit


def add_model(draft: Draft, fit: RiskModel, name: str) -> None:
    ratios = behind(fit)
    draft.add(fit, name, *ratios.charts, diagnostics=["cox-snell"])
    with draft.optional("the variation between groups"):
        if fit.variation is not None:
            draft.add(fit.variation, f"{name}-variation")
    if ratios.is_adjusted:
        draft.add(fit.vif(), f"{name}-vif", appendix=True)
    if isinstance(fit, Cox):
        with draft.optional("the test of proportional hazards"):
            _add_proportional_hazards(draft, fit, name)


def _add_proportional_hazards(draft: Draft, fit: Cox, name: str) -> None:
    """The tests, and the residuals of the terms that they cast doubt on."""
    tests = fit.proportional_hazards()
    draft.add(tests, f"{name}-proportional-hazards", appendix=True)
    p_values = tests.table["p_value"][:-1]  # the last is that of all together
    blocks = zip(behind(fit).fit.terms.blocks, p_values, strict=True)
    doubted = [term for block, p in blocks if p < SIGNIFICANT for term in block.term_names]
    for number, term in enumerate(doubted[:_MOST_SCHOENFELD_PLOTS], start=1):
        residuals = fit.schoenfeld(term)
        draft.add(residuals, f"{name}-residuals-{number}", "schoenfeld", table=False, appendix=True)
