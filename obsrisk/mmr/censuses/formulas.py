"""How complete a census's deaths and births are. Arrays are by five-year age group, from 0."""

from typing import NamedTuple, Self

import numpy as np

from obsrisk.core.arrays import Array, sum_from_end

WIDTH = 5  # years of age
# The UN's Manual X (1983), for births of the last year by age at the census, from 15-19 to 45-49.
_OWN_RATE = np.array([2.531, 3.321, 3.265, 3.442, 3.518, 3.862, 3.828])
_NEXT_RATE = np.array([-0.188, -0.754, -0.627, -0.563, -0.763, -2.481, 0.016])
_TOTAL_FERTILITY = np.array([0.0024, 0.0161, 0.0145, 0.0029, 0.0006, -0.0001, -0.0002])


class Intercensal(NamedTuple):
    """Two counts, t ``years`` apart, with the deaths and net migrants of all that time."""

    first: Array
    second: Array
    deaths: Array
    migrants: Array
    years: float

    @property
    def years_lived(self) -> Array:
        """t √(N₁ N₂)."""
        return self.years * np.sqrt(self.first * self.second)

    @property
    def natural_growth(self) -> Array:
        """r = ln(N₂ / N₁) / t − M / (t √(N₁ N₂))."""
        return np.log(self.second / self.first) / self.years - self.migrants / self.years_lived

    def from_each_age_up(self) -> Self:
        first, second, deaths, migrants = map(sum_from_end, self[:4])
        return self._replace(first=first, second=second, deaths=deaths, migrants=migrants)

    def at_one_coverage(self, k: float) -> Self:
        """With the first census raised or lowered to the coverage of the second."""
        return self._replace(first=self.first / k)

    def with_last_years_rates(self, deaths: Array) -> Self:
        """With the deaths that the last year's rates would give over the whole interval."""
        half_a_year_before = self.second * (self.first / self.second) ** (0.5 / self.years)
        return self._replace(deaths=deaths / half_a_year_before * self.years_lived)


# Growth balance


def balance_points(counts: Intercensal) -> tuple[Array, Array]:
    """At each age and over: the recorded death rate x, and y, the entry less the growth rate.

    With B birthdays and Y years lived, x = D⁺ / Y and y = (B − N₂⁺ + N₁⁺ + M⁺) / Y. The first
    group and the open one have no birthdays that the counts can show.
    """
    birthdays = np.full(len(counts.first), np.nan)
    birthdays[1:-1] = counts.years * np.sqrt(counts.first[:-2] * counts.second[1:-1]) / WIDTH
    over = counts.from_each_age_up()
    left_by_death = birthdays - over.second + over.first + over.migrants
    return over.deaths / over.years_lived, left_by_death / over.years_lived


class Balance(NamedTuple):
    intercept: float
    slope: float
    k: float  # the first census's coverage, relative to the second's

    @property
    def completeness(self) -> float:
        """Of deaths, relative to the better census: √min(k, 1 / k) / slope."""
        return np.sqrt(min(self.k, 1 / self.k)) / self.slope

    @property
    def completeness_at_second(self) -> float:
        """Relative to the second census, which counted the births: √k / slope."""
        return np.sqrt(self.k) / self.slope


def growth_balance(x: Array, y: Array, years: float) -> Balance:
    """The line through the means with the slope sd(y) / sd(x), and k = exp(intercept × t)."""
    slope = y.std() / x.std()
    intercept = y.mean() - slope * x.mean()
    return Balance(intercept, slope, np.exp(intercept * years))


# Extinct generations


def birthdays_from_deaths(counts: Intercensal, open_life_expectancy: float) -> Array:
    """n(x) = n(x + 5) exp(5r) + D exp(2.5r), down from n = D (exp(re) − (re)² / 6) at the top."""
    r, deaths = counts.natural_growth, counts.deaths
    re = r[-1] * open_life_expectancy
    birthdays = np.zeros(len(deaths))
    birthdays[-1] = deaths[-1] * (np.exp(re) - re**2 / 6)
    for age in reversed(range(len(deaths) - 1)):
        of_older = birthdays[age + 1] * np.exp(WIDTH * r[age])
        birthdays[age] = of_older + deaths[age] * np.exp(WIDTH / 2 * r[age])
    return birthdays


def extinct_generations(counts: Intercensal, open_life_expectancy: float) -> Array:
    """Each closed group's completeness: 2.5 (n(x) + n(x + 5)) / (t √(N₁ N₂))."""
    birthdays = birthdays_from_deaths(counts, open_life_expectancy)
    from_deaths = WIDTH / 2 * (birthdays[:-1] + birthdays[1:])
    return np.append(from_deaths, np.nan) / counts.years_lived


# Brass's P/F, in the seven groups from 15-19


def parities_from_rates(rates: Array) -> Array:
    """Fᵢ = 5 Σ_{j<i} fⱼ + a fᵢ + b fᵢ₊₁ + c TFR. The last group takes the one before for fᵢ₊₁."""
    of_younger = WIDTH * (np.cumsum(rates) - rates)
    next_rates = np.append(rates[1:], rates[-2])
    tfr = WIDTH * rates.sum()
    return of_younger + _OWN_RATE * rates + _NEXT_RATE * next_rates + _TOTAL_FERTILITY * tfr
