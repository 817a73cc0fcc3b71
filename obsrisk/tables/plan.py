"""What a result asks its table for people to hold, before anything is rounded."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import pandas as pd

from obsrisk.tables.columns import Column, as_given
from obsrisk.wording import Wording

Role = Literal["plain", "heading", "indented"]
REFERENCE = "1 (reference)"  # in place of a ratio


@dataclass(frozen=True, eq=False)
class Plan:
    """The ``columns`` to make of some tidy ``rows``.

    - ``under`` gives each row a heading, which stands in bold wherever it changes.
    - ``roles`` is for headings that have cells of their own, and so are among the rows.
    - ``doubted`` marks the rows that the cautions are about. By default they are about all.
    """

    rows: pd.DataFrame
    columns: Sequence[Column]
    _: KW_ONLY
    under: Sequence[str] = ()
    roles: Sequence[Role] = ()
    doubted: Any = None
    footnotes: Sequence[str] = ()


def plain_plan(table: pd.DataFrame, wording: Wording) -> Plan:
    """Every column as it stands."""
    return Plan(table, [as_given(table, name, wording) for name in table])


def group_headings(table: pd.DataFrame, by: Sequence[Any], wording: Wording) -> list[str]:
    """Each row's group in words, for ``Plan.under``. With no groups there are none."""
    if not by:
        return []
    keys = list(zip(*(table[str(name)].tolist() for name in by), strict=True))
    words = {key: wording.named_group(dict(zip(by, key, strict=True))) for key in set(keys)}
    return [words[key] for key in keys]
