"""Too few deaths, clusters or groups; and gaps that must not pass in silence."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import obsrisk as ob
from tests.areas.cases import feature, geojson, ring
from tests.coverage import hospitals
from tests.helpers import cautioned, despite, of_kind, said, same

WEIGHTED = ob.SurveyDesign(weight="weight")
WITH_A_DESIGN = [
    lambda cohort: ob.cox(cohort, "rare"),
    lambda cohort: ob.aft(cohort, "rare"),
    lambda cohort: ob.parametric_hazards(cohort, "rare"),
    lambda cohort: ob.logistic(cohort, "rare"),
    lambda cohort: ob.kaplan_meier(cohort, by="rare"),
    lambda cohort: ob.life_table(cohort, by="rare"),
    lambda cohort: ob.death_rates(cohort, "rare"),
    lambda cohort: ob.log_rank(cohort, "rare"),
    lambda cohort: ob.table_one(cohort, "rare"),
]


def with_rare_level(deaths, survivors):
    rare = [1] * (deaths + survivors) + [0] * 1500
    died = [1] * deaths + [0] * survivors + [1] * 150 + [0] * 1350
    rows = pd.DataFrame({"rare": rare, "died": died, "weight": 1.0})
    return rows.assign(months=np.where(rows["died"], 1 + rows.index % 11, 12))


def test_a_level_with_under_five_deaths_or_survivors():
    with cautioned(r"rare: 1 \(4 deaths\)"):
        ob.logistic(with_rare_level(4, 30), "rare", outcome="died")
    with cautioned(r"rare: 1 \(0 survivors\)"):
        ob.logistic(with_rare_level(8, 0), "rare", outcome="died", measure="risk ratio")
    assert not of_kind(ob.logistic(with_rare_level(5, 5), "rare", outcome="died"), "caution")


def test_a_band_of_age_with_few_deaths():
    cohort = ob.Cohort(with_rare_level(11, 30), time="months", event="died")
    with cautioned(r"rare: 1, from 0 to 3 \(2 deaths\)"):
        ob.cox(cohort, [], by_age={"rare": [3]})


@pytest.mark.parametrize("estimator", WITH_A_DESIGN)
def test_deaths_so_unequal_in_weight_that_they_count_as_few(estimator):
    """Seven deaths of weight 1 and one of 6 count as 13² / 43, which is 3.9."""
    rows = with_rare_level(8, 90)
    options = {"time": "months", "event": "died", "design": WEIGHTED}
    assert not of_kind(estimator(ob.Cohort(rows, **options)), "caution")
    rows.loc[0, "weight"] = 6
    with cautioned("8 deaths, so unequal in weight"):
        estimator(ob.Cohort(rows, **options))


def test_the_model_surveys_mothers_with_higher_education(model_survey):
    with cautioned(r"education: Higher \(4 deaths\)"):
        ob.cox(ob.dhs.child_cohort(model_survey), ["education"])


@despite("Too little")
@pytest.mark.parametrize("estimator", [*WITH_A_DESIGN, ob.kaplan_meier])
def test_clusters_so_unequal_in_weight_that_they_count_as_few(estimator):
    """In each arm, 36 clusters of weight 1 and 4 of weight 20 count as 116² / 1,636, about 8."""
    rows = pd.DataFrame({"cluster": np.repeat(range(80), 40), "died": np.arange(3200) % 4 == 0})
    rows = rows.assign(rare=rows["cluster"] % 2, weight=1)
    rows["died"] ^= rows.index % 97 == 0
    rows["months"] = np.where(rows["died"], 1 + rows.index % 11, 12)
    options = {"time": "months", "event": "died", "design": hospitals.BY_CLUSTER}
    assert not of_kind(estimator(ob.Cohort(rows, **options)), "caution")
    rows.loc[rows["cluster"] < 8, "weight"] = 20
    with cautioned("40, so unequal in weight that they count as 8|80, so .* as 16"):
        estimator(ob.Cohort(rows, **options))


def test_a_covariate_of_few_hospitals():
    rng = np.random.default_rng(1)
    with cautioned(r"The 24 groups of 'hospital' are too few .*'referral'"):
        next(hospitals.hospitals(24, rng))
    _, fit, _ = next(hospitals.hospitals(40, rng))
    assert not of_kind(fit, "caution")
    rows = hospitals.babies(rng, 2400).assign(hospital=np.arange(2400) % 24)
    assert not of_kind(ob.logistic(rows, "exposed", outcome="died", random="hospital"), "caution")


@pytest.mark.parametrize("group", ["pair", "psu", "family"])
def test_profile_likelihood_intervals_are_rs(records, r, group):
    records = records.assign(pair=records.index // 2)
    if group == "family":
        records = records.assign(family=records["psu"] % 10 + 10 * (records["child"] > 3))[:250]
    fits = {
        "frailty": ob.cox(ob.Cohort(records, time="exact", event="died"), "x", frailty=group),
        "intercept": ob.logistic(records, "x", outcome="died", random=group),
    }
    for name, fit in fits.items():
        table = fit.variation.table
        same(table.loc[0, ["lower", "upper"]], r[f"{name}_limits_{group}"], 1e-5)
        assert table.loc[1, "lower"] <= table.loc[1, "estimate"] < table.loc[1, "upper"]


def test_the_upper_limit_of_a_parametric_frailty_at_0(records):
    """A pair's likelihood is Γ(ν + D) / Γ(ν) × (θ λ)^D / (1 + θ λ T)^(ν + D)."""
    order = records["exact"].rank(method="first").astype(int) - 1
    records = records.assign(pair=np.minimum(order, len(order) - 1 - order))  # short with long
    cohort = ob.Cohort(records, time="exact", event="died")
    fit = ob.parametric_hazards(cohort, [], distribution="exponential", frailty="pair")
    estimate, lower, theta = fit.variation.table.loc[0, ["estimate", "lower", "upper"]]
    deaths, time = records.groupby("pair")[["died", "exact"]].sum().to_numpy().T

    def minus_log_likelihood(rate):
        of_deaths = special.gammaln(1 / theta + deaths) - special.gammaln(1 / theta)
        of_time = (1 / theta + deaths) * np.log1p(theta * rate * time)
        return -(of_deaths + deaths * np.log(theta * rate) - of_time).sum()

    best = optimize.minimize_scalar(minus_log_likelihood, bounds=(1e-3, 1), options={"xatol": 1e-9})
    plain = deaths.sum() * (np.log(deaths.sum() / time.sum()) - 1)
    same([estimate, lower, 2 * (plain + best.fun)], [0, 0, special.chdtri(1, 0.05)], 1e-5)


