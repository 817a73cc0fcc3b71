"""A note's statement is for the reader of a paper, and its advice is for the analyst."""

import pickle
import re

import pandas as pd
import pytest

import obsrisk as ob
from obsrisk import mention
from obsrisk.notes import SUBJECTS, Assumption, Caution, Harm, arranged, as_note
from obsrisk.wording import Wording
from tests.cli.running import run
from tests.helpers import cautioned, despite, of_kind


def test_each_reader_has_their_own_words():
    said = f"{mention.column('bwt_g')} is rare for {mention.group({'v025': 1})}."
    note = Caution(said, advice="Give drop_missing=True (--drop-missing).")
    assert note == "'bwt_g' is rare for 1. Give drop_missing=True."
    assert note.advice == "Give drop_missing=True."
    wording = Wording({"v025": "Residence", "v025: 1": "Urban"}).with_choices(
        {"bwt_g": "weight"}, 2
    )
    for one in (note, pickle.loads(pickle.dumps(note))):
        assert one.stated(wording) == "Weight is rare for residence “Urban”."
        assert (one, one.kind) == (note, "caution")


@pytest.mark.parametrize(
    ("written", "in_python", "in_a_command"),
    [
        ("Give event_value=.", "Give event_value=.", "Give --event-value."),
        ("Use links= (--neighbours), or", "Use links=, or", "Use --neighbours, or"),
        ("Use ties='efron'.", "Use ties='efron'.", "Use --ties efron."),
        ("Give row_names=False.", "Give row_names=False.", "Give --no-row-names."),
        ("Give cause= (--cause).", "Give cause=.", "Give cause= (in Python)."),
        ("It has 'low ties= 2'.", "It has 'low ties= 2'.", "It has 'low ties= 2'."),
        ("In a/ties=2 b.", "In a/ties=2 b.", "In a/ties=2 b."),
        (mention.option("aft", "--model weibull"), "aft", "--model weibull"),
    ],
)
def test_advice_and_errors_name_the_option_of_the_interface(written, in_python, in_a_command):
    assert Assumption(advice=written) == str(ob.InputError(written)) == in_python
    with mention.in_a_command({"--event-value", "--neighbours", "--ties", "--no-row-names"}):
        assert Assumption(advice=written) == str(ob.InputError(written)) == in_a_command


def test_notes_of_one_topic_are_merged_and_the_worst_caution_comes_first():
    def few(name):
        return Caution(f"Few in {SUBJECTS}.", about=[name], harm=Harm.INTERVAL)

    notes = [few("a"), Assumption("So."), Caution("Biased."), few("b"), few("a")]
    notes.append(Caution("Swapped.", harm=Harm.MEANING))
    assert arranged(notes) == ["Swapped.", "So.", "Biased.", "Few in a and b."]


def test_one_caution_and_one_warning_name_every_small_variable():
    rows = pd.DataFrame({"died": [1, 0, 0, 0] * 30, "a": ["x"] * 116 + ["y"] * 4})
    rows, design = rows.assign(b=rows["a"], w=1), ob.SurveyDesign("w")
    with cautioned("A cell of 'a' and 'b'") as caught:
        table = ob.table_one(rows, ["a", "b"], by="died", design=design)
    assert [str(one.message) for one in caught] == of_kind(table, "caution")
    assert len(caught) == 1


def test_advice_that_was_saved_as_plain_text_does_not_become_a_statement():
    assert as_note("The header is row 3. Choose another with header_row=.").statement == ""
    assert as_note("From the labour ward.").statement == "From the labour ward."


@pytest.mark.parametrize(
    "command", ["", "cohort", "survey", "areas", "audit", "reproduce", "mmr", "mmr fit"]
)
def test_help_shows_no_type_of_pythons(command):
    shown = run(f"{command} --help").stdout
    assert "Usage" in shown
    assert not re.search(r"<(bool|str|int|float|path|list)", shown, re.IGNORECASE)


def test_csv_gives_a_caution_once():
    ob.papers.data("nepal").to_csv("nepal.csv", index=False)
    said = " ".join(run("mmr sex-ratio nepal.csv --by survey --csv").stderr.split())
    assert said.count("takes any excess") == said.count("Warning: The sex-ratio method takes") == 1


@despite("")
def test_a_note_of_one_survey_among_several_keeps_its_two_parts():
    women = [ob.simulate.survey(3000, seed=seed) for seed in (1, 2)]
    women[1] = women[1].assign(v000="ZZ8", v023=1, v022=1)
    surveys = [ob.dhs.read(one) for one in women]
    notes = ob.dhs.period_mortality(surveys).notes
    of_weights = [note for note in notes if ": Weights are v005" in note]
    assert [note.statement for note in of_weights] == ["", ""]


def test_an_error_about_dates_names_each_flag_once():
    rows = pd.DataFrame({"born": ["2020-01-31"], "died": [None], "seen": ["2020-03-31"]})
    rows.to_csv("d.csv", index=False)
    line = "cohort d.csv --start born --death died --last-seen seen --event-value gone"
    assert "a column of status (--event)." in run(line, status=2).stderr
