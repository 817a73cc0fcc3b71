import numpy as np
import pytest

import obsrisk as ob
from tests.helpers import cautioned, covers, despite, refused, same

pytestmark = despite("HIV kills young women")


@pytest.fixture
def one():
    return ob.papers.data("nepal").query("survey == 1996").drop(columns="survey")


@pytest.mark.parametrize(
    ("model", "wanted"),
    [
        ("constant", [[585, -223, 1392], [351, -636, 1337]]),
        ("linear", [[1487, -78, 3051], [439, -1828, 2706]]),
        ("switching", [[852], [1006]]),
    ],
)
def test_nepal(model, wanted):
    with cautioned("includes zero"):
        result = ob.mmr.sex_ratio(ob.papers.data("nepal"), model=model, by="survey")
    rows = result.table.query("indicator == 'MMR'")
    same(rows[["estimate", "lower", "upper"][: len(wanted[0])]], wanted, 0, 0.5)
    assert sum("includes zero for 1996 and 2006" in note for note in result.notes) == 1


def test_an_exact_relation_and_coverage(one):
    maternal = 0.004 * one.relative_mmr * one.fertility_rate
    female = 0.9 * one.male_death_rate + maternal
    table = ob.mmr.sex_ratio(one.assign(female_death_rate=female)).table
    ratio = 1e5 * (maternal @ one.women) / (one.fertility_rate @ one.women)
    same(
        table["estimate"], [ratio, np.average(maternal, weights=one.women), *400 * one.relative_mmr]
    )
    rng, hits = np.random.default_rng(1), []
    for _ in range(600):
        noisy = female + one.male_death_rate * rng.normal(0, 0.05, 7)
        row = ob.mmr.sex_ratio(one.assign(female_death_rate=noisy)).table.iloc[0]
        hits.append(row.lower < ratio < row.upper)
    covers(hits)


@despite("includes zero")
def test_ages_as_typed_in_any_order_with_the_standard_pattern(one):
    typed = one.assign(age=["15 - 19", "20–24", "25 to 29", "[30,35)", 35, "40_44", "45-49 yrs"])
    found = ob.mmr.sex_ratio(typed[::-1].drop(columns="relative_mmr"))
    assert found.table.equals(ob.mmr.sex_ratio(one).table)


def test_a_negative_estimate_is_not_a_ratio(one):
    with pytest.warns(ob.ObsriskWarning, match="negative"):
        table = ob.mmr.sex_ratio(one.assign(female_death_rate=[1, 1, 1, 2, 3, 6, 12])).table
    assert table["estimate"].isna().all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda d: d.eval("fertility_rate = fertility_rate / 1000"),
            "'fertility_rate'.*wrong unit",
        ),
        (
            lambda d: d.eval("male_death_rate = male_death_rate * 100"),
            "'male_death_rate'.*wrong unit",
        ),
        (lambda d: d.drop(index=2), "lacks the age group '25-29'"),
        (lambda d: d.replace({"male_death_rate": {2.4: 0}}), "is zero"),
        (lambda d: d.replace({"age": {"15-19": "15-24"}}), "five-year"),
        (lambda d: ob.papers.data("nepal"), "by="),
    ],
)
def test_bad_input(one, change, message):
    with refused(message):
        ob.mmr.sex_ratio(change(one))
