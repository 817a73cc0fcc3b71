"""A report's model of risk factors: fitting the one that was named, and showing it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import obsrisk
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed
from obsrisk.core.handle import behind
from obsrisk.models.cox.cox import Cox
from obsrisk.models.families import FAMILIES, Family
from obsrisk.models.results.ratios import usual_values
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.notes import DAGGER
from obsrisk.reports.cohort.incomplete import Imputing
from obsrisk.reports.document.report import Draft
from obsrisk.reports.document.sentences import SIGNIFICANT, has_caution, stated
from obsrisk.rounding import p_phrase
from obsrisk.wording import Wording, in_a_sentence, series_of

_MOST_SCHOENFELD_PLOTS = 4
_WIDELY_SPREAD = 20  # units, between the quartiles


@dataclass(frozen=True, eq=False, kw_only=True)
class Modelled:
    """A report's records, and any model that was asked of them, which is fitted once."""

    cohort: Cohort
    model: str
    options: Mapping[str, Any]  # of the model, if there is one
    imputing: Imputing | None = None
    per: Mapping[str, str]
    wording: Wording

    @cached_property
    def fit(self) -> RiskModel | None:
        if not self.options:
            return None
        data = self.imputed or self.cohort
        return fit_model(data, self.model, self.options, self.per, self.wording)

    @cached_property
    def imputed(self) -> Imputed | None:
        return (
            self.imputing.of(self.cohort, self.options) if self.imputing and self.options else None
        )


def fit_model(
    cohort: Cohort | Imputed,
    name: str | Family,
    options: Mapping[str, Any],
    per: Mapping[str, str],
    wording: Wording,
    *,
    crude: bool = True,
) -> RiskModel:
    """A family, or one of ``FAMILIES``, with ``crude`` ratios beside any that are adjusted."""
    family = FAMILIES[name] if isinstance(name, str) else name
    fit: RiskModel = getattr(obsrisk, family.function)(cohort, **family.arguments, **options)
    fit = fit.with_crude() if crude and behind(fit).is_adjusted else fit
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


def add_model(
    draft: Draft, fit: RiskModel, name: str, wording: Wording, *, is_main: bool = True
) -> None:
    """Unless it is the main model, another table has its ratios and its groups' variation."""
    ratios = behind(fit)
    family, nouns, has_terms = ratios.fit.family, ratios.fit.nouns, bool(ratios.fit.terms.names)
    title = f"Risk factors ({fit.title})"
    if not nouns.is_death:
        title = wording.for_reader(f"Factors associated with {nouns.outcome}")
    if is_main:
        draft.add(fit, name, *ratios.charts, title=title, method=family.method, in_paper=has_terms)
    else:
        draft.add(fit, name, *ratios.charts, title=f"{title}, in the full model", appendix=True)
    draft.add(fit, name, "cox-snell", table=False, in_paper=False)
    with draft.optional("the variation between groups"):
        if fit.variation is not None:
            draft.add(fit.variation, f"{name}-variation", in_paper=is_main, method=family.method)
    if ratios.is_adjusted:
        with draft.optional("the inflation of variances"):
            draft.add(fit.vif(), f"{name}-vif", in_paper=False)
    if isinstance(fit, Cox) and has_terms:
        with draft.optional("the test of proportional hazards"):
            _add_proportional_hazards(draft, fit, name, wording)
    if family.predicts and not family.predicts.is_timed and has_terms:
        with draft.optional("the checks of the model"):
            _add_performance(draft, fit, name)


def _add_performance(draft: Draft, fit: RiskModel, name: str) -> None:
    checks = fit.performance()
    draft.add(checks, f"{name}-performance", "roc", "calibration", appendix=True)
    if checks.groups is not None:
        draft.add(checks.groups, f"{name}-performance-groups", in_paper=False)
        found = checks.table.set_index("quantity")
        auc = found.loc["auc", ["estimate", "lower", "upper"]]
        doubted = has_caution(checks)
        said = f"The area under the ROC curve was {stated(auc, 2, Wording(), doubted=doubted)}"
        if "p_value" in found.index:
            p_value = found.loc["p_value", "estimate"]
            said += f", and the test of fit gave {p_phrase(p_value)}{DAGGER * doubted}"
            said += ", which suggests that the model fits badly" * bool(p_value < SIGNIFICANT)
        draft.text.append(f"{said}.")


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
