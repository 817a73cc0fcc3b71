"""A table for people: its numbers, its words, and that every writer gives the same one."""

import re
import shutil
import subprocess
from pathlib import Path

import docx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

import obsrisk as ob
from obsrisk.rounding import decimals_for_ci
from obsrisk.tables.layout import Layout, Row
from obsrisk.tables.text import to_text
from tests.every_result import every_result
from tests.helpers import cohort, equal, of_kind, refused
from tests.tables.readers import html_rows, markdown_rows, word_rows
from tests.tables.test_labels import LATEX


def shown(result):
    return html_rows(result._repr_html_())


@pytest.fixture
def fit(records):
    return ob.cox(ob.Cohort(records, time="time", event="died"), ["x", "g"])


# What it says


def test_a_life_table_worked_by_hand():
    table = ob.life_table(cohort([0, 3, 12, 20, 30], [1, 0, 1, 0, 0]), [0, 12, 24])
    headings, first, second = shown(table)
    assert headings[:5] == ["Interval (months)", "Entering", "Withdrawn", "Exposed", "Deaths"]
    assert first[:5] == ["0 to <12", "5", "1", "4.5", "1"]
    assert second[:5] == ["12 to <24", "3", "1", "2.5", "1"]
    # Survival is 3.5 / 4.5, and then 1.5 / 2.5 of that.
    assert [row[7].split()[0] for row in (first, second)] == ["0.778", "0.467"]
    assert [row[8] for row in (first, second)] == ["222.2", "533.3"]


def test_a_ratio_shares_a_cell_with_its_limits_under_its_variable(fit, records):
    _, number, variable, reference, *levels = shown(fit)
    ratios = fit.table[["hazard_ratio", "lower", "upper"]].to_numpy()
    wanted = ["{:.2f} ({:.2f} to {:.2f})".format(*row) for row in ratios[~np.isnan(ratios[:, 1])]]
    assert [row[3] for row in (number, *levels)] == wanted
    in_a = records[records["g"] == "a"]
    assert reference[:4] == ["a", str(len(in_a)), str(in_a["died"].sum()), "1 (reference)"]
    assert variable[0] == "g"


def test_the_model_survey_reads_as_dhs_prints_it(model_survey):
    rates = {row[0]: row[1] for row in shown(ob.dhs.child_mortality(model_survey))}
    assert rates["Under-five mortality"] == "150 (137 to 163)"  # 150.096, with an error of 6.657


def test_the_labels_of_a_stata_file_are_used(records):
    records.to_stata("ward.dta", write_index=False, variable_labels={"x": "birth weight (kg)"})
    fit = ob.cox(ob.Cohort(ob.read_table("ward.dta"), time="time", event="died"), "x")
    assert shown(fit)[1][0] == "Birth weight (kg), per unit"
    assert fit.table["term"].tolist() == ["x"]


@pytest.mark.parametrize(
    ("name", "words"),
    [("birth_order", "Birth order"), ("hiv_status", "HIV status"), ("v106", "v106"), ("pH", "pH")],
)
def test_a_variable_with_no_label(records, name, words):
    rows = ob.Cohort(records.rename(columns={"g": name}), time="time", event="died")
    assert shown(ob.log_rank(rows, name))[1][0] == words


def test_only_the_estimates_that_a_caution_is_about_are_marked():
    rates = ob.papers.data("nepal")
    with pytest.warns(ob.ObsriskWarning):
        result = ob.mmr.sex_ratio(rates, by="survey")
    estimates = [row[2] for row in shown(result)[1:] if len(row) > 1]
    assert all("† (" in cell for cell in estimates)
    assert "† Caution: " in str(result)
    assert "†" not in str(ob.mmr.central_rates(30, births=9000))


def test_a_small_risk_never_reads_as_none():
    table = ob.life_table(cohort([1, 2, 9], [1, 1, 0], frequency=[1, 10**6, 10**8]), [0, 2, 4])
    _, first, _ = shown(table)
    assert [first[5], first[-1]] == ["<0.00001", "<0.1"]


def test_limits_that_differ_by_round_off_ask_for_no_more_decimals():
    lower, upper = [0.3, 2.3], [0.1 + 0.2, 2.5]
    assert decimals_for_ci([0.3, 2.4], lower, upper, least=1) == 1


# Every kind of result


def test_no_result_shows_the_names_or_values_of_a_frame():
    for name, result in every_result().items():
        headings, *rows = shown(result)
        assert all(heading[0].isupper() or heading in ("p", "df") for heading in headings), name
        assert "_" not in "".join(headings), name
        assert not {"True", "False", "nan", "None", "<NA>"} & {c for row in rows for c in row}, name


