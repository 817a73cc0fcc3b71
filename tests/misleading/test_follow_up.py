"""Follow-up that is not what a method assumes: discharge, other outcomes, and odd times."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.cli.running import run as command
from tests.coverage.hospitals import admissions, babies, cohort_of, stays
from tests.helpers import cautioned, cohort, despite, of_kind, refused, said, same

WARD = pd.DataFrame(
    {
        "days": [1, 1, 2, 2, 3, 4, 5, 6, 7, 8],
        "outcome": [
            "Referred",
            "Absconded",
            "Died",
            "Referred",
            "Discharged",
            "Died",
            "Absconded",
            "Discharged",
            "Died",
            "Discharged",
        ],
    }
)
LOST = ["Referred", "Absconded"]
RISKS = {
    "curve": ob.kaplan_meier,
    "groups": lambda unit: ob.kaplan_meier(unit, by="exposed"),
    "quantile": lambda unit: ob.kaplan_meier(unit).quantiles(0.1),
    "mean": lambda unit: ob.kaplan_meier(unit).restricted_mean(20),
    "life table": lambda unit: ob.life_table(unit, range(21)),
    "distribution": ob.fit_distribution,
    "comparison": lambda unit: ob.compare_distributions(unit, ["weibull"]),
    "cox": lambda unit: ob.cox(unit, "exposed").predict({"exposed": 1}, at=20),
    "aft": lambda unit: ob.aft(unit, "exposed").predict({"exposed": 1}, at=20),
    "weibull": lambda unit: ob.parametric_hazards(unit, "exposed").standardise("exposed", at=20),
}


@pytest.fixture
def unit():
    return stays(np.random.default_rng(1), 1500, mean_stay=8)


def by_cause(rows, **options):
    return ob.Cohort(rows, time="days", cause="outcome", **options)


def deaths(rows, **options):
    return ob.death_rates(by_cause(rows, **options)).table["deaths"].item()


@despite("")
@pytest.mark.parametrize("estimator", RISKS)
@pytest.mark.parametrize("column", ["died", "outcome"])
def test_every_absolute_risk_that_censors_discharge_has_a_caution(unit, estimator, column):
    result = RISKS[estimator](by_cause(unit) if column == "outcome" else cohort_of(unit))
    assert any("cumulative incidence is" in note for note in of_kind(result, "caution"))


@pytest.mark.parametrize("estimator", RISKS)
def test_a_cohort_that_is_followed_at_home_has_none(estimator):
    followed = cohort_of(babies(np.random.default_rng(1), 1500))
    assert not of_kind(RISKS[estimator](followed), "caution")


def test_the_caution_gives_the_share_who_died_and_the_curve_keeps_its_number():
    """Ten die on day 1, 80 go home on day 2, and five of the last ten die on day 3."""
    rows = {"days": [1, 2, 3, 4], "outcome": ["Died", "Discharged"] * 2, "n": [10, 80, 5, 5]}
    ward = ob.Cohort(rows, time="days", event="outcome", event_value="Died", frequency="n")
    with cautioned("By 3 days, censoring them gives a risk of 55.0%, but .* is 15.0%"):
        same(ob.kaplan_meier(ward).survival(3), 0.9 * 0.5)
    same(ob.cumulative_incidence(ward, cause="Died", at=[3]).table["incidence"], 0.15)
    assert not of_kind(ob.life_table(ward, [0, 2]), "caution")  # before anybody has gone


def test_a_real_unit_whose_stays_are_long(reference):
    rows = pd.read_csv(reference / "more-methods" / "unit.csv")
    with cautioned("as on discharge"):
        ob.kaplan_meier(ob.Cohort(rows, time="time", event="outcome", event_value=1, unit="day"))


@pytest.mark.parametrize(
    "word", ["Recovered", "went home", "Sortie", "Guéri", "Alta", "Curado", "Transferred", "LAMA"]
)
def test_words_for_leaving_under_any_follow_up(unit, word):
    rows = unit.assign(end=np.where(unit["died"], "dead", word))
    with cautioned(f"end as '{word}'"):
        ob.kaplan_meier(ob.Cohort(rows, time="days", event="end", event_value="dead", unit="day"))


def test_death_competes_with_recovery(unit):
    rows = unit[unit["outcome"] != "still admitted"]
    with cautioned("end as 'died'"):
        ob.kaplan_meier(cohort_of(rows, event="outcome", event_value="discharged"))


def test_discharge_that_is_said_to_be_censored_is_still_cautioned(unit):
    with cautioned("end as 'discharged'"):
        ob.cumulative_incidence(
            by_cause(unit, censored_value=["discharged", "still admitted"]), cause="died"
        )


def test_the_pattern_alone_is_an_assumption_once_the_user_has_said_censored(unit):
    curve = ob.kaplan_meier(cohort_of(unit, censored_value=0))
    assert not of_kind(curve, "caution")
    assert "If they were discharged" in said(curve)


def test_hazards_have_no_caution_and_are_called_cause_specific(unit):
    ward = by_cause(unit)
    fit = ob.cox(ward, "exposed")
    same(fit.table["coef"], ob.cox(cohort_of(unit), "exposed").table["coef"])
    assert "Cause-specific hazard ratio" in str(fit)
    for result in (fit, ob.log_rank(ward, "exposed"), ob.death_rates(ward)):
        assert "cause-specific" in said(result)
        assert not of_kind(result, "caution")
    rows = unit[unit["outcome"] != "still admitted"]
    assert "specific" not in said(
        ob.logistic(rows, "exposed", outcome="outcome", event_value="died")
    )


@despite("")
def test_pairs_whose_children_are_discharged(unit):
    pairs = unit.assign(mother_days=28, mother_died=0)
    columns = {"mother_time": "mother_days", "mother_event": "mother_died", "delivery": 0}
    found = ob.joint_states_from_records(pairs, child_time="days", child_event="died", **columns)
    assert found.unit == "day"
    assert "as on discharge" in said(found)


def test_a_report_leads_with_the_share_who_died(unit):
    rows = unit[unit["outcome"] != "still admitted"]
    rows.rename(columns={"exposed": "preterm"}).to_csv("unit.csv", index=False)
    shown = command("cohort unit.csv --time days --cause outcome --by preterm").stdout
    shown = " ".join(shown.split())
    died, share = rows["died"].sum(), rows["died"].mean()
    assert f"{died} ({share:.1%}) died in the unit, a risk of {share:.1%} (95% CI" in shown
    assert f"{1000 * rows.groupby('exposed')['died'].mean()[1]:.1f} (95% CI" in shown
    tidy = command("cohort unit.csv --time days --cause outcome --csv").stdout
    assert tidy.startswith("start,end,")


def test_discharges_are_not_counted_as_deaths():
    assert deaths(WARD) == 3
    with cautioned("'Sepsis' was taken to be a death"):
        assert deaths(WARD.replace("Died", "Sepsis")) == 3
    with cautioned("'Stillborn' was taken to be no death"):
        assert deaths(WARD.replace("Referred", "Stillborn")) == 3
    assert deaths({"days": [1, 2], "outcome": ["presión alta", "accident at home"]}) == 2
    assert deaths(WARD.replace("Discharged", "Died at home")) == 6
    assert deaths(WARD, event_value=["Died", "Discharged"]) == 6
    with refused("'Dyed' is not an outcome"):
        deaths(WARD, event_value=["Died", "Dyed"])


@pytest.mark.parametrize("outcomes", [["died", "convulsions"], ["stillbirth", "live birth"]])
def test_other_outcomes_beside_death_are_cautioned_where_there_is_one_event(outcomes):
    rows = {"days": [1, 2], "outcome": outcomes}
    with cautioned("Every outcome in column 'outcome'"):
        assert deaths(rows) == 2
    assert not of_kind(ob.cumulative_incidence(by_cause(rows), cause=outcomes[0]), "caution")


@despite("Risks are too high")
def test_a_list_of_censored_values():
    """Deaths come with 8, 5 and 2 at risk, and discharges with 6 and 3."""
    found = ob.cumulative_incidence(by_cause(WARD, censored_value=LOST), cause="Died", at=[8])
    before_second = 7 / 8 * 5 / 6
    before_third = before_second * 4 / 5 * 2 / 3
    same(found.table["incidence"], 1 / 8 + before_second / 5 + before_third / 2)
    options = {"time": "days", "event": "outcome"}
    assert "3 events" in repr(ob.Cohort(WARD, **options, censored_value=[*LOST, "Discharged"]))
    with refused("neither option names"):
        ob.Cohort(WARD, **options, censored_value=LOST)


def test_a_censored_value_that_no_row_has():
    with refused("Did you mean 'Referred'"):
        by_cause(WARD, censored_value=["Refered", "Absconded"])
    with cautioned("'Withdrew' is not in column"):
        by_cause(WARD, censored_value="Withdrew")
    assert not of_kind(by_cause(WARD, censored_value="ongoing"), "caution")


def test_dates_with_causes():
    rows = WARD.assign(admitted=pd.Timestamp("2024-03-01"))
    rows["left"] = rows["admitted"] + pd.to_timedelta(rows.pop("days"), unit="D")
    rows["died"] = rows["left"].where(rows["outcome"] == "Died")
    wanted = ob.cumulative_incidence(by_cause(WARD), cause="Died").table
    options = {"start": "admitted", "last_seen": "left", "cause": "outcome", "unit": "day"}
    for more in ({}, {"event_value": "Died"}, {"event_value": "Died", "death": "died"}):
        found = ob.cumulative_incidence(ob.Cohort.from_dates(rows, **options, **more), cause="Died")
        same(found.table, wanted)
    with refused("whom 'outcome' gives as alive"):
        ob.Cohort.from_dates(rows, **options, death="died", event_value="Referred")


def test_survivors_who_were_never_followed():
    with cautioned("Nearly every survivor has the time 0"):
        cohort([0, 3, 9, *[0] * 20], [1, 1, 1, *[0] * 20], completed=True)
    assert not of_kind(cohort([0, 3, 9, 0, *[12] * 19], [1, 1, 1, *[0] * 20]), "caution")


def test_those_admitted_with_a_baby_who_dies_that_day_are_at_risk():
    rows = {"entry": [0, 0, 2, 2, 2], "subject": [*range(5)]}
    table = ob.kaplan_meier(cohort([9, 9, 2, 9, 9], [0, 0, 1, 0, 0], **rows)).table
    same(table[["at_risk", "survival"]].iloc[0], [5, 4 / 5])
    # With no such death, entrants are at risk only afterwards, as in R.
    table = ob.kaplan_meier(cohort([2, 9, 9, 9, 9], [1, 0, 0, 0, 0], **rows)).table
    same(table[["at_risk", "survival"]].iloc[0], [2, 1 / 2])


def test_late_admission_by_date_leaves_a_ratio_of_1():
    rows = admissions(np.random.default_rng(1), 100_000)
    admitted = cohort_of(rows.assign(baby=rows.index), entry="admitted", subject="baby")
    with cautioned("moves the hazard ratio") as caught:
        fit = ob.cox(admitted, "outborn").table.iloc[0]
    better = float(str(caught[0].message).split(" to ")[1].split(",")[0])
    assert abs(fit["coef"]) < 0.07
    assert abs(np.log(better)) < 2 * fit["se"]
    with cautioned("moves the p-value"):
        ob.log_rank(admitted, "outborn")
