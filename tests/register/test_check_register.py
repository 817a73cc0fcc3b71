import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.register.spellings import other_spellings
from tests.helpers import equal, of_kind, refused, said, same


def queried(**columns):
    return ob.check_register(pd.DataFrame(columns)).table[["row", "column"]].to_numpy().tolist()


@pytest.mark.parametrize(("n", "seed"), [(60, 1), (60, 2), (150, 3), (400, 4), (1200, 5)])
def test_every_planted_fault_is_queried_and_a_clean_register_has_no_query(n, seed):
    sheet = ob.simulate.register(n, seed=seed)
    faults = pd.DataFrame(sheet.attrs["truth"]["faults"])
    assert len(faults) >= 19
    sheet.to_excel("ward.xlsx", index=False)
    for source in (sheet, "ward.xlsx"):
        equal(ob.check_register(source).table[["row", "column"]], faults)
    assert ob.check_register(ob.simulate.register(n, seed=seed, form="clean")).table.empty


def test_the_suggested_codebook_gives_back_the_true_babies():
    ob.simulate.register(500, seed=1, form="clean").to_csv("ward.csv", index=False)
    checked = ob.check_register("ward.csv")
    equal(checked.data, ob.read_table("ward.csv"))  # a suggestion is not applied
    rows = ob.read_table("ward.csv", codebook=checked.codebook)
    truth = ob.simulate.register(500, seed=1, form="tidy")
    measured = ["gestation", "birth_weight", "apgar", "temperature"]
    same(rows[measured], truth[["weeks", "grams", "apgar", "temperature"]])
    same((rows["date_left"] - rows["date_admitted"]).dt.days, truth["days"])
    equal(ob.check_register("ward.csv", checked.codebook).data, rows)
    assert of_kind(ob.table_one(rows, "sex"), "origin")


def test_what_a_codebook_answers_is_no_longer_a_query():
    sheet = ob.simulate.register(500, seed=1)
    first = ob.check_register(sheet)
    answer = {"column": "Temperature", "value": "363", "means": "36.3"}
    edited = pd.concat([first.codebook, pd.DataFrame([answer])])
    second = ob.check_register(sheet, edited)
    assert set(second.table["column"]).isdisjoint({"Sex", "Outcome", "(whole row)"})
    assert "cold" in second.table["value"].tolist() and "363" not in second.table["value"].tolist()
    assert len(second.data) == 500 and set(second.data["sex"]) == {"Male", "Female"}
    assert len(second.codebook) == len(edited)
    equal(sheet, ob.simulate.register(500, seed=1))


def test_rows_are_those_of_the_file_and_values_are_as_typed():
    text = "Ward 3\n\nid,weight,weeks,apgar\n1,2.5kg,38.4,?\n\n2,=25,36.2,9\n3,3100,39.1,8\n"
    with open("ward.csv", "w") as file:
        file.write(text)
    checked = ob.check_register("ward.csv")
    found = checked.table.to_numpy().tolist()
    assert [one[:3] for one in found] == [
        [4, "weeks", "38.4"],
        [4, "apgar", "?"],
        [6, "weight", "=25"],
    ]
    assert "'weeks.days' or 'decimal weeks'" in found[0][3]
    with refused("weeks.days"):
        _ = ob.check_register("ward.csv", checked.codebook).data


def test_repeats():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({name: rng.integers(100, 999, 40) for name in ("a", "b", "c", "d")})
    rows.iloc[30] = rows.iloc[5]
    assert queried(**rows) == [[30, "(whole row)"]]
    # With a new serial number it is queried. It is dropped only if it has an id in common.
    serial, folder = np.arange(40), [f"F{5 if at == 30 else at}" for at in range(40)]
    for ids, kept in (({"serial": serial}, 40), ({"serial": serial, "folder": folder}, 39)):
        checked = ob.check_register(rows.assign(**ids))
        assert checked.table["row"].tolist() == [30]
        assert len(ob.check_register(rows.assign(**ids), checked.codebook).data) == kept
    # Rows with so little in them are alike by chance.
    assert ob.check_register(ob.simulate.births(500, seed=1)[["months", "died", "sex"]]).table.empty


