"""lifelines does the ordinary job, our solver the large one, and `.backend` is the maximum."""

import pickle

import lifelines
import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.adapters import calling
from obsrisk.adapters.calling import LibraryFit, is_ordinary
from obsrisk.adapters.cox import CoxJob
from tests.helpers import SAMPLED, coefficients, cohort, despite, same

ESTIMATORS = {
    "KaplanMeierFitter": ob.kaplan_meier,
    "CoxPHFitter": lambda rows: ob.cox(rows, ["x", "g"]),
    "WeibullFitter": ob.fit_distribution,
    "LogLogisticAFTFitter": lambda rows: ob.aft(rows, ["x", "g"], distribution="log-logistic"),
}


@pytest.fixture
def rows(records):
    return ob.Cohort(records, time="exact", event="died")


@pytest.fixture
def alone(monkeypatch):
    """Make every job a large one."""
    return lambda: monkeypatch.setattr(calling, "MOST_ROWS", 0)


@pytest.fixture
def fits(monkeypatch):
    """The class of each of lifelines' fitters that has been fitted."""
    made = []

    def counted(name, fit):
        def counting(self, *args, **options):
            made.append(name)
            return fit(self, *args, **options)

        return counting

    for name in ESTIMATORS:
        fitter = getattr(lifelines, name)
        monkeypatch.setattr(fitter, "fit", counted(name, fitter.fit))
    return made


def test_the_rule():
    assert is_ordinary(np.arange(50_000) % 1000, strata=10)
    assert not is_ordinary(np.zeros(50_001))
    assert not is_ordinary(np.arange(1001))
    assert not is_ordinary(np.zeros(100), strata=11)


@pytest.mark.parametrize("fitter", ESTIMATORS)
def test_an_ordinary_job_is_lifelines_and_a_large_one_waits_for_backend(rows, fits, alone, fitter):
    ordinary = ESTIMATORS[fitter](rows)
    assert fits.count(fitter) == 1

    alone()
    fits.clear()
    large = ESTIMATORS[fitter](rows)
    assert fits == []
    pd.testing.assert_frame_equal(large.table, ordinary.table, rtol=1e-6)
    assert type(large.backend).__name__ == type(ordinary.backend).__name__ == fitter
    fits.clear()
    assert large.backend is large.backend
    assert fits == []


def test_the_ordinary_kaplan_meier_curve_is_lifelines_own(rows, monkeypatch):
    monkeypatch.setattr(lifelines.KaplanMeierFitter, "predict", lambda _, t: np.full(len(t), 0.5))
    assert set(ob.kaplan_meier(rows).table["survival"]) == {0.5}


def test_a_weighted_curve_reaches_zero_exactly_and_so_does_its_backend():
    weights = list(np.random.default_rng(1).uniform(0.1, 3, 200))
    rows = cohort(np.arange(200) // 7, np.ones(200), w=weights, design=ob.SurveyDesign("w"))
    result = ob.kaplan_meier(rows)
    assert result.table["survival"].iloc[-1] == result.backend.survival_function_.iloc[-1, 0] == 0


def test_many_groups_have_a_backend_for_each(records, fits):
    result = ob.kaplan_meier(ob.Cohort(records, time="time", event="died"), by="psu")
    assert fits == []
    same(result.group(7).backend.predict(3), result.group(7).survival(3))
    assert list(result.backend) == list(range(1, 41))


def test_many_strata_are_fitted_alone_and_equal_r(r, records, fits):
    fit = ob.cox(ob.Cohort(records, time="time", event="died"), ["x", "g"], stratify="psu")
    assert fits == []
    wanted = r["cox_many_strata"]
    same(coefficients(fit)[["coef", "se"]].T, [wanted["coef"], wanted["se"]], 1e-7)
    same(fit.backend.params_, wanted["coef"], 1e-6)


def test_the_backend_has_the_sampling_weights(records, design):
    fit = ob.cox(ob.Cohort(records, time="exact", event="died", design=design), "x")
    same(fit.backend.params_, fit.table["coef"], 1e-4)


def test_a_fit_that_stopped_short_is_not_the_backend():
    births = ob.simulate.births(seed=1)
    rows = ob.Cohort(births, time="months", event="died", completed=True, design=SAMPLED)
    fit = ob.aft(rows, "multiple", distribution="log-logistic")
    same(fit.backend.params_["alpha_", "multiple"], fit.table["coef"][0], 1e-4)


def test_the_backend_of_a_heavy_tail_is_at_the_maximum():
    rows = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died", completed=True)
    fit = ob.fit_distribution(rows, "log-logistic")
    same(fit.backend.beta_, fit.parameters["shape"], 1e-5)
    assert pickle.loads(pickle.dumps(fit.backend)).beta_ == fit.backend.beta_


def test_a_library_that_never_reaches_the_maximum_gives_no_backend(rows, monkeypatch):
    wanted = ob.cox(rows, "x").table
    monkeypatch.setattr(CoxJob, "fit", lambda *_, **__: LibraryFit("fitter", np.array([0.2])))
    fit = ob.cox(rows, "x")
    pd.testing.assert_frame_equal(fit.table, wanted, rtol=1e-8)
    assert fit.backend is None


@pytest.mark.parametrize("times", [{"time": "exact"}, {"time": "time", "completed": True}])
@pytest.mark.parametrize("name", ["weibull", "log-logistic", "log-normal"])
def test_a_late_backend_is_at_our_maximum(records, alone, name, times):
    alone()
    rows = ob.Cohort(records.assign(a=100 + 30 * records.w), event="died", **times)
    regression = ob.aft(rows, ["x", "a", "g"], distribution=name)  # not in lifelines' order
    ours = coefficients(regression).set_index("term")["coef"][:-1]
    theirs = regression.backend.params_
    same(theirs[theirs.index[0][0]][ours.index], ours, 1e-4)
    fit = ob.fit_distribution(rows, name)
    same(fit.backend.survival_function_at_times([5]), [fit.survival(5)], 1e-5)


@despite("is rejected")
def test_a_comparison_keeps_the_fits_that_lifelines_made(rows):
    backends = ob.compare_distributions(rows, ["weibull", "generalised gamma"]).backend
    assert list(backends) == ["weibull"]
    same(backends["weibull"].rho_, ob.fit_distribution(rows).parameters["shape"], 1e-4)


@pytest.mark.parametrize("fitter", ESTIMATORS)
def test_a_result_can_be_pickled_before_its_backend_is_fitted(rows, alone, fitter):
    alone()
    copy = pickle.loads(pickle.dumps(ESTIMATORS[fitter](rows)))
    assert type(copy.backend).__name__ == fitter
    assert copy.plot().has_data()
