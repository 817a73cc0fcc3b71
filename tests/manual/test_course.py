"""Each lesson has its parts, runs, and shows what today's obsrisk gives."""

import json
import re

import pytest

from tests.manual.pages import ROOT, text_of

LESSONS = sorted(ROOT.glob("notebooks/*.ipynb"))
NOTEBOOKS = sorted([*LESSONS, *ROOT.glob("notebooks/solutions/*.ipynb")])
PARTS = ["The question", "By hand", "Check with obsrisk", "Real data", "A common mistake"]
PARTS += ["Read and report", "Exercises"]


def cells(notebook, kind):
    return [cell for cell in notebook["cells"] if cell["cell_type"] == kind]


def prose(file):
    return "\n".join("".join(cell["source"]) for cell in cells(stored(file), "markdown"))


def stored(file):
    return json.loads(text_of(file))


def shown(cell):
    """The words and numbers of a cell's outputs. Of a figure, only that there is one."""
    texts = []
    for output in cell["outputs"]:
        data = output.get("data", {})
        texts.append(
            "Figure" if "image/png" in data else data.get("text/plain", output.get("text"))
        )
    return sorted("".join(text).split() for text in texts)  # the two streams come in either order


def test_the_index_has_every_lesson_in_order():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", text_of(ROOT / "notebooks/README.md"), re.M)
    assert listed == [lesson.name for lesson in LESSONS]


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda file: file.stem)
def test_a_lesson_fills_its_class_and_each_exercise_has_a_solution(lesson):
    text = prose(lesson)
    headings = re.findall(r"^## (.*?)(?::.*)? \((\d+) min\)$", text, re.M)
    assert [name for name, _ in headings if name in PARTS] == PARTS
    assert sum(int(minutes) for _, minutes in headings) == 90

    exercises = re.findall(r"^(\d+)\. ", text[text.index("## Exercises") :], re.M)
    solutions = re.findall(r"^## (\d+)\. ", prose(lesson.parent / "solutions" / lesson.name), re.M)
    assert exercises == solutions != []


@pytest.mark.slow
@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_a_notebook_runs_and_its_stored_outputs_are_todays(file, needs_docs_extra):
    from website.course import run_afresh

    fresh = run_afresh(file)
    for old, new in zip(cells(stored(file), "code"), cells(fresh, "code"), strict=True):
        assert shown(old) == shown(new), "Run python -m website.course, and check the text."
    assert "ipykernel_" not in json.dumps(fresh)  # a warning would name a temporary file
