import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import obsrisk as ob
from obsrisk.areas.model.along_trend import covariance_of_periods
from obsrisk.areas.model.conditional import AreaData, Conditional
from obsrisk.areas.model.integration import integrate
from obsrisk.areas.model.terms import line_terms, make_model
from tests.areas.cases import country, over_time, per_1000
from tests.helpers import cautioned, equal, of_kind, refused, said, same

YEARS = np.arange(1985, 2020, 5)


def straight(level=-1.5, slope=-0.05, variance=1e-6):
    """Each period has the rate of its middle."""
    logits = level + slope * (YEARS + 2.5 - 1985)
    rows = pd.DataFrame({"period": YEARS, "logit": logits, "logit_variance": variance})
    return per_1000(rows)[["period", "estimate", "se"]]


# Pooling


def test_two_surveys_by_hand():
    """Weights of 100 and 25 give −2.1, and Q = 100 × 0.1² + 25 × 0.4²."""
    rows = pd.DataFrame({"survey": [1, 2], "logit": [-2, -2.5], "logit_variance": [0.01, 0.04]})
    pooled = ob.areas.pool(per_1000(rows))
    row = pooled.table.iloc[0]
    same(
        logit(row[["estimate", "upper"]].astype(float) / 1000),
        [-2.1, -2.1 + 1.959964 / np.sqrt(125)],
        rtol=1e-7,
    )
    same(row[["surveys", "q"]], [2, 5])
    same(pooled.disagreement.table[["statistic", "df", "ratio"]], [[5, 1, 5]])


def test_surveys_that_disagree_bring_a_caution_to_everything_built_on_them():
    table = pd.concat(
        [straight(level, variance=0.003).assign(survey=level) for level in (-1.5, -2)]
    )
    with cautioned("disagree"):
        trend = ob.areas.trend(table)
    assert all(of_kind(result, "caution") for result in (trend, trend.decline, trend.projection))


def test_a_zero_cannot_be_pooled_and_a_cell_of_zeros_stays():
    table = {"survey": [1, 2, 1, 2], "region": list("AABB"), "estimate": [0, 30, 0, 0]}
    with cautioned("3 of the surveys' values could not be pooled"):
        pooled = ob.areas.pool(table | {"se": [0, 9, 0, 0], "n": 100}, n="n").table
    same(pooled[["estimate", "surveys", "n"]], [[30, 1, 100], [0, 0, 200]])


def test_a_pooled_result_keeps_its_unit():
    table = pd.concat([over_time(seed=1).assign(survey=1), over_time(seed=1).assign(survey=2)])
    table[["estimate", "se"]] /= 10
    pooled = ob.areas.pool(table, per=100)
    found, wanted = (
        ob.areas.smooth(pooled, period="period"),
        ob.areas.smooth(table, period="period", per=100),
    )
    same(found.table["estimate"], wanted.table["estimate"], rtol=1e-6)
    with refused("are per 100"):
        ob.areas.smooth(pooled, period="period", per=1000)


def test_groups_are_never_pooled_together_in_silence():
    table = pd.DataFrame({"survey": 1, "estimate": [50, 60], "se": 5, "sex": ["boy", "girl"]})
    with refused("duplicate cell.*by="):
        ob.areas.pool(table)
    assert "No cell has two surveys" in said(ob.areas.pool(table, by="sex"))
    assert "named by 'sex'" in said(ob.areas.pool(table[["sex", "survey", "estimate", "se"]]))


# Trends


def test_a_straight_trend_gives_its_own_decline_and_projection():
    table = straight()
    trend = ob.areas.trend(table, target=25, projection="linear")
    first, last = table["estimate"].iloc[[0, -1]]
    same(
        trend.decline.table[["first", "last", "estimate"]],
        [[1985, 2015, 100 * np.log(first / last) / 30]],
        rtol=1e-4,
    )
    projection = trend.projection.table.iloc[0]
    same(projection["estimate"], 1000 * expit(-1.5 - 0.05 * (2030.5 - 1985)), rtol=1e-4)
    assert projection["meets_target"] > 0.99  # it is 22.4
    assert (
        ob.areas.trend(table, target=21, projection="linear").projection.table["meets_target"][0]
        < 0.01
    )
    assert all("A projection is no measurement" in said(r) for r in (trend, trend.projection))


