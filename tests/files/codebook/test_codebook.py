import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import obsrisk as ob
from tests.helpers import cautioned, equal, read, refused, said, same

COLUMNS = ["column", "name", "kind", "label", "value", "means"]
# Format 1, as users have stored it. It must always be read so.
FORMAT_1 = """\
column,name,kind,label,value,means
(codebook),,,,format,1
(codebook),,,,repeated rows,drop
No.,folder,id,,,
DOB,born,date,Date of birth,,dmy
Out,left,date,,,dmy; after born
GA,weeks,gestation,Gestation (weeks),,
GA,term,gestation,,,bands
Wt,grams,birth weight,,,
Apgar,,apgar,,,
Apgar,,,,'7-8,7
Temp,temperature,number,,,25 to 43
Temp,,,,nil,?
Sex,sex,category,Sex of the baby,,
Sex,,,,M,Male
Sex,,,,F,Female
Sex,,,,NK,
"""
WARD = """\
No.,DOB,Out,GA,Wt,Apgar,Temp,Sex,Remarks
007,01/02/2024,05/02/2024,36+6,2.5,7/10,36.5,F,well
008,02/02/2024,01/02/2024,37wks,980 g,7-8,363,M,
007,01/02/2024,05/02/2024,36+6,2.5,7/10,36.5,F,well
009,03/02/2024,,term,"1,450",11,nil,NK,=1+1
"""


def book(*rows):
    return pd.DataFrame([[*row, *[None] * (6 - len(row))] for row in rows], columns=COLUMNS)


def one_column(cells, kind, means=None, *more):
    pd.DataFrame({"n": range(len(cells)), "x": cells}).to_csv("ward.csv", index=False)
    return ob.read_table("ward.csv", codebook=book(["x", None, kind, None, None, means], *more))


@pytest.mark.parametrize("saved", ["csv", "semicolons", "xlsx", "frame"])
def test_a_stored_codebook_of_format_1(saved):
    Path("codebook.csv").write_text(FORMAT_1)
    cells = pd.read_csv("codebook.csv", dtype=str)
    cells.to_csv("semicolons.csv", sep=";", index=False, encoding="utf-16")
    cells.to_excel("codebook.xlsx", index=False, startrow=2)
    given = {"csv": "codebook.csv", "semicolons": "semicolons.csv", "xlsx": "codebook.xlsx"}
    rows = read(WARD, codebook=given.get(saved, cells))
    wanted = {
        "folder": ["007", "008", "009"],
        "born": pd.to_datetime(["2024-02-01", "2024-02-02", "2024-02-03"]),
        "left": [dt.date(2024, 2, 5), "?", None],
        "weeks": [36, 37, np.nan],
        "weeks_days": [258, np.nan, np.nan],
        "term": pd.Categorical(["32-36", "37+", None], ["37+", "32-36", "28-31", "<28"]),
        "grams": [2500, 980, 1450],
        "Apgar": [7, 7, np.nan],
        "temperature": [36.5, np.nan, np.nan],
        "sex": pd.Categorical(["Female", "Male", None], ["Male", "Female"]),
        "Remarks": ["well", np.nan, "=1+1"],
    }
    equal(rows, pd.DataFrame(wanted, index=[0, 1, 3]))
    assert "1 of 'left', 1 of 'weeks', 1 of 'Apgar' and 1 of 'temperature'" in said(rows)
    assert "Of 4 rows, 1 repeated an earlier one, and was left out" in said(rows)
    assert "Sex of the baby" in str(ob.table_one(rows, "sex"))
    assert Path("table.csv").read_text() == WARD
    with refused(r"'temperature' is missing in 2 rows, first at row 3 \('363'\), 5 \('nil'\)"):
        ob.logistic(rows.assign(died=[1, 0, 0]), "temperature", outcome="died")


def test_the_cases_of_gestation(reference):
    cases = pd.read_csv(reference / "maternity" / "gestation_cases.csv")
    rows = one_column(cases["text"], "gestation")
    same(rows[["x", "x_days"]], cases[["completed_weeks", "days"]])
    assert f"{(cases['result'] == 'refuse').sum()} of 'x'" in said(rows)


