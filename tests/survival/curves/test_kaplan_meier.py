import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.core.handle import behind
from tests.helpers import cohort, same

COLUMNS = ["time", "at_risk", "survival", "lower", "upper"]


@pytest.mark.parametrize(
    ("case", "options"),
    [("km", {"time": "time"}), ("km_entry", {"time": "stop", "entry": "entry"})],
)
def test_equals_r(r, records, case, options):
    table = ob.kaplan_meier(ob.Cohort(records, event="died", **options)).table
    same(table[COLUMNS], pd.DataFrame(r[case])[COLUMNS])


def test_clustered_errors_equal_r_and_the_curve_equals_its_backend(r, records):
    design = ob.SurveyDesign(weight="w", cluster="psu")
    result = ob.kaplan_meier(ob.Cohort(records, time="time", event="died", design=design))
    table = result.table
    same(table["survival"], r["km_cluster"]["survival"])
    same(table["se"], np.array(r["km_cluster"]["se"]) * np.sqrt(40 / 39))
    same(result.backend.predict(table["time"]), table["survival"])
    variance = np.diag(behind(result).log_covariance(table["time"].to_numpy()))
    same(np.sqrt(variance) * table["survival"], table["se"])


def test_limits_equal_statas(reference):
    wanted = pd.read_csv(reference / "life-tables" / "stata_sts_list_printed_partial.csv")[:3]
    table = ob.kaplan_meier(cohort([1, 2, 3, 9], [1, 1, 1, 0], frequency=[2, 1, 1, 16])).table
    same(table[["survival", "se", "lower", "upper"]][:3], wanted.iloc[:, 4:8], 0, 5e-5)


def test_the_risk_row_counts_those_who_leave_at_the_tick():
    ax = ob.kaplan_meier(cohort([0, 1, 1, 2, 3, 5], [1, 1, 0, 0, 1, 0])).plot()
    drawn = {text.xy[0]: text.get_text() for text in ax.texts if text.get_gid() == "at-risk"}
    assert drawn == {0: "6", 1: "5", 2: "3", 3: "2", 4: "1", 5: "1"}


def test_completed_times_step_at_the_end_of_the_unit():
    result = ob.kaplan_meier(cohort([0, 1, 1, 1], [1, 1, 0, 0], completed=True))
    same(result.survival([0, 1, 2, 2.5]), [1, 0.75, 0.5, np.nan])


def test_an_empty_risk_set_warns():
    with pytest.warns(ob.ObsriskWarning, match="nobody is left at risk"):
        ob.kaplan_meier(cohort([1, 5], [1, 0], entry=[0, 3]))


def test_the_covariance_of_two_times_is_the_variance_at_the_earlier():
    curve = behind(ob.kaplan_meier(cohort([1, 2, 3, 4], [1, 1, 0, 0])))
    first, second = 1 / (4 * 3), 1 / (3 * 2)
    same(curve.log_covariance(np.array([1, 2])), [[first, first], [first, first + second]])


def test_a_row_that_is_continued_is_not_counted_as_censored():
    rows = cohort([2, 9, 5, 3], [0, 1, 0, 1], entry=[0, 2, 0, 0], subject=[1, 1, 2, 3])
    assert ob.kaplan_meier(rows).table.query("censored > 0")["time"].tolist() == [5]
