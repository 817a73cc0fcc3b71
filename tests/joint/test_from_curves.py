import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg

import obsrisk as ob
from tests.helpers import cautioned, cohort, refused, same

CELLS = ["both_alive", "mother_only", "child_only", "neither"]
RATES = (0.001, 0.02, 0.01)
CONSTANT = [ob.Exponential(rate=rate) for rate in RATES]
WEIBULLS = st.builds(ob.Weibull, shape=st.floats(0.2, 4), rate=st.floats(1e-5, 0.3))


def ghana(name):
    return ob.life_table_from_counts(ob.papers.data(f"ghana-{name}"))


@given(
    WEIBULLS, WEIBULLS, WEIBULLS, st.floats(0, 20), st.sampled_from(["conception", "live birth"])
)
def test_cells_are_probabilities_that_move_one_way(mother, foetus, child, ratio, start):
    with warnings.catch_warnings(action="ignore", category=ob.ObsriskWarning):
        cells = ob.joint_states(mother, foetus, child, hazard_ratio=ratio, given=start).table[CELLS]
    assert ((cells >= 0) & (cells <= 1)).all(axis=None)
    same(cells.sum(axis=1), 1)
    assert (np.diff(cells["both_alive"]) <= 1e-15).all()
    assert (np.diff(cells["neither"]) >= -1e-12).all()


def test_the_product_rule_before_and_after_delivery():
    def m(t):
        return np.exp(-0.001 * t)

    table = ob.protective_table(*CONSTANT, times=[5, 8, 20], delivery=8).table[CELLS]
    f, c = np.exp(-0.02 * 5), np.exp(-0.02 * 8 - 0.01 * 12)
    same(table.iloc[0], [m(5) * f, m(5) * (1 - f), 0, 1 - m(5)])
    same(table.iloc[2, :3], [m(20) * c, m(20) * (1 - c), (m(8) - m(20)) * c])
    born = ob.protective_table(*CONSTANT, times=[10], given="live birth").table[CELLS]
    same(born.iloc[0], np.outer([m(1), 1 - m(1)], [np.exp(-0.01), 1 - np.exp(-0.01)]).ravel())


@pytest.mark.parametrize("ratio", [0, 1, 1.1, 6])
def test_constant_hazards_equal_the_matrix_exponential(ratio):
    m, _, c = RATES
    rates = np.array(
        [[-m - c, c, m, 0], [0, -m, 0, m], [0, 0, -ratio * c, ratio * c], [0, 0, 0, 0]]
    )
    table = ob.joint_states(*CONSTANT, hazard_ratio=ratio, times=[9, 40]).table[CELLS].to_numpy()
    same(table[1], table[0] @ linalg.expm(31 * rates))


def test_a_steep_infant_curve_equals_the_integral():
    mother, child = ob.Weibull(shape=1.5, rate=0.004), ob.LogLogistic(shape=0.21, alpha=0.03)

    def bereaved_at(u):
        return mother.density(u) * child.survival(u - 9) ** (1 - 5) * child.survival(12) ** 5

    wanted = CONSTANT[1].survival(9) * integrate.quad(bereaved_at, 9, 21)[0]
    found = ob.joint_states(mother, CONSTANT[1], child, hazard_ratio=5, times=[21])
    same(found.table["child_only"], wanted, 1e-6)


def test_units_are_converted():
    other = [
        ob.Exponential(rate=0.012, unit="year"),
        CONSTANT[1],
        ob.Exponential(rate=0.01 / 30.4375, unit="day"),
    ]
    same(ob.protective_table(*other).table, ob.protective_table(*CONSTANT).table)


def test_ghana_warns_and_states_what_follows_the_mothers_curve():
    with pytest.warns(ob.ObsriskWarning, match="16.8% per pregnancy.*different periods"):
        result = ob.protective_table(ghana("maternal"), ghana("foetal"), ghana("child"))
    table = result.table.set_index("time")
    same(table.loc[[10, 69]].eval("both_alive + mother_only"), 0.83168, 1e-5)
    assert any("assumed that no mother dies after" in note for note in result.notes)
    assert result.notes[0].startswith("Recovered counts")
    labels = [text.get_text() for text in result.plot(kind="thousand").get_legend().get_texts()]
    assert sum(int(label.split(": ")[1]) for label in labels) == 1000


def test_no_curve_is_extended_silently():
    with refused("never extended"):
        ob.protective_table(*CONSTANT[:2], ghana("infant"), times=[30])
    with pytest.warns(ob.ObsriskWarning, match="child's fitted curve is extended"):
        ob.protective_table(*CONSTANT[:2], ob.fit_hazard_plot(ghana("infant")), times=[30])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mother": 0.9}, "not a survival curve"),
        ({"mother": SimpleNamespace(unit="month", survival=lambda t: 1 + t)}, "never rise"),
        ({"foetus": SimpleNamespace(unit="month", survival=lambda t: 0.5)}, "start at 1"),
        ({"times": [-1, 2]}, "negative"),
        ({"times": [10]}, "child="),
        ({"delivery": 0}, "above 0"),
    ],
)
def test_bad_input(options, message):
    with refused(message):
        ob.protective_table(**{"mother": CONSTANT[0], "foetus": CONSTANT[1]} | options)


def test_a_scenario_equals_the_table_of_the_changed_curve():
    halved = ob.PiecewiseExponential(breaks=[0, 9, 10, 99], rates=[0.001, 0.0005, 0.001])
    baseline = ob.joint_states(*CONSTANT, hazard_ratio=3, times=[5, 30])
    wanted = ob.joint_states(halved, *CONSTANT[1:], hazard_ratio=3, times=[5, 30]).table[CELLS]
    found = ob.scenario(baseline, mother=0.5, start=9, end=10).table
    same(found["scenario"], 1000 * wanted.to_numpy().ravel())
    with refused("does not act"):
        ob.scenario(baseline, foetus=0.5, start=12)


def test_a_curve_is_not_extended_before_its_data():
    mother, foetus, _ = CONSTANT
    rows = cohort([15, 30, 60], [1, 1, 0], entry=[12] * 3)
    for late in (ob.kaplan_meier(rows), ob.life_table(rows, [12, 24, 60])):
        with refused("child's curve starts at 12 months"):
            ob.protective_table(mother, foetus, late, times=[30])
    with cautioned("extended before its data, from 12 back to 0"):
        ob.protective_table(mother, foetus, ob.fit_distribution(rows, "exponential"), times=[30])


def test_given_a_live_birth_the_mothers_curve_may_start_at_delivery():
    rows = cohort([10, 11], [1, 0], entry=[9, 9], frequency=[1, 99])
    mother = ob.life_table(rows, [9, 11])
    table = ob.protective_table(mother, *CONSTANT[1:], times=[11], given="live birth").table
    same(table["both_alive"] + table["mother_only"], 0.99)
    with refused("mother's curve starts at 9"):
        ob.protective_table(mother, *CONSTANT[1:], times=[11])