@pytest.mark.parametrize(
    ("cells", "means", "weeks", "days"),
    [
        (["34+2", "34 weeks 2 days", "34+2/40", "34SA+2j", "240 days"], None, [34] * 5, [240] * 5),
        ([38.4, 36.6, 37], "weeks.days", [38, 36, 37], [270, 258, 259]),
        ([38.4, 36.6, 37], "decimal weeks", [38, 36, 37], [269, 256, 259]),
        ([38.57, 36.99, 38.4], None, [38, 36, 38], [270, 258, 269]),
        ([38.4, 36.8, 36.25], "weeks.days", [38, np.nan, np.nan], [270, np.nan, np.nan]),
        ([258, 259, 280], "days", [36, 37, 40], [258, 259, 280]),
    ],
)
def test_gestation_is_in_completed_weeks_and_days(cells, means, weeks, days):
    same(one_column(cells, "gestation", means)[["x", "x_days"]].T, [weeks, days])


@pytest.mark.parametrize(
    ("cells", "kind", "message"),
    [
        ([38.4, 36.6, 37], "gestation", r"38\+4 or 38.4 weeks"),
        ([258, 259, 280], "gestation", "seems to be in days"),
        ([6.5, 7.2, 5.5], "birth weight", "may be in pounds"),
        (["01/02/2024", "03/02/2024"], "date", "'dmy' or 'mdy'"),
    ],
)
def test_two_readings_are_asked_about(cells, kind, message):
    with refused(message):
        one_column(cells, kind)


def test_a_heap_on_one_week_has_a_caution():
    with cautioned("For 50% of records, 'x' is 36 weeks"):
        one_column([36, 38, 36, 39] * 10, "gestation")


def test_weights_scores_and_numbers_as_people_type_them():
    cells = [
        "2.5",
        "2,5 kg",
        "2500",
        "2,500g",
        "2.500",
        "2kg500",
        "2 500 gm",
        "5lb 8oz",
        "2.5g",
        "25",
        "0",
    ]
    same(one_column(cells, "birth weight")["x"], [2500] * 7 + [2494.758035] + [np.nan] * 3)
    same(one_column([6.5, 7], "birth weight", "lb")["x"], [2948.350405, 3175.14659])
    same(one_column(["2.5", "2500"], "birth weight", "g")["x"], [np.nan, 2500])
    cells = ["7", "7/10", "7 / 10", "7/8", "7.5", "2024-10-07", "-1"]
    same(one_column(cells, "apgar")["x"], [7, 7, 7] + [np.nan] * 4)
    same(
        one_column(["36,5", "36.5", "cold", "1,234", "inf"], "number")["x"],
        [36.5, 36.5] + [np.nan] * 3,
    )
    same(one_column(["36,5", "cold", "1,234"], "number")["x"], [36.5, np.nan, 1.234])


@pytest.mark.parametrize(
    ("kind", "means", "cells", "bands"),
    [
        (
            "gestation",
            "bands",
            ["27+6", "28", "31+6", "32", "36+6", "37"],
            "<28 28-31 28-31 32-36 32-36 37+",
        ),
        (
            "birth weight",
            "bands",
            [999, 1000, 1499, 2.499, 2.5],
            "<1000 1000-1499 1000-1499 1500-2499 2500+",
        ),
        ("apgar", "bands", [3, 4, 6, 7], "<4 4-6 4-6 7+"),
        ("number", "bands 20 35", [19, 20, 34, 35], "<20 20-34 20-34 35+"),
    ],
)
def test_bands(kind, means, cells, bands):
    assert one_column(cells, kind, means)["x"].tolist() == bands.split()


def test_nothing_changes_that_it_does_not_say():
    equal(read(WARD, codebook=book()), read(WARD))
    rows = read(WARD, codebook=book(["sex", "S"], ["Remarks", None, None, None, "Well", "good"]))
    equal(rows, read(WARD).rename(columns={"Sex": "S"}))
    assert "no row has: 'Well' in 'Remarks'" in said(rows)
    with cautioned("1 repeated an earlier one, and those people count twice"):
        assert len(read(WARD, codebook=book(["No.", None, "id"]))) == 4
    same(
        one_column(["1", "nil", "2"], "number", None, ["x", None, None, None, "nil", 0])["x"],
        [1, 0, 2],
    )
    assert one_column([2, 1, 2], "category")["x"].cat.categories.tolist() == [1, 2]


def test_a_date_of_death_that_cannot_be_read_is_never_a_survivor():
    text = (
        "born,died,seen\n13/01/2024,31/02/2024,\n14/01/2024,,20/03/2024\n15/01/2024,20/01/2024,\n"
    )
    text = text.replace("31/02/2024,", "31/02/2024,01/02/2024")
    rows = read(text, codebook=book(*([name, None, "date"] for name in ("born", "died", "seen"))))
    with refused(r"neither filled in nor blank in 1 row, first at row 2 \('31/02/2024'\)"):
        ob.Cohort.from_dates(rows, start="born", death="died", last_seen="seen")