def test_fay_herriot_with_few_deaths_says_how_low_it_is():
    rng, found, better = np.random.default_rng(1), [], []
    for _ in range(30):
        rows = hospitals.direct_estimates(rng, 150)
        with cautioned(""):
            fit = ob.areas.fay_herriot(rows)
        [note] = [note for note in fit.notes if "few events" in note]
        found.append(fit.table["estimate"].mean() / rows["truth"].mean())
        better.append(float(note.split("but ")[1].split()[0]) / rows["truth"].mean())
    assert np.mean(found) < 0.92
    same(np.mean(better), 1, 0.03)


def test_fay_herriot_with_errors_that_do_not_follow_the_estimates():
    rng = np.random.default_rng(1)
    rows = {"region": range(30), "estimate": rng.uniform(20, 80, 30), "se": rng.uniform(9, 13, 30)}
    assert not of_kind(ob.areas.fay_herriot(rows), "caution")


@despite("includes zero")
def test_the_sex_ratio_method_has_a_standing_caution_and_the_linear_model_beside_it():
    with cautioned("HIV kills young women"):
        usual, linear = (
            ob.mmr.sex_ratio(ob.papers.data("nepal"), by="survey", model=model)
            for model in ("constant", "linear")
        )
    for column in ("estimate", "lower", "upper"):
        same(usual.table[f"linear_{column}"], linear.table[column])
    assert "1,487† (-78 to 3,051)" in str(usual)


def test_a_blank_maternal_ratio_has_its_reason(model_survey):
    earlier = ob.dhs.maternal_mortality(model_survey, years=(7, 13))
    assert np.isnan(earlier.table["estimate"][0])
    assert "No respondent was aged 45-49 in this period" in said(earlier)
    assert "blank" not in said(ob.dhs.maternal_mortality(model_survey))


def test_micss_flags_of_imputed_dates():
    n = np.arange(400)
    births = pd.DataFrame(
        {"HH1": n // 10, "HH2": n % 10, "BH4C": 1300 + n % 120, "BH5": 1 + (n < 50)}
    )
    births = births.assign(
        LN=2, wmweight=1.0, WDOI=1430, WDOB=1000, BH3=1, BH4F=1 + 4 * (n % 4 == 0)
    )
    flagged = births.assign(BH9C=np.where(n < 50, 3, np.nan), BH9F=7 * (n < 5))
    unflagged = births.assign(BH9U=2, BH9N=np.where(n < 5, 99, 3))
    for rows in (flagged, unflagged):
        shares = ob.dhs.data_quality(ob.dhs.read([rows])).table.set_index("check")["value"]
        same(shares[["birth dates imputed (%)", "ages at death imputed (%)"]], [25, 10])


def districts(gap):
    squares = [feature(f"{x}, {y}", ring(x, y, 1 - gap)) for x in range(4) for y in range(4)]
    return ob.areas.read_boundaries(geojson(*squares))


def test_polygons_that_do_not_quite_meet():
    shapes = districts(gap=0.0004)
    pd.testing.assert_frame_equal(shapes.neighbours, districts(gap=0).neighbours)
    assert len(shapes.neighbours) == 24
    assert "24 narrow gaps count as borders" in said(shapes)
    with cautioned("16 of 16 areas have no neighbour"):
        districts(gap=0.05)
