"""The kinds of source, and how each errs."""

from typing import NamedTuple

from obsrisk.core.trends.damped import MATERNAL_SURVEYS, SourceErrors


class Kind(NamedTuple):
    words: str
    errors: SourceErrors
    spellings: tuple[str, ...] = ()  # its other names
    shortfall: float = 0  # the mean of its log ratio, under the true one
    why_not_fitted: str = ""


_OF_COUNTS = MATERNAL_SURVEYS._replace(independent=0.063)
_OF_INQUIRIES = _OF_COUNTS._replace(bias=0.10)  # by judgement
_UNKNOWN = SourceErrors(independent=0, bias=0, persistence=0)

KINDS = {
    "survey": Kind("Survey", MATERNAL_SURVEYS, ("sisterhood", "household survey")),
    "census": Kind("Census", MATERNAL_SURVEYS),
    "registration": Kind(
        "Registration", _OF_COUNTS, ("civil registration", "vital registration"), shortfall=0.49
    ),
    "inquiry": Kind("Inquiry", _OF_INQUIRIES, ("enquiry", "ramos")),
    "surveillance": Kind("Surveillance", _OF_COUNTS),
    "facility": Kind(
        "Facilities",
        _UNKNOWN,
        ("facilities", "facility counts"),
        why_not_fitted="facility counts, which leave out deaths and births elsewhere",
    ),
    "predictor": Kind(
        "Predictor",
        _UNKNOWN,
        ("predictor model", "prediction"),
        why_not_fitted="a predictor's value, which is no measurement",
    ),
    "sex ratio": Kind(
        "Sex ratio",
        _UNKNOWN,
        why_not_fitted="sex-ratio estimates, which are often negative or far too high",
    ),
}
FITTED_KINDS = [name for name, kind in KINDS.items() if not kind.why_not_fitted]
MATERNAL, PREGNANCY_RELATED = "maternal", "pregnancy-related"
