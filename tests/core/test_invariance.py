"""How the same follow-up is written down never changes an estimate. The cohorts are simulated."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import obsrisk as ob
from tests.helpers import SAMPLED, our_solver_alone, same

pytestmark = pytest.mark.filterwarnings("ignore::obsrisk.ObsriskWarning")

PEOPLE = 160
BREAKS = np.array([0, 3, 6, 12, 24])
SEEDS = st.integers(0, 10**6)
FEW = settings(max_examples=2, phases=[Phase.generate])  # a smaller seed is no simpler
KINDS = {
    "plain": {},
    "late entry": {"entry": "entry"},
    "design": {"design": SAMPLED},
    "counts and late entry": {"frequency": "people", "entry": "entry"},
}


def simulated(seed, late):
    """Staggered follow-up in whole units, so that many times tie, and some fall on a break."""
    random = np.random.default_rng(seed)
    x, group = random.normal(size=PEOPLE).round(1), random.choice(["a", "b"], PEOPLE)
    death = np.ceil(30 * random.weibull(0.8, PEOPLE) * np.exp(-0.4 * x))
    seen = random.integers(1, 31, PEOPLE)
    time, died = np.minimum(death, seen), (death <= seen).astype(int)
    cluster = np.arange(PEOPLE) % 40
    return pd.DataFrame(
        {
            "id": np.arange(PEOPLE),
            "entry": np.floor(random.uniform(-0.5, 0.6, PEOPLE).clip(0) * time) * late,
            "time": time,
            "died": died,
            "cause": died * random.integers(1, 3, PEOPLE),
            "x": x,
            "group": group,
            "people": random.integers(1, 4, PEOPLE),
            "weight": random.uniform(0.5, 2, PEOPLE),
            "cluster": cluster,
            "stratum": cluster % 3,
        }
    )


def from_times(data, **options):
    return ob.Cohort(data, time="time", event="died", cause="cause", **options)


def estimates(cohort, per_unit=1.0, origin=0.0):
    """Every estimator's numbers, in the first unit. A new origin suits only those with no shape."""
    breaks = origin + BREAKS * per_unit
    life = ob.life_table(cohort, breaks, by="group").table
    curve = ob.kaplan_meier(cohort).table
    cox = ob.cox(cohort, ["x", "group"])
    found = {
        "life table": life[["deaths", "q", "q_se", "survival", "survival_se"]],
        "hazard": life[["hazard", "hazard_se"]] * per_unit,
        "Kaplan-Meier": curve[["at_risk", "deaths", "survival", "lower", "upper"]],
        "its times": (curve["time"] - origin) / per_unit,
        "incidence": ob.cumulative_incidence(cohort, at=breaks[1:]).table[["incidence", "se"]],
        "log-rank": ob.log_rank(cohort, "group").table["statistic"],
        "Gehan": ob.log_rank(cohort, "group", method="gehan-wilcoxon").table["statistic"],
        "Cox": cox.table[["coef", "se"]],
        "Breslow": ob.cox(cohort, "x", ties="breslow", stratify="group").table[["coef", "se"]],
        "proportional hazards": cox.proportional_hazards().table["statistic"],
        "rates": ob.death_rates(cohort, "group", breaks=breaks).table[["rate", "upper"]] * per_unit,
        "Table 1": ob.table_one(cohort, "group").table[["n", "share_dead", "se", "p_value"]],
        "by age": ob.cox(cohort, [], by_age={"x": breaks[2]}).table[["coef", "se"]],
        "standardised": cox.standardise("group", at=breaks[2]).table[["estimate", "se"]],
    }
    if origin:
        return found
    for name in ("exponential", "weibull", "log-logistic", "log-normal", "gompertz"):
        fit = ob.fit_distribution(cohort, name)
        found[name] = fit.distribution.survival(breaks[1:])
    pieces = ob.fit_distribution(cohort, "piecewise exponential", breaks=breaks[:-1])
    found["pieces"] = pieces.table[["estimate", "se"]] * per_unit
    aft = ob.aft(cohort, ["x", "group"]).table
    found["AFT"] = aft.loc[aft["term"].str.match("x|group"), ["coef", "se"]]
    hazards = ob.parametric_hazards(cohort, "x", distribution="gompertz")
    found["hazard ratio"] = hazards.table.loc[0, ["coef", "se"]]
    compared = ob.compare_distributions(cohort, ["exponential", "weibull"], intervals=breaks).table
    found["comparison"] = compared[["delta_aic", "statistic"]]
    plot = ob.fit_hazard_plot(ob.life_table(cohort, breaks), "weibull")
    found["hazard plot"] = plot.distribution.survival(breaks[1:])
    return found


def plain_estimates(data, **options):
    """Those of the cohort as it was simulated."""
    with our_solver_alone():
        return estimates(from_times(data, **options))


def assert_alike(found, wanted):
    for name, numbers in found.items():
        same(numbers, wanted[name], rtol=1e-6, atol=1e-9, name=name)


