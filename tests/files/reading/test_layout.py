"""Nothing with content becomes blank or vanishes."""

import pandas as pd
import pytest
from openpyxl import Workbook

import obsrisk as ob
from tests.helpers import cautioned, despite, read, refused, said

HEADER, RECORDS = "place,births,deaths\n", "Accra,120,3\nTamale,80,5\nHo,45,2\n"
PLACES = ["Accra", "Tamale", "Ho"]


def sheet(rows, merges=(), **options):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save("t.xlsx")
    return ob.read_table("t.xlsx", **options)


@pytest.mark.parametrize(
    ("before", "after", "note"),
    [
        ("", "Total,245,10\n", "Skipped totals or means (rows 5 "),
        ("", "Ensemble du pays,245,10\n", "Skipped totals"),
        ("", ",245,10\n", "Skipped totals"),
        ("Total,245,10\n", "", "Skipped totals or means (rows 2 "),
        ("", "Total,245,10\nMean,81.7,3.3\n", "rows 5, 6 "),
        ("", "Source: the register,,\n", "Skipped the footnote from row 5"),
        ("", "\nChecked by the matron\nPrinted:,2020-01-31,\n", "Skipped the footnote from row 6"),
        ("Name of the town,Live births,Infant deaths\n", "", "row 2 of the file as a second"),
        (",(n),(n)\n", "", "as a second header"),
        ("", HEADER, "repeats of the header"),
    ],
)
def test_what_is_no_record_is_skipped_by_name_and_can_be_kept(before, after, note):
    text = HEADER + before + RECORDS + after
    table = read(text)
    assert table.to_dict("list") == {"place": PLACES, "births": [120, 80, 45], "deaths": [3, 5, 2]}
    assert note in said(table)
    assert len(read(text, keep_rows=True)) == len([line for line in text.split("\n") if line]) - 1


def test_subtotals():
    text = HEADER + RECORDS + "Subtotal,245,10\nWa,9,1\nKeta,6,0\nSubtotal,15,1\nTotal,260,11\n"
    assert read(text)["place"].tolist() == [*PLACES, "Wa", "Keta"]


def test_a_total_that_does_not_add_up_is_kept_with_a_caution():
    with cautioned("row 5 of the file.*not a sum of the others"):
        assert len(read(HEADER + RECORDS + "Total,99,4\n")) == 4


@pytest.mark.parametrize(
    "text",
    [
        "id,operation,months,died\n1,None,1,1\n2,Subtotal,1,0\n3,Total,2,1\n4,Total,9,0\n",
        "operation,months,died\nSubtotal hysterectomy,3,1\nNone,4,0\nTotal hysterectomy,9,0\n",
        "operation,months,died\nCaesarean,3,1\nNone,4,0\nTotal hysterectomy,9,1\n",
        "months,died\n1,1\n2,0\n3,1\n",
        "name,months,died\nAma,1,1\nKofi,5,0\nYaw,,\n",
        "months,died\nunknown,1\n5,0\n7,1\n",
    ],
)
@despite("not a sum of the others")
def test_records_that_resemble_a_total_or_a_note_stay(text):
    assert len(read(text)) == text.count("\n") - 1


def test_a_header_of_two_rows():
    rows = [["place", "Boys", None, "Girls", None], [None, "births", "deaths", "births", "deaths"]]
    table = sheet([*rows, ["Ho", 40, 2, 38, 1], ["Wa", 9, 0, 7, 1]], ["A1:A2", "B1:C1", "D1:E1"])
    assert list(table) == ["place", "Boys births", "Boys deaths", "Girls births", "Girls deaths"]
    assert table["Girls births"].tolist() == [38, 7]
    assert "are one header" in said(table)


def test_a_header_one_cell_short():
    text = "months\tdied\n7\t1\t0\n8\t5\t1\n"
    with refused("row_names=True.*row_names=False"):
        read(text)
    assert read(text, row_names=True)["months"].tolist() == [1, 5]
    assert read(text, row_names=False)["months"].tolist() == [7, 8]
    from_r = read('"months" "died"\n"7" 1 0\n"8" 5 1\n')
    assert from_r["months"].tolist() == [1, 5]
    assert "as R writes them" in said(from_r)


