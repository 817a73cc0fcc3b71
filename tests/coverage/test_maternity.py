"""Trends, interruptions, funnels and maps of counts, against a simulated truth.

`pytest -m simulation -rP -k maternity` prints the rows of the tables in docs/validation.md.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import obsrisk as ob
from tests.helpers import despite, of_kind, said

pytestmark = despite("")
RUNS = 4000
JUMP, MONTHLY_SLOPE = 0.85, -0.004


def inside(fit, quantity, truth):
    [(lower, upper)] = fit.table.loc[fit.table["quantity"] == quantity, ["lower", "upper"]].values
    return lower <= truth <= upper


def monthly_counts(rng, rho, *, months=48, usual=500, jump=JUMP, season=0.1):
    """The log rate has first-order noise, whose 0.07 makes 500 events 3.5 times as variable."""
    time = np.arange(months)
    shocks = rng.normal(0, 0.07 * np.sqrt(1 - rho**2), months + 50)
    noise = signal.lfilter([1], [1, -rho], shocks)[50:]
    log_rate = MONTHLY_SLOPE * time + season * np.sin(2 * np.pi * time / 12) + noise
    births = rng.poisson(30_000, months)
    mean = usual * births / 30_000 * np.exp(log_rate) * np.where(time < 24, 1, jump)
    period = 202001 + 100 * (time // 12) + time % 12
    return pd.DataFrame(
        {"period": period, "live_births": births, "maternal_deaths": rng.poisson(mean)}
    )


def interruptions(rho, usual, runs):
    rng, rows = np.random.default_rng([1, round(10 * rho), usual]), []
    for _ in range(runs):
        counts = monthly_counts(rng, rho, usual=usual)
        ours, quasi = (
            ob.maternity.trend(counts, "MMR", change=202201, errors=errors)
            for errors in ("serial", "quasi-Poisson")
        )
        [se] = ours.table.loc[ours.table["quantity"] == "level_ratio", "se"]
        held = [inside(ours, "level_ratio", JUMP), inside(ours, "slope_ratio", 1)]
        held.append(inside(quasi, "level_ratio", JUMP))
        rows.append([*held, bool(of_kind(ours, "caution")), se])
    return pd.DataFrame(rows, columns=["level", "slope", "quasi", "cautioned", "se"])


@pytest.mark.slow
def test_first_replicates_of_interruptions(as_stored):
    as_stored({f"serial correlation {rho}": interruptions(rho, 500, 3) for rho in (0, 0.6)})


# The least that may cover is the expected share, less three of its standard errors.
@pytest.mark.simulation
@pytest.mark.parametrize(
    ("rho", "usual", "expected"), [(0, 500, 0.95), (0.3, 500, 0.93), (0.6, 500, 0.88), (0, 3, 0.95)]
)
def test_an_interruptions_intervals_cover(rho, usual, expected):
    shares = interruptions(rho, usual, RUNS).drop(columns="se").mean()
    print(f"| {rho} | {usual} |", " | ".join(f"{100 * share:.1f}" for share in shares), "|")
    least = expected - 3 * np.sqrt(expected * (1 - expected) / RUNS)
    assert least <= shares["level"] <= 0.98
    assert shares["level"] >= shares["quasi"]
    assert rho or shares["cautioned"] < 0.02


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("months", "usual", "rho", "options"),
    [
        (60, 500, 0, {"every": "year"}),
        (60, 500, 0.6, {"every": "year"}),
        (120, 2, 0, {"every": "year"}),
        (36, 500, 0, {"seasons": True}),
        (36, 500, 0.3, {"seasons": True, "errors": "serial"}),
    ],
)
def test_a_trends_intervals_cover(months, usual, rho, options):
    rng, held = np.random.default_rng([2, months, usual]), []
    for _ in range(RUNS):
        counts = monthly_counts(rng, rho, months=months, usual=usual, jump=1)
        fit = ob.maternity.trend(counts, "MMR", **options)
        held.append(inside(fit, "annual_reduction", -1200 * MONTHLY_SLOPE))
    print(f"| {months} | {usual} | {rho} | {options} | {100 * np.mean(held):.1f} |")
    assert 0.92 <= np.mean(held) <= 0.99


@pytest.mark.simulation
@pytest.mark.parametrize(
    ("places", "fewest", "most", "spread"),
    [(60, 0.3, 7, 0), (47, 100, 1500, 0.3), (15, 20, 200, 0.3)],
)
def test_ordinary_places_are_seldom_outside_a_funnel(places, fewest, most, spread):
    rng, shares = np.random.default_rng(places), []
    for _ in range(300):
        mean = np.geomspace(fewest, most, places)
        deaths = rng.poisson(mean * rng.lognormal(-(spread**2) / 2, spread, places))
        counts = {"place": range(places), "live_births": 500 * mean, "maternal_deaths": deaths}
        shares.append(ob.maternity.funnel(counts, "MMR").table.filter(like="outside").mean())
    by_chance, with_spread = np.mean(shares, axis=0)
    print(f"| {places} | {spread} | {100 * by_chance:.2f} | {100 * with_spread:.2f} |")
    assert with_spread <= 0.004


@pytest.mark.simulation
@pytest.mark.parametrize(("indicator", "rate"), [("MMR", 0.001), ("stillbirth", 0.02)])
def test_smoothed_counts_cover_or_say_that_events_are_too_few(indicator, rate):
    rng, held, says_so = np.random.default_rng(3), [], []
    for _ in range(100):
        births, truth = rng.integers(1000, 8000, 40), rate * rng.lognormal(0, 0.3, 40)
        counts = {"region": range(40), "events": rng.poisson(truth * births), "denominator": births}
        fit = ob.areas.smooth(counts | {"indicator": indicator})
        table = fit.table
        says_so.append("run narrow" in said(fit))
        truth *= 100_000 if indicator == "MMR" else 1000
        held += ((table["lower"] <= truth) & (truth <= table["upper"])).tolist()
    print(f"| {indicator} | {100 * np.mean(held):.1f} |")
    assert 0.93 <= np.mean(held) <= 0.97 or all(says_so)
    assert all(says_so) == (indicator == "MMR")
