"""Delimited text to a grid of cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.notes import Assumption, Note


def split_cells(text: str, delimiter: str | None, notes: list[Note]) -> tuple[pd.DataFrame, str]:
    """Every cell as text, indexed by its row in the file, and the delimiter used."""
    text = re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = delimiter or declared[1], "\n" + text[declared.end() :]
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"The delimiter must be one character or 'tab', not {delimiter!r}.")
    try:
        delimiter = delimiter or _sniff(text[:200_000])
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        widths = np.fromiter(map(len, rows), dtype=np.int32)
        if not widths.any():
            raise InputError("The file is empty.")
        if widths.max() > limits.COLUMNS:
            raise InputError(
                f"A row has {widths.max():,} cells, past the limit of {limits.COLUMNS:,} columns."
            )
        usual = int(np.bincount(widths[widths > 0]).argmax())
        if widths.max() > max(2 * usual, 50) and len(widths) > 1000:
            raise InputError(
                f"Row {widths.argmax() + 1} has {widths.max():,} cells where most have {usual}. "
                "Mend that row."
            )
        grid = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            names=range(widths.max()),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (csv.Error, pd.errors.ParserError) as error:
        raise InputError(
            f"The file cannot be split into cells ({str(error).strip()}). "
            "Look for a quotation mark that is never closed."
        ) from None
    short = np.flatnonzero((widths > 1) & (widths < usual))
    if len(short := short[short > np.argmax(widths == usual)]):
        notes.append(
            Assumption(
                f"{len(short):,} rows end early (first: row {short[0] + 1} of the file); "
                "their last cells were read as missing."
            )
        )
    grid.index += 1
    return grid.fillna(""), delimiter


def _sniff(sample: str) -> str:
    """The delimiter that gives most rows one width; the comma loses ties, as it may be decimal."""

    def score(delimiter: str) -> tuple[float, bool, int]:
        reader = csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True)
        rows = [row for row in islice(reader, 200) if any(cell.strip() for cell in row)]
        if not rows:
            return 0, False, 0
        width, count = max(Counter(map(len, rows)).items(), key=lambda pair: pair[::-1])
        first = next(row for row in rows if len(row) == width)
        # "2,5" under a one-word header is a decimal comma: the header would be a number.
        if width == 1 or (len(rows[0]) == 1 and all(re.fullmatch(r"-?\d+", c) for c in first)):
            return 0, False, 0
        return round(count / len(rows), 2), delimiter != ",", width

    scores = {delimiter: score(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][0] else "\t"
