"""Shared frailties and random intercepts."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import obsrisk as ob
from tests.helpers import cautioned, coefficients, despite, refused, said, same

MODELS = {
    "cox": lambda people, terms, by: ob.cox(people, terms, frailty=by),
    "weibull": lambda people, terms, by: ob.parametric_hazards(people, terms, frailty=by),
    "normal": lambda people, terms, by: ob.parametric_hazards(people, terms, random=by),
    "logistic": lambda people, terms, by: ob.logistic(
        people, terms, before=1, age_at_end="planned", random=by
    ),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
of = partial(ob.Cohort, time="t", event="died")


def families(groups=150, size=4, variance=0.8, rate=0.4, seed=1):
    """Constant hazards, doubled by x, with everybody followed to 6."""
    rng = np.random.default_rng(seed)
    group = np.repeat(np.arange(groups), size)
    x = rng.integers(0, 2, len(group))
    frailty = rng.gamma(1 / variance, variance, groups)[group]
    life = rng.exponential(1 / (rate * frailty * 2**x))
    columns = {"t": np.minimum(life, 6), "died": life < 6, "x": x, "group": group, "planned": 6}
    return pd.DataFrame(columns)


def variation(fit):
    return fit.variation.table.set_index("quantity")


def test_cox_frailty_with_strata_late_entry_and_bands_is_rs(records, r):
    records["family"] = records["psu"] % 10 + 10 * (records["child"] > 3)
    people = ob.Cohort(records, time="stop", event="died", entry="entry")
    fit = ob.cox(people, ["x", "g"], by_age={"x": [1.5, 4.5]}, stratify="stratum", frailty="family")
    wanted = r["frailty"]
    same(coefficients(fit)[["coef", "se"]].T, [wanted["coef"], wanted["se"]], 1e-5)
    same(
        [variation(fit)["estimate"]["variance"], fit.log_likelihood],
        [wanted["theta"], wanted["loglik"]],
        1e-5,
    )
    same(fit.group_ratios.table["ratio"].mean(), 1)
    assert "Late entrants" in said(fit) and fit.backend is None


def test_the_random_intercept_is_glmers(records, r):
    fit = ob.logistic(records, ["x", "g"], outcome="died", random="psu")
    wanted = r["random_intercept"]
    same(
        np.roll(coefficients(fit)[["coef", "se"]], 1, axis=0).T,
        [wanted["coef"], wanted["se"]],
        1e-5,
    )
    found, variance = variation(fit)["estimate"], wanted["variance"]
    same([found["variance"], fit.log_likelihood], [variance, wanted["loglik"]], 1e-5)
    same(found["icc"], variance / (variance + np.pi**2 / 3), 1e-5)
    same(found["median_odds_ratio"], np.exp(np.sqrt(2 * variance) * stats.norm.ppf(0.75)), 1e-5)


def test_a_gamma_frailty_on_completed_times_is_near_the_exact_integral():
    """About a tenth die in each unit, which is far more than in any month of childhood."""
    data = families(groups=60, rate=0.08).eval("t = t // 1")
    people = of(data, completed=True, exact_exit=True)
    fit = ob.parametric_hazards(people, ["x"], distribution="exponential", frailty="group")
    t, died, x = (data[name].to_numpy().reshape(-1, 4) for name in ("t", "died", "x"))

    def minus_log_likelihood(parameters):
        coef, intercept, theta = parameters
        shares = np.linspace(0, 1, 4001)[1::2]
        z = stats.gamma.ppf(shares, 1 / theta, scale=theta)[:, None, None]
        rate = z * np.exp(intercept + coef * x)
        given_z = np.exp(-rate * t) * np.where(died, -np.expm1(-rate), 1)
        return -np.log(given_z.prod(axis=2).mean(axis=0)).sum()

    ours = pd.concat(
        [fit.table[["coef", "se"]].set_axis(["estimate", "se"], axis=1), variation(fit)[:1]]
    )
    exact = optimize.minimize(minus_log_likelihood, ours["estimate"], method="Nelder-Mead").x
    assert (np.abs(ours["estimate"] - exact) < 0.05 * ours["se"]).all()
    with cautioned("too many for a gamma frailty on completed times"):
        ob.parametric_hazards(
            of(families().eval("t = t // 1"), completed=True), "x", frailty="group"
        )


def test_predictions_average_over_the_groups():
    people = of(families())
    gamma = ob.parametric_hazards(people, ["x"], distribution="exponential", frailty="group")
    hazard, theta = 3 * np.exp(gamma.table["coef"].sum()), variation(gamma)["estimate"]["variance"]
    wanted = (1 + theta * hazard) ** (-1 / theta)
    same(gamma.predict({"x": 1}, at=3).table["survival"], wanted)

    normal = ob.logistic(people, ["x"], random="group")
    logit, sigma = normal.table["coef"].sum(), variation(normal)["estimate"]["variance"] ** 0.5
    mean, _ = integrate.quad(
        lambda u: stats.logistic.cdf(logit + sigma * u) * stats.norm.pdf(u), -9, 9
    )
    same(normal.predict({"x": 1}).table["risk"], mean, 1e-7)


@every_model
def test_frequencies_are_repeated_rows_and_order_does_not_matter(model):
    data = families(groups=40).assign(n=lambda rows: 1 + rows.index % 3)
    counted = model(of(data, frequency="n"), ["x"], "group")
    repeated = model(
        of(data.loc[data.index.repeat(data["n"])].sample(frac=1, random_state=1)), ["x"], "group"
    )
    same(counted.table[["coef", "se"]], repeated.table[["coef", "se"]], 1e-5)
    same(variation(counted), variation(repeated), 1e-5)


@pytest.mark.parametrize("name", ["cox", "weibull"])
def test_cutting_follow_up_changes_nothing(name):
    data = families(groups=40).rename_axis("id").reset_index()
    later = data.query("t > 2").assign(entry=2)
    first = data.assign(entry=0, died=data["died"] & (data["t"] <= 2), t=data["t"].clip(upper=2))
    cut = MODELS[name](of(pd.concat([first, later]), entry="entry", subject="id"), ["x"], "group")
    whole = MODELS[name](of(data), ["x"], "group")
    same(cut.table[["coef", "se"]], whole.table[["coef", "se"]], 1e-6)
    columns = ["estimate", "se"]
    same(
        cut.standardise("x", at=3).table[columns], whole.standardise("x", at=3).table[columns], 1e-6
    )


@every_model
def test_a_variance_at_its_boundary_is_zero_with_the_plain_fit(model):
    """Each group has an early, a middling and a late life, so groups differ less than by chance."""
    data = families(variance=1e-6).sort_values("t").assign(group=np.arange(600) % 150)
    fit, plain = model(of(data), ["x"], "group"), model(of(data), ["x"], None)
    same(fit.table[["coef", "se"]], plain.table[["coef", "se"]], 1e-6)
    same(variation(fit)["estimate"][["variance", "lr_chi2", "p_value"]], [0, 0, 0.5])
    assert "its boundary, so this is the plain fit" in said(fit)
    assert plain.variation is None


@every_model
def test_weights_are_refused_for_groups_that_are_not_the_clusters(model):
    data = families().assign(
        w=lambda rows: 1 + rows["group"] % 3, psu=lambda rows: rows["group"] // 2
    )
    people = of(data, design=ob.SurveyDesign(weight="w", cluster="psu"))
    with refused(r"design's clusters.*random=.*cohort.without_design\(\)"):
        model(people, ["x"], "group")
    fit = model(people.without_design(), ["x"], "group")
    same(fit.table["se"], model(of(data), ["x"], "group").table["se"])
    assert "were set aside" in said(fit) and "design-based" not in said(fit)


@every_model
def test_bad_groups(model):
    people = of(families().assign(one=1, own=range(600), few=lambda rows: rows["group"] // 30))
    with refused("'one' has a single group"):
        model(people, ["x"], "one")
    with refused("Each group of 'own' has one person"):
        model(people, ["x"], "own")
    with refused("cannot both name the groups"):
        model(people, ["x"], "x")
    with cautioned("only 5 groups of 'few'"):
        model(people, ["x"], "few")


def test_clusters_that_the_groups_do_not_cover_bring_a_caution():
    data = families().eval("village = group // 3")
    with cautioned("some share a cluster"):
        fit = ob.cox(of(data, design=ob.SurveyDesign(cluster="village")), ["x"], frailty="group")
    assert "design-based" not in said(fit)


def test_what_a_frailty_cannot_take():
    data = families()
    with refused("followed from time 0"):
        ob.parametric_hazards(of(data.eval("entry = t / 7"), entry="entry"), ["x"], frailty="group")
    with refused("needs odds ratios"):
        ob.logistic(of(data), ["x"], random="group", measure="risk ratio")
    with refused("variance of.*group"):
        ob.logistic(data.eval("died = group % 2"), ["x"], outcome="died", random="group")


@despite("draws ratios")
def test_breslows_ties_shrink_a_variance_and_say_so():
    people = of(families(groups=2000, size=2, variance=0.5, rate=0.1).eval("t = t // 3"))
    with cautioned("Breslow's rule shrinks the variance"):
        breslow = ob.cox(people, ["x"], frailty="group", ties="breslow")
    efron = variation(ob.cox(people, ["x"], frailty="group")).loc["variance"]
    assert variation(breslow)["estimate"]["variance"] < efron["lower"]
    assert efron["lower"] < 0.5 < efron["upper"]
    assert "shrinks" not in said(ob.cox(of(families()), ["x"], frailty="group", ties="breslow"))
