"""A whole report in a real browser, and its Word file in LibreOffice."""

import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import docx
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.reports.cohort.report import cohort_report
from obsrisk.reports.document.folder import write_report
from obsrisk.reports.document.run import Run
from tests.tables.readers import html_rows, word_rows

LABEL = "<script>document.title='ran'</script>"
# Runs in a copy of the page whose print rules are switched on, at the width of A4 less margins.
MEASURE = """<script>onload = () => {
  document.body.style.width = "182mm";
  const edge = document.body.getBoundingClientRect().right + 1;
  document.title = JSON.stringify({
    title: document.title,
    drawn: [...document.images].filter(image => image.naturalWidth > 0).length,
    wide: [...document.querySelectorAll("table, img")].filter(
      part => part.getBoundingClientRect().right > edge).length,
    fetched: performance.getEntriesByType("resource").length,
  });
}</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    records = pd.read_csv(Path(__file__).parents[2] / "oracle" / "simulated.csv")
    rows = ob.Cohort(records.replace({"g": {"a": LABEL}}), time="time", event="died")
    options = {"breaks": [0, 1, 3, 6, 12], "test": "log-rank", "model": "cox"}
    options["options"] = {"covariates": ["x", "g"]}
    report = cohort_report(rows, "test", by=["g"], whole=True, run=Run(), **options)
    write_report(report, out := tmp_path_factory.mktemp("report"))
    return out


@pytest.fixture
def page(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def test_the_report_draws_offline_and_fits_a_printed_page(browse, folder, page, tmp_path):
    assert not re.search(r"""(src|href)=["'](?!data:|#)|url\(|@import""", page)

    probe = re.sub('<meta http-equiv="Content-Security-Policy"[^>]*>', "", page)
    (tmp_path / "probe.html").write_text(
        probe.replace("@media print", "@media all") + MEASURE, encoding="utf-8"
    )
    dom = browse("--dump-dom", (tmp_path / "probe.html").as_uri())
    found = json.loads(re.search("<title>(.*?)</title>", dom)[1])
    figures = page.count("<b>Figure ")
    assert figures > 4
    assert found == {
        "title": "Mortality in a cohort of 400 people",
        "drawn": figures,
        "wide": 0,
        "fetched": 0,
    }

    browse(f"--print-to-pdf={tmp_path / 'page.pdf'}", (folder / "report.html").as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 11


def test_the_report_has_the_order_of_a_paper_and_numbers_its_exhibits(page):
    parts = re.findall("<h2[^>]*>(.*?)</h2>", page)
    of_the_paper = ["Findings", "Introduction", "Methods", "Results", "Discussion", "Declarations"]
    assert parts == [*of_the_paper, "Appendix", "For the analyst"]
    assert page.count("<b>Table ") > 5
    main, appendix = page.split(">Appendix</h2>")
    for text, prefix in ((main, ""), (appendix, "A")):
        for noun in ("Table", "Figure"):
            numbers = re.findall(rf"<b>{noun} (\w+)\.</b>", text)
            assert numbers == [f"{prefix}{i + 1}" for i in range(len(numbers))]
    assert page.count("half exposed") == page.count("Efron") == 1  # each convention once
    assert f"obsrisk {ob.__version__}" in page


def test_the_word_file_has_the_paper_of_the_page(folder, page):
    page = re.split("<h2[^>]*>For the analyst", page)[0]
    document = docx.Document(folder / "report.docx")
    tables = re.findall("<table>.*?</table>", page, re.S)
    assert [word_rows(table) for table in document.tables] == list(map(html_rows, tables))
    assert len(document.inline_shapes) == page.count("<img")
    body = re.sub("<(nav|table)>.*?</(nav|table)>", "", page.partition("<body>")[2], flags=re.S)
    words = html.unescape(re.sub("<[^>]*>", " ", body)).split()
    assert " ".join(paragraph.text for paragraph in document.paragraphs).split() == words


def test_libreoffice_reads_the_word_file(folder, tmp_path, unavailable):
    if not (office := shutil.which("soffice")):
        unavailable("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", "txt:Text", folder / "report.docx"]
    subprocess.run(command, capture_output=True, check=True, timeout=180)
    lines = Path("report.txt").read_text(encoding="utf-8-sig").splitlines()
    assert {"Findings", "Methods", LABEL, "1 (reference)"} <= set(lines)
