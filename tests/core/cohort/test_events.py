"""Who died."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import obsrisk as ob
from tests.helpers import cautioned, cohort, despite, of_kind, refused, said


def died(data, event, **options):
    """Who counts as dead, seen as a user would: each row has a time of its own."""
    data = pd.DataFrame(data) if isinstance(data, dict) else data
    data = data.assign(t=data.index + 1)
    table = ob.kaplan_meier(ob.Cohort(data, time="t", event=event, **options)).table
    return table.loc[table["time"] > 0, "deaths"].tolist()


def labelled(codes, labels, name="status", kind="sav", **more):
    write = getattr(pyreadstat, f"write_{kind}")
    write(pd.DataFrame({name: codes}), f"t.{kind}", variable_value_labels={name: labels}, **more)
    return ob.read_table(f"t.{kind}")


@pytest.mark.parametrize(
    "name",
    [
        *("child_alive", "isAlive", "ALIVE12", "survived_1y", "still living", "censored", "cens"),
        *("not_dead", "event_free", "b5", "b5_01", "enfant_vivant", "En vie", "censuré", "survie"),
        *("hijo_vivo", "¿Está viva?", "sobrevivió", "censurado", "criança_viva", "sobreviveu"),
        *("vital_status", "vivió", "en_vida", "sobrevida"),
    ],
)
@pytest.mark.parametrize("values", [[0, 1, 1], ["no", "yes", "yes"], [False, True, True]])
def test_a_name_that_speaks_of_living_is_asked_about(name, values):
    with refused("seems to say who lived.*event_value="):
        died({name: values}, name)
    assert died({name: values}, name, event_value=values[0]) == [1, 0, 0]
    assert died({name: values}, name, censored_value=values[1]) == [1, 0, 0]


@pytest.mark.parametrize("name", ["died", "décès", "óbito", "liveborn_died", "liver_death"])
def test_a_name_that_speaks_of_dying_needs_no_note(name):
    assert died({name: [1, 0, 0]}, name) == [1, 0, 0]
    assert not ob.Cohort({"months": [1, 2], name: [1, 0]}, time="months", event=name).notes


@pytest.mark.parametrize("name", ["status", "delivered"])
def test_other_names_are_read_with_a_note(name):
    assert died({name: [1, 0, 0]}, name) == [1, 0, 0]
    (note,) = ob.Cohort({"months": [1, 2], name: [1, 0]}, time="months", event=name).notes
    assert note.kind == "assumption"
    assert "1 means the event" in note


@pytest.mark.parametrize(
    ("dead", "alive"),
    [("Dead", "Alive"), ("Décédé(e)", "Vivant(e)"), ("Fallecida", "Viva"), ("Óbito", "Vivo")],
)
def test_words_for_life_and_death_settle_it_under_any_name(dead, alive):
    assert died({"alive": [dead, alive, alive]}, "alive") == [1, 0, 0]


@pytest.mark.parametrize("kind", ["sav", "dta"])
@pytest.mark.parametrize(("dead", "alive"), [(0, 1), (2, 1), (1, 2)])
def test_labels_outrank_codes(kind, dead, alive):
    data = labelled([dead, alive, alive], {dead: "Décédé", alive: "Vivant"}, kind=kind)
    assert died(data, "status") == [1, 0, 0]


@pytest.mark.parametrize("labels", [{0: "Wu", 1: "Te ase"}, {0: "Dead"}, {1: "Alive"}])
def test_labels_that_leave_a_doubt_are_asked_about(labels):
    data = labelled([0, 1, 1], labels)
    with refused("Say which"):
        died(data, "status")
    assert died(data, "status", event_value=0) == [1, 0, 0]


def test_a_variable_label_that_speaks_of_living_is_asked_about():
    data = labelled([0, 1, 1], {0: "No", 1: "Yes"}, "q216", column_labels=["Child is alive"])
    with refused("seems to say who lived"):
        died(data, "q216")
    assert died(data, "q216", event_value="no") == [1, 0, 0]


@despite("Risks are too high")
def test_a_code_that_goes_against_its_label_brings_a_caution():
    data = labelled([0, 1, 1], {0: "Dead", 1: "Alive"})
    with cautioned("is labelled 'Alive'"):
        assert died(data, "status", event_value=1) == [0, 1, 1]


def test_options_do_not_cancel_each_other():
    with refused("disagree"):
        cohort([1, 2], [1, 0], event_value=1, censored_value=1)
    with refused("event_value 2 is not in column"):
        cohort([1, 2], [1, 0], event_value=2)
    dates = {"born": ["2020-01-01"], "died": ["2020-02-01"], "seen": [None]}
    with refused("needs a column of status"):
        ob.Cohort.from_dates(dates, start="born", death="died", last_seen="seen", event_value=0)


def test_event_value_chooses_among_causes():
    data = {"outcome": ["loss", "birth", "en cours", None]}
    assert died(data, None, cause="outcome") == [1, 1, 0, 0]
    assert died(data, None, cause="outcome", event_value="loss") == [1, 0, 0, 0]
    with refused("not an outcome"):
        died(data, None, cause="outcome", event_value="stillbirth")


def simulated_infants(seed, risk, staggered, size=300):
    random = np.random.default_rng(seed)
    death = 12 * (random.exponential(size=size) / -np.log1p(-risk)) ** (1 / 0.4)
    seen = random.uniform(0, 60, size) if staggered else np.full(size, 12)
    return np.minimum(death, seen), death < seen


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_survivors_taken_for_deaths_bring_a_caution_under_any_name(seed, staggered):
    time, dead = simulated_infants(seed, 0.08, staggered)
    with cautioned("pile up"):
        swapped = cohort(time, ~dead)
    assert "pile up" in of_kind(ob.life_table(swapped, [0, 1, 6]), "caution")[0]
    assert "pile up" not in said(cohort(time, ~dead, event_value=True))


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("risk", [0.01, 0.08, 0.5, 0.95])
def test_true_deaths_bring_none(risk, staggered):
    for seed in range(50):
        assert "pile up" not in said(cohort(*simulated_infants(seed, risk, staggered, size=60)))
