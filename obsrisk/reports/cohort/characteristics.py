"""Who was studied: Table 1, and death rates by age and by each characteristic."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.columns import holds_numbers
from obsrisk.core.handle import behind
from obsrisk.core.records.left_out import of_each_variable
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.result import Presentation, Result, presentation_of
from obsrisk.notes import Note
from obsrisk.reports.cohort.incomplete import as_recorded
from obsrisk.reports.document.report import Draft
from obsrisk.survival.death_rates import death_rates
from obsrisk.survival.describing.table_one import has_levels, table_one
from obsrisk.tables.plan import Labelled, Plan
from obsrisk.wording import Wording

_METHOD = "Death rates are deaths over the time lived."


def scores_among(data: pd.DataFrame, variables: Sequence[str], factors: Sequence[str]) -> list[str]:
    """Apgar's score has too many values for a row each, and by custom is given by its median."""
    named = [name for name in variables if "apgar" in str(name).casefold() and name not in factors]
    return [name for name in named if holds_numbers(data[name]) and data[name].nunique() > 3]


def add_table_one(
    draft: Draft,
    cohort: Cohort,
    variables: Sequence[str],
    factors: Sequence[str],
    *,
    is_imputed: bool = False,
) -> None:
    with draft.optional("the table of characteristics"):
        scores = scores_among(behind(cohort).data, variables, factors)
        table = table_one(cohort, variables, categorical=factors, median=scores)
        draft.add(as_recorded(table, cohort.notes) if is_imputed else table, "table-one")


def add_rates(
    draft: Draft,
    cohort: Cohort,
    breaks: Sequence[float],
    variables: Sequence[str],
    factors: Sequence[str],
    references: Mapping[str, Any],
) -> None:
    """Add the death rates. ``factors`` have levels even if numbers. A measurement has no rates."""
    only_if_sound = partial(draft.add_if_sound, given=cohort.notes, method=_METHOD, appendix=True)
    with draft.optional("death rates by time"):
        only_if_sound(
            death_rates(cohort, breaks=breaks), "death-rates", title="Death rates by time"
        )
    data = behind(cohort).data
    grouping = [name for name in variables if name in factors or has_levels(data[name])]
    grouping = [name for name in grouping if name not in scores_among(data, variables, factors)]
    with draft.optional("death rates by group"):
        rates = {
            name: death_rates(cohort, name, reference=references.get(name)) for name in grouping
        }
        if rates:
            only_if_sound(_in_turn(rates, cohort.notes, behind(cohort).nouns), "death-rates-by")


def _in_turn(rates: Mapping[str, Result], common: Sequence[Note], nouns: Nouns) -> Result:
    """Rates by each variable, as the panels of one table."""
    tables = []
    for name, result in rates.items():
        table = result.table.rename(columns={str(name): "level"})
        tables.append(table.assign(variable=name)[["variable", *table.columns]])
    wording = presentation_of(next(iter(rates.values()))).wording
    own = [note for result in rates.values() for note in result.notes if note not in common]
    return Result(
        title="Death rates by characteristic, unadjusted",
        notes=[*common, *of_each_variable(own, nouns)],
        _table=pd.concat(tables, ignore_index=True),
        _presentation=Presentation(tabulate=partial(_plan, rates), wording=wording),
    )


def _plan(rates: Mapping[str, Result], _: pd.DataFrame, wording: Wording) -> Plan:
    panels, under = [], []
    for name, result in rates.items():
        plan = presentation_of(result).tabulate(result.table, wording)
        levels, *columns = plan.columns
        panels.append(
            plan.rows.drop(columns=levels.name).assign(level=levels.cells(plan.rows, wording))
        )
        under += [wording.variable(name)] * len(plan.rows)
    return Plan(pd.concat(panels), [Labelled("level", "Characteristic"), *columns], under=under)
