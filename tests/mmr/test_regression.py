import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.outliers_influence import variance_inflation_factor

import obsrisk as ob
from obsrisk.mmr.predictor_formulas import calibrated_tail, prediction_factors
from tests.helpers import cautioned, covers, despite, refused, said, same

FIVE = ["cpr_modern", "skilled_birth", "hiv_adults", "underweight_women", "anaemia_pregnant"]
PUBLIC = {"predictors": FIVE, "cluster": "iso3", "time": "year", "drop_missing": True}
SIX = ["cpr", "facility_delivery", "postnatal_care", "hiv", "thinness", "anaemia"]
OUTCOMES = pytest.mark.parametrize("outcome", ["mmr_modelled", "prmr_survey"])


@pytest.fixture
def public(reference):
    return pd.read_csv(reference / "mmr" / "mmr_panel.csv")


@OUTCOMES
@pytest.mark.parametrize("family", ["nb", "poisson", "gamma"])
@pytest.mark.parametrize("corr", ["independence", "exchangeable"])
@despite("unlike the rest")
def test_equals_the_reference_fits(reference, public, outcome, family, corr):
    fit = ob.mmr.fit(public, outcome=outcome, family=family, correlation=corr, **PUBLIC)
    case = "outcome == @outcome and family == @family and corr == @corr"
    terms = pd.read_csv(reference / "mmr/expected/gee_coefficients.csv").query(case)
    criteria = pd.read_csv(reference / "mmr/expected/gee_qic.csv").query(case)
    same(fit.table[["coef", "se"]], terms[["coef", "robust_se"]], 1e-5)
    same([fit.qic, fit.qicu], criteria[["qic", "qicu"]].iloc[0], 0, 1e-3)


@OUTCOMES
@pytest.mark.parametrize("time", ["year", "order"])
def test_unstructured_is_valid_on_the_public_panel(public, outcome, time):
    rows = public.dropna(subset=[outcome, *FIVE])
    rows = rows.assign(order=rows.groupby("iso3").cumcount())
    fit = ob.mmr.fit(rows, outcome=outcome, correlation="unstructured", **PUBLIC | {"time": time})
    assert fit.backend.converged
    assert np.linalg.eigvalsh(fit.correlation).min() > 0.049
    same(np.diag(fit.correlation), 1)
    same(fit.correlation, fit.correlation.T)


def test_unstructured_equals_statsmodels_on_a_balanced_panel():
    panel = ob.simulate.panel(120, seed=2).groupby("country").filter(lambda rows: len(rows) > 2)
    panel = panel.groupby("country").head(3).sample(frac=1, random_state=0)
    panel["wave"] = panel.groupby("country")["year"].rank().astype(int) - 1
    fit = ob.mmr.fit(
        panel, predictors=SIX, cluster="country", time="wave", correlation="unstructured"
    )
    x, family = sm.add_constant(panel[SIX]), sm.families.NegativeBinomial(alpha=1)
    model = sm.GEE(
        panel["mmr"],
        x,
        panel["country"],
        panel["wave"].to_numpy(),
        family,
        sm.cov_struct.Unstructured(),
    )
    wanted = model.fit(ctol=1e-9, maxiter=200)
    same(fit.table[["coef", "se"]].T, [wanted.params, wanted.bse], 1e-6)
    same(fit.correlation, wanted.cov_struct.dep_params, 1e-6)
    same(fit.table["vif"][1:], [variance_inflation_factor(x.to_numpy(), i) for i in range(1, 7)])


@OUTCOMES
@despite("unlike the rest")
def test_validation_equals_the_reference(reference, public, outcome):
    wanted = pd.read_csv(reference / "mmr" / "leave_one_country_out.csv")
    row = wanted.query("outcome == @outcome and model == 'refit five, exchangeable'").iloc[0]
    found = ob.mmr.fit(public, outcome=outcome, **PUBLIC).validate().table["value"]
    same(found[:4] / [1, 1, 100, 100], row[["mdape", "r2_log", "ci_coverage", "mean_rse"]], 0, 1e-3)


