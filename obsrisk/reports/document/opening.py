"""How the file was understood, which opens what the analyst reads."""

import pandas as pd

from obsrisk import mention
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.handle import behind
from obsrisk.dhs.recode.phases import DHS
from obsrisk.dhs.recode.recode import Recode


def cohort_understood(cohort: Cohort, name: str) -> str:
    """Records, deaths, the value that means death, and the range of times."""
    sample = behind(cohort)
    records = sample.records
    size = _counted(len(records), "record")
    if records.head_count != len(records):
        size += f" of {records.head_count:,.0f} people"
    unit = f"completed {sample.unit}s" if records.completed else f"{sample.unit}s"
    times = f"Times run from {records.time.min():,.6g} to {records.time.max():,.6g} {unit}"
    if records.entry is not None:
        times += f", and entries from {records.entry.min():,.6g} to {records.entry.max():,.6g}"
    deaths = _counted(records.death_count, "death")
    death = mention.for_analyst(sample.death_means)
    return f"{name} was read as {size}, with {deaths}. Death is {death}. {times}."


def outcome_understood(sample: Sample, name: str) -> str:
    """Records and, for a yes or no, the value that is the outcome."""
    records = sample.records
    said = f"{name} was read as {_counted(len(records), 'record')}"
    if sample.has_outcome:
        said += f", with {sample.nouns.so_many(records.death_count)}. That is {sample.death_means}"
    return mention.for_analyst(f"{said}.")


def survey_understood(recode: Recode, name: str) -> str:
    is_dhs = recode.programme is DHS
    what = f"a recode ({recode.kind})" if is_dhs else f"a {recode.programme.name} survey"
    said = f"The file, {name}, was read as {what} of {recode.describe_size()}."
    if (deaths := recode.child_deaths) is not None:
        said += f" Of the children, {deaths:,} have died ({'b5 is 0' if is_dhs else 'BH5 is 2'})."
    return f"{said} The design has {recode.describe_strata()}."


def table_understood(table: pd.DataFrame, name: str) -> str:
    rows, columns = table.shape
    return f"{name} was read as {_counted(rows, 'row')} and {_counted(columns, 'column')}."


def _counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