def cut_into_rows(data, cuts, random):
    """As R's survSplit: a row for each period, in no order. Only a person's last has an outcome."""
    rows = []
    for person in data.to_dict("records"):
        inner = [cut for cut in cuts(person) if person["entry"] < cut < person["time"]]
        starts = [person["entry"], *sorted(set(inner))]
        for start, stop in pairwise(starts):
            rows.append(person | {"entry": start, "time": stop, "died": 0, "cause": 0})
        rows.append(person | {"entry": starts[-1]})
    return pd.DataFrame(rows).sample(frac=1, random_state=random).reset_index(drop=True)


@pytest.mark.parametrize("kind", KINDS)
@FEW
@given(SEEDS, st.sampled_from([1e-9, 1 / 365.25, 0.1, 30.4375, 86_400e3]))
def test_the_unit_of_time(kind, seed, per_unit):
    options = KINDS[kind]
    data = simulated(seed, late="entry" in options)
    # Times are taken as differences of ages, so that equal ones differ by round-off.
    age = np.random.default_rng(seed).uniform(15, 49, PEOPLE) * per_unit
    scaled = data.assign(**{c: (age + data[c] * per_unit) - age for c in ("entry", "time")})
    assert scaled["time"].nunique() > data["time"].nunique()
    wanted = plain_estimates(data, **options)
    assert_alike(estimates(from_times(scaled, **options), per_unit), wanted)


@pytest.mark.parametrize("kind", KINDS)
@FEW
@given(SEEDS, st.sampled_from([0.1, 9, 2020.3, 1.6e9]))
def test_the_origin_of_time(kind, seed, origin):
    options = KINDS[kind]
    data = simulated(seed, late="entry" in options)
    shifted = data.assign(entry=data["entry"] + origin, time=data["time"] + origin)
    found = estimates(from_times(shifted, **options | {"entry": "entry"}), origin=origin)
    assert_alike(found, plain_estimates(data, **options))


@pytest.mark.parametrize("origin", [2020.3, 1.6e9, 1.6e12])
def test_times_far_from_their_origin_stay_apart_with_no_entry(origin):
    data = simulated(0, late=False)
    near, far = from_times(data), from_times(data.assign(time=data["time"] + origin))
    same(ob.kaplan_meier(far).table["survival"], ob.kaplan_meier(near).table["survival"])
    far_table = ob.life_table(far, [0, *(origin + BREAKS[1:])]).table
    same(far_table["survival"], ob.life_table(near, BREAKS).table["survival"])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("subject", ["id", None])
@FEW
@given(SEEDS, st.booleans(), st.booleans())
def test_start_stop_rows(kind, subject, seed, completed, at_visits):
    options = KINDS[kind] | {"completed": completed}
    data = simulated(seed, late="entry" in options)
    random = np.random.default_rng(seed)
    cuts = (lambda _: random.integers(1, 30, 3)) if at_visits else (lambda _: [2, 6, 17])
    rows = cut_into_rows(data, cuts, random)
    assert len(rows) > len(data)
    found = estimates(from_times(rows, **options | {"entry": "entry", "subject": subject}))
    assert_alike(found, plain_estimates(data, **options))


@pytest.mark.parametrize(
    ("kind", "unit"),
    [*zip(KINDS, ["hour", "day", "week", "year"], strict=True), ("plain", "month")],
)
@FEW
@given(SEEDS, st.booleans())
def test_dates_in_place_of_times(kind, unit, seed, completed):
    options = KINDS[kind] | {"unit": unit, "completed": completed}
    data = simulated(seed, late="entry" in options)
    days = np.random.default_rng(seed).integers(0, 3000, PEOPLE)
    born = pd.Timestamp("1990-01-01 07:30") + pd.to_timedelta(days, unit="D")

    def after(times):
        offsets = (pd.DateOffset(**{f"{unit}s": int(time)}) for time in times)
        return pd.Series([birth + offset for birth, offset in zip(born, offsets, strict=True)])

    end = after(data["time"])
    dated = data.drop(columns=["time", "died"]).assign(
        born=born, entry=after(data["entry"]), death=end.where(data["died"] == 1), seen=end
    )
    roles = {"start": "born", "death": "death", "last_seen": "seen", "cause": "cause"}
    found = estimates(ob.Cohort.from_dates(dated, **roles, **options))
    assert_alike(found, plain_estimates(data, **options))


@FEW
@given(SEEDS, st.sampled_from([1e-9, 0.1, 30.4375, 86_400e3]))
def test_the_unit_of_time_for_pairs(seed, per_unit):
    pairs = ob.simulate.pairs(600, seed=seed)
    times = ["mother_months", "child_months", "delivery"]
    pairs[times] = np.ceil(pairs[times])
    age = np.random.default_rng(seed).uniform(15, 49, (len(pairs), 3)) * per_unit
    scaled = pairs.copy()
    scaled[times] = (age + pairs[times] * per_unit) - age

    def fitted(data, per_unit):
        return ob.joint_states_from_records(
            data,
            mother_time="mother_months",
            mother_event="mother_died",
            child_time="child_months",
            child_event="child_died",
            delivery="delivery",
            times=np.array([9, 10, 21]) * per_unit,
        )

    found, wanted = fitted(scaled, per_unit), fitted(pairs, 1)
    same(found.table.drop(columns="time"), wanted.table.drop(columns="time"))
    if wanted.dependence is not None:
        same(found.dependence.table[["coef", "se"]], wanted.dependence.table[["coef", "se"]], 1e-6)
