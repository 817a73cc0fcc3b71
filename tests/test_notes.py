"""Notes have kinds, cautions are warnings, and both pass to the results that are built on them."""

import copy
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.notes import Assumption, Caution, Exclusion, Method, Simulated
from tests.helpers import cautioned, cohort, of_kind

PASSED_ON = (
    Simulated("Simulated data, for a test."),
    Caution("Doubt this."),
    Assumption("This was inferred."),
    Exclusion("Some were left out."),
)
CONSTANT = [ob.Exponential(rate=rate) for rate in (0.001, 0.02, 0.01)]
PAIRS = {"mother_time": "mother_months", "mother_event": "mother_died", "delivery": "delivery"}
PAIRS |= {"child_time": "child_months", "child_event": "child_died"}


def noted(frame):
    frame.attrs["notes"] = PASSED_ON
    return frame


def births():
    data = noted(ob.simulate.births(4000, seed=1, completed=False))
    return ob.Cohort(data, time="months", event="died")


def table():
    return ob.life_table(births(), [0, 1, 3, 6, 9, 12, 24])


def joint():
    return ob.protective_table(CONSTANT[0], table())


def gee():
    return ob.mmr.fit(noted(ob.simulate.panel(40, seed=1)), predictors="cpr", cluster="country")


def survey():
    return ob.dhs.read(noted(ob.simulate.survey(seed=1)))


BUILT_FROM_OTHERS = {
    "a group": lambda: ob.kaplan_meier(births(), by="sex").group("boy"),
    "a fit to a life table": lambda: ob.fit_distribution(table()),
    "a comparison": lambda: ob.compare_distributions(table(), "weibull"),
    "a hazard plot": lambda: ob.fit_hazard_plot(table()),
    "a table from a table": lambda: ob.life_table_from_counts(table()),
    "proportional hazards": lambda: ob.cox(births(), "sex").proportional_hazards(),
    "Cox-Snell": lambda: ob.cox(births(), "sex").cox_snell(),
    "a joint table": joint,
    "a scenario": lambda: ob.scenario(joint(), mother=0.5),
    "composite models": lambda: ob.fit_composite_models(joint()),
    "the orphans' ratio": lambda: (
        ob.joint_states_from_records(noted(ob.simulate.pairs(seed=1)), **PAIRS).dependence
    ),
    "validation": lambda: gee().validate(),
    "a prediction": lambda: gee().predict(pd.DataFrame({"cpr": [30]})),
    "the published equation": lambda: ob.mmr.predict(ob.dhs.indicators(survey(), hiv=1.5)),
    "a survey's cohort": lambda: ob.life_table(ob.dhs.child_cohort(survey()), [0, 12]),
    "a survey's scenario": lambda: ob.scenario(ob.dhs.protective_table(survey()), child=0.5),
}


@pytest.mark.parametrize("name", BUILT_FROM_OTHERS)
def test_a_result_carries_what_its_sources_say(name):
    kinds = {note: note.kind for note in BUILT_FROM_OTHERS[name]().notes}
    assert [kinds.get(note) for note in PASSED_ON] == [note.kind for note in PASSED_ON]


def test_a_convention_stays_with_its_own_result():
    source = table()
    assert of_kind(source, "method")
    assert not set(of_kind(source, "method")) & set(ob.fit_hazard_plot(source).notes)


def test_the_maternal_caution_reaches_the_scenario_and_the_composite_models():
    with cautioned("maternal risk"):
        baseline = ob.protective_table(ob.Exponential(rate=0.02), CONSTANT[1])
    for result in (ob.scenario(baseline, mother=0.5), ob.fit_composite_models(baseline)):
        assert of_kind(result, "caution") == of_kind(baseline, "caution")


def two_spellings(**more):
    rng = np.random.default_rng(1)
    labels = ["Boy", "boy", "girl"] * 100
    return cohort(rng.uniform(1, 12, 300), np.ones(300), g=labels, cause=[1] * 300, **more)


def staggered():
    return ob.Cohort(
        ob.simulate.births(30_000, seed=1), time="months", event="died", completed=True
    )


def at_visits():
    counts = [500, 500, 500, 1000, 1000, 10_000]
    return cohort([0, 1, 2, 1, 2, 3], [1, 1, 1, 0, 0, 0], frequency=counts, completed=True)


def small_survey():
    return ob.simulate.survey(400, seed=1)


def panel_with_two_spellings():
    return ob.simulate.panel(seed=1).replace({"Country 2": "country 1"})