def test_every_result_fits_the_terminal():
    for name, result in every_result().items():
        assert max(map(cell_len, str(result).splitlines())) <= 100, name


def test_every_caution_is_under_the_table():
    cautioned = [result for result in every_result().values() if of_kind(result, "caution")]
    assert len(cautioned) >= 4
    for result in cautioned:
        text = " ".join(str(result).split())
        assert all(f"Caution: {note}" in text for note in of_kind(result, "caution"))


def test_every_writer_gives_the_same_cells():
    for name, result in every_result().items():
        if name in ("Cox-Snell", "Schoenfeld", "group ratios"):  # too long to display whole
            continue
        for suffix in ("html", "md", "docx"):
            result.save(f"t.{suffix}")
        rows = html_rows(Path("t.html").read_text(encoding="utf-8"))
        padded = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
        assert markdown_rows(Path("t.md").read_text(encoding="utf-8")) == padded, name
        [table] = docx.Document("t.docx").tables
        assert word_rows(table) == rows, name
        words = set(str(result).split())
        assert {word for row in shown(result) for word in " ".join(row).split()} <= words, name


def test_the_latex_compiles_with_no_package_and_stays_within_the_margins(records, unavailable):
    if not (latex := shutil.which("pdflatex")):
        unavailable("pdflatex is not installed")
    hostile = [label for label in LATEX if label.isascii()] + ["[x]", "*y", "Ségou", "a -- b"]
    labelled = records.assign(g=np.resize(hostile, len(records)))
    tests = ob.log_rank(ob.Cohort(labelled, time="time", event="died"), "g")
    results = [*every_result().values(), tests]
    for i, result in enumerate(results):
        result.save(f"t{i}.tex")
    inputs = "".join(rf"\input{{t{i}}}\bigskip " for i in range(len(results)))
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}"
    )
    command = [latex, "-no-shell-escape", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=300)
    assert done.returncode == 0, done.stdout[-1500:]
    assert not re.findall(r"Overfull \\hbox .* in (alignment|paragraph)", done.stdout)


TEXTS = st.text(st.sampled_from("ab 死é-"), max_size=130)


@given(
    st.integers(1, 30).flatmap(
        lambda n: st.lists(st.lists(TEXTS, min_size=n, max_size=n), min_size=2, max_size=3)
    )
)
def test_any_table_fits_the_terminal_and_loses_no_text(cells):
    headings, *rows = cells
    text = to_text(Layout("", headings, [False] * len(headings), list(map(Row, rows))))
    assert max(map(cell_len, text.splitlines())) <= 100
    for letter in "ab死é":  # the first column is repeated if the table is split
        assert text.count(letter) >= sum("".join(row).count(letter) for row in cells)


# A user's own labels and digits


def test_labels_and_digits_change_what_people_read_and_nothing_else(fit):
    labels = {"g": "Ward", "g: a": "East", "b": "West", "People": "Births", fit.title: "Model 1"}
    styled = fit.styled(labels=labels, digits=4)
    headings, number, *others = shown(styled)
    assert headings[1] == "Births"
    assert [row[0] for row in others] == ["Ward", "East", "West", "c"]
    assert number[3].startswith(f"{fit.table['hazard_ratio'][0]:.4f} (")
    assert str(styled).startswith("Model 1\n")
    ax = styled.plot()
    assert "West" in [text.get_text().strip() for text in (*ax.texts, *ax.get_yticklabels())]

    assert type(styled) is type(fit)
    assert "Ward" not in str(fit)
    equal(styled.table, fit.table)
    for result, name in ((fit, "plain.csv"), (styled, "styled.csv")):
        result.save(name)
    assert Path("plain.csv").read_bytes() == Path("styled.csv").read_bytes()


def test_every_result_can_be_styled():
    for name, result in every_result().items():
        heading = shown(result)[0][0].rstrip("†")
        assert shown(result.styled(labels={heading: "Mine"}, digits=5))[0][0] == "Mine", name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": {"Peple": "Births"}}, "Did you mean 'people'"),
        ({"labels": ["g"]}, "labels must map"),
        *[({"digits": digits}, "whole number") for digits in (-1, 1.5, True, 99)],
    ],
)
def test_bad_choices_are_refused(fit, options, message):
    with refused(message):
        fit.styled(**options)


def test_a_word_file_is_the_same_on_every_run(fit, monkeypatch):
    fit.save("first.docx")
    monkeypatch.setattr("time.time", lambda: 2e9)
    fit.save("second.docx")
    assert Path("first.docx").read_bytes() == Path("second.docx").read_bytes()
