"""A survey's results, each computed once however many sections of a report use it."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from obsrisk.core.options import as_list
from obsrisk.dhs.recode.survey import Survey
from obsrisk.errors import InputError

T = TypeVar("T")


class SurveyResults:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self._outcomes: dict[tuple[Any, ...], Any] = {}

    def get(self, estimator: Callable[..., T], **options: Any) -> T:
        """``estimator(survey, **options)``. A refusal is remembered too, and raised again."""
        key = (estimator, *self._every_option(estimator, options))
        if key not in self._outcomes:
            try:
                self._outcomes[key] = estimator(self.survey, **options)
            except InputError as error:
                self._outcomes[key] = error
        outcome = self._outcomes[key]
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def _every_option(self, estimator: Callable[..., Any], options: dict[str, Any]) -> list[Any]:
        """The options with their defaults filled in, so that two spellings of one call are one."""
        call = inspect.signature(estimator).bind(self.survey, **options)
        call.apply_defaults()
        if "by" in call.arguments:
            call.arguments["by"] = tuple(as_list(call.arguments["by"]))
        return list(call.arguments.items())
