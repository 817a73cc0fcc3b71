from io import StringIO

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cautioned, read, refused, same


def periods(every, **columns):
    table = pd.DataFrame(columns).assign(live_births=100, stillbirths=2)
    return ob.maternity.rates(table, every=every).table["period"].tolist()


@pytest.mark.parametrize(
    ("written", "every", "codes"),
    [
        ([202101, 202012], "month", ["202012", "202101"]),
        ([202101.0, 202012.0], "month", ["202012", "202101"]),
        (
            ["2020-03", "04/2020", "May 2020", "2020 June", "Jul-20"],
            "quarter",
            ["2020Q1", "2020Q2", "2020Q3"],
        ),
        (["Décembre 2020", "Decembre 2020 "], "month", ["202012"]),
        (["2020Q4", "Q1 2021"], "half-year", ["2020S2", "2021S1"]),
        (
            ["2020W10", "2020W9", "2020W53", "2021W1"],
            "week",
            ["2020W9", "2020W10", "2020W53", "2021W1"],
        ),
        (["2020W53", "2021W1"], "year", ["2020", "2021"]),
        (["2020S2", "2020S1"], "year", ["2020"]),
        (["2021July", "2020July"], "year", ["2020July", "2021July"]),
        ([207712, 207801], "year", ["2077", "2078"]),  # Nepal's
        (["Meskerem 2015", "Nehase 2014"], "month", ["201412", "201501"]),
        (pd.to_datetime(["2020-02-01", "2020-03-01"]), "month", ["202002", "202003"]),
        (["01/02/2020", "01/03/2020"], "month", ["202002", "202003"]),
        (["01/02/20", "01/03/20"], "month", ["202002", "202003"]),
    ],
)
def test_periods_as_they_are_written(written, every, codes):
    assert periods(every, period=written) == codes


def test_a_year_with_its_month_or_quarter():
    assert periods("month", year=[2020, 2021], month=["Décembre", "janvier"]) == [
        "202012",
        "202101",
    ]
    assert periods("month", Year=[2020, 2020], Month=[9, 10]) == ["202009", "202010"]
    assert periods("quarter", year=[2020, 2020], quarter=[1, "Q2"]) == ["2020Q1", "2020Q2"]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("202001 202002 2020Q1", r"mixes kinds.*Most are months.*row 4 \('2020Q1'\)"),
        ("202001 2020 202002", r"mixes kinds.*row 3 \(2020\)"),
        ("2020July 2020July 2020Oct", "mixes kinds"),
        ("202001 202013", r"is no period in 1 row, first at row 3 \(202013\)"),
        ("2020Q1 2020Q5", "is no period in 1 row"),
        ("2020-01-01 2020-01-02", "is no period"),
    ],
)
def test_other_periods_are_refused_by_their_rows(written, message):
    lines = [f"{period},{100 + row},2" for row, period in enumerate(written.split())]
    with refused(message):
        ob.maternity.rates(read("\n".join(["period,live_births,stillbirths", *lines])))


@pytest.mark.parametrize(("written", "every"), [("2020Q1", "month"), ("2020W1", "month")])
def test_periods_are_never_split(written, every):
    with refused("do not make months"):
        periods(every, period=[written])


def test_a_financial_year_can_be_chosen_from_months():
    table = pd.DataFrame({"period": [202006, 202007, 202106, 202107], "stillbirths": [1, 2, 4, 8]})
    table["live_births"] = 100
    assert ob.maternity.rates(table, period="2020July").table["events"][0] == 6
    with refused("No row is of 2019"):
        ob.maternity.rates(table, period=2019)


WIDE = """\
orgunitlevel1,orgunitlevel2,orgunitlevel3,organisationunitname,periodid,Live births,Stillbirths
Land,North,St Mary,St Mary,202001,100,3
Land,North,St Mary ,St Mary ,202002,110,1
Land,North,Hill,Hill,202001,50,1
Land,North,Hill,Hill,202002,55,1
Land,South,St Mary,St Mary,202001,70,2
Land,South,St Mary,St Mary,202002,75,2
"""


@pytest.mark.parametrize("reader", [read, lambda text: pd.read_csv(StringIO(text))])
def test_a_wide_export_tells_namesakes_apart_and_ignores_a_last_space(reader):
    table = ob.maternity.rates(reader(WIDE), by="place").table
    assert table["place"].tolist() == ["Hill", "St Mary (North)", "St Mary (South)"]
    assert table["events"].tolist() == [2, 4, 4]
    assert ob.maternity.rates(reader(WIDE), by="orgunitlevel2").table["events"].tolist() == [6, 4]


def test_a_districts_row_is_known_by_its_levels_even_if_it_does_not_add_up():
    with refused(r"total of other places.* 1 row, first at row 8 \('North'\) of the file"):
        ob.maternity.rates(read(WIDE + "Land,North,,North,202001,400,9\n"))


def facilities(names):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        {"place": np.repeat(names, 6), "period": list(range(202001, 202007)) * len(names)}
    )
    return table.assign(
        live_births=rng.poisson(300, len(table)), stillbirths=rng.poisson(6, len(table))
    )


@pytest.mark.parametrize("at", [0, 12, 24])
def test_a_districts_row_is_known_by_adding_up(at):
    table = facilities(["A", "B", "C", "D"])
    own = table if at == 24 else table[:12]
    total = own.groupby("period", as_index=False).sum().assign(place="Kibera")
    with refused("total of other places.* 6 rows.*Kibera"):
        ob.maternity.rates(pd.concat([table[:at], total, table[at:]], ignore_index=True))


def test_a_districts_row_is_known_by_its_name_but_a_hospital_of_that_name_is_not():
    table = {"district": "Lira", "place": ["A", "B", "Lira"], "stillbirths": [2, 3, 5]}
    with refused("total of other places"):
        ob.maternity.rates(table | {"live_births": [100, 200, 310]})
    same(ob.maternity.rates(table | {"live_births": [100, 200, 900]}).table["events"], [10])


def test_a_chance_sum_is_no_total():
    table = {"place": ["A", "B", "C"], "live_births": [100, 200, 300], "stillbirths": [1, 2, 3]}
    assert ob.maternity.rates(table).table["events"][0] == 6
    with refused("total of other places"):
        ob.maternity.rates(table | {"place": ["A", "B", "Lira District"]})


def test_two_spellings_of_a_place_are_cautioned():
    with cautioned("differ only in case"):
        ob.maternity.rates(facilities(["Hill", "hill"]), by="place")
