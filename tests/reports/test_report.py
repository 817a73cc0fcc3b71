"""A paper from a notebook."""

import html
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import obsrisk as ob
from obsrisk.notes import Caution
from tests.helpers import refused
from tests.reports.reading import meant_for_the_analyst, paragraphs_of, tables_of

TYPED = "<b>50% & *more*</b> {{ x }} $a_b$ =SUM(A1) event_value= (--event-value)"


@pytest.fixture
def births():
    return ob.Cohort(ob.simulate.births(3000, seed=1), time="months", event="died", completed=True)


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    pyplot.close("all")


def test_the_contents_are_numbered_in_order_with_their_own_styles(births):
    fit = ob.cox(births, ["sex", "mother_age"]).with_crude()
    fit = fit.styled(labels={"sex": "Sex of the child"}, digits=3, per={"mother_age": "5 years"})
    _, own = pyplot.subplots(1, 2)
    contents = [
        "First.\n\nSecond,\nin two lines.",
        {"Results": [ob.table_one(births, "sex"), fit.plot(), ("Our model", fit), ("Ours", own)]},
        pd.DataFrame({"Ward": ["A"], "Cots": [12]}),
    ]
    ob.report(contents, title="A paper").save("paper.docx")

    paragraphs = paragraphs_of("paper.docx")
    assert paragraphs[:5] == [
        "A paper",
        "Simulated data. It describes no real people.",
        "First.",
        "Second, in two lines.",
        "Results",
    ]
    assert [text.strip() for text in paragraphs_of("paper.docx", "Caption")] == [
        "Table 1. Characteristics and deaths",
        "Figure 1. Cox regression: hazard ratios, on a log scale.",
        "Table 2. Our model",
        "Figure 2. Ours",
        "Table 3.",
    ]
    assert len(docx.Document("paper.docx").inline_shapes) == 2
    fit.save("alone.docx")
    assert [tables_of("paper.docx")["Table 2"]] == list(tables_of("alone.docx").values())
    assert "Sex of the child" in str(tables_of("paper.docx")["Table 2"])
    assert " ".join(paragraphs).count("Efron") == 1
    assert meant_for_the_analyst("paper.docx") == []


def test_a_figure_takes_its_caution_with_it_and_the_page_has_the_advice(births):
    rows = births.data.copy()
    rows.attrs["notes"] = (Caution("Doubt this.", advice="Try unit=."),)
    table = ob.life_table(ob.Cohort(rows, time="months", event="died", completed=True), [0, 1, 3])
    paper = ob.report([table.plot().figure, table])
    paper.save("paper.docx")
    paper.save("paper.html")
    notes = paragraphs_of("paper.docx", "Table Note")
    assert notes[0] == "† Caution: Doubt this."
    assert "† See the caution under Figure 1." in notes
    before, after = Path("paper.html").read_text(encoding="utf-8").split(">For the analyst</h2>")
    assert "Try unit=." in after
    assert "Try unit" not in before + " ".join(paragraphs_of("paper.docx"))


def test_what_the_user_typed_stays_text():
    frame = pd.DataFrame({TYPED: [TYPED], "birth_weight": ["low_weight"]})
    paper = ob.report([TYPED, {TYPED: [(TYPED, frame)]}], title=TYPED)
    paper.save("paper.docx")
    paper.save("paper.html")
    assert paragraphs_of("paper.docx") == [TYPED] * 3 + [f"Table 1. {TYPED}"]
    assert tables_of("paper.docx")["Table 1"] == [[TYPED, "birth_weight"], [TYPED, "low_weight"]]
    page = Path("paper.html").read_text(encoding="utf-8")
    assert "<b>50%" not in page
    assert html.unescape(page).count(TYPED) == 8  # with the page's title, and its contents


def test_a_frame_keeps_its_numbers_its_dates_and_an_index_that_means_something():
    frame = pd.DataFrame(
        {
            "year": [2019, 2020],
            "rounded": [1234.5678, np.nan],
            "share": [1 / 3, 2 / 3],
            "day": pd.to_datetime(["2020-01-31", None]),
            "count": pd.array([7, None], dtype="Int64"),
        },
        index=[5, 9],
    )
    by_ward = pd.crosstab(pd.Series(["A", "B"], name="Ward"), pd.Series(["x", "y"]))
    ob.report([frame, by_ward]).save("paper.docx")
    tables = tables_of("paper.docx")
    assert tables["Table 1"][1:] == [
        ["2019", "1234.5678", "0.333", "2020-01-31", "7"],
        ["2020", "", "0.667", "", ""],
    ]
    assert tables["Table 2"] == [["Ward", "x", "y"], ["A", "1", "0"], ["B", "0", "1"]]


def test_what_cannot_be_reported(births):
    with refused("A Cohort cannot stand there"):
        ob.report(["Text.", births])
    with refused("nothing to report"):
        ob.report([])
    with refused("may have 10,000 rows"):
        ob.report([pd.DataFrame({"x": range(10_001)})])
    Path("paper.pdf").write_text("earlier")
    with refused(r"End the name in \.docx or \.html"):
        ob.report(["Text."]).save("paper.pdf")
    assert Path("paper.pdf").read_text() == "earlier"
