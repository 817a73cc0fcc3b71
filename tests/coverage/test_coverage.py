"""Every estimator, in every kind of study, against the simulated truth.

`pytest -m simulation -rP` prints the rows of the table in docs/validation.md. CI runs only the
first replicates of each cell, and compares them with stored values.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.coverage import outcome_trials, risk_trials, trials, unit_trials
from tests.coverage.studies import STUDIES
from tests.helpers import despite, of_kind, our_solver_alone

pytestmark = despite("")
TRIALS = [*trials.TRIALS, *risk_trials.TRIALS, *outcome_trials.TRIALS, *unit_trials.TRIALS]
REPLICATES, FIRST_REPLICATES = 200, 2  # in each cell
LOW, HIGH = 0.93, 0.97
CHANCE = 0.001  # of passing either bound by the simulation's own error alone
# These count a completed unit whole, as R does, and say so where that biases them.
COUNT_WHOLE_UNITS = {"Kaplan-Meier", "Cumulative incidence", "Restricted mean"}
MOST_FALSE_CAUTIONS = 0.05


def bounds(replicates):
    """93% and 97%, each widened by the binomial error of so many replicates."""
    return stats.binom.ppf([CHANCE, 1 - CHANCE], replicates, [LOW, HIGH]) / replicates


def has_caution(result):
    """That of the maternal risk is about the simulated rates, and does not count."""
    return any("maternal risk" not in note for note in of_kind(result, "caution"))


@pytest.fixture(autouse=True)
def _no_library():
    with our_solver_alone():
        yield


def simulate(trial, replicates):
    """Each result, with a row that says how it did."""
    for number, study in enumerate(STUDIES):
        rng = np.random.default_rng([TRIALS.index(trial), number])
        is_coarse = study.completed and (study.staggered or study.late_entry)
        for _ in range(replicates):
            for name, result, hits in trial(study, rng):
                held, cautioned = np.mean(hits), float(has_caution(result))
                row = {
                    "estimator": name,
                    "study": str(study),
                    "held": held,
                    "cautioned": cautioned,
                    "held_or_cautioned": max(held, cautioned),
                    "is_biased": is_coarse and name in COUNT_WHOLE_UNITS,
                }
                yield result, row


def print_rows(cells):
    for name, own in cells.groupby("estimator", sort=False):
        own = own.droplevel("estimator").reindex(map(str, STUDIES))
        marks = np.where(own["is_biased"] == 1, "*", "")
        shown = ["" if np.isnan(share) else f"{100 * share:.0f}" for share in own["held"]]
        sound = own[own["is_biased"] == 0]
        whole = [f"{100 * sound[column].mean():.1f}" for column in ("held", "cautioned")]
        print("|", " | ".join([name, *np.char.add(shown, marks), *whole]), "|")
    if len(biased := cells[cells["is_biased"] == 1]):
        print(biased[["cautioned", "held_or_cautioned"]].to_string())


@pytest.mark.slow
@pytest.mark.parametrize("trial", TRIALS)
def test_first_replicates(trial, as_stored):
    tables = defaultdict(list)
    for result, row in simulate(trial, FIRST_REPLICATES):
        tables[row["estimator"]] += [result.table, pd.DataFrame([row])]
    as_stored({name: pd.concat(own) for name, own in tables.items()})


@pytest.mark.simulation
@pytest.mark.parametrize("trial", TRIALS)
def test_confidence_intervals_cover_or_carry_a_caution(trial):
    rows = pd.DataFrame(row for _, row in simulate(trial, REPLICATES))
    cells = rows.groupby(["estimator", "study"], sort=False).mean()
    print_rows(cells)

    low, high = bounds(REPLICATES)
    biased, sound = cells[cells["is_biased"] == 1], cells[cells["is_biased"] == 0]
    assert (biased["held_or_cautioned"] >= low).all()
    assert sound["held"].between(low, high).all()
    for name, own in sound.groupby("estimator"):
        low, high = bounds(REPLICATES * len(own))
        assert low <= own["held"].mean() <= high, name
        assert own["cautioned"].mean() <= MOST_FALSE_CAUTIONS, name
