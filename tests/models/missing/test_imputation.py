import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from obsrisk.models.missing.chained_equations import linear_draw, matched_donors
from tests.helpers import SAMPLED, cautioned, despite, equal, refused, said, same

TERMS = ["apgar", "temperature", "outborn"]
M = 4


@pytest.fixture(scope="module")
def babies():
    rows = ob.simulate.register(700, seed=3, form="tidy")
    return rows.assign(
        outborn=rows["outborn"].mask(rows.index % 11 == 0),
        died=1 * (rows["outcome"] == "Died"),
        days=rows["days"] + 0.5,
    )


@pytest.fixture(scope="module")
def stays(babies):
    return ob.Cohort(babies, time="days", cause="outcome")


@pytest.fixture(scope="module")
def imputed(stays):
    return ob.impute(stays, TERMS, auxiliary="grams", m=M, seed=5)


def by_rubins_rules(tables, estimate, complete_df):
    """The mean, its standard error, its degrees of freedom, and the fraction of information."""
    values, errors = (np.array([one[name] for one in tables], float) for name in (estimate, "se"))
    added = (1 + 1 / M) * values.var(axis=0, ddof=1)
    total = (errors**2).mean(axis=0) + added
    share = added / total
    df = 1 / (
        share**2 / (M - 1) + (complete_df + 3) / (complete_df * (complete_df + 1) * (1 - share))
    )
    increase = share / (1 - share)
    return values.mean(axis=0), np.sqrt(total), df, (increase + 2 / (df + 3)) / (1 + increase)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (ob.cox, {}),
        (ob.fine_gray, {}),
        (ob.aft, {}),
        (ob.parametric_hazards, {"distribution": "gompertz"}),
    ],
)
@despite("unlike the rest")
def test_a_model_pools_its_fits_to_each_imputation(babies, imputed, model, options):
    fit = model(imputed, TERMS, **options).with_crude()
    cohorts = [ob.Cohort(rows, time="days", cause="outcome") for rows in imputed.completed()]
    each = [model(one, TERMS, **options).with_crude().table for one in cohorts]
    size = babies["died"].sum() if model in (ob.cox, ob.fine_gray) else len(babies)
    coef, se, df, fmi = by_rubins_rules(each, "coef", size - len(each[0]))
    table = fit.table
    same(table[["coef", "se", "denominator_df", "fmi"]], np.c_[coef, se, df, fmi], rtol=1e-5)
    margin = stats.t.ppf(0.975, df) * se
    same(np.log(table[["lower", "upper"]][:3]), np.c_[coef - margin, coef + margin][:3], 1e-5)
    same(table["p_value"], 2 * stats.t.sf(abs(coef / se), df), rtol=1e-4)
    same(fit.effects().table.dropna(subset="se")["upper"], table["upper"][:3])

    crude = [one[:3].drop(columns="se").rename(columns={"crude_se": "se"}) for one in each]
    same(
        table[["crude_coef", "crude_se"]][:3].T, by_rubins_rules(crude, "crude_coef", 99)[:2], 1e-5
    )
    dropped = ob.Cohort(babies, time="days", cause="outcome", drop_missing=True)
    complete = model(dropped, TERMS, **options)
    names = ["coef", "se", "lower", "upper", "p_value"]
    same(table[[f"complete_{name}" for name in names]][:3], complete.table[names][:3], rtol=1e-5)
    assert "use impute" in said(complete)
    equal(pickle.loads(pickle.dumps(fit)).table, table)


def test_risks_are_pooled_too(babies, imputed):
    fit = ob.fine_gray(imputed, TERMS)
    cohorts = [ob.Cohort(rows, time="days", cause="outcome") for rows in imputed.completed()]
    each, complete_df = [ob.fine_gray(one, TERMS) for one in cohorts], babies["died"].sum() - 3
    new = {"apgar": [3, 9], "temperature": 36, "outborn": "Yes"}
    wanted = by_rubins_rules([one.predict(new, at=7).table for one in each], "risk", complete_df)
    same(fit.predict(new, at=7).table[["risk", "se"]].T, wanted[:2], rtol=1e-6)

    tables = [one.standardise("outborn", at=7).table[:4] for one in each]
    estimate, se, df, _ = by_rubins_rules(tables, "estimate", complete_df)
    found = fit.standardise("outborn", at=7).table[:4]
    same(found[["estimate", "se"]].T, [estimate, se], rtol=1e-6)
    same(found["upper"][3], (estimate + stats.t.ppf(0.975, df) * se)[3], rtol=1e-6)