@OUTCOMES
@pytest.mark.filterwarnings("ignore:.*outside the range:obsrisk.ObsriskWarning")
@pytest.mark.slow
def test_prediction_limits_hold_countries_left_out_of_fit_and_calibration(public, outcome):
    rows, hits = public.dropna(subset=[outcome, *FIVE]), []
    fold = pd.factorize(rows["iso3"])[0] % 5
    for k in range(5):
        table = (
            ob.mmr.fit(rows[fold != k], outcome=outcome, **PUBLIC).predict(rows[fold == k]).table
        )
        hits += list(table[outcome].between(table["prediction_lower"], table["prediction_upper"]))
        assert (table["prediction_upper"] > table["upper"]).all()
    covers(hits, 0.92, 0.98)


def test_a_correlation_that_does_not_settle_is_held(public):
    rows = public.dropna(subset=["prmr_survey", *FIVE])
    rows = rows[(pd.factorize(rows["iso3"])[0] % 5 != 4) & (rows["iso3"] != "ZAF")]
    with pytest.warns(ob.ObsriskWarning, match="does not settle"):
        fit = ob.mmr.fit(rows, outcome="prmr_survey", **PUBLIC)
    plain = ob.mmr.fit(rows, outcome="prmr_survey", correlation="independence", **PUBLIC).table
    assert 0.2 < fit.correlation < 0.6
    assert (abs(fit.table["coef"] - plain["coef"]) < 2 * plain["se"]).all()


@pytest.fixture
def fit_that_can_run_away(public):
    """Without Ghana, statsmodels reports convergence at predictions that are out by e^(10^9)."""
    rows = public.dropna(subset=["mmr_modelled", *FIVE])
    rows = rows[pd.factorize(rows["iso3"])[0] % 10 != 7]
    with pytest.warns(ob.ObsriskWarning, match="does not settle"):
        return ob.mmr.fit(rows, outcome="mmr_modelled", **PUBLIC)


@pytest.mark.slow
def test_a_refit_that_runs_away_does_not_spoil_the_validation(fit_that_can_run_away):
    measures = fit_that_can_run_away.validate().table.set_index("measure")["value"]
    assert 0 < measures["R² on logs"] < 1
    assert 1 < measures["upper prediction factor"] < 5


def test_a_refit_that_runs_away_is_not_taken_as_converged(fit_that_can_run_away):
    fit = fit_that_can_run_away
    ghana, whole = fit._panel.cluster_names.index("GHA"), fit.table["coef"].to_numpy()
    refit = fit._panel.fit(without=fit._panel.job.clusters == ghana, start=whole)
    assert refit.held
    assert (abs(refit.coefficients - whole) < fit.table["se"]).all()


def test_tweedie_with_power_2_is_gamma():
    panel = ob.simulate.panel(seed=1)
    fits = [
        ob.mmr.fit(panel, predictors=SIX, cluster="country", family=f, power=2)
        for f in ("tweedie", "gamma")
    ]
    same(*(fit.table[["coef", "se"]] for fit in fits), 1e-6)


def test_elimination_drops_the_predictor_with_no_effect():
    steps = ob.mmr.select(ob.simulate.panel(200, seed=1), predictors=SIX, cluster="country")
    table = steps.table.set_index("term")
    assert steps.final.table["term"].tolist() == ["Intercept", *SIX[:5]]
    assert table.at["anaemia", "bivariable_p_value"] < 0.05 < table.at["anaemia", "model_1_p_value"]
    assert table.at["QIC", "model_2_coef"] == steps.final.qic


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ("hiv = 2", {}, "constant"),
        ("hiv = 100 - cpr", {}, "collinear"),
        ("mmr = mmr * (year > 1995)", {}, "is zero"),
        ("year = 2000", {"correlation": "unstructured", "time": "year"}, "repeats"),
        ("year = 2000", {"correlation": "unstructured"}, "time="),
        ("country = year", {}, "too few"),
    ],
)
def test_bad_panels(change, options, message):
    with refused(message):
        ob.mmr.fit(
            ob.simulate.panel(seed=1).eval(change), predictors=SIX, cluster="country", **options
        )


