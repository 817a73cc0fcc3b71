"""The order of ranges, No and Yes, ratios per a chosen unit, and life tables that add up."""

from decimal import Decimal
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.core.result import presentation_of
from tests.helpers import cohort, despite, refused, same


def rows_shown(result):
    return [list(row.cells) for row in presentation_of(result).layout(result, None).rows]


def with_levels(levels, **more):
    rng = np.random.default_rng(1)
    columns = {"g": rng.choice(levels, 900), "days": rng.uniform(1, 9, 900), **more}
    return pd.DataFrame(columns | {"died": (rng.random(900) < 0.3) * 1})


@pytest.mark.parametrize(
    "order",
    [
        ["<1000", "1000-1499", "1500-2499", ">=2500"],
        ["Under 1,000 g", "1,000 to 2,499 g", "2,500 g or more", "Unknown"],
        ["≤9", "10–19", "100+"],
        ["<5", "5", ">5"],
        ["(-inf, -2.0]", "(-2.0, 1.5]", "(1.5, 10.0]", "(10.0, inf]"],
        ["Very low (<1500)", "Low (1500-2499)", "Normal (2500+)"],
        ["Ward 2", "Ward 9", "Ward 10"],
        ["1 day", "2 days", "10 days"],
        ["A2", "B1", "C"],  # these, and the next, are not on one line
        ["2 years", "6 months"],
    ],
)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_ranges_are_in_the_order_of_their_numbers(order, dtype):
    rows = with_levels(order).astype({"g": dtype})
    assert ob.table_one(rows, "g", outcome="died").table["level"].tolist() == order
    rates = ob.death_rates(ob.Cohort(rows, time="days", event="died"), by="g")
    assert rates.table["g"].tolist() == order


def test_an_order_that_somebody_chose_stands():
    order = [">=2500", "1000-2499", "<1000"]
    rows = with_levels(order).astype({"g": pd.CategoricalDtype(order)})
    assert ob.table_one(rows, "g", outcome="died").table["level"].tolist() == order


def test_the_order_of_ranges_changes_no_reference():
    rows = ob.Cohort(with_levels(["<1000", "1000-2499", ">=2500"]), time="days", event="died")
    fit = ob.cox(rows, "g")
    assert fit.table["term"].tolist() == ["g", "g: <1000", "g: >=2500"]
    assert [row[0] for row in rows_shown(fit)] == ["g", "<1000", "1000-2499", ">=2500"]
    assert ob.death_rates(rows, "g").table.set_index("g")["rate_ratio"]["1000-2499"] == 1


def test_0_and_1_read_no_and_yes_but_for_a_sex():
    flags = np.arange(900) % 2
    more = {"sepsis": flags, "twin": np.arange(900) % 3 == 0, "sex": np.arange(900) // 450}
    rows = ob.Cohort(with_levels([0, 1, 2], **more), time="days", event="died")
    for result in (ob.cox(rows, list(more)), ob.table_one(rows, list(more))):
        shown = [row[0] for row in rows_shown(result)]
        assert shown == ["Sepsis", "No", "Yes", "Twin", "No", "Yes", "Sex", "0", "1"]
    table = ob.table_one(rows, ["sepsis", "g"]).styled(labels={"sepsis: 1": "Proven"})
    assert [row[0] for row in rows_shown(table)] == ["Sepsis", "No", "Proven", "g", "0", "1", "2"]
    assert table.table["level"].tolist() == ["0", "1", "0", "1", "2"]


@pytest.mark.parametrize("model", [ob.cox, ob.aft])
def test_a_ratio_per_100_is_that_of_the_column_in_hundreds(model):
    rows = with_levels(["a", "b"], grams=np.random.default_rng(2).normal(2500, 600, 900))
    fit, wanted = (
        model(ob.Cohort(one, time="days", event="died"), ["grams", "g"])
        for one in (rows, rows.assign(grams=rows["grams"] / 100))
    )
    wanted = rows_shown(wanted.with_crude().styled(digits=4))[0][1:]
    per = {"per": {"grams": "100 g"}, "digits": 4}
    twice = fit.styled(per={"grams": 7}).styled(**per)
    for shown in (
        fit.styled(**per).with_crude(),
        fit.with_crude().styled(**per),
        twice.with_crude(),
    ):
        assert rows_shown(shown)[0] == ["Grams, per 100 g", *wanted]
        assert "per 100 g" in presentation_of(shown).chart("forest").rows["label"].tolist()
        same(shown.table["coef"], fit.table["coef"])
    for per, fault in (
        ({"g": 2}, "by its levels"),
        ({"grams": 0}, "above 0"),
        ({"grams": "2,5"}, "above 0"),
        ({"gram": 1}, "Did you mean"),
    ):
        with refused(fault):
            fit.styled(per=per)


@despite("")
@pytest.mark.parametrize("seed", range(6))
def test_the_rows_of_a_weighted_life_table_add_up_as_printed(seed):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"months": rng.uniform(2, 14, 300), "died": rng.random(300) < 0.3})
    rows = rows.assign(w=rng.uniform(0.2, 3, 300), came=rng.choice([0, 1.5], 300))
    entry = {"entry": "came"} if seed % 2 else {}
    records = ob.Cohort(rows, time="months", event="died", design=ob.SurveyDesign("w"), **entry)
    table = ob.life_table(records, range(13))
    width = 5 if entry else 4
    shown = [
        [Decimal(cell.replace(",", "")) for cell in row[1 : 1 + width]] for row in rows_shown(table)
    ]
    for (entering, *late, withdrawn, _exposed, deaths), after in pairwise(shown):
        assert entering + sum(late) - withdrawn - deaths == after[0]
    same([float(row[-1]) for row in shown], table.table["deaths"], 0, 0.25)


def test_default_breaks_do_not_put_most_deaths_in_one_row():
    days = np.repeat([0, 1, 2, 3, 5, 9, 20, 50], [30, 20, 15, 10, 10, 10, 5, 900])
    table = ob.life_table(cohort(days, days < 50, unit="day", completed=True)).table
    assert table["deaths"].sum() == 100
    assert table["deaths"].max() == 30


def test_deaths_at_one_time_cannot_be_spread():
    days = np.repeat([0, 9, 50], [80, 20, 900])
    table = ob.life_table(cohort(days, days < 50, unit="day", completed=True)).table
    assert table["deaths"].max() == 80
    assert (table["end"] - table["start"]).min() >= 1
