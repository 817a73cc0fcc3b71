import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.genmod.generalized_linear_model import GLM

import obsrisk as ob
from obsrisk.maternity.counted.series_formulas import lag_one_correlation
from tests.helpers import cautioned, despite, refused, said, same

WITH_CI = ["estimate", "lower", "upper"]
KENYAS = despite("far from their place's", "abrupt change", "in which to learn its seasons")
QUANTITIES = {"t": "annual_reduction", "after": "level_ratio", "since": "slope_ratio"}


def quantities(counts, indicator="stillbirth", **options):
    return ob.maternity.trend(counts, indicator, **options).table.set_index("quantity")


def series(count=48, stillbirths=None):
    time = np.arange(count)
    events = np.random.default_rng(1).poisson(200, count) if stillbirths is None else stillbirths
    codes = 202001 + 100 * (time // 12) + time % 12
    return pd.DataFrame({"period": codes, "stillbirths": events, "live_births": 10_000 - events})


@KENYAS
def test_kenyas_trends_are_rs(kenya, given):
    for name, (_, wanted) in zip(
        ("MMR", "stillbirth"), given("trend_expected").iterrows(), strict=True
    ):
        fit = ob.maternity.trend(kenya, name, every="year", blanks="zero")
        reduction, dispersion = (row for _, row in fit.table.iterrows())
        same(
            reduction[[*WITH_CI, "coef", "se"]],
            wanted[["annual_reduction", "lower", "upper", "slope", "se"]],
            1e-7,
        )
        same(
            reduction["p_value"],
            2 * stats.t.sf(abs(wanted["slope"] / wanted["se"]), wanted["df"]),
            1e-7,
        )
        same(
            [dispersion["estimate"], fit.backend.bse["time"]],
            wanted[["dispersion", "poisson_se"]],
            1e-6,
        )


@KENYAS
def test_every_interrupted_series_is_rs(kenya, given):
    sicily = {"counts": given("series_sicily"), "indicator": "aces", "denominator": "stdpop"}
    sources = {
        "sicily": sicily | {"change": 200501},
        "kenya stillbirths": {"counts": kenya, "indicator": "stillbirth", "change": "202004"},
    }
    models = given("series_expected").groupby(["series", "slope_change", "harmonics"])
    assert len(models) == 6
    for (name, slope, harmonics), wanted in models:
        options = sources[name] | {"slope": slope, "seasons": bool(harmonics)}
        fit = ob.maternity.trend(**options)
        ours, quasi = fit.table.set_index("quantity"), quantities(**options, errors="quasi-Poisson")
        rows, first = wanted["term"].map(QUANTITIES), wanted.iloc[0]
        same(ours.loc[rows, ["coef", "se"]], wanted[["coef", "ours_se"]], 1e-7)
        same(quasi.loc[rows, "se"], wanted["quasi_se"], 1e-7)
        same(quasi.at["dispersion", "estimate"], first["dispersion"], 1e-7)
        totals = ours.loc[["observed", "expected", "serial_correlation"], "estimate"]
        same(totals, first[["observed_after", "expected_without", "ours_rho"]], 1e-7)

        margin = np.outer(wanted["ours_se"] * stats.t.ppf(0.975, first["df"]), [0, -1, 1])
        on_the_log = wanted[["coef"]].to_numpy() + margin
        same(ours.loc[rows[1:], WITH_CI], np.exp(on_the_log[1:]), 1e-7)
        same(ours.loc["annual_reduction", WITH_CI], -1200 * on_the_log[0, [0, 2, 1]], 1e-6)

        backend, terms = fit.backend, wanted["term"].replace("t", "time")
        options = {"cov_type": "HAC", "cov_kwds": {"maxlags": 3, "use_correction": True}}
        same(backend.bse[terms], wanted["poisson_se"], 1e-6)
        model = backend.model
        again = GLM(model.endog, model.data.orig_exog, model.family, offset=model.exposure)
        same(again.fit(**options).bse[terms], wanted["newey_west_3_se"], 1e-6)
        residuals = backend.resid_pearson.to_numpy()
        same(lag_one_correlation(residuals, np.arange(len(residuals))), first["lag1"], 1e-7)


def test_the_expected_events_have_the_delta_methods_limits():
    fit = ob.maternity.trend(series(), "stillbirth", change=202201, errors="quasi-Poisson")
    table, backend = fit.table.set_index("quantity"), fit.backend
    x = pd.DataFrame(backend.model.exog, columns=backend.params.index)[24:].assign(after=0, since=0)

    def log_total(beta):
        return np.log(10_000 * np.exp(x @ beta).sum())

    slopes = optimize.approx_fprime(backend.params, log_total)
    se = np.sqrt(table.at["dispersion", "estimate"] * slopes @ backend.cov_params() @ slopes)
    wanted = np.exp(log_total(backend.params) + se * stats.t.ppf([0.5, 0.025, 0.975], 40))
    same(table.loc["expected", WITH_CI], wanted, rtol=1e-6)
    same(fit.fitted["expected"][24:].sum(), wanted[0])


def test_the_jump_is_at_the_change_and_time_counts_the_gaps():
    time = np.arange(48)
    exact = 400 * np.exp(
        -0.01 * time + (time >= 24) * np.log(0.7) + 0.02 * np.maximum(time - 24, 0)
    )
    gappy = series(stillbirths=exact).drop(index=[5, 6, 30])
    gappy.loc[24, "stillbirths"] = 3000  # a month of transition
    found = quantities(gappy, change=202201, seasons=False, leave_out="202201")
    same(found["estimate"][:3], [12, 0.7, np.exp(0.02)], rtol=1e-7)
    assert found.at["dispersion", "estimate"] == 1


def test_a_bare_count_leaves_out_a_part_year():
    fit = ob.maternity.trend(series(40, np.full(40, 50)), "stillbirths", every="year")
    same(fit.table["estimate"][0], 0, atol=1e-7)
    assert "only part of their counts were left out: 2023" in said(fit)


def test_groups_are_fitted_alone():
    falling = series(stillbirths=np.random.default_rng(2).poisson(np.linspace(260, 200, 48)))
    empty = series(stillbirths=np.zeros(48))
    table = pd.concat(
        [series().assign(place="A"), falling.assign(place="B"), empty.assign(place="C")]
    )
    fit = ob.maternity.trend(table, "stillbirth", by="place")
    same(fit.table.query("place == 'B'")[WITH_CI], quantities(falling)[WITH_CI])
    assert "No trend could be fitted for C" in said(fit)
    assert len(fit.plot().lines) == 4


def test_the_figure_has_the_rates_the_fit_and_the_counterfactual():
    fit = ob.maternity.trend(series(), "stillbirth", change=202201)
    seen, before, after, without, _ = (line.get_ydata() for line in fit.plot().lines)
    same(seen, fit.fitted["estimate"])
    same(
        np.r_[before, after, without], np.r_[fit.fitted["fitted"], fit.fitted["expected"][24:]] / 10
    )
    same(fit.plot(kind="counts").lines[0].get_ydata(), fit.fitted["events"])


WAVE = 200 + 40 * np.sin(np.arange(48) / 3.5)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (series(), {"change": 202302}, "under 12 months on one side"),
        (series(), {"change": 202112}, "under 2 years before the change"),
        (series(stillbirths=WAVE), {"change": 202201}, "much like the one before"),
        (series(stillbirths=WAVE), {}, "much like the one before.*errors='serial'"),
        (series(stillbirths=1 * (np.arange(48) % 8 == 0)), {}, "under 10 events"),
    ],
)
def test_cautions(counts, options, message):
    with cautioned(message):
        quantities(counts, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": "year", "leave_out": ["2020", "2021"]}, "at least three years"),
        ({"change": 202501}, "three months on each side"),
        ({"change": 202202, "every": "quarter"}, "must be the start of a quarter"),
        ({"change": "soon"}, "change= cannot be 'soon'"),
        ({"every": "year", "seasons": True}, "needs weeks, months or quarters"),
        ({"indicator": "MMR"}, "needs the columns 'maternal_deaths', 'live_births'"),
    ],
)
def test_refusals(options, message):
    with refused(message):
        quantities(series(), **options)