def gamma_fit(panel):
    options = {"cluster": "country", "family": "gamma", "correlation": "independence"}
    return ob.mmr.fit(panel, predictors="cpr", **options)


def gamma_glm(panel):
    """The same model by statsmodels' GLM, and its covariance with countries as clusters."""
    family = sm.families.Gamma(sm.families.links.Log())
    glm = sm.GLM(panel["mmr"], sm.add_constant(panel[["cpr"]]), family)
    groups = pd.factorize(panel["country"])[0]
    fit = glm.fit(tol=1e-12, scale=1.0)
    scores = pd.DataFrame(fit.model.score_obs(fit.params, scale=1.0)).groupby(groups).sum()
    influence = scores.to_numpy() @ fit.cov_params().to_numpy()
    return fit, influence.T @ influence


@pytest.fixture(scope="module")
def left_out():
    """A panel, with each row's log error and its mean's standard error without its country."""
    panel = ob.simulate.panel(39, seed=3)
    for _, rows in panel.groupby("country"):
        others, covariance = gamma_glm(panel.drop(rows.index))
        x = np.column_stack([np.ones(len(rows)), rows["cpr"]])
        panel.loc[rows.index, "error"] = np.log(rows["mmr"] / others.predict(x))
        panel.loc[rows.index, "se"] = np.sqrt(np.diag(x @ covariance @ x.T))
    return panel


def test_prediction_limits_are_quantiles_of_the_errors_of_countries_left_out(left_out):
    beyond = 0.025 - 1 / 80
    wanted = np.exp(np.quantile(left_out["error"], [beyond, 1 - beyond]))
    row = gamma_fit(left_out).predict(left_out.head(1)).table.iloc[0]
    same([row.prediction_lower / row.mmr, row.prediction_upper / row.mmr], wanted, 1e-5)


def test_validation_measures_the_errors_of_countries_left_out(left_out):
    observed, error, se = left_out["mmr"], left_out["error"], left_out["se"]
    predicted = observed / np.exp(error)
    wanted = [
        100 * (abs(predicted - observed) / observed).median(),
        1 - (error**2).mean() / np.log(observed).var(ddof=0),
        100 * (error.abs() <= 1.959964 * se).mean(),
        100 * se.mean(),
    ]
    same(gamma_fit(left_out).validate().table["value"][:4], wanted, 1e-5)


def test_qic_is_pans(left_out):
    glm, covariance = gamma_glm(left_out)
    penalty = np.trace(np.linalg.solve(glm.cov_params(), covariance))
    fit = gamma_fit(left_out)
    same([fit.qic, fit.qicu], [glm.deviance + 2 * penalty, glm.deviance + 2 * 2], 1e-6)


@despite("under 30 clusters")
@pytest.mark.parametrize(("confidence", "needed"), [(0.95, 39), (0.9, 19)])
def test_prediction_limits_say_when_the_clusters_are_too_few(confidence, needed):
    """The range of K errors holds one more with the chance (K − 1) / (K + 1)."""

    def validated(count):
        panel = ob.simulate.panel(count, seed=1).groupby("country").head(1)
        return ob.mmr.fit(
            panel, predictors="cpr", cluster="country", confidence=confidence
        ).validate()

    assert "too few" not in said(validated(needed))
    with cautioned(f"{needed - 1} clusters are too few .* need {needed}"):
        validated(needed - 1)


def test_prediction_limits_from_one_row_for_each_cluster_cover():
    rng, hits = np.random.default_rng(1), []
    for errors in rng.normal(size=(4000, 61)):
        lower, upper = prediction_factors(errors[1:], calibrated_tail(0.95, clusters=60, rows=60))
        hits.append(lower < np.exp(errors[0]) < upper)
    covers(hits, 0.94, 0.965)


@pytest.mark.parametrize("correlation", ["independence", "exchangeable"])
def test_one_row_for_each_cluster_is_not_a_correlation_that_fails_to_settle(correlation):
    panel = ob.simulate.panel(40, seed=1).groupby("country").head(1)
    fit = ob.mmr.fit(panel, predictors="cpr", cluster="country", correlation=correlation)
    assert not any("settle" in note for note in (*fit.notes, *fit.validate().notes))
