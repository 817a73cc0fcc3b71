"""The fast path gives what the careful reader gives, or leaves the file to it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import obsrisk as ob
from obsrisk.files.reading import fast_text
from obsrisk.files.reading.options import Options
from tests.helpers import read

pytestmark = pytest.mark.filterwarnings("ignore::obsrisk.ObsriskWarning")

ROWS = 900  # so that most lie between the head and the tail, which are read carefully
ODD_CELLS = [
    *("", " ", "NA", "?", "None", "-", "007", "1e3", "+5", "inf", "35%", '"1,234"', "1,2", "1.234"),
    *(
        "12345678901234567",
        "True",
        " Ho ",
        "Upper\u00a0East",
        "Se\u0301gou",
        "'=1",
        "１２",
        "Total",
    ),
    *('"open', '"two\nlines"', "\n", "\r", "\0", "place", "0x1F", "1_000", "-0", "5.", "1 000"),
]


def clean_rows(decimal):
    random = np.random.default_rng(0)
    columns = {
        "id": [f"P{i}" for i in range(ROWS)],
        "place": random.choice(["Ho", "Ségou", "Upper East", ""], ROWS),
        "months": [f"{time:.2f}".replace(".", decimal) for time in random.uniform(0, 60, ROWS)],
        "died": random.choice(["0", "1"], ROWS),
        "grams": random.choice(["3100", "950", ""], ROWS),
    }
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def both_ways(rows, delimiter):
    """What the fast path makes of a file, and what the careful reader does."""
    try:
        careful = read("".join(delimiter.join(row) + "\n" for row in rows))
    except ob.InputError:
        careful = None
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fast_text, "SMALLEST_BYTES", 0)
        return fast_text.read_clean_text(Path("table.csv"), Options()), careful


@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
def test_a_clean_file_takes_the_fast_path(delimiter, decimal):
    fast, careful = both_ways(clean_rows(decimal), delimiter)
    pd.testing.assert_frame_equal(fast, careful, check_exact=True)


@settings(max_examples=250)
@given(
    st.sampled_from([(",", "."), (";", ",")]),
    st.sampled_from([1, ROWS // 2, ROWS]),
    st.integers(0, 4),
    st.sampled_from(ODD_CELLS),
)
def test_one_odd_cell_is_never_read_another_way(marks, row, column, cell):
    delimiter, decimal = marks
    rows = clean_rows(decimal)
    rows[row][column] = cell
    fast, careful = both_ways(rows, delimiter)
    if fast is not None:
        pd.testing.assert_frame_equal(fast, careful, check_exact=True)
        assert careful.attrs["notes"] == ()


@pytest.mark.parametrize(
    "odd_row", [["\r", "Ho", "1.5", "0", ""], [], [""] * 5, ["P", "Ho", "1.5"], clean_rows(".")[0]]
)
def test_an_odd_row_is_left_to_the_careful_reader(odd_row):
    rows = clean_rows(".")
    rows.insert(ROWS // 2, odd_row)
    assert both_ways(rows, ",")[0] is None
