import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import refused, same

CURVES = {
    "exponential": ob.Exponential(rate=0.1),
    "weibull": ob.Weibull(shape=1.5, rate=0.1),
    "log-logistic": ob.LogLogistic(shape=0.4, alpha=0.03),
    "log-normal": ob.LogNormal(mu=2, sigma=1.3),
}


@pytest.mark.parametrize("name", CURVES)
def test_a_table_made_from_a_distribution_gives_it_back(name):
    alive = np.round(1e12 * CURVES[name].survival(edges := np.array([0, 1, 2, 4, 7, 12])))
    counts = {
        "start": edges[:-1],
        "end": edges[1:],
        "entering": alive[:-1],
        "deaths": -np.diff(alive),
    }
    table = ob.life_table_from_counts(pd.DataFrame(counts).assign(withdrawn=0))
    fit = ob.fit_hazard_plot(table, name, method="probability")
    same([*fit.parameters.values(), fit.r_squared], [*CURVES[name].parameters.values(), 1], 1e-8)


def test_by_default_every_usable_point_counts():
    table = ob.life_table_from_counts(ob.papers.data("ghana-maternal"))
    fit = ob.fit_hazard_plot(table)
    same(list(fit.parameters.values()), [3.78813, 0.06642], 1e-3)
    assert len(fit.plot().get_lines()[0].get_xdata()) == 8
    with refused("points 1 cannot be used"):
        ob.fit_hazard_plot(table, points=[1, 5, 6])
