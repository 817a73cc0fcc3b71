import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cautioned, despite, equal, read, refused, said, same


def totals(births, **options):
    return ob.maternity.counts(births, **options).table.sum(numeric_only=True)


def test_who_counts_as_worked_by_hand(given):
    cases = given("birth_cases")
    found = ob.maternity.counts(cases.assign(case=list("abcdefghi")), by="case")
    names = ["stillbirths_denominator", "stillbirths", "early_neonatal_deaths", "neonatal_deaths"]
    same(found.table[names], cases.iloc[:, -4:])
    assert "neither gestation nor weight (1, of which 1 were dead)" in said(found)
    rates = ob.maternity.rates(found)
    assert "stillbirths from 28 weeks" in rates.title
    table = rates.table.set_index("indicator").loc[["stillbirth", "perinatal", "NNMR"]]
    same(table[["events", "denominator"]], [[3, 6], [5, 7], [3, 4]])


def test_real_births_give_rs_rates(given):
    births, wanted = given("births_nsfg_2002"), given("births_expected")
    with cautioned("is 39 weeks, so it may often have been guessed"):
        tables = [ob.maternity.counts(births, threshold=week) for week in (22, 24, 28)]
    found = [ob.maternity.rates(one, indicators="stillbirth").table for one in tables]
    shares = ["preterm", "very preterm", "extremely preterm", "low weight", "very low weight"]
    found = pd.concat([*found, ob.maternity.rates(tables[-1], indicators=shares).table])
    columns = ["events", "denominator", "estimate", "lower", "upper"]
    same(found[columns], wanted[columns], rtol=1e-12)


def test_gestations_as_worked_by_hand(given):
    for text, weeks, _, result in given("gestation_cases").itertuples(index=False):
        births = {"born": "alive", "gestation": [text, "40"]}
        if result == "refuse":
            with refused("'gestation'.* in 1 row, first at index 0"):
                ob.maternity.counts(births)
        else:
            table = ob.maternity.stillbirth_risk(births, first=20).table
            wanted = [40] if result == "missing" else [weeks, 40]
            assert table["week"][table["live_births"] > 0].tolist() == wanted


def test_gestation_with_two_readings_is_asked_about():
    births = read("born,gestation\nalive,39\nalive,36.6\n")
    with refused(r"two ways in 1 row, first at row 3 \(36.6\).*gestation_as="):
        totals(births)
    assert totals(births, gestation_as="weeks.days")["preterm"] == 1
    assert totals({"born": "alive", "gestation": [36.9, 37.1]})["preterm"] == 1  # never rounded
    in_days = {"born": "alive", "gestation": [258, 259]}
    with refused("seems to be in days"):
        totals(in_days)
    assert totals(in_days, gestation_as="days")["preterm"] == 1


def test_2500_g_is_not_low_and_a_code_is_no_weight():
    found = totals({"born": "alive", "grams": ["2500", "2.49 kg", "1.4", None]})
    assert found[["low_weight", "very_low_weight", "low_weight_denominator"]].tolist() == [2, 1, 3]
    with refused(r"'grams' is impossible.*9999"):
        totals({"born": "alive", "grams": [3000, 9999]})


TWINS = pd.DataFrame(
    [
        ("A", "2020-01-31", "F1", "alive", "no", "no"),
        ("A", "2020-02-01", "F1", "dead", "yes", "yes"),
        ("A", "2020-02-10", "F2", "alive", "no", "no"),
        ("A", "2021-06-10", "F2", "alive", "yes", "no"),  # her next birth
        ("B", "2020-02-10", "F2", "alive", "no", "no"),  # another woman
    ],
    columns=["place", "date", "mother", "born", "caesarean", "maternal_death"],
)


def test_twins_count_once_among_women_even_across_midnight():
    table = ob.maternity.counts(TWINS).table
    names = ["place", "period", "deliveries", "live_births", "stillbirths", "caesareans"]
    assert table[[*names, "maternal_deaths"]].to_numpy().tolist() == [
        ["A", "202001", 1, 1, 0, 1, 1],
        ["A", "202002", 1, 1, 1, 0, 0],
        ["A", "202106", 1, 1, 0, 1, 0],
        ["B", "202002", 1, 1, 0, 0, 0],
    ]


