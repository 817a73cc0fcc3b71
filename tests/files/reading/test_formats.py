"""Each format reads as the same table, and any other is refused by its name."""

import bz2
import datetime as dt
import gzip
import lzma
import pickle
import zipfile
from pathlib import Path

import pandas as pd
import polars
import pyarrow
import pyreadstat
import pytest

import obsrisk as ob
from obsrisk.files import frames, limits
from tests.helpers import equal, read, refused, said, same

ORACLE = Path(__file__).parents[2] / "oracle"
TABLE = pd.DataFrame({"PLACE": ["Ho", "Upper East"], "MONTHS": [1.5, 12], "DIED": [1, 0]})
TEXT = TABLE.to_csv(index=False).encode()
DAY = dt.date(2020, 7, 1)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_workbook_from_libreoffice(kind):
    table = ob.read_table(ORACLE / f"ward.{kind}")
    assert table.fillna("").to_dict("list") == {
        "ward": ["North", "North", "Ségou"],
        "born": ["2020-01-31", "2020-02-29", "2021-03-04"],
        "died": ["2020-02-01T06:30:00", "", "?"],
        "births": [12, 7, 30],
        "share": [35, 12.5, 100],
        "twice": [24, 14, 60],
    }
    assert "'#DIV/0!' in 'died' (row 6)" in said(table)


def test_a_sas_file_from_haven():
    table = ob.read_table(ORACLE / "ward.sas7bdat")
    assert table["born"].tolist() == [dt.date(2020, 1, 31), dt.date(1959, 12, 31)]
    assert table["ward"].tolist() == ["North", "Ségou"]
    same(table["weight"], [3.25, float("nan")])


@pytest.mark.parametrize("name", ["t.data", "t.csv"])
@pytest.mark.parametrize(
    "write", [pyreadstat.write_por, pyreadstat.write_xport, pd.DataFrame.to_parquet]
)
def test_a_format_is_told_from_its_content(write, name):
    write(TABLE, name)
    equal(ob.read_table(name), TABLE)


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_a_packed_table(library):
    Path("t.csv.z").write_bytes(packed := library.compress(TEXT))
    equal(ob.read_table("t.csv.z"), TABLE)
    Path("cut.z").write_bytes(packed[:-12])
    with refused("cut off or damaged"):
        ob.read_table("cut.z")


def test_a_zip_with_one_table():
    pyreadstat.write_dta(TABLE, "t.dta")
    with zipfile.ZipFile("t.zip", "w") as archive:
        archive.write("t.dta", "../study/t.dta")
        archive.writestr("readme.txt", "About the study")
    table = ob.read_table("t.zip")
    equal(table, TABLE)
    assert "and not 'readme.txt'" in said(table)
    with zipfile.ZipFile("t.zip", "a") as archive:
        archive.writestr("second.csv", TEXT)
    with refused("must hold one table.*'second.csv'"):
        ob.read_table("t.zip")


def test_the_limit_holds_for_what_is_unpacked(monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 1000)
    Path("t.gz").write_bytes(gzip.compress(TEXT * 100))
    with refused("Unpacked.*limit"):
        ob.read_table("t.gz")


@pytest.mark.parametrize(
    "text",
    [
        TABLE.to_string(index=False),
        TABLE.to_csv(index=False, sep=" "),
        "PLACE       MONTHS  DIED\n----------  ------  ----\nHo          1.5     1\n"
        "Upper East  12      0\n",
        "| PLACE | MONTHS | DIED |\n|---|---|---|\n| Ho | 1.5 | 1 |\n| Upper East | 12 | 0 |\n",
    ],
)
def test_text_parted_by_spaces(text):
    equal(read(text), TABLE)


def test_a_blank_among_spaces_keeps_its_place_or_is_asked_about():
    aligned = read("id  grams  died\n 1   3100     0\n 2            1\n")
    assert aligned.fillna(-1).to_numpy().tolist() == [[1, 3100, 0], [2, -1, 1]]
    with refused("row 3 of the file has 2"):
        read("id grams died\n1 3100 0\n2 1\n3 2900 0\n")


@pytest.mark.parametrize(
    "convert",
    [
        polars.from_pandas,
        lambda data: polars.from_pandas(data).lazy(),
        pyarrow.Table.from_pandas,
        lambda data: data.convert_dtypes(dtype_backend="pyarrow"),
        lambda data: data.convert_dtypes(),
    ],
)
def test_other_libraries_frames(records, design, convert):
    def fitted(data):
        return ob.cox(ob.Cohort(data, time="time", event="died", design=design), ["x", "g"]).table

    equal(fitted(convert(records)), fitted(records))


