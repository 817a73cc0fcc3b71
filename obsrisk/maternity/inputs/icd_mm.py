"""The nine groups of ICD-MM, and which deaths are maternal. ICD codes are never mapped to them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import numbers, refuse
from obsrisk.errors import InputError, choose
from obsrisk.files.vocabulary import word_of
from obsrisk.maternity.inputs.cells import column_in, factorized_text

GROUPS = (
    "Abortive outcome",
    "Hypertensive disorders",
    "Haemorrhage",
    "Pregnancy-related infection",
    "Other obstetric",
    "Unanticipated complications of management",
    "Non-obstetric",
    "Unknown",
    "Coincidental",
)
INDIRECT, COINCIDENTAL = 7, 9  # the groups before 7 are direct
LAST_DAY = 42
_GROUP_OF = {word_of(key): n for n, name in enumerate(GROUPS, start=1) for key in (n, name)}


class Causes(NamedTuple):
    """Of each row."""

    label: Array  # with "Unknown" for a blank
    group: Array  # or 0 throughout, if the labels are not ICD-MM's groups
    is_coincidental: Array
    is_late: Array


def read_causes(data: pd.DataFrame, column: pd.Series | None, groups: Any) -> Causes:
    """``groups`` is "ICD-MM" if the labels are those groups, or a map to them, or False."""
    is_late = np.zeros(len(data), dtype=bool)
    if (days := column_in(data, "days_after_birth")) is not None:
        is_late = np.floor(numbers(data, days.name, allow_missing=True, signed=True)) > LAST_DAY
    if column is None:
        column = pd.Series("", data.index)
    rows, texts = factorized_text(column)
    words = [word_of(text) or "unknown" for text in texts]
    if groups is None and all(word in _GROUP_OF for word in words):
        has_numbers = any(word.isdigit() for word in words)
        groups = None if has_numbers or words == ["unknown"] else "ICD-MM"
        remedy = (
            "In ICD-MM that is a coincidental death, which is not maternal. If these are its "
            "groups give groups='ICD-MM', and otherwise groups=False. Or have a codebook name them."
        )
        refuse(column, np.array(words)[rows] == str(COINCIDENTAL), "is 9", remedy)
    if not groups:
        labels = [
            "Unknown" if word == "unknown" else text
            for text, word in zip(texts, words, strict=True)
        ]
        is_coincidental = np.array(words)[rows] == "coincidental"
        no_group = np.zeros_like(rows)
        return Causes(np.array(labels, dtype=object)[rows], no_group, is_coincidental, is_late)

    group_of = _GROUP_OF | _as_given(groups)
    group = np.array([group_of.get(word, 0) for word in words])[rows]
    refuse(column, group == 0, "has no group of ICD-MM", "Give each one, from 1 to 9, in groups=.")
    return Causes(np.array(GROUPS, dtype=object)[group - 1], group, group == COINCIDENTAL, is_late)


def _as_given(groups: Any) -> dict[str, int]:
    if not isinstance(groups, Mapping):
        choose("groups", groups, ["ICD-MM"])
        return {}
    if wrong := [group for group in groups.values() if word_of(group) not in _GROUP_OF]:
        raise InputError(f"groups= maps labels to ICD-MM's 1 to 9, and not to {wrong[0]!r}.")
    return {word_of(label): _GROUP_OF[word_of(group)] for label, group in groups.items()}
