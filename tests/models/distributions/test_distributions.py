import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import refused, same

TIMES = [0.1, 1, 7, 30]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (ob.Exponential(rate=0.2), stats.expon(scale=5)),
        (ob.Weibull(shape=1.7, rate=0.1), stats.weibull_min(1.7, scale=10)),
        (ob.LogLogistic(shape=0.5, alpha=0.25), stats.fisk(0.5, scale=16)),
        (ob.LogNormal(mu=0, sigma=2), stats.lognorm(2)),
        (ob.GeneralisedGamma(mu=0, sigma=2, q=0.5), stats.gengamma(4, 0.25, scale=0.25**4)),
        (ob.PiecewiseExponential(breaks=[0, 2, 5], rates=[0.2, 0.2]), stats.expon(scale=5)),
    ],
)
def test_equals_scipy(ours, theirs):
    same(ours.survival(TIMES), theirs.sf(TIMES))
    same(ours.hazard(TIMES), theirs.pdf(TIMES) / theirs.sf(TIMES))


def test_bad_parameters_and_times():
    with refused("shape must be"):
        ob.Weibull(shape=-1, rate=1)
    with refused("negative"):
        ob.Exponential(rate=1).survival(-1)
