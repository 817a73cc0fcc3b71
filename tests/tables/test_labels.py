"""Each kind of hostile label, in each output."""

import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import docx
import openpyxl
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.plots.export import export
from tests.helpers import despite
from tests.tables.readers import html_rows, markdown_rows, word_rows

LATEX = {
    "<script>x</script>": r"\textless{}script\textgreater{}x\textless{}/script\textgreater{}",
    "=SUM(A1)": "=SUM(A1)",
    "@cmd|x": r"@cmd\textbar{}x",
    "50% & $x_1$": r"50\% \& \$x\_1\$",
    r"_$\input{x}$": r"\_\$\textbackslash{}input\{x\}\$",
    "../x": "../x",
    "</w:t><w:fldSimple/>": r"\textless{}/w:t\textgreater{}\textless{}w:fldSimple/\textgreater{}",
    "Ségou Київ": "Ségou Київ",
}


@pytest.fixture(params=LATEX)
def label(request):
    return request.param


@pytest.fixture
def rows(records, label):
    data = records.assign(**{label: records["g"].replace("a", label)})
    return ob.Cohort(data, time="time", event="died")


@pytest.fixture
def result(rows, label):
    return ob.life_table(rows, [0, 1], by=label)


def saved(result, suffix):
    result.save(f"t.{suffix}")
    return Path(f"t.{suffix}").read_text(encoding="utf-8-sig")


def heading(label):
    return f"{label}: {label}"


def test_html(result, label):
    for page in (saved(result, "html"), result._repr_html_()):
        assert [heading(label)] in html_rows(page)
        assert "<script" not in page


def test_markdown(result, label):
    cells = [row[0] for row in markdown_rows(saved(result, "md"))]
    assert heading(label) in cells
    written = saved(result, "md").splitlines()[cells.index(heading(label)) + 3]
    assert not re.search(r"[<$_*]", re.sub(r"\\.", "", written).replace("**", ""))


def test_word(result, label):
    result.save("t.docx")
    assert [heading(label)] in word_rows(docx.Document("t.docx").tables[0])
    with zipfile.ZipFile("t.docx") as parts:
        tags = {node.tag for node in ElementTree.fromstring(parts.read("word/document.xml")).iter()}
    assert not [tag for tag in tags if re.search("script|fld|instr|hyperlink", tag)]


def test_a_control_character_does_not_spoil_a_word_file(records):
    rows = ob.Cohort(records.replace({"g": {"a": "bell\x07"}}), time="time", event="died")
    ob.log_rank(rows, "g").styled(labels={"g": "nul\x00"}).save("t.docx")
    firsts = [row[0] for row in word_rows(docx.Document("t.docx").tables[0])]
    assert {"nul\ufffd", "bell\ufffd"} <= set(firsts)


def test_csv(result, label):
    assert not any(line.startswith(("=", "@")) for line in saved(result, "csv").splitlines())
    table = ob.read_table("t.csv")
    assert table.columns[0] == label
    assert label in table[label].tolist()


def test_xlsx(result, label):
    result.save("t.xlsx")
    cells = [c for c in openpyxl.load_workbook("t.xlsx")["table"]["A"] if c.value == label]
    assert [cell.data_type for cell in cells] == ["s", "s"]


@despite("pdflatex will stop")
def test_latex(result, label):
    _, *blocks = saved(result, "tex").split(r"\begin{tabular*}")  # a wide table is split
    assert {block.count(rf"\textbf{{{heading(LATEX[label])}}}") for block in blocks} == {1}


def test_figures(rows, label):
    for drawn in (ob.kaplan_meier(rows, by=label), ob.cox(rows, label, reference={label: "b"})):
        svg = ElementTree.fromstring(export(drawn.plot)["svg"])
        unwrapped = "".join(node.text or "" for node in svg.findall(".//{*}text"))
        assert unwrapped.count(label) >= 2


def test_numbers_are_saved_unrounded(records):
    result = ob.life_table(ob.Cohort(records, time="time", event="died"), [0, 1, 2])
    saved(result, "csv")
    pd.testing.assert_frame_equal(
        ob.read_table("t.csv"), result.table, check_dtype=False, check_exact=True
    )