def test_stray_quotes_swallow_no_record():
    text = 'id,remark,months\n1,"big,3\n2,none,4\n3,small",5\n'
    with refused("row 2 of the file takes in the next 2 lines.*multiline="):
        read(text)
    assert read(text, multiline=False)["months"].tolist() == [3, 4, 5]
    assert read(text, multiline=True)["months"].tolist() == [5]


def test_a_remark_of_two_lines_is_one_cell():
    table = read('id,remark,months\n1,"came late\nand left",3\n2,,4\n')
    assert table["months"].tolist() == [3, 4]
    assert "line break" in said(table)


def test_a_repeated_header_matters_only_if_it_is_used():
    table = read("note,t,note,died\na,1,1,1\nb,2,0,0\n")
    assert list(table) == ["note [1]", "t", "note [2]", "died"]
    assert len(ob.Cohort(table, time="t", event="died")) == 2
    with refused(r"more than one column called 'note'.*'note \[2\]'"):
        ob.Cohort(table, time="t", event="note")


def test_a_cell_merged_down_holds_for_each_row():
    table = sheet([["twin", "died"], ["A", "2020-01-03"], ["B", None], ["C", None]], ["B2:B3"])
    assert table["died"].fillna("").tolist() == ["2020-01-03", "2020-01-03", ""]
    assert "merged cell" in said(table)


@pytest.mark.parametrize(
    ("cells", "merges", "named"),
    [
        (["2020-01-01", "=A3+2"], [], "formula with no stored value"),
        (["2020-01-01", None], ["A3:B3"], "merged cell"),
    ],
)
def test_a_cell_whose_value_is_not_stored_is_not_a_blank(cells, merges, named):
    rows = [["born", "died", "seen"], ["2020-01-01", None, "2020-03-01"], [*cells, "2020-03-01"]]
    table = sheet(rows, merges)
    assert named in said(table)
    with refused(f"neither filled in nor blank.*row 3 .*{named}"):
        ob.Cohort.from_dates(table, start="born", death="died", last_seen="seen")


def test_none_for_a_count_is_named():
    text = "t,died,earlier\n1,1,None\n2,0,2\n3,1,1\n"
    table = read(text)
    assert "'None' in 'earlier' (row 2)" in said(table)
    with refused("row 2 \\('None'\\) of the file"):
        ob.Cohort(table, time="t", event="died", frequency="earlier")
    with cautioned("may mean 0"):
        ob.Cohort(table, time="t", event="died", frequency="earlier", drop_missing=True)


def test_none_among_labels_is_a_label():
    assert read("school,n\nNone,1\nPrimary,2\n")["school"].tolist() == ["None", "Primary"]


def test_codes_that_the_user_calls_missing():
    table = read("grams,days\n9999,9999\n3100,NSP\n", missing={"Grams": [9999], None: "nsp"})
    assert table.isna().to_numpy().tolist() == [[True, False], [False, True]]
    assert "1 in 'grams', 1 in 'days'" in said(table)
    with refused("Did you mean 'grams'"):
        read("grams,days\n1,2\n", missing={"gram": [1]})


def test_errors_give_the_row_of_the_file_until_the_rows_are_numbered_anew():
    table = read("Ward 3\n\nt,died\n1,1\n\n2,0\n-4,1\n5,0\n")
    for rows in (table, table[table["died"] == 1], table.sort_values("t")):
        with refused(r"row 7 \(-4\) of the file"):
            ob.Cohort(rows, time="t", event="died")
    with refused(r"index 0 \(-4\)"):
        ob.Cohort(table.sort_values("t", ignore_index=True), time="t", event="died")


def test_an_unknown_cell_is_not_forgotten_when_rows_are_numbered_anew():
    table = read("born,died,seen\n2020-01-01,?,2020-02-01\n2020-01-02,2020-01-09,\n")
    for changed in (table[::-1].reset_index(drop=True), pd.concat([table, table])):
        with refused("neither filled in nor blank"):
            ob.Cohort.from_dates(changed, start="born", death="died", last_seen="seen")
    table["died"] = pd.to_datetime(table["died"], format="ISO8601", errors="coerce")
    with refused("cannot be told from blanks"):
        ob.Cohort.from_dates(table, start="born", death="died", last_seen="seen")
