"""Where an outcome competes with death: Fine and Gray's ratios beside the cause-specific."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed
from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import with_ci
from obsrisk.core.result import Presentation, Result, presentation_of
from obsrisk.errors import InputError
from obsrisk.models.families import FINE_GRAY
from obsrisk.models.results.ratios import Ratios, table_lines, within_text
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.notes import Footnote, carried
from obsrisk.reports.cohort.risk_factors import fit_model
from obsrisk.reports.document.report import Draft
from obsrisk.tables.plan import Column, EstimateColumn, Labelled, Plan, PValues
from obsrisk.wording import Wording

BOTH_KINDS = "hazard-ratios"
_OF_TERMS = ("covariates", "categorical", "reference", "interactions", "splines", "ties")
_COLUMNS = ["kind", "variable", "within", "level", "estimate", "se", "lower", "upper", "p_value"]
_WHICH_IS_WHICH = Footnote(
    "The cause-specific ratio is of the rate of dying among those who are still there, and speaks "
    "of why they die. The subdistribution ratio speaks of who dies in the end. Neither is a ratio "
    "of risks."
)


def fine_gray_like(
    data: Cohort | Imputed, options: Mapping[str, Any], per: Mapping[str, str], wording: Wording
) -> RiskModel:
    """Fine and Gray's model, with the terms of the report's own."""
    if others := [f"{name}=" for name in options if name not in _OF_TERMS]:
        raise InputError(f"It takes no {', '.join(others)}.")
    return fit_model(data, FINE_GRAY, options, per, wording)


def both_kinds(cause_specific: RiskModel, subdistribution: RiskModel) -> Result:
    kinds = {"cause-specific": behind(cause_specific), "subdistribution": behind(subdistribution)}
    table = pd.concat([one.rows.assign(kind=kind) for kind, one in kinds.items()])
    table = table[~table["is_reference"].astype(bool)].reset_index(drop=True)
    table["within"] = table["within"].map(within_text)
    table["level"] = table["level"].where(table["level"].notna(), "per " + table["per"])
    wording = presentation_of(cause_specific).wording
    return Result(
        title="Cause-specific and subdistribution hazard ratios",
        notes=[*carried([*cause_specific.notes, *subdistribution.notes]), _WHICH_IS_WHICH],
        _table=table[_COLUMNS],
        _presentation=Presentation(tabulate=partial(_plan, list(kinds.values())), wording=wording),
    )


def add_fine_gray(draft: Draft, both: Result, fit: RiskModel) -> None:
    draft.add(both, BOTH_KINDS, method=FINE_GRAY.method)
    draft.add(fit, FINE_GRAY.name, title=f"Risk factors ({fit.title})", appendix=True)
    draft.add(fit, FINE_GRAY.name, "forest", table=False, in_paper=False)


def _plan(kinds: list[Ratios], _: pd.DataFrame, wording: Wording) -> Plan:
    columns: list[Column] = [Labelled("term 0", "Risk factor")]
    parts = []
    for at, ratios in enumerate(kinds):
        lines = [line for panel in ratios.panels for line in table_lines(panel, wording)]
        parts.append(pd.DataFrame(lines).add_suffix(f" {at}"))
        heading = with_ci(ratios.words.capitalize(), ratios.fit.confidence)
        ci, instead = (f"lower {at}", f"upper {at}"), f"instead {at}"
        columns.append(EstimateColumn(f"estimate {at}", heading, ci, decimals=2, instead=instead))
        columns.append(PValues(f"p_value {at}", "p"))
    rows = pd.concat(parts, axis=1)
    return Plan(rows, columns, roles=rows["role 0"].tolist())
