import numpy as np
import pytest
from scipy import optimize, stats

import obsrisk as ob
from tests.helpers import coefficients, cohort, refused, same

# R is told that the living left exactly at their time. For the rest, see test_completed_times.py.
COMPLETED = {"time": "time", "completed": True, "exact_exit": True}
TIMES = {"exact": {"time": "exact"}, "completed": COMPLETED}
FROM_SURVREG = {
    "exponential": lambda mu: [np.exp(-mu)],
    "weibull": lambda mu, s: [np.exp(-s), np.exp(-mu)],
    "loglogistic": lambda mu, s: [np.exp(-s), np.exp(-mu / np.exp(s))],
    "lognormal": lambda mu, s: [mu, np.exp(s)],
}


@pytest.mark.parametrize("times", TIMES)
@pytest.mark.parametrize("name", FROM_SURVREG)
def test_distributions_equal_survreg(r, records, name, times):
    fit = ob.fit_distribution(ob.Cohort(records, event="died", **TIMES[times]), name)
    wanted, table = r[f"{times}_{name}"], fit.table
    same(table["estimate"], FROM_SURVREG[name](*np.atleast_1d(wanted["coef"])), 1e-6)
    same(fit.log_likelihood, wanted["loglik"], 1e-9)
    first = (
        wanted["se"][0] if name == "lognormal" else np.ravel(wanted["se"])[-1] * table.estimate[0]
    )
    same(table["se"][0], first, 1e-5)
    same(fit.backend.survival_function_at_times([5]), [fit.survival(5)], 1e-3)


@pytest.mark.parametrize("case", [*TIMES, "design"])
@pytest.mark.parametrize("name", list(FROM_SURVREG)[1:])
def test_aft_equals_survreg(r, records, design, name, case):
    options = TIMES.get(case, {"time": "exact", "design": design})
    fit = ob.aft(ob.Cohort(records, event="died", **options), ["x", "g"], distribution=name)
    table, wanted = coefficients(fit).iloc[[3, 0, 1, 2, 4]], r[f"aft_{case}_{name}"]
    same(table[["coef", "se"]].T, [wanted["coef"], wanted["se"]], 1e-5)


@pytest.mark.parametrize("q", [0.5, -0.7])
def test_generalised_gamma_with_delayed_entry_equals_scipy(q):
    def curve(mu, sigma, q):
        return stats.gengamma(q**-2, q / sigma, scale=np.exp(mu) * (q**2) ** (sigma / q))

    life = curve(1, 0.8, q).rvs(600, random_state=1)
    life = life[life > 0.5]
    time, died = np.minimum(life, 9), life < 9

    def loss(theta):
        one = curve(*theta)
        return -(np.where(died, one.logpdf(time), one.logsf(time)) - one.logsf(0.5)).sum()

    wanted = optimize.minimize(loss, [1, 0.8, q], method="Nelder-Mead", tol=1e-8)
    fit = ob.fit_distribution(cohort(time, died, entry=[0.5] * len(time)), "generalised gamma")
    same(fit.table["estimate"], wanted.x, 1e-4)


def test_piecewise_rates_are_deaths_over_exposure():
    rows = cohort([1, 2, 3, 7, 9], [1, 0, 1, 0, 1])
    table = ob.fit_distribution(rows, "piecewise exponential", breaks=[0, 4, 8, 12]).table
    same(table["estimate"], [2 / 14, 0, 1], 1e-8)
    same(table["se"], [np.sqrt(2) / 14, np.nan, 1], 1e-6)


def test_one_piece_for_each_interval_gives_back_the_life_table(records, design):
    rows = ob.Cohort(records, time="time", event="died", design=design)
    table = ob.life_table(rows, breaks := [0, 1, 4, 9])
    fit = ob.fit_distribution(table, "piecewise exponential", breaks=breaks)
    same(fit.survival(breaks[1:]), table.table["survival"], 1e-8)
    same(fit.table["se"], table.table.eval("q_se / (1 - q) / (end - start)"), 1e-6)


def test_a_life_table_with_no_withdrawals_fits_like_its_records(records):
    rows = cohort(np.minimum(records.time, 6), records.time < 6, completed=True)
    from_table = ob.fit_distribution(ob.life_table(rows, range(7)), "weibull")
    same(from_table.table.iloc[:, 1:], ob.fit_distribution(rows, "weibull").table.iloc[:, 1:], 1e-5)


def test_bad_fits():
    with refused("completed=True"):
        ob.fit_distribution(cohort([0, 1, 2], [1, 1, 0]))
    with refused("does not converge"):
        ob.fit_distribution(cohort([0, 0, 5, 5], [1, 1, 0, 0], completed=True))
    with refused("needs breaks"):
        ob.fit_distribution(cohort([1, 2], [1, 0]), "piecewise exponential")
    with refused("Unknown distribution"):
        ob.fit_distribution(cohort([1, 2], [1, 0]), "makeham")


def test_comparison_ranks_by_aic_and_rejects_a_wrong_model():
    rows = cohort(np.random.default_rng(2).lognormal(1, 1, 2000), np.ones(2000))
    result = ob.compare_distributions(rows)
    table = result.table.set_index("distribution")
    assert table.index[0] in ("log-normal", "generalised gamma")
    assert table.at["weibull", "p_value"] < 1e-6 < 0.01 < table.at["log-normal", "p_value"]
    same(table["aic"], 2 * table["parameters"] - 2 * table["log_likelihood"])
    same(result.intervals.groupby("distribution")["observed"].sum(), 2000)
    assert len(result.plot().get_lines()) == 6


@pytest.mark.parametrize("name", FROM_SURVREG)
def test_the_design_based_aic_equals_r(r, records, design, name):
    fit = ob.fit_distribution(ob.Cohort(records, time="exact", event="died", design=design), name)
    penalty = fit.aic / 2 + fit.log_likelihood
    same(penalty, r[f"aic_design_{name}"] / 2 + fit.log_likelihood, 1e-5)
    assert abs(penalty - len(fit.parameters)) > 0.1


def test_a_piece_with_no_deaths_still_counts_in_the_aic():
    rows = cohort([0.5, 0.5, 2.5, 3], [1, 1, 1, 0])
    fit = ob.fit_distribution(rows, "piecewise exponential", breaks=[0, 1, 2, 3])
    log_likelihood = 2 * np.log(2 / 3) - 2 + np.log(1 / 1.5) - 1  # Σ d ln(d / time at risk) − d
    same(fit.aic, 2 * 3 - 2 * log_likelihood, 1e-8)


def test_a_start_from_a_tenth_of_many_rows_leads_to_the_same_maximum(monkeypatch):
    rng = np.random.default_rng(1)
    death, end = 20 * rng.weibull(0.7, 60_000), rng.uniform(0, 60, 60_000)
    rows = cohort(np.minimum(death, end), death < end)
    quick = ob.compare_distributions(rows).table.set_index("distribution")
    errors = ob.fit_distribution(rows).table["se"]
    monkeypatch.setattr("obsrisk.models.distributions.families._MANY_ROWS", 10**9)
    same(errors, ob.fit_distribution(rows).table["se"], rtol=1e-6)
    plain = ob.compare_distributions(rows).table.set_index("distribution")
    same(quick["log_likelihood"], plain["log_likelihood"], rtol=1e-12)
    same(quick["statistic"], plain["statistic"], rtol=1e-5)