def test_the_covariance_of_two_periods_is_that_of_the_whole_normal():
    """With a vague prior in place of the flat one, it is (prior⁻¹ + W)⁻¹."""
    model = make_model(line_terms(1, np.arange(5)))
    weight = np.array([[20, 90, 0, 200, 60.0]])
    posterior = integrate(model, np.array([[-1.5, -1.7, 0, -2.3, -2.4]]), weight)
    hyper, line = posterior.hyperparameters[1], np.vander(np.arange(5.0), 2)
    prior = 1e4 * line @ line.T + hyper.sigma_time**2 * model.bends @ model.bends.T
    prior += hyper.sigma_interaction**2 * np.eye(5)
    wanted = np.linalg.inv(np.linalg.inv(prior) + np.diag(weight[0]))
    same(covariance_of_periods(posterior, 0, 4)[1], wanted[0, 4], rtol=1e-3)


def test_the_likelihood_of_the_variances_is_that_of_the_whole_normal():
    """But for a constant, and with a vague prior in place of the flat one."""
    model = make_model(line_terms(1, np.arange(5)))
    y, weight = np.array([-1.5, -1.7, -2.2, -2.3, -2.4]), np.array([20, 90, 50, 200, 60.0])
    data, line = AreaData(model, y[None], weight[None]), np.vander(np.arange(5.0), 2)
    found, wanted = [], []
    for hyper in integrate(model, y[None], weight[None]).hyperparameters[:6]:
        covariance = 1e5 * line @ line.T + hyper.sigma_time**2 * model.bends @ model.bends.T
        covariance += np.diag(hyper.sigma_interaction**2 + 1 / weight)
        found.append(Conditional(data, hyper).log_likelihood)
        wanted.append(stats.multivariate_normal(cov=covariance).logpdf(y))
    same(np.diff(found), np.diff(wanted), rtol=1e-3)


def test_a_rise_is_a_negative_decline():
    assert ob.areas.trend(straight(-3, 0.02)).decline.table["upper"].item() < 0


def test_a_linear_projection_goes_on_at_the_latest_pace():
    stalled = straight().assign(estimate=[180, 140, 105, 80, 80, 80, 80], se=0.5)
    trend = ob.areas.trend(stalled, projection="linear")
    assert trend.decline.table["lower"].item() > 2
    same(trend.projection.table["estimate"], [80], rtol=0.15)


def test_periods_of_one_year_are_placed_at_their_own_middles():
    yearly = ob.areas.trend(straight(), length=1, until=2028, projection="linear").projection
    usual = ob.areas.trend(straight(), projection="linear").projection
    same(yearly.table["estimate"], usual.table["estimate"], rtol=1e-9)


def test_each_indicator_has_its_own_trend_and_target():
    direct = ob.dhs.period_mortality(country().surveys)
    trend = ob.areas.trend(direct)
    same(trend.projection.table["target"], [12, np.nan, 25])
    alone = ob.areas.trend(direct, indicator="U5MR").table
    equal(trend.table.query("indicator == 'U5MR'").reset_index(drop=True), alone)
    assert trend.plot_kinds == ("trend", "nnmr", "imr", "u5mr")
    with refused("One target"):
        ob.areas.trend(direct, target=25)


def test_a_group_with_too_few_periods_is_left_out_by_name():
    trend = ob.areas.trend(over_time("AB")[:6])
    assert trend.table["region"].unique().tolist() == ["A"]
    assert "No trend for B: it needs 3 periods" in said(trend)
    with refused("needs 3 periods"):
        ob.areas.trend(straight()[:2])


@pytest.mark.parametrize(
    ("periods", "why"),
    [(YEARS + 20, "the data reach 2030"), (range(7), "the periods are not years")],
)
def test_no_projection_where_it_has_no_meaning(periods, why):
    trend = ob.areas.trend(straight().assign(period=periods))
    assert trend.projection.table["estimate"].isna().all()
    assert why in said(trend)


def test_a_far_projection_has_a_caution():
    with cautioned("over 20 years past the data"):
        ob.areas.trend(straight()[:3])
