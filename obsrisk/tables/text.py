"""A table for people as plain text, for the terminal."""

from collections.abc import Sequence
from textwrap import TextWrapper, fill

import pandas as pd

from obsrisk.tables.layout import Layout

_WIDTH = 100


def to_text(layout: Layout) -> str:
    cells = pd.DataFrame(layout.rows, columns=layout.headings)
    return "\n".join([layout.title, cells.to_string(index=False), *_as_list(layout.notes)])


def paragraph_with_notes(text: str, notes: Sequence[str]) -> str:
    return "\n".join([fill(text, _WIDTH), *_as_list(notes)])


def _as_list(lines: Sequence[str]) -> list[str]:
    """An option such as --event-value is never broken at its hyphens."""
    item = TextWrapper(_WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
    return [item.fill(line) for line in lines]
