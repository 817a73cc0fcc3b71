"""The papers' tables and boundaries, as users get them."""

import obsrisk as ob
from tests.helpers import of_kind, refused, said


def test_a_printed_table_keeps_its_misprints_and_says_so():
    table = ob.papers.data("ethiopia").set_index("region")
    assert table.loc["SNNPR", ["mmr_2000", "lower_2000", "upper_2000"]].tolist() == [699, 790, 790]
    assert "misprinted" in said(table)


def test_the_numbers_of_tables_are_text():
    tables = ob.papers.data("ghana-cox")["table"]
    assert tables.unique().tolist() == ["4.12", "4.13", "4.14", "4.15", "4.16"]


def test_the_boundaries_have_the_papers_names_and_carry_their_source():
    boundaries = ob.papers.boundaries("ethiopia")
    assert {*boundaries.names, "National"} == set(ob.papers.data("ethiopia")["region"])
    assert "Natural Earth" in " ".join(of_kind(boundaries, "assumption"))
    with refused("Choose from 'ethiopia'"):
        ob.papers.boundaries("nepal")