def test_parquet_needs_pyarrow(monkeypatch):
    TABLE.to_parquet("t.parquet")
    monkeypatch.setattr(frames, "find_spec", lambda name: None)
    with refused("is a Parquet file, which needs pyarrow"):
        ob.read_table("t.parquet")


def test_what_was_unknown_survives_parquet():
    read("born,died,seen\n2020-01-01,?,2020-02-01\n2020-01-02,2020-01-09,\n").to_parquet("t.pq")
    with refused("neither filled in nor blank"):
        ob.Cohort.from_dates(ob.read_table("t.pq"), start="born", death="died", last_seen="seen")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7\n\xe2\xe3", "a PDF document"),
        (b"\x89PNG\r\n\x1a\n\0\0", "a picture"),
        (gzip.compress(b"X\n\0\0\0\x03\0\x04"), "an R data file"),
        (b"SQLite format 3\0", "an SQLite database"),
        (pickle.dumps([1]), "a Python pickle"),
        (TABLE.to_html().encode(), "an HTML page"),
        (TABLE.to_json(orient="records").encode(), "a JSON file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(content, name):
    Path("t.xls").write_bytes(content)
    with refused(f"is {name}.*which obsrisk does not read"):
        ob.read_table("t.xls")


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods", "sas7bdat"])
def test_a_file_that_was_cut_off_is_no_problem_of_encoding(kind):
    Path(f"t.{kind}").write_bytes((ORACLE / f"ward.{kind}").read_bytes()[:1500])
    with refused("not a whole|cut off") as caught:
        ob.read_table(f"t.{kind}")
    assert "encoding" not in str(caught.value)


@pytest.mark.parametrize("encoding", ["mac_roman", "cp850"])
def test_older_western_code_pages(encoding):
    places = ["Ségou", "Kédougou", "Thiès", "São Tomé"]
    table = read("place,n\n" + "".join(f"{place},1\n" for place in places), encoding)
    assert table["place"].tolist() == places


def test_one_stray_byte_does_not_spoil_utf8():
    Path("t.csv").write_bytes("place,n\nSégou,1\n".encode() + "Ségou,2\n".encode("cp1252"))
    table = ob.read_table("t.csv")
    assert table["place"].tolist() == ["Ségou", "Ségou"]
    assert "rows 3" in said(table)


STATA_DAYS = (DAY - dt.date(1960, 1, 1)).days
SPSS_SECONDS = 86_400 * (DAY - dt.date(1582, 10, 14)).days


@pytest.mark.parametrize(
    ("kind", "display", "number"),
    [
        *(("dta", form, STATA_DAYS) for form in ("%td", "%d", "%tdDD/NN/CCYY", "%-tdMon_dd")),
        *(("dta", form, STATA_DAYS * 86_400e3) for form in ("%tc", "%tcCCYY.NN.DD_HH:MM")),
        ("dta", "%tw", 60 * 52 + 26),
        ("dta", "%tm", 60 * 12 + 6),
        ("dta", "%tq", 60 * 4 + 2),
        ("dta", "%th", 60 * 2 + 1),
        *(("sav", form, SPSS_SECONDS) for form in ("DATE11", "ADATE8", "EDATE10", "JDATE7")),
        *(("sav", form, SPSS_SECONDS) for form in ("SDATE10", "MOYR8", "QYR8", "DATETIME20")),
        *(("xport", form, STATA_DAYS) for form in ("DATE9", "DDMMYY10", "YYMMDD10")),
        ("xport", "DATETIME20", STATA_DAYS * 86_400),
    ],
)
def test_every_date_format_is_a_date(kind, display, number):
    write = getattr(pyreadstat, f"write_{kind}")
    write(pd.DataFrame({"d": [float(number), None]}), f"t.{kind}", variable_format={"d": display})
    first, second = ob.read_table(f"t.{kind}")["d"]
    assert pd.Timestamp(first) == pd.Timestamp(DAY)
    assert pd.isna(second)


@pytest.mark.parametrize(("kind", "display"), [("sav", "TIME8"), ("xport", "TIME8")])
def test_a_clock_format_is_a_duration(kind, display):
    write = getattr(pyreadstat, f"write_{kind}")
    write(pd.DataFrame({"d": [90_000.5, None]}), f"t.{kind}", variable_format={"d": display})
    first, second = ob.read_table(f"t.{kind}")["d"]
    assert first == dt.timedelta(hours=25, seconds=0.5)
    assert pd.isna(second)


def test_a_code_for_unknown_among_dates_is_named():
    pyreadstat.write_sav(
        pd.DataFrame({"d": [SPSS_SECONDS, 9.0]}),
        "t.sav",
        variable_format={"d": "DATE11"},
        variable_value_labels={"d": {9: "Not known"}},
    )
    assert "'Not known' in 'd' (row 2)" in said(ob.read_table("t.sav"))