def test_a_table_needs_its_outcome_and_may_have_counts(babies):
    with refused("outcome="):
        ob.impute(babies, TERMS)
    imputed = ob.impute(babies, TERMS, outcome="died", m=M)
    each = [ob.logistic(rows, TERMS, outcome="died").table for rows in imputed.completed()]
    for fit in (ob.logistic(imputed, TERMS), ob.logistic(imputed, TERMS, outcome="died")):
        same(fit.table[["coef", "se"]].T, by_rubins_rules(each, "coef", 99)[:2], rtol=1e-6)
    with refused("have no times"):
        ob.cox(imputed, TERMS)

    counts = {"outcome": "weeks", "exposure": None}
    imputed = ob.impute(babies, TERMS, outcome="weeks", m=M)
    each = [ob.count_model(rows, TERMS, **counts).table for rows in imputed.completed()]
    found = ob.count_model(imputed, TERMS, **counts).table
    same(found[["coef", "se"]].T, by_rubins_rules(each, "coef", 99)[:2], rtol=1e-6)


def test_under_a_design_the_clusters_give_the_degrees_of_freedom():
    births = ob.simulate.births(2000, seed=1)
    births["mother_age"] = births["mother_age"].mask(births.index % 5 == 0)
    options = {"time": "months", "event": "died", "design": SAMPLED}
    imputed = ob.impute(ob.Cohort(births, **options), ["mother_age", "sex"], m=M)
    each = [
        ob.cox(ob.Cohort(rows, **options), ["mother_age", "sex"]).table
        for rows in imputed.completed()
    ]
    found = ob.cox(imputed, ["mother_age", "sex"]).table
    same(found[["coef", "se", "denominator_df"]].T, by_rubins_rules(each, "coef", 80 - 8)[:3], 1e-5)


def test_only_blanks_change_and_the_seed_decides_how(babies, stays, imputed):
    first, second, *_ = completed = imputed.completed()
    equal(first[TERMS].where(babies[TERMS].notna()), babies[TERMS])
    assert all(first[name].isin(babies[name].dropna()).all() for name in TERMS)
    assert not first.equals(second) and stays.data["apgar"].isna().any()
    equal(ob.impute(stays, TERMS, auxiliary="grams", m=M, seed=5).completed()[1], second)
    assert not ob.impute(stays, TERMS, auxiliary="grams", m=M, seed=6).completed()[1].equals(second)

    table, every = imputed.table, pd.concat(completed)
    drawn = {name: every[name][np.tile(babies[name].isna(), M)] for name in TERMS}
    same(
        table.iloc[0, 2:],
        [babies["apgar"].isna().sum(), babies["apgar"].mean(), drawn["apgar"].mean()],
    )
    known = babies["outborn"].dropna()
    same(table.iloc[-1, 3:], [(known == "Yes").mean(), (drawn["outborn"] == "Yes").mean()])
    incomplete = babies[TERMS].isna().any(axis=1).mean()
    assert len(ob.impute(stays, TERMS).completed()) == np.ceil(100 * incomplete) > 20


def test_a_seed_gives_the_same_imputations_on_another_computer(stays, imputed, monkeypatch):
    """There, eigenvectors may have other signs."""
    eigh = np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: (eigh(matrix)[0], -eigh(matrix)[1]))
    again = ob.impute(stays, TERMS, auxiliary="grams", m=M, seed=5)
    equal(pd.concat(again.completed()), pd.concat(imputed.completed()))


def test_round_off_in_equal_means_does_not_change_the_donors():
    means, wanted = np.tile([0.0, 1.0], 50), np.full(200, 0.9)
    blurred = means + np.random.default_rng(2).normal(0, 1e-15, 100)
    here, there = (matched_donors(m, wanted, np.random.default_rng(1)) for m in (means, blurred))
    assert here.tolist() == there.tolist()


def test_slopes_are_drawn_from_their_posterior():
    """It is Student's t, whose covariance is RSS / (n - k - 2) times the inverse of X'X."""
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(40), rng.normal(size=(40, 2)).cumsum(axis=1)])
    y = x @ [1, 2, -1] + rng.normal(size=40)
    least_squares, (rss,), *_ = np.linalg.lstsq(x, y, rcond=None)
    fitted, drawn = np.moveaxis([linear_draw(x, y, rng) for _ in range(5000)], 1, 0)
    same(fitted[0], least_squares)
    root = np.linalg.cholesky(rss / (40 - 3 - 2) * np.linalg.inv(x.T @ x))
    standard = np.linalg.solve(root, (drawn - least_squares).T)
    assert standard @ standard.T / 5000 == pytest.approx(np.eye(3), abs=0.07)


def test_donors_that_tie_are_all_drawn_from():
    means = np.repeat([0.0, 1.0], 50)
    drawn = matched_donors(means, np.full(2000, 0.9), np.random.default_rng(1))
    assert set(drawn) == set(range(50, 100))
    drawn = matched_donors(np.arange(20.0), np.full(500, 10.2), np.random.default_rng(1))
    assert set(drawn) == {8, 9, 10, 11, 12}


