import numpy as np
import pytest

import obsrisk as ob
from tests.helpers import refused, same

MOTHER, FOETUS = ob.Weibull(shape=1.79019, rate=0.02657), ob.Weibull(shape=0.32054, rate=0.00052)


@pytest.fixture
def table():
    with pytest.warns(ob.ObsriskWarning):
        return ob.protective_table(MOTHER, FOETUS)


def test_table_4_20_and_the_intercept(table):
    sound, thesis = ob.fit_composite_models(table), ob.fit_composite_models(table, intercept=False)
    same(sound.table["estimate"], [0.929, 0.0203, 0.0015222, 1.7739, 0.0836, 0.0313], 2e-3)
    assert abs(sound.fitted["total"] - 1).max() < 0.006
    assert thesis.fitted["total"].between(1.055, 1.075).all()
    same(thesis.table["max_error"][0], (thesis.fitted - table.table)["both_alive"].max())


def test_links_are_the_thesiss_functions_of_the_weibulls(table):
    row = ob.fit_composite_models(table).links.set_index("time").loc[4]
    (m1, m4), (f1, f4) = ((c.rate * np.array([1, 4])) ** c.shape for c in (MOTHER, FOETUS))
    theta, alpha = np.exp(-m1) - np.exp(-m1 - f1), 1 - np.exp(-m1)
    phi = (np.exp(-m4) - np.exp(-m4 - f4) - theta) / np.log(4)
    same(row, [(m4 + f4) / 4, alpha, np.log((1 - np.exp(-m4)) / alpha) / np.log(4), theta, phi])


def test_derived_hazards(table):
    fit = ob.fit_composite_models(table)
    p = fit.table.set_index("parameter")["estimate"]
    wanted = [p["rate"], -p["gamma"] / 3, -1 / (3 * (np.log(3) + p["theta"] / p["phi"]))]
    same(fit.functions([3])["hazard"], wanted)
    with refused("protective table"):
        ob.fit_composite_models(table.table)