DOUBTFUL = [
    ("differ only in case", lambda: ob.life_table(two_spellings(), [0, 12], by="g")),
    ("differ only in case", lambda: ob.kaplan_meier(two_spellings(), by="g")),
    ("differ only in case", lambda: ob.cumulative_incidence(two_spellings(), by="g")),
    ("differ only in case", lambda: ob.log_rank(two_spellings(), "g")),
    ("differ only in case", lambda: ob.cox(two_spellings(), "g")),
    (
        "differ only in case",
        lambda: ob.mmr.select(panel_with_two_spellings(), predictors="cpr", cluster="country"),
    ),
    ("few clusters", lambda: ob.kaplan_meier(two_spellings(design=ob.SurveyDesign(cluster="g")))),
    ("few clusters", lambda: ob.dhs.child_mortality(small_survey())),
    ("marked small", lambda: ob.dhs.fertility(small_survey())),
    ("under 25 cases", lambda: ob.dhs.indicators(small_survey(), by="region")),
    ("advises against", lambda: ob.dhs.adult_mortality(small_survey(), by="residence")),
    ("little follow-up", lambda: ob.life_table(two_spellings(), [0, 10, 20])),
    ("under 5 deaths", lambda: ob.log_rank(cohort([1, 2, 3], [1, 1, 0], g=[1, 2, 1]), "g")),
    ("under 10 deaths", lambda: ob.cox(cohort([1, 2, 3], [1, 1, 1], x=[2, 1, 3]), "x")),
    (
        "under 10 deaths",
        lambda: ob.joint_states_from_records(
            ob.simulate.pairs(90, seed=4, hazard_ratio=20), **PAIRS
        ),
    ),
    (
        "is rejected",
        lambda: ob.compare_distributions(
            ob.life_table_from_counts(ob.papers.data("ghana-foetal")), ["weibull", "log-normal"]
        ),
    ),
    ("intervals bias it", lambda: ob.life_table(staggered(), [0, 1, 12, 60])),
    ("intervals bias it", lambda: ob.fit_distribution(ob.life_table(staggered(), [0, 1, 12, 60]))),
    ("do not show whether", lambda: ob.fit_distribution(at_visits(), "exponential")),
    ("not a whole number", lambda: ob.mmr.central_rates(2.5, births=1000)),
    (
        "under 30 clusters",
        lambda: ob.mmr.fit(ob.simulate.panel(29, seed=1), predictors="cpr", cluster="country"),
    ),
]


@pytest.mark.parametrize(("words", "make"), DOUBTFUL)
def test_the_warnings_are_exactly_the_cautions(words, make):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cautions = of_kind(make(), "caution")
    assert any(words in note for note in cautions)
    assert {str(warning.message) for warning in caught} == set(cautions)
    assert {Path(warning.filename).parent for warning in caught} == {Path(__file__).parent}


def test_a_note_is_a_string_that_keeps_its_kind():
    note = Exclusion("Left out: 3.")
    assert isinstance(note, str)
    assert json.dumps([note]) == '["Left out: 3."]'
    for twin in (copy.deepcopy(note), copy.copy(note), pickle.loads(pickle.dumps(note))):
        assert (twin, twin.kind) == (note, "exclusion")
    with pytest.raises(AttributeError):
        note.kind = "method"


def test_plain_text_in_a_frame_is_an_assumption_but_an_origin_survives_being_saved():
    data = ob.simulate.births(seed=1)
    data.attrs["notes"] = json.loads(json.dumps([*data.attrs["notes"], "Ward 3 only."]))
    rows = ob.Cohort(data, time="months", event="died", event_value=1)
    assert [note.kind for note in rows.notes] == ["origin", "assumption"]


def test_the_kind_decides_and_not_the_wording():
    data = pd.DataFrame({"t": [1, 2], "e": [1, 0]})
    data.attrs["notes"] = (Method("Simulated data would differ."), Simulated("Made up."))
    result = ob.kaplan_meier(ob.Cohort(data, time="t", event="e"))
    assert of_kind(result, "origin") == ["Made up."]
    assert result.plot().texts[-1].get_text() == "Simulated data"


def test_a_caution_is_shown_first_in_every_form_and_marks_the_figure():
    result = table()
    shown = [repr(result), result._repr_html_()]
    for suffix in ("md", "tex", "html"):
        result.save(f"t.{suffix}")
        shown.append(Path(f"t.{suffix}").read_text(encoding="utf-8"))
    for text in shown:
        assert text.index("Caution: Doubt this.") < text.index("Simulated data")
    assert result.plot().texts[-1].get_text() == "Simulated data. † Caution: see the notes"
