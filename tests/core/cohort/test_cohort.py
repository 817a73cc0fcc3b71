import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cohort, despite, refused, same


@pytest.mark.parametrize(
    ("times", "events", "options", "message"),
    [
        ([1, -2], [1, 0], {}, r"'t' is negative in 1 row, first at index 1 \(-2\)"),
        ([1, np.inf], [1, 0], {}, "'t' is infinite"),
        ([1, None], [1, 0], {}, "'t' is missing.*drop_missing"),
        (["1", "two"], [1, 0], {}, "not a number.*'two'"),
        ([1, 2, 3], [1, 2, 0], {}, "must have two values"),
        ([1, 2], [1, 2], {}, "event_value"),
        ([1, 2], [1, None], {}, "'e' is missing"),
        ([1, 2], [1, 0], {"event_value": "dad"}, "not in column"),
        ([1, 2], [1, 0], {"entry": [2, 0]}, "after the exit"),
        ([1, 2], [1, 0], {"w": [1, -1], "design": ob.SurveyDesign(weight="w")}, "'w' is negative"),
        ([1, 2], [1, 0], {"frequency": [1, 0.5]}, "sampling weights"),
        ([1, 2.5], [1, 0], {"completed": True}, "fraction"),
        ([2, 3], [0, 1], {"entry": [0, 1], "subject": [1, 1]}, "overlapping"),
        ([1, 2], [1, 0], {"unit": "fortnight"}, "Unknown unit"),
        (
            [1, 2],
            [1, 0],
            {"weight": [1, 1], "design": ob.SurveyDesign("wieght")},
            "Did you mean 'weight'",
        ),
    ],
)
def test_bad_input(times, events, options, message):
    with refused(message):
        cohort(times, events, **options)


@pytest.mark.parametrize(
    ("events", "value"),
    [
        (["YES", "no"], None),
        ([True, False], None),
        (["Dead ", "ALIVE"], None),
        ([2, 1], "2"),
        ([0, 1], 0),
    ],
)
def test_spellings_of_death(events, value):
    table = ob.kaplan_meier(cohort([1, 2], events, event_value=value)).table
    assert table["deaths"].tolist() == [1, 0]


def test_a_column_that_says_who_lived_is_not_guessed():
    with refused("who lived"):
        ob.Cohort(pd.DataFrame({"t": [1, 2], "alive": [1, 0]}), time="t", event="alive")


def test_dropped_rows_are_counted():
    rows = cohort([1, None, 3, 4], [1, 0, 1, 0], g=["a", "a", None, "b"], drop_missing=True)
    notes = " ".join(ob.life_table(rows, [0, 5], by="g").notes)
    assert "Dropped 1 of 4 rows" in notes
    assert "1 in 'g'" in notes


def test_frames_and_results_do_not_change(records):
    before = records.copy()
    rows = ob.Cohort(records, time=" TIME", event="died")
    result = ob.life_table(rows, [0, 4, 8], by="g")
    pd.testing.assert_frame_equal(records, before)
    table = result.table
    result.table["q"] = 0
    records.loc[:, ["time", "g"]] = [1, "z"]
    pd.testing.assert_frame_equal(ob.life_table(rows, [0, 4, 8], by="g").table, table)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).table, table)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.notes = ()


@pytest.mark.parametrize(("rule", "share"), [("centre", 1), ("certainty", 0)])
@despite("few clusters", "Too little is known")
def test_a_stratum_with_one_cluster(rule, share):
    design = ob.SurveyDesign(strata="s", single_cluster=rule)
    result = ob.life_table(cohort([0, 5, 0], [1, 0, 1], s=[1, 1, 2], design=design), [0, 1])
    # Influences on q = 2/3 are 1/9, -2/9 and 1/9.
    same(result.table["q_se"] ** 2, 2 * 2 * (1 / 6) ** 2 + share / 81)
    assert any("Strata with one cluster: 2" in note for note in result.notes)


def test_an_id_is_refused_as_a_group():
    with refused("limit of 1,000 groups"):
        ob.life_table(cohort(np.ones(2000), np.ones(2000), id=list(range(2000))), by="id")


def dated(born, died, **options):
    data = pd.DataFrame({"born": [born, born], "died": [died, None], "seen": [None, died]})
    rows = ob.Cohort.from_dates(data, start="born", death="died", last_seen="seen", **options)
    return ob.kaplan_meier(rows).table["time"].item()


@pytest.mark.parametrize(
    "spelling",
    [
        "2020-04-23",
        "23/04/2020",
        "4/23/2020",
        "23 Apr 2020",
        "April 23rd, 2020",
        "23apr2020",
        20200423,
        43944,
        pd.Timestamp("2020-04-23"),
    ],
)
def test_dates(spelling):
    assert dated("2020-04-01", spelling, unit="day") == 22


def test_ambiguous_dates_name_their_option():
    with refused("ambiguous.*date_order"):
        dated("03/04/2020", "03/05/2020")
    assert dated("03/04/2020", "03/05/2020", unit="day", date_order="mdy") == 1
    assert dated("03/04/2020", "03/05/2020", date_order="dmy", completed=True) == 1
