"""The labels of coded values. Each carries its code, which so outlasts a merge of its table."""

from collections.abc import Iterable
from typing import Any, Self

import pandas as pd


class ValueLabel(str):
    """A value's label, with the ``code`` that its file stored. In every other way it is text."""

    code: Any

    def __new__(cls, text: str, code: Any = None) -> Self:
        label = super().__new__(cls, text)
        label.code = code
        return label


def with_codes(column: pd.Series, codes: Iterable[Any]) -> pd.Series:
    """A column of categories, in which each knows its code."""
    labels = [
        ValueLabel(text, code) for text, code in zip(column.cat.categories, codes, strict=True)
    ]
    return column.cat.rename_categories(labels)


def codes_of_labels(column: pd.Series) -> dict[str, Any]:
    """The code of each label. A Parquet file keeps only the text, and has the codes beside it."""
    codes = dict(column.attrs.get("codes", {}).get(column.name, {}))
    if isinstance(column.dtype, pd.CategoricalDtype):
        values = column.cat.categories
    elif column.dtype == object and isinstance(next(iter(column.dropna()), None), ValueLabel):
        values = column.unique()  # as when tables with other categories have been stacked
    else:
        return codes
    return codes | {str(value): value.code for value in values if isinstance(value, ValueLabel)}


def without_attrs(frame: pd.DataFrame) -> pd.DataFrame:
    """For a pass over a survey's thousands of columns, for each of which pandas would copy them."""
    bare = frame.copy(deep=False)
    bare.attrs = {}
    return bare


def codes_of_table(frame: pd.DataFrame) -> dict[Any, dict[str, Any]]:
    """The codes of each column that has labels."""
    bare = without_attrs(frame)
    in_cells = {name: codes for name, column in bare.items() if (codes := codes_of_labels(column))}
    return {**in_cells, **frame.attrs.get("codes", {})}
