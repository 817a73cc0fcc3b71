"""What a table's estimates measure, and the scale on which they are near to normal."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array
from obsrisk.core.indicators import INDICATORS
from obsrisk.core.inference.intervals import (
    binomial_ci,
    exact_rate_ci,
    log_ci,
    logit_ci,
    upper_count_if_none,
    upper_risk_if_none,
)
from obsrisk.core.options import quantity
from obsrisk.core.trends.targets import WORLDS_RATIO
from obsrisk.errors import InputError
from obsrisk.wording import capitalised, in_a_sentence

USUAL_PER = 1000
_WORLDS_RATIO = WORLDS_RATIO.value / 100_000
_SDG_TARGETS = {"U5MR": 25 / 1000, "NNMR": 12 / 1000, "MMR": _WORLDS_RATIO}  # per birth, by 2030


class Link(NamedTuple):
    """A link function. ``trial_variance``, that of one birth, is also the slope of ``to_rate``."""

    name: str
    to_scale: Callable[[Any], Array]
    to_rate: Callable[[Any], Array]
    trial_variance: Callable[[Any], Array]
    ci: Callable[[Any, Any, float], tuple[Array, Array]]
    upper_if_none: Callable[[Any, float], Array]
    exact_ci: Callable[[Any, Any, float], tuple[Array, Array]]  # of events over a denominator

    def variance(self, p: Array, se: Array) -> Array:
        """By the delta method. For the logit, se² / (p (1 − p))²."""
        with np.errstate(all="ignore"):
            return (se / self.trial_variance(p)) ** 2


def binomial_variance(p: Any) -> Array:
    return p * (1 - p)


def poisson_variance(p: Any) -> Array:
    return p


def _upper_rate_if_none(births: Any, confidence: float) -> Array:
    return upper_count_if_none(confidence) / births


LOGIT = Link(
    name="logit",
    to_scale=special.logit,
    to_rate=special.expit,
    trial_variance=binomial_variance,
    ci=logit_ci,
    upper_if_none=upper_risk_if_none,
    exact_ci=binomial_ci,
)
LOG = Link("log", np.log, np.exp, poisson_variance, log_ci, _upper_rate_if_none, exact_rate_ci)


_UNIT_OF_PER = {1: "proportion", 100: "percent"}


class Measure(NamedTuple):
    indicator: str  # or empty, if the table does not say
    per: float
    link: Link = LOGIT
    is_counted: bool = False  # in facilities, whose rates the SDG targets are not for

    @property
    def words(self) -> str:
        if self.indicator in INDICATORS:
            return INDICATORS[self.indicator].words
        return capitalised(self.indicator) or "Estimate"

    @property
    def in_a_sentence(self) -> str:
        return in_a_sentence(self.words) if self.indicator else "the estimate"

    @property
    def unit(self) -> str:
        if self.per == per_of(self.indicator):
            return INDICATORS[self.indicator].unit
        return _UNIT_OF_PER.get(int(self.per), f"per {self.per:,.10g}")

    @property
    def label(self) -> str:
        return f"{self.words} ({self.unit})"

    @property
    def decimals(self) -> int | None:
        """The fewest that are customary, if there is a custom."""
        if self.is_counted and self.per == USUAL_PER:
            return 1
        return INDICATORS[self.indicator].decimals if self.per == per_of(self.indicator) else None

    @property
    def sdg_target(self) -> float | None:
        target = None if self.is_counted else _SDG_TARGETS.get(self.indicator)
        return None if target is None else round(target * self.per, 12)

    def target(self, given: float | None) -> float | None:
        """The user's, or else that of the Sustainable Development Goals."""
        if given is None:
            return self.sdg_target
        if (target := quantity("target", given, positive=True)) >= self.per:
            raise InputError(f"target is in the estimates' unit, so it must be under {self.per:g}.")
        return target

    def on_scale(self, rate: float) -> float:
        """A rate in the estimates' unit, such as a target, on the scale of the model."""
        return float(self.link.to_scale(rate / self.per))

    def target_words(self, target: float) -> str:
        whose = "the SDG target" if target == self.sdg_target else "the target"
        if self.indicator in ("MMR", "PRMR") and np.isclose(target / self.per, _WORLDS_RATIO):
            whose = "the world's SDG target"
        return f"{whose} of {target:,.10g}"


def per_of(indicator: str) -> int | None:
    """The unit of one of our own indicators, as a number."""
    return INDICATORS[indicator].per if indicator in INDICATORS else None