def test_dates_keep_their_clocks_and_calendars():
    cells = ["13/01/2024 14:30", "14 Jan 2024", "2024-01-15"]
    assert one_column(cells, "date")["x"].astype(str).str[5:16].tolist() == [
        "01-13 14:30",
        "01-14 00:00",
        "01-15 00:00",
    ]
    same(one_column(["05/03/21", "20/04/21", "09/05/21"], "date")["x"].dt.day, [5, 20, 9])
    new_year = one_column(["01/01/2016", "05/13/2015"], "date", "dmy; ethiopian")["x"]
    assert new_year.astype(str).tolist() == ["2023-09-12", "2023-09-10"]
    swapped = [f"2024-0{day}-03" for day in range(1, 8)] + ["25/03/2024"]
    with cautioned("days and months may be swapped"):
        one_column(swapped, "date")


def test_a_labelled_value_is_recoded_by_its_label_or_its_code():
    labels = {"how": {1: "Died", 2: "Home", 9: "NK"}}
    pyreadstat.write_dta(pd.DataFrame({"how": [1, 2, 9]}), "ward.dta", variable_value_labels=labels)
    recodes = book(
        ["how", None, None, None, "Home", "Discharged"], ["how", None, None, None, 9, "?"]
    )
    rows = ob.read_table("ward.dta", codebook=recodes).assign(days=1)
    assert rows["how"][:2].tolist() == ["Died", "Discharged"]
    with refused("neither filled in nor blank"):
        ob.Cohort(rows, time="days", cause="how")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["(codebook)", None, None, None, "format", 2]], "format '2'.*Upgrade"),
        ([["(codebook)", None, None, None, "repeated rows", "yes"]], "'drop', 'keep'"),
        ([["Weight"]], "row 0 of the codebook: The data have no column 'Weight'"),
        ([["Wt", None, "mass"]], "Unknown kind 'mass'"),
        ([["Wt", "Sex"]], "two columns called 'Sex'"),
        ([["GA", "a", "gestation"], ["Wt", "a_days"]], "two columns called 'a_days'"),
        ([["Wt", None, "birth weight", None, None, "ounces"]], "it may be 'g', 'kg', 'lb'"),
        ([["Sex", None, "category", None, None, "Male"]], "a row of its own"),
        ([["Temp", None, "number", None, None, "43 to 25"]], "rising numbers"),
        ([["Out", None, "date", None, None, "dmy; after birth"]], "no such date"),
        ([["Sex", None, None, "Male", "M"]], "label goes in 'means'"),
        ([["Sex", *[None] * 3, "M", "a"], ["Sex", *[None] * 3, "M", "b"]], "another meaning"),
    ],
)
def test_a_faulty_codebook(rows, message):
    with refused(message):
        read(WARD, codebook=book(*rows))


def test_what_is_no_codebook():
    with refused("must have the columns"):
        read(WARD, codebook="table.csv")
    with refused("must have the columns"):
        read(WARD, codebook=pd.DataFrame({"column": ["Sex"], "value": "M", "meaning": "Male"}))


def test_a_codebook_that_does_not_suit_its_column_has_a_caution():
    with cautioned("Over 20% of the values of 'x' could not be read"):
        one_column([2.5, 3100] * 20, "birth weight", "g")
    with cautioned("2 dates are in another order"):
        one_column(["01/02/2024", "01/13/2024", "01/14/2024"], "date", "dmy")


def test_a_columns_bands_are_of_the_same_reading():
    of_bands = ["x", "band", "gestation", None, None, "bands"]
    rows = one_column([36.6, 38.8, 37], "gestation", "weeks.days", of_bands)
    assert rows["band"].tolist()[::2] == ["32-36", "37+"] and pd.isna(rows["band"][1])


def test_an_unknown_code_is_not_taken_for_no_outcome_yet():
    rows = one_column([1, 2, 9], "category", None, ["x", None, None, None, 9, "?"])
    with refused(r"neither filled in nor blank in 1 row, first at row 4 \('9'\)"):
        ob.Cohort(rows, time="n", cause="x")
    assert one_column(["13/01/2024", "14/01/1624"], "date")["x"].tolist()[1] == "?"


def test_a_blank_format_is_the_first():
    rows = [["(codebook)", None, None, None, "format", None], ["Sex", "sex", *4 * [None]]]
    assert "sex" in read(WARD, codebook=pd.DataFrame(rows, columns=COLUMNS))
