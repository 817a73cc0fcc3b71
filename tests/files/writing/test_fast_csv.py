"""The fast writer of long tables gives the text of the usual one."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import obsrisk as ob
from obsrisk.files.writing import tidy
from obsrisk.files.writing.tidy import _usual_csv, is_long_and_plain, to_csv

LABELS = st.sampled_from(["a", "", "b,c", 'say "x"', "two\nlines", "=SUM(A1)", "Ségou", None])
RUNS = st.lists(st.tuples(st.floats(), LABELS, st.integers(1, 4)), min_size=1, max_size=8)


@given(RUNS, st.sampled_from([object, "category", "string"]))
def test_the_text_is_the_same(runs, kind):
    rows = [(number, label) for number, label, count in runs for _ in range(count)]
    table = pd.DataFrame([(0.5, "a"), *rows], columns=["=x", "g"]).astype({"g": kind})
    table = table.assign(n=np.arange(len(table)) % 3, flag=table["=x"] > 0)
    with mock.patch.multiple(tidy, _FEWEST_ROWS=1, _BLOCK=3):
        assert is_long_and_plain(table)
        assert to_csv(table) == _usual_csv(table)


def test_a_long_curve_takes_the_fast_path():
    births = ob.simulate.births(25_000, seed=1, completed=False)
    table = ob.kaplan_meier(ob.Cohort(births, time="months", event="died"), by="sex").table
    assert is_long_and_plain(table)
    assert to_csv(table) == _usual_csv(table)


@pytest.mark.parametrize("odd", [[1, 1.0, True, "1"], pd.date_range("2020", periods=4)])
def test_other_columns_are_left_to_pandas(odd):
    table = pd.DataFrame({"x": 0.5, "odd": pd.Series(odd).repeat(6000)})
    assert not is_long_and_plain(table)
