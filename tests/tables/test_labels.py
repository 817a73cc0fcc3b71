"""Each kind of hostile label, in each output."""

import html
import re
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.plots.export import export

LATEX = {
    "<script>x</script>": r"\textless{}script\textgreater{}x\textless{}/script\textgreater{}",
    "=SUM(A1)": "=SUM(A1)",
    "@cmd|x": r"@cmd\textbar{}x",
    "50% & $x_1$": r"50\% \& \$x\_1\$",
    r"_$\input{x}$": r"\_\$\textbackslash{}input\{x\}\$",
    "../x": "../x",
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


def test_html(result, label):
    for page in (saved(result, "html"), result._repr_html_()):
        cells = re.findall("<t[dh]>([^<]*)</t[dh]>", page.replace("<wbr>", ""))
        assert [html.unescape(cell) for cell in cells].count(label) == 2
        assert "<script" not in page


def test_markdown(result, label):
    cell = re.split(r"(?<!\\)\|", saved(result, "md").splitlines()[2])[1].strip()
    assert not re.search(r"[<$_*]", re.sub(r"\\.", "", cell))
    assert html.unescape(re.sub(r"\\(.)", r"\1", cell)) == label


def test_csv(result, label):
    assert not any(line.startswith(("=", "@")) for line in saved(result, "csv").splitlines())
    table = ob.read_table("t.csv")
    assert table.columns[0] == label
    assert label in table[label].tolist()


def test_xlsx(result, label):
    result.save("t.xlsx")
    cells = [c for c in openpyxl.load_workbook("t.xlsx")["table"]["A"] if c.value == label]
    assert [cell.data_type for cell in cells] == ["s", "s"]


def test_latex(result, label):
    assert saved(result, "tex").count(f"\n{LATEX[label]} & ") == 2


def test_figures(rows, label):
    for drawn in (ob.kaplan_meier(rows, by=label), ob.cox(rows, label, reference={label: "b"})):
        svg = ElementTree.fromstring(export(drawn.plot)["svg"])
        assert sum(label in (node.text or "") for node in svg.findall(".//{*}text")) >= 2


def test_numbers_are_saved_unrounded(records):
    result = ob.life_table(ob.Cohort(records, time="time", event="died"), [0, 1, 2])
    saved(result, "csv")
    pd.testing.assert_frame_equal(
        ob.read_table("t.csv"), result.table, check_dtype=False, check_exact=True
    )
