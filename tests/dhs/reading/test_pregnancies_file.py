"""DHS-8's file with a row for each pregnancy, against the women's file that it is made from."""

import re

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import refused, said, same


@pytest.fixture(scope="module")
def women():
    return ob.simulate.survey(4000, seed=1).assign(caseid=range(4000))


def in_rows(women, letter, items):
    own = [name for name in women if re.fullmatch(r"caseid|v\d+", name)]
    slots = [name[-2:] for name in women if name.startswith(f"{letter}idx_")]
    parts = [
        women[[*own, *(f"{i}_{k}" for i in items)]].set_axis(own + items, axis=1) for k in slots
    ]
    return pd.concat(parts, ignore_index=True).dropna(subset=f"{letter}idx")


@pytest.fixture(scope="module")
def pregnancies(women):
    return in_rows(women, "p", ["pidx", "p3", "p6", "p19", "p20", "p32"])


@pytest.fixture(scope="module")
def with_births(women, pregnancies):
    """The live births also have the birth history's variables."""
    births = in_rows(women, "b", ["bidx", "b3", "b4", "b5", "b6", "b7", "b19"])
    births = births.assign(p3=births["b3"], p6=births["b6"], p19=births["b19"], p20=9, p32=1)
    return pd.concat([births, pregnancies.query("p32 > 1")], ignore_index=True)


@pytest.mark.parametrize("by", [None, "residence", "zone"])
@pytest.mark.parametrize("file", ["pregnancies", "with_births"])
def test_perinatal_rates_are_those_of_the_womens_file(women, file, by, request):
    def rates(rows):
        return ob.dhs.perinatal_mortality(ob.dhs.read(rows.assign(zone=rows["v001"] % 2)), by=by)

    found, wanted = rates(request.getfixturevalue(file)).table, rates(women).table
    columns = ["estimate", "se", "lower", "upper", "deaths", "n", "weighted_n", "last_year"]
    same(found[columns], wanted[columns])


def test_child_mortality_needs_the_birth_historys_variables(women, pregnancies, with_births):
    found, wanted = (ob.dhs.child_mortality(ob.dhs.read(one)).table for one in (with_births, women))
    same(found[["estimate", "se"]], wanted[["estimate", "se"]])
    survey = ob.dhs.read(pregnancies)
    assert f"GR: {pregnancies['caseid'].nunique():,} women, {len(pregnancies):,} pre" in repr(
        survey
    )
    with refused("lacks b3"):
        ob.dhs.child_mortality(survey)
    with refused("no women who were never pregnant, so it cannot give fertility"):
        ob.dhs.fertility(survey)


def test_its_cohort_has_only_pregnancies_that_must_have_ended(women, pregnancies):
    def counted(rows):
        cohort = ob.dhs.pregnancy_cohort(ob.dhs.read(rows))
        assert "began 11 to 59 months ago" in said(cohort)
        return ob.life_table(cohort, range(10)).table[["entering", "deaths", "survival"]]

    same(counted(pregnancies), counted(women.drop(columns=["v213", "v214"])))
    with refused("twins would count as two"):
        counted(pregnancies.drop(columns="caseid"))


def test_a_file_of_births_with_the_same_variables_gives_no_stillbirths(pregnancies, with_births):
    births = ob.dhs.read(with_births.query("p32 == 1"), columns="p20")
    assert births.kind == "BR"
    assert set(ob.dhs.child_cohort(births, columns="p20").data["p20"]) == {9}
    with refused(r"births \(BR\) file"):
        ob.dhs.perinatal_mortality(births)
    with refused("its losses have been taken out"):
        ob.dhs.perinatal_mortality(ob.dhs.read(pregnancies.query("p32 == 1")))


def test_three_years_of_pregnancies_are_not_called_five(pregnancies):
    with refused("only the pregnancies of the last 36 months"):
        ob.dhs.perinatal_mortality(ob.dhs.read(pregnancies.query("p19 < 36")))
    assert len(ob.dhs.perinatal_mortality(ob.dhs.read(pregnancies.query("p19 < 60"))).table) == 3


def test_deaths_at_an_unknown_age_are_counted_in_a_note(pregnancies):
    chosen = pregnancies.query("p19 < 60 and p6 == 100").index[:2]
    rows = pregnancies.assign(p6=np.where(pregnancies.index.isin(chosen), 199, pregnancies["p6"]))
    assert "unknown age (2) count as not early" in said(
        ob.dhs.perinatal_mortality(ob.dhs.read(rows))
    )
