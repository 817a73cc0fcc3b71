import csv
import io
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import obsrisk as ob
from obsrisk.files import limits
from tests.helpers import equal, read, refused, same

WORDS = st.sampled_from(["Ségou", "Volta, North", 'the "old" town', "a;b", "Müller", "x y"])
ROWS = st.lists(
    st.tuples(WORDS, st.integers(-(10**7), 10**7), st.none() | st.integers(-(10**8), 10**8)),
    max_size=12,
)
MISSING = st.sampled_from(["", "NA", "n/a", "NaN", ".", "null", "#N/A", "-"])


def frame(rows):
    table = pd.DataFrame([("Accra", 1, 125), *rows], columns=["place", "births", "rate"])
    return table.assign(rate=table["rate"].astype(float) / 100)


@given(
    ROWS,
    st.sampled_from([(",", "."), ("\t", "."), (";", ","), (";", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    MISSING,
    st.sets(st.sampled_from(["title", "thousands", "percent", "empty", "total", "spaces"])),
)
@example([("Ségou", 0, None)], (",", "."), "utf-8", "\n", "", {"total"})
def test_text_in_any_form_reads_back(rows, marks, encoding, newline, missing, habits):
    table, (delimiter, decimal) = frame(rows), marks

    def number(value, places):
        text = f"{value:{',' * ('thousands' in habits)}.{places}f}"
        return text.translate(str.maketrans(".,", ",.")) if decimal == "," else text

    lines = [["Births by place, 2020"], []] * ("title" in habits)
    lines.append([f" {name} " if "spaces" in habits else name for name in table])
    for place, births, rate in table.to_numpy():
        cell = missing if np.isnan(rate) else number(rate, 2) + "%" * ("percent" in habits)
        lines += [[place, number(births, 0), cell]] + [["", "", ""]] * ("empty" in habits)
    lines += [["Total", number(table["births"].sum(), 0), ""]] * ("total" in habits)
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=newline).writerows(lines)
    equal(read(text.getvalue(), encoding), table)


@given(ROWS, st.sampled_from(["xlsx", "dta", "sav"]))
def test_workbooks_stata_and_spss_read_back(rows, kind):
    table = frame(rows)
    if kind == "xlsx":
        with pd.ExcelWriter("t.xlsx") as book:
            pd.DataFrame({"about": ["another table"]}).to_excel(book, sheet_name="First")
            table.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
            book.sheets["Data"]["A1"] = "A title"
    else:
        getattr(pyreadstat, f"write_{kind}")(table, f"t.{kind}")
    equal(ob.read_table(f"t.{kind}", sheet="data" if kind == "xlsx" else None), table)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["Московская область", "Северный район"]),
        ("cp1256", ["محافظة القاهرة", "المنطقة الشمالية"]),
    ],
)
def test_other_code_pages(encoding, words):
    table = read("place,n\n" + "".join(f"{word},1\n" for word in words), encoding)
    assert table["place"].tolist() == words
    assert encoding in table.attrs["notes"][0]


def test_full_width_digits_and_decomposed_accents():
    table = read("place,rate\nSe\u0301gou,１．５\nSégou,2\n")
    assert table.to_dict("list") == {"place": ["Ségou", "Ségou"], "rate": [1.5, 2]}


def test_namibia_stays():
    table = read("country,rate,sex\nNA,NA,boy\nGH,2,NA\n")
    assert table.isna().to_numpy().tolist() == [[False, True, False], [False, False, True]]


def test_an_ambiguous_number_names_its_option():
    text = "place;births\na;1,234\nb;12\n"
    with refused("'births' is ambiguous: '1,234'.*decimal="):
        read(text)
    same([read(text, decimal=mark)["births"][0] for mark in ".,"], [1234, 1.234])


def test_value_labels_show_and_their_codes_still_work():
    data = pd.DataFrame({"t": [1, 2, 3], "b5": [0, 1, 1]})
    pyreadstat.write_sav(data, "t.sav", variable_value_labels={"b5": {0: "No", 1: "Yes"}})
    table = ob.read_table("t.sav")
    assert table["b5"].tolist() == ["No", "Yes", "Yes"]
    assert "1 events" in repr(ob.Cohort(table, time="t", event="b5", event_value=0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "more cells"),
        ('a,b\n1,"2\n3,4\n', "quotation"),
    ],
)
def test_broken_files(text, message):
    with refused(message):
        read(text)


def test_limits_and_missing_files(monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    with refused("Unpacked.*limit"):
        ob.read_table("big.xlsx")
    with refused("Did you mean 'big.xlsx'"):
        ob.read_table("bog.xlsx")
    monkeypatch.setattr(limits, "TEXT_BYTES", 5)
    with refused("limit"):
        read("a,b\n1,2\n")


def test_a_no_break_space_makes_no_new_group():
    assert read("place,n\nUpper East,1\nUpper\u00a0East,2\n")["place"].nunique() == 1