def test_weeks_are_isos():
    dates = pd.date_range("2020-12-20", "2021-01-12")
    table = ob.maternity.counts({"date": dates, "born": "alive"}, every="week").table
    wanted = dates.isocalendar().groupby(["year", "week"]).size()
    assert table["period"].tolist() == [f"{year}W{week}" for year, week in wanted.index]
    assert table["live_births"].tolist() == wanted.tolist()


def test_twins_with_nothing_to_link_them_are_cautioned():
    with cautioned("Nothing links twins, so 2 rows"):
        totals({"born": "alive", "fetuses": [2, 2, 1]})


def test_numbers_that_are_used_again_are_cautioned():
    with cautioned("100% of women had twins"):
        totals({"born": "alive", "mother": [*range(20)] * 2})


def test_a_repeated_singleton_is_refused_without_the_mothers_number():
    with refused("fewer babies than the rows") as caught:
        totals(TWINS.assign(fetuses=1))
    assert "F1" not in str(caught.value)


def test_a_column_that_is_only_ticked_is_asked_about():
    births = {"born": "alive", "caesarean": ["CS", None, None, "SVD"]}
    with refused("more often blank than no"):
        totals(births)
    for blanks, known in (("zero", 4), ("missing", 2)):
        assert totals(births, blanks=blanks)["caesareans_denominator"] == known


def test_terminations_are_no_births_but_a_death_after_one_is_maternal():
    births = {"born": ["alive", "termination", "FSB", "MSB", None], "complication": "sepsis"}
    found = ob.maternity.counts(births | {"maternal_death": [0, 1, 0, 0, 0]})
    names = ["deliveries", "live_births", "fresh", "macerated", "maternal_deaths", "complications"]
    assert found.table.loc[0, names].tolist() == [4, 1, 1, 1, 1, 5]
    assert "1 do not say if the baby was born alive" in said(found)


def test_coincidental_and_late_deaths_are_not_maternal():
    births = {"born": "alive", "maternal_death": "yes", "days_after_birth": [42, 43, 1]}
    assert totals(births | {"cause": ["PPH", "PPH", "Coincidental"]})["maternal_deaths"] == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("born\n1\n0\n", "'born' has another value in 2 rows"),
        ("born\nalive\ndied\n", r"row 3 \('died'\)"),
        ("born,age_at_death_days\nalive,2\nalive,?\n", "has no age for a baby who died"),
        ("born,age_at_death_days\ndead,3\n", "is above 0 for a stillbirth"),
        ("born,date\nalive,01/02/2020\n", "ambiguous dates"),
        ("born,date\n" + "alive,2020-01-15\n" * 30 + "dead,2202-01-15\n", "years from the other"),
    ],
)
def test_bad_registers_are_refused(text, message):
    with refused(message):
        totals(read(text))


def test_an_undated_death_is_counted_in_a_note():
    found = ob.maternity.counts({"born": ["alive", "dead"], "date": ["2020-01-15", None]})
    assert "no date (1) were left out: 'stillbirths' 1" in said(found)


def test_saved_counts_keep_their_threshold():
    counts = ob.maternity.counts(ob.simulate.labour_wards(3000, seed=1), every="year", threshold=22)
    counts.save("counts.csv")
    saved = ob.read_table("counts.csv")
    equal(ob.maternity.rates(saved).table, ob.maternity.rates(counts).table)
    assert "from 22 weeks" in ob.maternity.rates(saved).title
    with refused("different weeks cannot be added"):
        ob.maternity.rates(saved.assign(threshold=np.where(saved.index == 3, 28, 22)))


@despite("")
def test_the_simulated_register_gives_its_truth():
    births = ob.simulate.labour_wards(200_000, seed=2)
    table = ob.maternity.rates(ob.maternity.counts(births), confidence=0.999).table
    for name, truth in births.attrs["truth"]["rates"].items():
        [(lower, upper)] = table.loc[table["indicator"] == name, ["lower", "upper"]].to_numpy()
        assert lower < truth < upper, name
