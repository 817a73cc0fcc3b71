import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cautioned, despite, equal, read, refused, said, same

UNLIKELY = despite("are unclassified", "group 9 has")
WOMAN = {"fetuses": 1, "presentation": "cephalic", "weeks": 39, "parity": 0}
WOMAN |= {"previous_caesareans": 0, "onset": "spontaneous", "caesarean": "no"}


def women(*changes):
    return pd.DataFrame([WOMAN | one for one in ({}, *changes)])


def groups(*changes, **options):
    return ob.maternity.robson(women(*changes), **options).women["group"].tolist()[1:]


@UNLIKELY
def test_each_case_as_worked_by_hand(given):
    cases = given("robson_cases", dtype={"group": str, "subgroup": str}).fillna({"subgroup": ""})
    result = ob.maternity.robson(cases.drop(columns=["group", "subgroup"]))
    equal(result.women, cases[["group", "subgroup"]].replace("contradictory", "unclassified"))
    assert result.table["women"].sum() == len(cases)
    assert "lack gestation (1), previous caesareans (1) and onset (1)" in said(result)
    assert "more previous caesareans than births (1)" in said(result)
    assert "first at index 19" in said(result)


def test_printed_counts_give_rs_table(given):
    printed, wanted = given("robson_counts_printed"), given("robson_expected")
    result = ob.maternity.robson(printed, by="hospital")
    columns = ["size", "rate", "lower", "upper", "absolute", "relative"]
    same(result.table[columns], wanted[columns], rtol=1e-12)
    same(result.table["rate"], printed["printed_rate"], rtol=0, atol=0.05)
    size = wanted.query("hospital == 'all'").set_index("group")["size"]
    sums = [size[own].sum() for own in ([1, 2], [3, 4], [6, 7], [8], [10])]
    checks = result.checks.table.query("hospital == 'all'")
    same(checks["value"], [size[9], 100, *sums, size[1] / size[2], size[3] / size[4]])
    assert checks["is_unusual"].tolist() == [0, 0, 1, 0, 0, 1, 1, 0, 0]


def test_brazils_births_have_the_ministrys_groups(given):
    births = given("robson_brazil_births")
    births["parity"] = births["parous_by_ministry"] * births["previous_caesareans"].fillna(1).clip(
        1
    )
    found = ob.maternity.robson(births, blank_previous="zero").women["group"]
    wanted = births["ministry_group"].map("{:g}".format).replace("nan", "unclassified")
    assert np.flatnonzero(found != wanted).tolist() == [5]
    assert found[5] == "unclassified"


@UNLIKELY
def test_missing_values_and_other_words():
    assert groups({"parity": None, "previous_caesareans": 1}) == ["5"]
    assert groups({"presentation": "breech", "parity": None, "previous_caesareans": 1}) == ["7"]
    assert groups({"presentation": "Face", "onset": "Augmented"}, {"weeks": "36+6"}) == ["1", "10"]
    assert groups({"parity": 2, "previous_caesareans": None}) == ["unclassified"]
    assert groups({"parity": 2, "previous_caesareans": None}, blank_previous="zero") == ["3"]
    assert groups({"onset": "caesarean before labour"}) == ["unclassified"]  # and a vaginal birth
    with refused("'onset' has another value.*elective"):
        groups({"onset": "elective"})


def test_a_parity_that_counts_this_birth_is_asked_about():
    births = read(women({"parity": 2}).eval("parity = parity + 1").to_csv(index=False))
    with refused(r"never 0, so may count this birth.* row 2 \(1\) of the file"):
        ob.maternity.robson(births)
    for answer, wanted in ((True, ["1", "3"]), (False, ["3", "3"])):
        result = ob.maternity.robson(births, parity_counts_this_birth=answer)
        assert result.women["group"].tolist() == wanted


def test_twins_are_one_woman_who_had_a_caesarean_if_either_was_born_so():
    births = women({}, {"caesarean": "yes", "parity": 1}).assign(mother=[1, 2, 2])
    for given in (births.assign(fetuses=[1, 2, 2]), births.drop(columns="fetuses")):
        table = ob.maternity.robson(given).table.set_index("group")
        assert table.index.tolist() == list(map(str, range(1, 11)))
        same(table.loc[["1", "8"], ["women", "caesareans"]], [[1, 0], [1, 1]])


def test_caesareans_alone_give_only_relative_contributions():
    with cautioned("every woman had a caesarean"):
        result = ob.maternity.robson(women({"parity": 1}).assign(caesarean="yes"))
    assert result.table[["size", "rate", "lower", "upper", "absolute"]].isna().all(axis=None)
    assert result.table["relative"][:3].tolist() == [50, 0, 50]


def test_a_large_group_9_is_cautioned():
    with cautioned("the coding is suspect"):
        ob.maternity.robson({"group": [1, 9], "women": [970, 30], "caesareans": [90, 30]})


def test_the_figure_and_subgroups_add_up():
    result = ob.maternity.robson(ob.simulate.labour_wards(5000, seed=1))
    table = result.table.set_index("group")
    same([bar.get_width() for bar in result.plot().patches], table["absolute"])
    parts = result.subgroups.table
    sums = parts.groupby(parts["group"].str[0])[["women", "size", "absolute", "relative"]].sum()
    same(sums, table.loc[["2", "4", "5"], sums.columns])


@pytest.mark.parametrize(
    ("births", "message"),
    [
        (women().drop(columns=["onset", "parity"]), "need the columns 'parity', 'onset'"),
        (women({"parity": 99}), r"'parity' is not a whole number from 0 to 25.*\(99\)"),
        ({"group": [1], "women": [5], "caesareans": [6]}, "is more than the women"),
        ({"group": [11], "women": [5], "caesareans": [1]}, "'group' has another value"),
    ],
)
def test_refusals(births, message):
    with refused(message):
        ob.maternity.robson(births)
