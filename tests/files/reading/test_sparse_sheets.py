"""Files that are mostly empty, repeated or ruled."""

import zipfile

import pandas as pd
import pytest
from openpyxl import Workbook

import obsrisk as ob
from obsrisk.files import limits
from tests.helpers import equal, read, refused, said

NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text", "style")
)
TABLE = pd.DataFrame({"months": [1, 3], "sex": ["boy", "girl"]})


def cell(kind, attributes="", content=""):
    return f'<table:table-cell office:value-type="{kind}" {attributes}>{content}</table:table-cell>'


def text(words):
    return cell("string", content=f"<text:p>{words}</text:p>")


def number(value, times=1):
    return cell("float", f'office:value="{value}" table:number-columns-repeated="{times}"')


def row(*cells, times=1):
    return (
        f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}</table:table-row>'
    )


def ods(*rows, before="", manifest=""):
    sheet = f'<table:table table:name="Data">{"".join(rows)}</table:table>'
    with zipfile.ZipFile("book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", manifest)
        book.writestr("content.xml", f"<office:body {NAMESPACES}>{before}{sheet}</office:body>")
    return "book.ods"


HEADER = row(text("a"), text("b"))


def test_a_stray_cell_in_an_ods_costs_one_row():
    gap = row("<table:table-cell/>", times=10**12)
    frame = ob.read_table(ods(HEADER, row(number(7, 2), times=3), gap, row(text("Source: none"))))
    assert frame.to_numpy().tolist() == [[7, 7]] * 3
    assert f"footnote from row {10**12 + 5}" in said(frame)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        (cell("currency", 'office:value="2.5"', "<text:p>2,50 €</text:p>"), 2.5),
        (cell("date", 'office:date-value="2020-02-29T00:00:00"'), "2020-02-29"),
        (cell("time", 'office:time-value="PT06H30M00S"'), "06:30:00"),
        (cell("time", 'office:time-value="PT30H00M00S"'), "1 day, 6:00:00"),
        (cell("boolean", 'office:boolean-value="false"'), "False"),
        (text('Addis<text:s text:c="2"/><text:span>Aba</text:span>ba'), "Addis  Ababa"),
        (
            cell(
                "string",
                content="<office:annotation><text:p>Ask</text:p></office:annotation><text:p>x</text:p>",
            ),
            "x",
        ),
        (cell("string", content="<text:p>two</text:p><text:p>lines</text:p>"), "two\nlines"),
    ],
)
def test_each_kind_of_cell_in_an_ods(written, value):
    assert (
        ob.read_table(ods(HEADER, row(number(1), written), row(number(5), written)))["b"][0]
        == value
    )


def test_a_hidden_sheet_of_an_ods_is_passed_over_and_a_password_is_named():
    hidden = (
        '<style:style style:name="h"><style:table-properties table:display="false"/></style:style>'
    )
    hidden += f'<table:table table:name="Old" table:style-name="h">{HEADER}'
    hidden += f"{row(number(1, 2))}</table:table>"
    file = ods(HEADER, row(number(2, 2)), before=hidden)
    assert [ob.read_table(file, sheet=name)["a"][0] for name in (None, "Old")] == [2, 1]
    with refused("has a password"):
        ob.read_table(ods(manifest="<manifest:encryption-data/>"))


def test_a_small_file_that_fills_or_spans_too_many_cells_is_refused(monkeypatch):
    with refused("17,179,869,184 cells, past the limit"):
        ob.read_table(ods(row(number(1, 2**14), times=2**20)))
    book = Workbook()
    for place in range(1, 12):
        book.active.cell(place, place, 1)
    book.save("diagonal.xlsx")
    monkeypatch.setattr(limits, "SHEET_CELLS", 120)
    with refused("121 cells, past the limit of 120"):
        ob.read_table("diagonal.xlsx")


@pytest.mark.parametrize("width", [3, 51, 52, 16_384, 30_000])
def test_padding_is_never_made_into_columns(width, monkeypatch):
    monkeypatch.setattr(limits, "COLUMNS", 60)
    lines = TABLE.to_csv(index=False).splitlines()
    frame = read("".join(line + "," * (width - 2) + "\n" for line in lines))
    equal(frame, TABLE)
    assert said(frame) == ""


def test_a_column_beyond_the_padding_is_kept():
    gap = "," * 9000
    frame = read(f"months{gap}sex{gap}\n1{gap}boy{gap}\n3{gap}girl{gap}\n")
    equal(frame, TABLE)
    with refused("Row 3 of the file has more cells than the header"):
        read(f"months,sex\n1,boy\n3,girl{gap}x\n")


@pytest.mark.parametrize(
    "rule",
    ["---,---", "------,---", "===,===", '"---","---"', "-----,", "-,-", "___,___", ":---,---:"],
)
@pytest.mark.parametrize("table", [TABLE, TABLE.assign(months=["one", "three"])])
def test_a_row_of_dashes_under_the_header_is_skipped_and_named(table, rule):
    header, *rows = table.to_csv(index=False).splitlines()
    ruled = "\n".join([header, rule, *rows])
    equal(frame := read(ruled), table)
    assert "Skipped" in said(frame) and " 2 of the file" in said(frame)
    assert len(read(ruled, keep_rows=True)) == 3


def test_a_rule_far_down_a_large_file_is_skipped_too():
    rows = ["a long name of a ward,girl"] * 25_000
    assert len(read("\n".join(["ward,sex", *rows, "---,---", *rows]))) == 50_000


def test_rules_in_a_workbook_are_skipped_but_not_a_record_with_a_dash():
    rows = [
        ["-----"] * 2,
        ["months", "sex"],
        ["---", "---"],
        [1, "-"],
        ["-", "-"],
        [3, "girl"],
        ["---"],
    ]
    pd.DataFrame(rows).to_excel("ruled.xlsx", header=False, index=False)
    frame = ob.read_table("ruled.xlsx")
    assert frame["months"].fillna(0).tolist() == [1, 0, 3]
    assert "rows 1, 3, 7 of the file" in said(frame)


def test_a_line_break_in_the_first_cell_is_no_stray_mark():
    assert read('ward,deaths\n"North\nwing",3\nSouth,4\n')["ward"].tolist() == [
        "North\nwing",
        "South",
    ]
    with refused("look like records"):
        read('ward,deaths\n"North,2\nwing",3\nSouth,4\n')