def test_knots_are_those_of_the_observed_values_and_counts_leave_out_the_imputed(babies, imputed):
    with cautioned("imputation ignores the spline of 'temperature'"):
        fit = ob.cox(imputed, ["outborn"], splines={"temperature": 3})
    knots = np.quantile(babies["temperature"].dropna(), [0.1, 0.5, 0.9], method="inverted_cdf")
    assert f"knots {', '.join(f'{knot:g}' for knot in knots)}" in said(fit)
    [line] = [line.split() for line in str(fit).splitlines() if line.startswith("  Yes")]
    assert line[1] == str((babies["outborn"] == "Yes").sum())


@despite("unlike the rest")
def test_checks_are_of_the_complete_rows_and_the_rest_is_refused_by_name(babies, imputed):
    fit = ob.cox(imputed, TERMS)
    complete = ob.cox(ob.Cohort(babies, time="days", cause="outcome", drop_missing=True), TERMS)
    for check in ("proportional_hazards", "vif", "cox_snell"):
        found, wanted = (getattr(one, check)() for one in (fit, complete))
        same(found.table.iloc[:, 1:], wanted.table.iloc[:, 1:], rtol=1e-6)
        assert "complete records, with nothing imputed" in said(found)
    with refused(r"\.aic cannot be pooled"):
        _ = fit.aic
    with refused("imputations"):
        fit.likelihood_ratio_test(ob.cox(imputed, TERMS[:2]))
    with refused("imputations"):
        ob.cox(imputed, TERMS, firth=True)
    with refused("did not use 'sex'"):
        ob.cox(imputed, ["apgar", "sex"])
    with refused("'outborn' was imputed, and only a covariate may be"):
        ob.cox(imputed, ["apgar"], stratify="outborn")
    with refused("did not use 'sex'"):
        ob.logistic(imputed, ["apgar"], outcome="sex", event_value="Male")
    with refused("Only a model takes imputations"):
        ob.table_one(imputed, TERMS)


def test_a_frailty_is_cautioned_and_its_variation_is_not_pooled(babies):
    stays = ob.Cohort(babies.assign(ward=babies.index % 30), time="days", cause="outcome")
    with cautioned("ignores the groups of 'ward'"):
        fit = ob.cox(ob.impute(stays, ["apgar"], m=2), ["apgar"], frailty="ward")
    assert "mean variance between groups" in said(fit)
    with refused(r"\.variation cannot be pooled"):
        _ = fit.variation


def test_what_must_not_be_imputed(babies, stays):
    of_the_living = stays.assign(fed=babies["grams"].mask(babies["died"] == 1))
    with refused("'fed' is blank for nearly all the deaths"):
        ob.impute(of_the_living, ["fed", "sex"])
    with refused("one measurement in two forms"):
        ob.impute(stays.assign(low=pd.cut(babies["apgar"], [-1, 6, 10])), ["apgar", "low"])
    with refused("is not a number in 1 row"):
        ob.impute(
            stays.assign(typed=babies["grams"].astype(str).mask(babies.index == 0, "big")), "typed"
        )
    with refused("one row for each person"):
        ob.impute(ob.Cohort(babies, time="days", cause="outcome", frequency="weeks"), TERMS)
    with refused("m must be a whole number from 2"):
        ob.impute(stays, TERMS, m=1)
    with cautioned("Over half of the values of 'rare'"):
        ob.impute(stays.assign(rare=babies["grams"].where(babies.index % 3 == 0)), "rare", m=2)
    children = ob.dhs.child_cohort(ob.dhs.read(ob.simulate.survey(1500, seed=1)))
    with refused("'birth_interval' is blank by design"):
        ob.impute(children, ["birth_interval", "sex"])


def test_missing_counts_blanks_and_compares_their_deaths(babies, stays):
    found = ob.missing(stays, TERMS)
    blanks = babies[TERMS].isna().assign(any=lambda rows: rows.any(axis=1))
    for row, (_, lacks) in zip(found.table.itertuples(index=False), blanks.items(), strict=True):
        died = [babies["died"][rows] for rows in (lacks, ~lacks)]
        test = stats.chi2_contingency(pd.crosstab(lacks, babies["died"]), correction=False)
        counts = [lacks.sum(), lacks.mean(), *map(sum, died), *map(np.mean, died), test.pvalue]
        same(row[1:], counts)
    of_deaths = found.comparison.table.query("variable == '(outcome)' and level == 'Yes'")
    same(
        of_deaths["n"],
        [babies["died"].sum(), *found.table.iloc[-1][["deaths_known", "deaths_missing"]]],
    )
    assert found.plot().get_xticklabels()[0].get_text() == str((~blanks["any"]).sum())
    alone = ob.missing(babies)
    assert list(alone.table) == ["variable", "missing", "share"] and alone.comparison is None
