"""Giving a cohort new columns, while it keeps its design, its notes and its labels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import holds_numbers
from obsrisk.core.user_table import yes_no_labels
from obsrisk.errors import InputError
from obsrisk.files.labels import without_attrs
from obsrisk.files.reading.source import forget_values
from obsrisk.notes import Caution, Note, warned

_MOST_LEVELS = 30  # of a column that another may have been recoded from


def with_assigned(sample: Sample, columns: Mapping[str, Any]) -> Sample:
    """The sample with each of these columns added, or put in place of the one of its name."""
    for name, given in columns.items():
        if name in sample.described_columns:
            raise InputError(
                f"Column {name!r} gives this cohort its times, its outcome or its design, and "
                "cannot be replaced. Use a new name, or make a new Cohort."
            )
        data = forget_values(sample.data, name)
        data[name] = _on_these_rows(
            name, given(sample.data.copy()) if callable(given) else given, data
        )

        of_blanks = warned(_filled_blanks_notes(data[name], sample.data))
        kept = {
            key: words
            for key, words in sample.wording.of_data.items()
            if not key.startswith(f"{name}: ")
        }
        sample = replace(
            sample,
            data=data,
            wording=replace(sample.wording, of_data=kept | yes_no_labels(data[[name]])),
            column_notes={
                **sample.column_notes,
                name: [*sample.column_notes.get(name, ()), *of_blanks],
            },
        )
    return sample


def _on_these_rows(name: str, values: Any, data: pd.DataFrame) -> Any:
    """A Series is matched by its index, and must have every row. pandas would leave blanks."""
    if isinstance(values, pd.Series) and not values.index.equals(data.index):
        if not (values.index.is_unique and data.index.isin(values.index).all()):
            raise InputError(
                f"The values of {name!r} are not on this cohort's rows. Make them from cohort.data."
            )
        return values.loc[data.index].array
    if np.ndim(values) and np.shape(values) != (len(data),):
        raise InputError(f"Give {name!r} one value for each of the {len(data):,} rows.")
    return values


def _filled_blanks_notes(new: pd.Series, data: pd.DataFrame) -> list[Note]:
    """A caution if a recoding has given a level to the rows that had no value to recode.

    In pandas a comparison with a blank is False, so ``grams < 2500`` calls a blank weight normal.
    """
    new = without_attrs(new.to_frame())[new.name]
    if not 2 <= new.nunique() <= _MOST_LEVELS:
        return []
    sources = [old for _, old in without_attrs(data).items() if is_recoded_from(new, old)]
    filled = [new[old.isna()].dropna() for old in sources]
    if not sources or any(values.nunique() != 1 for values in filled):
        return []
    source, values = sources[0].name, filled[0]
    shares_a_level = (new[sources[0].notna()] == values.iloc[0]).any()
    if not shares_a_level:  # the blanks were given a level of their own
        return []
    level = mention.group({new.name: values.iloc[0]}, f"{new.name!r} = {values.iloc[0]}")
    return [
        Caution(
            f"{len(values):,} records with no known {mention.column(source)} count as {level}.",
            advice=(
                "To keep them blank, end the recoding with "
                f".where(cohort.data[{source!r}].notna())."
            ),
        )
    ]


def is_recoded_from(new: pd.Series, old: pd.Series) -> bool:
    """Whether each old level has one new level or, for numbers, each new level is one range."""
    known = old.notna() & new.notna()
    if new[known].nunique() < 2:
        return False
    if holds_numbers(old) and old.nunique() > _MOST_LEVELS:
        ranges = (
            old[known].groupby(new[known], observed=True).agg(["min", "max"]).sort_values("min")
        )
        return bool((ranges["max"].to_numpy()[:-1] < ranges["min"].to_numpy()[1:]).all())
    if old.nunique() > _MOST_LEVELS:
        return False
    return bool(new[known].groupby(old[known], observed=True).nunique().max() == 1)
