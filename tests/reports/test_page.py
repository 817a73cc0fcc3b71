"""A whole report in a real browser."""

import json
import os
import re
import shutil
import subprocess

import pytest

import obsrisk as ob
from obsrisk.reports.cohort import cohort_report
from obsrisk.reports.page import write_report

LABEL = "<script>document.title='ran'</script>"
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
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


@pytest.fixture
def browse(tmp_path, unavailable):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("Chromium is not installed")
    command = [browser, *FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    return lambda *more: (
        subprocess.run(
            [*command, *more], capture_output=True, text=True, check=True, timeout=120
        ).stdout
    )


def test_the_report_draws_offline_and_fits_a_printed_page(browse, records, tmp_path):
    rows = ob.Cohort(records.replace({"g": {"a": LABEL}}), time="time", event="died")
    options = {"breaks": [0, 1, 3, 6, 12], "test": "log-rank", "model": {"covariates": ["x", "g"]}}
    write_report(cohort_report(rows, "test", by=["g"], whole=True, **options), tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"""(src|href)=["'](?!data:|#)|url\(|@import""", page)

    probe = re.sub('<meta http-equiv="Content-Security-Policy"[^>]*>', "", page)
    (tmp_path / "probe.html").write_text(
        probe.replace("@media print", "@media all") + MEASURE, encoding="utf-8"
    )
    dom = browse("--dump-dom", (tmp_path / "probe.html").as_uri())
    found = json.loads(re.search("<title>(.*?)</title>", dom)[1])
    figures = len(list(tmp_path.glob("figures/*.svg")))
    assert figures > 8
    assert found == {
        "title": "Survival analysis of test",
        "drawn": figures,
        "wide": 0,
        "fetched": 0,
    }

    browse(f"--print-to-pdf={tmp_path / 'page.pdf'}", (tmp_path / "report.html").as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 10
