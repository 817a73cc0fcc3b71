"""Labels in other scripts than Latin, and clinical signs, in each format."""

import html
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import obsrisk as ob
from obsrisk.tables.direction import LEFT_TO_RIGHT_MARK, stretches
from tests.helpers import cautioned, refused

ADEN, TAIZ, SANAA = "عدن", "تعز", "صنعاء"
SENTENCE = f"It was 12.5 in “{ADEN}”, 34.5 in {TAIZ}, 56.5 in “{SANAA} 2” and 78.5 elsewhere."
IN_READING_ORDER = ["12.5", ADEN, "34.5", TAIZ, "56.5", SANAA, "78.5"]


def table_of(*levels):
    data = pd.DataFrame({"group": np.resize(levels, 240), "died": np.arange(240) // 120})
    return ob.table_one(data, ["group"], outcome="died")


def part(file, name):
    with zipfile.ZipFile(file) as book:
        return book.read(f"word/{name}.xml").decode()


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (SENTENCE, [ADEN, TAIZ, f"{SANAA} 2"]),
        (f"Left out: '{ADEN} (1)', '{TAIZ}', 3 more", [f"{ADEN} (1)", TAIZ]),
        (f"The women's rate in {ADEN} 12, {TAIZ} 30, isn't known", [ADEN, TAIZ]),
        (f"“North”, 5 in {ADEN}, 6 in “South”", [ADEN]),
        (f"In {ADEN} {TAIZ}: 5", [f"{ADEN} {TAIZ}"]),
        (f"{ADEN} 2 (WHO)", [f"{ADEN} 2 (WHO)"]),
        ("In ירושלים, 5", ["ירושלים"]),
        ("In አማራ, 5 and छोरा, 6", []),
    ],
)
def test_each_label_that_runs_from_right_to_left_is_found(text, labels):
    assert [one.text for one in stretches(text) if one.is_right_to_left] == labels


@given(st.text(f"{ADEN}ab1 ,'“”("))
def test_no_character_is_lost_and_every_arabic_letter_is_set_apart(text):
    parts = stretches(text)
    assert "".join(one.text for one in parts) == text
    assert all(one.is_right_to_left for one in parts if set(one.text) & set(ADEN))


def test_a_browser_draws_each_rate_beside_its_own_place(browse):
    ob.report([SENTENCE]).save("paper.html")
    page = re.sub("<meta http-equiv.*", "", Path("paper.html").read_text(encoding="utf-8"))
    measure = f"""<script>document.title = {IN_READING_ORDER}.map(word => {{
        const texts = document.createTreeWalker(document.querySelector("p"), NodeFilter.SHOW_TEXT);
        while (texts.nextNode() && !texts.currentNode.data.includes(word));
        const range = new Range(), start = texts.currentNode.data.indexOf(word);
        range.setStart(texts.currentNode, start), range.setEnd(texts.currentNode, start + 2);
        return range.getBoundingClientRect().left}})</script>"""

    def is_in_order(markup):
        Path("measured.html").write_text(markup + measure, encoding="utf-8")
        drawn = browse(
            "--window-size=1200,600", "--dump-dom", Path("measured.html").resolve().as_uri()
        )
        places = list(map(float, re.search("<title>(.*)</title>", drawn)[1].split(",")))
        return places == sorted(places)

    assert is_in_order(page)
    assert not is_in_order(re.sub("</?bdi>", "", page))


def test_a_table_isolates_its_labels_and_keeps_them_text():
    label = f"{ADEN} <1>"
    assert f"<bdi>{html.escape(label)}</bdi>" in table_of(label, TAIZ)._repr_html_()


def test_a_printed_table_keeps_its_numbers_to_the_right_of_their_label():
    """A notebook shows printed text in a browser, which would otherwise reverse the row."""
    [line] = [line for line in str(table_of(ADEN, "other")).splitlines() if ADEN in line]
    assert line.split()[:2] == [ADEN + LEFT_TO_RIGHT_MARK, "120"]


def test_word_has_a_run_for_each_label_and_a_mark_after_it():
    ob.report([SENTENCE]).save("paper.docx")
    runs = docx.Document("paper.docx").paragraphs[0].runs
    assert [run.text for run in runs if run.font.rtl] == [ADEN, TAIZ, f"{SANAA} 2"]
    assert all(run.text.startswith(LEFT_TO_RIGHT_MARK) for run in runs[2::2])
    assert "".join(run.text for run in runs).replace(LEFT_TO_RIGHT_MARK, "") == SENTENCE


def test_word_gives_complex_scripts_the_size_and_weight_of_the_rest():
    ob.report({"छोरा": [table_of("छोरा", "छोरी")]}, title="छोरा").save("paper.docx")
    for name in ("Normal", "Title", "Heading1", "Caption", "TableText", "TableNote"):
        style = re.search(f'styleId="{name}".*?</w:style>', part("paper.docx", "styles"), re.S)[0]
        assert re.findall("<w:szCs( .*?)/>", style) == re.findall("<w:sz( .*?)/>", style) != []
        assert re.findall("<w:bCs( .*?)?/>", style) == re.findall("<w:b( .*?)?/>", style) != []
    body = part("paper.docx", "document")
    assert body.count("<w:b/><w:bCs/>") == body.count("<w:b/>") > 0


def test_clinical_signs_and_accents_compile_with_no_warning(unavailable):
    labels = ["SpO₂ <90%", "SpO₂ ⩾90%", "≈ 10⁻³ μg", "β-hCG ≠ 0", "« Ségou »", "Ọ̀yọ́", "Đà Nẵng"]
    table_of(*labels).save("table.tex")
    latex = Path("table.tex").read_text(encoding="utf-8")
    assert all(code in latex for code in (r"SpO$_2$ $\geq$90\%", r"$\beta$-hCG", r"\d{\`{O}}y"))
    if not shutil.which("pdflatex"):
        unavailable("pdflatex is not installed")
    Path("a.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    assert subprocess.run(["pdflatex", "-halt-on-error", "a"], capture_output=True).returncode == 0


@pytest.mark.parametrize("label", ["Αθήνα", "Kɔ", ADEN])
def test_what_pdflatex_cannot_set_stays_as_typed_with_a_warning(label):
    with cautioned(f"pdflatex will stop at .*'{label[1]}'.*xelatex"):
        table_of(label, "other").save("table.tex")
    assert label in Path("table.tex").read_text(encoding="utf-8")


@pytest.mark.parametrize("character", ["\uffff", "\ufffe", "\x01"])
def test_xlsx_takes_characters_that_xml_does_not(character):
    table_of(f"boy{character}", "girl").save("table.xlsx")
    assert "boy\ufffd" in pd.read_excel("table.xlsx").to_numpy()


def test_a_table_too_long_for_a_sheet_is_refused(monkeypatch):
    monkeypatch.setattr("obsrisk.files.writing.tidy._ROWS_OF_A_SHEET", 2)
    with refused("Save it as .csv"):
        table_of("boy", "girl").save("table.xlsx")
