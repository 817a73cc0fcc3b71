"""A curve is unknown before its first record, as after its last."""

import numpy as np

import obsrisk as ob
from tests.helpers import cautioned, cohort, said, same


def from_twelve():
    return cohort([15, 20, 30, 30], [1, 0, 0, 0], entry=[12] * 4, cause=[1, 0, 0, 0])


def test_each_curve_is_blank_before_its_data():
    wanted = [np.nan, np.nan, 1]
    same(ob.kaplan_meier(from_twelve()).survival([0, 11.9, 12]), wanted)
    same(ob.life_table(from_twelve(), [0, 12, 24]).survival([0, 11.9, 12]), wanted)
    same(ob.life_table(cohort([1, 15, 30], [1, 1, 0]), [12, 24]).survival([0, 11.9, 12]), wanted)
    table = ob.cumulative_incidence(from_twelve(), at=[0, 11.9, 12]).table
    same(table["event_free"], wanted)
    assert table.drop(columns="time")[:2].isna().all(axis=None)


def test_the_figures_start_where_the_data_do():
    for result in (ob.kaplan_meier(from_twelve()), ob.cumulative_incidence(from_twelve())):
        assert "among those alive at 12" in said(result)
        assert result.plot().get_lines()[0].get_xdata()[0] == 12


def test_an_interval_whose_start_nobody_is_seen_in():
    with cautioned("enters at 12, well into the interval that starts at 0"):
        ob.life_table(from_twelve(), [0, 24])