def test_values_that_are_far_out_or_are_codes():
    assert queried(haemoglobin=[14.2, 15.1, 13.8, 142, 16.0, 12.9, 15.5]) == [[3, "haemoglobin"]]
    assert queried(visits=[0, 4, 2, 99, 3, 1, 8, 5]) == [[3, "visits"]]
    assert queried(stay_days=[3, 0, 12, -2, 30, 7, 61, 4]) == [[3, "stay_days"]]
    assert queried(mother_age=[19, 24, 33, 99, 41]) == [[3, "mother_age"]]
    assert queried(sex=["Male", "Female"] * 10 + ["xx", "Unknown"]) == [[20, "sex"]]
    assert queried(born=["13/01/2024", "20/02/2024", "15/03/1924", "18/04/2024", "19/05/2024"]) == [
        [2, "born"]
    ]
    assert queried(temperature=[98.2, 97.5, 99.1], z=[-1.2, 0.3, 2.0], sepsis=[0, 1, 0]) == []


def test_dates_in_an_unusual_order_with_no_telling_names():
    first = pd.date_range("2024-01-01", periods=40)
    second = first + pd.to_timedelta(np.where(np.arange(40) == 7, -2, 3), unit="D")
    assert queried(scan=first, review=second) == [[7, "review"]]
    assert queried(scan=first, review=first[::-1]) == []


@pytest.mark.parametrize(
    "levels",
    [
        ["male", "female"],
        ["inborn", "outborn"],
        ["Ward A", "Ward B"],
        ["Grade I", "Grade II"],
        ["hypothermia", "hyperthermia"],
        ["eclampsia", "pre-eclampsia"],
        ["O+", "O-", "A", "AB"],
        ["1-2", "12"],
    ],
)
def test_levels_that_are_only_alike_are_left_alone(levels):
    assert other_spellings(dict.fromkeys(levels[1:], 1) | {levels[0]: 100}) == {}


def test_other_spellings():
    counts = {"M": 90, "Male": 30, "MALE ": 2, "Mlae": 1, "C/S": 9, "cs": 3, "no": 5, "N": 1}
    wanted = {"M": "Male", "MALE ": "Male", "Mlae": "Male", "cs": "C/S", "N": "no"}
    assert other_spellings(counts) == wanted


def test_real_births_are_seldom_at_odds_with_their_gestation(reference):
    births = pd.read_csv(reference / "maternity" / "births_nsfg_2002.csv").query("born == 'alive'")
    checked = ob.check_register(births[["weeks", "grams"]].query("weeks != 39"))
    assert 0 < checked.table["problem"].str.contains("at odds").sum() < 0.01 * len(births)
    assert "own index" in said(checked)


def test_an_open_question_hides_no_other_fault_of_its_column():
    found = ob.check_register(pd.DataFrame({"weeks": [38, "term", 38.4, 36.1, 99, 37]})).table
    assert found["value"].tolist() == ["term", "38.4", "99"]


def test_empty_rows():
    with open("ward.csv", "w") as file:
        file.write("no,sex,grams,days\n,,-,\n1,Male,2500,3\n2,,,\n3,Male,3100,5\n")
    checked = ob.check_register("ward.csv")
    assert checked.table.to_numpy().tolist() == [
        [4, "(whole row)", "", "It is empty, but for its id."]
    ]
    assert "Skipped row 2" in said(checked)


def test_the_ethiopian_calendar_is_suggested_for_dates_that_only_it_has():
    checked = ob.check_register(pd.DataFrame({"dob": ["30/02/2015", "03/13/2015", "14/05/2015"]}))
    assert checked.table.empty and checked.codebook["means"].iloc[-1] == "dmy; ethiopian"
