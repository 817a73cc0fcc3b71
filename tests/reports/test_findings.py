"""The sentences that open a report: their numbers, and what they never say."""

import re

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.notes import Caution
from obsrisk.reports.cohort.report import cohort_report
from obsrisk.reports.document.run import Run
from obsrisk.reports.survey.report import survey_report
from tests.cli.running import run
from tests.helpers import cohort

pytestmark = pytest.mark.filterwarnings("ignore::obsrisk.ObsriskWarning")
OVERCLAIMS = re.compile(
    r"\bcaused\b|\beffect|reduce|increase|raise|protect|leads? to|due to|significant"
    r"|\bno (difference|association)|did not differ|the same",
    re.I,
)


def said_by(report):
    return " ".join(f"{finding.text}." for finding in report.findings)


def findings(rows, breaks=None, by=(), covariates=()):
    options = {"test": "log-rank", "model": "cox", "whole": False}
    options["options"] = {"covariates": covariates} if covariates else {}
    return said_by(cohort_report(rows, "test", breaks=breaks, by=by, run=Run(), **options))


def two_wards(deaths_in_a, deaths_in_b, each):
    died = np.concatenate([np.arange(each) < deaths_in_a, np.arange(each) < deaths_in_b])
    wards = ["a"] * each + ["b"] * each
    return pd.DataFrame({"t": np.where(died, 3, 12), "e": died, "ward": wards})


def of_wards(data):
    return findings(ob.Cohort(data, time="t", event="e"), [0, 12], ["ward"], ["ward"])


def test_the_overall_risk_is_in_deaths_per_1000_with_its_limits():
    rows = cohort([3, 12], [1, 0], frequency=[40, 960])
    # Log-log limits: S^exp(±1.96 se / (S |ln S|)), with se = √(0.96 × 0.04 / 1,000).
    spread = np.exp(1.959964 * np.sqrt(0.96 * 0.04 / 1000) / (0.96 * -np.log(0.96)))
    lower, upper = 1000 * (1 - 0.96 ** np.array([1 / spread, spread]))
    wanted = f"Of every 1,000, 40.0 (95% CI {lower:.1f} to {upper:.1f}) had died by 12 months."
    assert findings(rows, [0, 12]) == f"Of 1,000 people, 40 (4.0%) died during follow-up. {wanted}"


def test_a_time_that_few_reach_is_not_the_headline():
    rows = cohort([3, 13, 20, 24], [1, 0, 1, 0], frequency=[40, 950, 5, 5])
    assert findings(rows, [0, 12, 24]).endswith("by 12 months.")


def test_late_entry_is_in_the_sentence():
    rows = cohort([8, 12], [1, 0], entry=[6, 6], frequency=[40, 960])
    assert "Of every 1,000 alive at 6 months, 40.0 " in findings(rows, [0, 6, 12])


def test_a_clear_difference_is_an_association():
    text = of_wards(two_wards(40, 120, 1000))
    assert re.search(r"were 40\.0 \(.*?\) for “a” and 120\.0 \(.*?\) for “b”", text)
    assert "differed by ward, p < 0.001" in text
    assert "for ward “b” against “a”. Such associations do not show causes." in text
    assert not OVERCLAIMS.search(text)


def test_a_wide_interval_is_not_no_difference():
    data = two_wards(2, 5, 40)
    ratio = ob.cox(ob.Cohort(data, time="t", event="e"), "ward").table.iloc[-1]
    text = of_wards(data)
    assert "neither shows nor rules out a difference" in text
    assert f"{ratio.hazard_ratio:.2f}† (95% CI {ratio.lower:.2f} to {ratio.upper:.2f})" in text
    assert not OVERCLAIMS.search(text)


def test_an_estimate_with_a_caution_is_marked_in_its_sentence():
    data = two_wards(40, 120, 1000)
    assert "†" not in of_wards(data)
    data.attrs["notes"] = (Caution("Doubt this."),)
    text = of_wards(data)
    assert text.count("† (95% CI") == text.count("(95% CI") == 3


def test_the_findings_of_the_model_survey(model_survey):
    text = said_by(survey_report(model_survey, "test", by=["residence"], hiv=None, run=Run()))
    assert "under-five mortality was 150 per 1,000 live births (95% CI 137 to 163)" in text
    assert "ten-year estimates" in text
    assert not OVERCLAIMS.search(text)


def test_an_open_finding_quotes_no_interval_that_excludes_1():
    deaths = {"a": 40, "b": 38, "c": 41, "d": 37, "e": 39, "f": 21}
    rows = [(zone, 3 if i < d else 12, i < d) for zone, d in deaths.items() for i in range(400)]
    rows = ob.Cohort(pd.DataFrame(rows, columns=["zone", "t", "e"]), time="t", event="e")
    table = ob.cox(rows, "zone").table.set_index("term")
    assert table.at["zone", "p_value"] > 0.05
    assert table.at["zone: f", "upper"] < 1
    last = findings(rows, [0, 12], covariates=["zone"]).split(". ")[-1]
    assert last.startswith("For zone, the data neither show nor rule out")
    assert "CI" not in last
    assert "a single level may stand out" in last


def test_a_period_is_not_called_a_year_nor_a_rise_a_decline():
    rows = pd.DataFrame({"period": [2000, 2005, 2010], "estimate": [60, 80, 110], "se": 3})
    rows.assign(indicator="U5MR").to_csv("t.csv", index=False)
    said = " ".join(run("areas t.csv").stdout.split())
    assert "In the period from 2010, under-five mortality was" in said
    assert re.search(r"Its average rise since the period from 2000 was \d", said)
    rows.assign(period=[2008, 2009, 2010]).to_csv("t.csv", index=False)
    assert "In 2010, " in run("areas t.csv").stdout
