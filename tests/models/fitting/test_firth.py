import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import obsrisk as ob
from tests.helpers import SAMPLED, cautioned, despite, of_kind, refused, same

# No baby of the treated died.
TABLE = pd.DataFrame({"treated": [0, 0, 1], "died": [1, 0, 0], "n": [6, 24, 15]})


@pytest.fixture
def records(records):
    named = records.rename(columns={"w": "weight", "psu": "cluster"})
    return named.assign(treated=records.index % 2)


def penalised(intercept, slope):
    """For a table of two by two, the penalty adds a half to every cell."""
    deaths, alive = np.array([6.5, 0.5]), np.array([24.5, 15.5])
    log_odds = np.array([intercept, intercept + slope])
    return deaths @ special.log_expit(log_odds) + alive @ special.log_expit(-log_odds)


def profile(slope):
    return -optimize.minimize_scalar(lambda intercept: -penalised(intercept, slope)).fun


def test_a_table_with_an_empty_cell_gains_a_half_in_each():
    options = {"outcome": "died", "frequency": "n"}
    with refused("no deaths at level '1'.*firth=True"):
        ob.logistic(TABLE, "treated", **options)
    with cautioned("no deaths for treated: 1.*only one of its confidence limits"):
        fit = ob.logistic(TABLE, "treated", firth=True, **options)
    row = fit.table.iloc[0]
    same(row["odds_ratio"], (0.5 / 15.5) / (6.5 / 24.5), rtol=1e-6)
    falls = [
        2 * (profile(row["coef"]) - profile(at)) for at in np.log([row["lower"], row["upper"], 1])
    ]
    same(falls[:2], 2 * [stats.chi2.ppf(0.95, 1)], rtol=1e-5)
    same(row["p_value"], stats.chi2.sf(falls[2], 1), rtol=1e-5)
    risks = np.array([6.5 / 31, 0.5 / 16])
    same(row["se"], np.sqrt((1 / (np.array([30, 15]) * risks * (1 - risks))).sum()), rtol=1e-6)

    # The intercept is fitted again, so the risks add up to the deaths that there were.
    same(fit.predict({"treated": [0, 1]}).table["risk"] @ [30, 15], 6, rtol=1e-7)
    found = fit.standardise("treated").table.set_index("quantity")
    same(found.loc["risk_observed", "estimate"], 6 / 45, rtol=1e-7)
    same(found.loc["risk_exposed", "se"], fit.predict({"treated": 1}).table["se"].item(), 1e-6)
    assert found.loc["risk_exposed", "upper"] > 0.18  # the exact limit of 0 in 15 is 0.22
    assert "penalised likelihood-ratio test" in str(fit) and fit.aic is None


@pytest.mark.parametrize("model", [ob.cox, ob.logistic])
def test_every_view_of_a_ratio_has_the_profiles_limits(records, model):
    rows = records[:80]
    data = ob.Cohort(rows, time="time", event="died") if model is ob.cox else rows
    options = {"firth": True} | ({} if model is ob.cox else {"outcome": "died"})
    fit = model(data, ["treated", "x"], **options).with_crude()
    table, columns = fit.table[:2], ["lower", "upper", "p_value"]
    same(fit.effects().table.dropna(subset="se")[columns], table[columns], rtol=1e-6)
    same(fit.wald_tests().table["p_value"], table["p_value"], rtol=1e-6)
    alone = model(data, "x", **options).table[:1][columns]
    same(table[[f"crude_{name}" for name in columns]][1:], alone, rtol=1e-6)
    by_two = fit.effects("x", [1], against=-1).table.iloc[-1][["lower", "upper"]]
    same(by_two, table.iloc[1][["lower", "upper"]] ** 2, rtol=1e-5)
    assert not np.allclose(table["lower"], np.exp(table["coef"] - 1.96 * table["se"]), rtol=1e-3)
    assert not of_kind(fit, "caution")


def test_cox_with_one_death_has_a_known_maximum():
    """With a death among a of the exposed and b others, the share at risk is set to 3 / 4."""
    rows = {"days": [1] + [2] * 9, "died": [1] + [0] * 9, "x": [1] * 4 + [0] * 6}
    with cautioned("no deaths for x: 0"):
        fit = ob.cox(ob.Cohort(rows, time="days", event="died"), "x", firth=True)
    same(fit.table["hazard_ratio"], 3 * 6 / 4, rtol=1e-6)


@despite("Too little is known")
def test_few_deaths_for_each_term_name_the_penalty(records):
    with cautioned("under 10 survivors for each term.*firth=True"):
        ob.logistic(records[:40], ["treated", "x"], outcome="died")


@pytest.mark.parametrize(
    "options",
    [{"design": SAMPLED}, {"random": "cluster"}, {"measure": "risk ratio"}, {"matched": "cluster"}],
)
@despite("so few clusters")
def test_what_it_does_not_take(records, options):
    with refused("Firth's penalty is for plain"):
        ob.logistic(records, "treated", outcome="died", firth=True, **options)
