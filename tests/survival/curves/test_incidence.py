import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cohort, refused, same


@pytest.mark.parametrize(
    ("case", "design", "factor"),
    [("incidence", None, 1), ("incidence_weighted", ob.SurveyDesign(weight="w"), 400 / 399)],
)
def test_equals_r(r, records, case, design, factor):
    rows = ob.Cohort(records, time="time", cause="cause", design=design)
    table, wanted = ob.cumulative_incidence(rows, cause=1).table, pd.DataFrame(r[case])
    same(table[["time", "incidence"]], wanted[["time", "incidence"]])
    same(table["se"], wanted["se"] * np.sqrt(factor))


def test_any_grid_with_ties_and_time_zero():
    rows = cohort([0, 2, 2, 5], [1, 1, 1, 0], cause=[1, 1, 2, 0])
    table = ob.cumulative_incidence(rows, cause=1, at=[9, 0, 1.5, 2]).table
    same(table["incidence"], [np.nan, 0.25, 0.25, 0.5])
    same(table["se"][3], np.sqrt(0.25 / 4))


def test_an_outcome_that_is_not_the_event_still_competes():
    rows = cohort([1, 2, 3, 4], [0, 0, 1, 0], cause=["ongoing", "birth", "loss", "birth"])
    same(ob.cumulative_incidence(rows, cause="loss", at=[4]).table["incidence"], [1 / 3])


def test_groups_and_dropped_rows(records):
    records.loc[:9, "g"] = None
    rows = ob.Cohort(records, time="time", cause="cause", drop_missing=True)
    alone = ob.Cohort(records.query("g == 'c'"), time="time", cause="cause")
    found = ob.cumulative_incidence(rows, at=[5], by="g").table.iloc[-1, 1:]
    same(found, ob.cumulative_incidence(alone, at=[5]).table.iloc[0])


def test_bad_causes():
    with refused("No record ends by cause 3"):
        ob.cumulative_incidence(cohort([1, 2], [1, 1], cause=[1, 2]), cause=3)
    with refused("cause="):
        ob.cumulative_incidence(cohort([1, 2], [1, 1]))
    with refused("censored_value"):
        ob.cumulative_incidence(cohort([1, 2], [1, 0], cause=[1, 9]))
