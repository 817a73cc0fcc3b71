"""A fast path beside pandas' CSV writer, for a long table of numbers and a few labels.

A curve from a million records has a million rows. This gives the same text sooner.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

_FEWEST_ROWS = 20_000
_MOST_LABELS = 1_000
_BLOCK = 10_000  # rows whose cells are held as text at one time


def is_long_and_plain(table: pd.DataFrame) -> bool:
    if len(table) < _FEWEST_ROWS or table.shape[1] < 2:  # a lone blank cell is written ""
        return False
    return all(column.dtype == np.float64 or _has_few_labels(column) for _, column in table.items())


def _has_few_labels(column: pd.Series) -> bool:
    """Of one type, since 1, 1.0 and True would count as one label."""
    kind = pd.api.types.infer_dtype(column)
    is_of_one_type = kind in ("string", "integer", "boolean", "categorical")
    return is_of_one_type and column.nunique() <= _MOST_LABELS


def fast_csv(table: pd.DataFrame, usual: Callable[[pd.DataFrame], str]) -> str:
    """The ``usual`` writer gives the header, and each label once."""
    columns = [
        _numbers(column.to_numpy()) if column.dtype == np.float64 else _labels(column, usual)
        for _, column in table.items()
    ]
    blocks = (zip(*cells, strict=True) for cells in zip(*columns, strict=True))
    lines = ("\n".join(map(",".join, rows)) + "\n" for rows in blocks)
    return "".join([usual(table.head(0)), *lines])


def _numbers(values: np.ndarray) -> Iterator[list[str]]:
    """Block by block. A run of equal values, such as a curve's step, is turned to text once."""
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        starts_run = np.append(True, np.diff(block.view(np.int64)) != 0)
        texts = np.array(list(map(repr, block[starts_run].tolist())), dtype=object)
        texts[np.isnan(block[starts_run])] = ""
        yield texts[np.cumsum(starts_run) - 1].tolist()


def _labels(column: pd.Series, usual: Callable[[pd.DataFrame], str]) -> Iterator[list[str]]:
    codes, _ = pd.factorize(column, use_na_sentinel=False)
    _, firsts = np.unique(codes, return_index=True)
    written = (usual(pd.DataFrame({"a": 0, "b": column.iloc[[row]]})) for row in firsts)
    texts = np.array([text.removeprefix("a,b\n0,")[:-1] for text in written], dtype=object)
    for start in range(0, len(codes), _BLOCK):
        yield texts[codes[start : start + _BLOCK]].tolist()
