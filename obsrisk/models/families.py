"""The table of models. It serves ``--model``, the check of flags and a report's methods.

It imports no library, so that ``--help`` is quick.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Scale(NamedTuple):
    """What a model predicts."""

    quantity: str  # what is averaged, such as "risk"
    link: str  # the scale of a prediction's confidence interval
    link_of_means: str  # and that of a standardised one
    most: float = 1
    is_timed: bool = False  # a risk is then by some time
    as_survival: bool = False  # a prediction is shown as 1 less the risk


SURVIVAL = Scale("risk", "log-log", "logit", is_timed=True, as_survival=True)
INCIDENCE = Scale("risk", "log-log", "logit", is_timed=True)
RISK = Scale("risk", "logit", "logit")
UNBOUNDED_RISK = Scale("risk", "log", "logit")
RATE = Scale("rate", "log", "log", most=math.inf)


@dataclass(frozen=True, kw_only=True)
class Family:
    name: str  # for --model, and for a report's files
    title: str
    method: str  # the sentence of a report's methods
    ratio: str  # such as "rate_ratio"
    predicts: Scale | None  # None if it has no intercept
    function: str  # the public function that fits it
    arguments: Mapping[str, str] = field(default_factory=dict)  # which choose it there
    options: frozenset[str] = frozenset()  # those that not every family takes
    extrapolates: bool = False  # whether it gives risks past the end of follow-up
    is_partial: bool = False  # whether its likelihood leaves out a baseline
    latent_variance: float | None = None  # that within a group, for the intraclass correlation


COX = Family(
    name="cox",
    title="Cox regression",
    method="Hazard ratios are from Cox regression.",
    ratio="hazard_ratio",
    predicts=SURVIVAL,
    function="cox",
    options=frozenset({"stratify", "ties", "by_age", "frailty", "firth"}),
    is_partial=True,
)
LOGISTIC = Family(
    name="logistic",
    title="Logistic regression",
    method="Odds ratios are from logistic regression.",
    ratio="odds_ratio",
    predicts=RISK,
    function="logistic",
    options=frozenset({"before", "age_at_end", "random", "matched", "firth"}),
    latent_variance=math.pi**2 / 3,
)
RISK_RATIO = Family(
    name="risk-ratio",
    title="Poisson regression",
    method="Risks were compared by regression with a log link.",
    ratio="risk_ratio",
    predicts=UNBOUNDED_RISK,
    function="logistic",
    arguments={"measure": "risk ratio"},
    options=frozenset({"before", "age_at_end"}),
)
_PARAMETRIC = [
    Family(
        name=name,
        title=f"{name.capitalize()} proportional hazards",
        method=f"Hazard ratios are from {words} model.",
        ratio="hazard_ratio",
        predicts=SURVIVAL,
        function="parametric_hazards",
        arguments={"distribution": name},
        options=frozenset({"frailty", "random"}),
        extrapolates=True,
    )
    for name, words in [
        ("exponential", "an exponential"),
        ("weibull", "a Weibull"),
        ("gompertz", "a Gompertz"),
    ]
]
_OF_COUNTS = [
    Family(
        name=name,
        title=f"{words[0].upper()}{words[1:]} regression",
        method=f"Rate ratios are from {words} regression.",
        ratio="rate_ratio",
        predicts=RATE,
        function="count_model",
        arguments={"distribution": name},
        options=frozenset({"exposure", "robust", "random"}),
    )
    for name, words in [("poisson", "Poisson"), ("negative-binomial", "negative binomial")]
]
FAMILIES = {one.name: one for one in (COX, LOGISTIC, RISK_RATIO, *_PARAMETRIC, *_OF_COUNTS)}

# --model does not offer these. The first is logistic's, with matched sets.
CONDITIONAL = Family(
    name="conditional",
    title="Conditional logistic regression",
    method="Odds ratios are from conditional logistic regression, within matched sets.",
    ratio="odds_ratio",
    predicts=None,
    function="logistic",
    is_partial=True,
)
FINE_GRAY = Family(
    name="fine-gray",
    title="Fine-Gray regression",
    method="Subdistribution hazard ratios are from Fine and Gray's model.",
    ratio="hazard_ratio",
    predicts=INCIDENCE,
    function="fine_gray",
    options=frozenset({"ties"}),
    is_partial=True,
)
ACCELERATED = Family(
    name="aft",
    title="accelerated failure time model",
    method="Time ratios are from an accelerated failure time model.",
    ratio="time_ratio",
    predicts=SURVIVAL,
    function="aft",
    extrapolates=True,
)
