import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.reports.cohort.merging import merged_levels
from obsrisk.wording import Wording
from tests.cli.running import run


def rows_of(**levels):
    """For each level, its people and deaths."""
    rows = [
        (level, 1 + i % 9 if i < deaths else 12, int(i < deaths))
        for level, (people, deaths) in levels.items()
        for i in range(people)
    ]
    return pd.DataFrame(rows, columns=["g", "months", "died"])


def merging(rows, *, in_model=True, references=None):
    cohort = ob.Cohort(rows, time="months", event="died")
    return merged_levels(cohort, ["g"], ["g"] if in_model else [], references or {}, Wording())


LARGE, MIDDLING, SMALL = (400, 80), (200, 40), (12, 2)


@pytest.mark.parametrize(
    ("levels", "wanted"),
    [
        ({"a": MIDDLING, "b": SMALL, "c": LARGE}, ["a", "b or c"]),
        ({"a": MIDDLING, "b": (20, 3), "c": LARGE, "d": (20, 3)}, ["a", "b or d", "c"]),
        ({"<1": SMALL, "1-4": LARGE, "5+": MIDDLING}, ["<1 or 1-4", "5+"]),
        ({"<1": LARGE, "1-4": SMALL, "5+": MIDDLING}, ["<1", "1-4 or 5+"]),
        ({"a": MIDDLING, "b": (100, 0), "c": LARGE}, ["a", "b or c"]),
    ],
)
def test_which_levels_are_merged(levels, wanted):
    rows = rows_of(**levels)
    merged = merging(rows)
    column = merged.cohort.data["g"]
    assert column.cat.categories.tolist() == wanted
    assert all(old in new.split(" or ") for old, new in zip(rows["g"], column, strict=True))
    assert not [note for note in ob.cox(merged.cohort, "g").notes if note.kind == "caution"]
    assert rows["g"].nunique() == len(levels)


@pytest.mark.parametrize(
    "levels",
    [
        {"a": LARGE, "b": MIDDLING, "c": MIDDLING},
        {"a": LARGE, "b": SMALL},  # there would be nothing left to compare
        {"a": LARGE, "b": MIDDLING, "Unknown": SMALL},
        {"a": LARGE, "b": LARGE, "c": SMALL, "d": SMALL, "e": SMALL},  # most are small
    ],
)
def test_what_is_not_merged(levels):
    assert merging(rows_of(**levels)) is None


def test_few_deaths_matter_to_a_ratio_but_not_to_a_group():
    rows = rows_of(a=LARGE, b=MIDDLING, c=(200, 3))
    assert merging(rows, in_model=False) is None
    assert "“c” (3 of 200 died)" in merging(rows).notes[0].statement


def test_a_reference_follows_its_level():
    rows = rows_of(a=MIDDLING, b=SMALL, c=LARGE)
    assert merging(rows).references == {"g": "a"}
    assert merging(rows, references={"G": "C"}).references == {"g": "b or c"}


def test_a_number_is_merged_only_as_a_factor():
    rows = rows_of(a=MIDDLING, b=SMALL, c=LARGE)
    rows["g"] = np.unique(rows["g"], return_inverse=True)[1]
    assert merging(rows) is None
    assert merging(rows, references={"g": None}).references == {"g": "0 or 1"}


def test_the_command_can_keep_the_levels():
    rows_of(a=MIDDLING, b=SMALL, c=LARGE).to_csv("r.csv", index=False)
    line = "cohort r.csv --time months --event died --by g --covariates g"
    assert "b or c" in run(line).stdout
    assert "Caution" not in run(line).stdout
    assert "b or c" not in run(line, "--keep-levels").stdout + run(line, "--csv").stdout
    assert "not among the covariates" in run(line, "--reference", "gg=a", status=2).stderr
    assert "Caution: Too little is known" in run(line, "--keep-levels").stdout


def test_a_level_with_no_deaths_has_only_the_merged_model(monkeypatch):
    monkeypatch.setenv("OBSRISK_CORES", "1")
    rows = rows_of(a=MIDDLING, b=(30, 0), c=LARGE)
    rows.assign(g=rows["g"].mask(rows.index < 5)).to_csv("r.csv", index=False)
    run("cohort r.csv --time months --event died --covariates g --drop-missing --out out")
    assert pd.read_csv("out/tables/cox.csv")["term"].tolist() == ["g: b or c"]
    assert pd.read_csv("out/tables/flow.csv")["count"].tolist() == [630, 625]
