"""Cautions, measured both ways: there when an interval fails, and rare when the data are sound.

`pytest -m simulation -rP` prints the rows of the table in docs/validation.md. CI runs only the
first replicates of each study, and compares them with stored values.
"""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.coverage.hospitals import STUDIES
from tests.helpers import despite, of_kind, our_solver_alone

pytestmark = despite("")
REPLICATES, FIRST_REPLICATES = 1000, 2
LEAST_COVERAGE, MOST_FALSE_CAUTIONS = 0.92, 0.02


def simulate(study, replicates):
    """A row for each result. A study so small that it is refused gives none."""
    rng = np.random.default_rng(list(study.name.encode()))
    rows = []
    with our_solver_alone():
        for _ in range(replicates):
            with suppress(ob.InputError):
                for name, result, hits in study.trial(rng):
                    rows.append((name, np.mean(hits), bool(of_kind(result, "caution")), result))
    return pd.DataFrame(rows, columns=["estimator", "held", "cautioned", "result"])


@pytest.mark.slow
def test_first_replicates_of_hospitals(as_stored):
    tables = {}
    for study in STUDIES:
        rows = simulate(study, FIRST_REPLICATES)
        found = pd.concat([result.table for result in rows["result"]])
        tables[study.name] = found.filter(["se", "lower"]).assign(cautions=rows["cautioned"].sum())
    as_stored(tables)


@pytest.mark.simulation
@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)
def test_intervals_cover_or_carry_a_caution_that_is_rare_on_sound_data(study):
    rows = simulate(study, REPLICATES).drop(columns="result")
    by_estimator = rows.groupby("estimator", sort=False)
    cells = by_estimator.mean()
    shown = ["; ".join(f"{100 * share:.1f}" for share in cells[column]) for column in cells]
    print("|", " | ".join([study.name, "; ".join(cells.index), *shown]), "|")

    assert by_estimator.size().min() >= 0.8 * REPLICATES
    covers = cells["held"] >= LEAST_COVERAGE
    if study.is_sound:
        assert covers.all()
        assert (cells["cautioned"] <= MOST_FALSE_CAUTIONS).all()
    else:
        assert (covers | (cells["cautioned"] > 0.5)).all()
