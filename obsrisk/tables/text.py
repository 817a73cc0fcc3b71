"""A table for people as plain text, for the terminal."""

from textwrap import fill

import pandas as pd

from obsrisk.tables.layout import Layout

_WIDTH = 100


def to_text(layout: Layout) -> str:
    cells = pd.DataFrame(layout.rows, columns=layout.headings)
    notes = [
        fill(line, _WIDTH, initial_indent="- ", subsequent_indent="  ") for line in layout.notes
    ]
    return "\n".join([layout.title, cells.to_string(index=False), *notes])
