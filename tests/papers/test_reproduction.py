import pytest

import obsrisk as ob
from obsrisk.papers.ledger import Ledger
from tests.helpers import refused


@pytest.fixture(scope="module")
def table():
    return ob.papers.reproduce().table


def test_all_51_rows_of_the_life_tables_reproduce(table):
    rows = table[(table["paper"] == "ghana-thesis") & table["table"].str.fullmatch(r"4\.[2-6]")]
    assert rows["cell"].str.endswith(" q").sum() == 51
    # Half a unit of the fifth decimal, where seven of the cells lie on the rounding boundary.
    assert (abs(rows["printed"].astype(float) - rows["computed"]) < 5.1e-6).all()


def test_the_protective_table_to_delivery(table):
    rows = table[
        (table["table"] == "4.19") & table["cell"].str.match(r"\d (both|mother|child|neither)")
    ]
    assert len(rows) == 54
    assert (abs(rows["printed"].astype(float) - rows["computed"]) < 2e-5).all()


def test_exactly_the_known_errata_differ(table):
    assert table.query("status == 'differs'").groupby(["paper", "table"]).size().to_dict() == {
        ("ethiopia", "4"): 3,
        ("ghana-maternal", "2"): 1,
        ("ghana-maternal", "text"): 2,
        **{("ghana-thesis", number): 1 for number in ("4.7", "4.9", "4.11", "4.20")},
        ("ghana-thesis", "4.18"): 3,
        ("ghana-thesis", "4.19"): 18,
        ("ghana-thesis", "4.23"): 4,
        ("ghana-thesis", "abstract"): 4,
        ("ghana-thesis", "text"): 2,
        ("nepal", "3"): 1,
        ("nepal", "text"): 3,
    }
    assert (table.query("status != 'reproduced'")["reason"] != "").all()
    assert table.query("status == 'not checkable'")["computed"].isna().all()


def test_the_status_follows_the_printed_digits():
    ledger = Ledger("paper", "title")
    for computed in (0.1204, 0.1211, 0.1216):
        ledger.check("1", "cell", "0.120", computed)
    assert [row[5] for row in ledger.rows] == ["reproduced", "close", "differs"]
    with refused("Unknown paper"):
        ob.papers.reproduce("kenya")
