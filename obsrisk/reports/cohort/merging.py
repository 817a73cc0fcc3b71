"""Merging the levels that are too small for a test or a ratio, and saying so."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import Cohort, cohort_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import find_optional, holds_numbers, is_blank
from obsrisk.core.groups import is_alphabetical, levels_of, place_of_level, usual_reference
from obsrisk.core.handle import behind
from obsrisk.core.inference.variance import effective_size
from obsrisk.core.options import as_list
from obsrisk.core.ranges import order_of_ranges
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.records.thin import are_few_deaths
from obsrisk.core.result import tidy_table_of
from obsrisk.core.sections import Exhibit, Section
from obsrisk.files import limits
from obsrisk.models.terms.covariates import refuse_if_mostly_numbers
from obsrisk.notes import Assumption, Note
from obsrisk.reports.cohort.study import FLOW
from obsrisk.survival.describing.association import FEWEST_EXPECTED
from obsrisk.wording import Wording, series_of

_NO_ANSWER = re.compile(r"^\s*$|unknown|missing|n[o'’]t (know|record|stat)", re.IGNORECASE)
_OF_BASELINES = ("stratify", "frailty", "random", "matched")
_ADVICE = "To merge them otherwise, recode the column. To keep them, give keep_levels=True."


class Merged(NamedTuple):
    cohort: Cohort
    references: dict[str, Any]  # as before, for each merged column, under its new name if need be
    notes: list[Note]


def covariates_in(sample: Sample, options: Mapping[str, Any]) -> list[str]:
    """Every column that a model's options make a term of."""
    in_pairs = [name for pair in options.get("interactions", ()) for name in pair]
    terms = [*options.get("covariates", ()), *in_pairs, *options.get("by_age", ())]
    return sample.find_columns([*terms, *options.get("splines", ())])


def with_small_levels_merged(
    cohort: Cohort, by: Sequence[str], options: Mapping[str, Any], wording: Wording
) -> tuple[Cohort, Mapping[str, Any], list[Note]]:
    """The cohort and a model's options, with any small levels merged, and the notes that say so."""
    if options.get("firth"):  # which was asked for so that small levels can stay
        return cohort, options, []
    sample = behind(cohort)
    covariates = covariates_in(sample, options)
    of_baselines = sample.find_columns(
        [name for option in _OF_BASELINES for name in as_list(options.get(option))]
    )
    groups = [name for name in sample.find_columns(by) if name not in of_baselines]
    factors = dict.fromkeys(options.get("categorical", ())) | options.get("reference", {})
    merged = merged_levels(cohort, groups, covariates, factors, wording)
    if merged is None:
        return cohort, options, []
    return merged.cohort, options and {**options, "reference": merged.references}, merged.notes


def merged_levels(
    cohort: Cohort,
    groups: Sequence[str],
    covariates: Sequence[str],
    references: Mapping[str, Any],
    wording: Wording,
) -> Merged | None:
    """The cohort with its small levels merged, or None if there is nothing that can be merged.

    ``references`` has each covariate that was said to be a factor, with any level that was named.
    """
    sample = behind(cohort)
    data, records = sample.data, sample.records
    named = {find_optional(data, name) or name: level for name, level in references.items()}
    is_complete = ~np.any([is_blank(data[name]) for name in covariates], axis=0)
    columns, new_references, notes = {}, {}, []
    for name in dict.fromkeys([*groups, *covariates]):
        column = data[name]
        is_factor = name in named or not holds_numbers(column)
        if (name in covariates and not is_factor) or column.nunique() > limits.TERMS:
            continue
        codes, levels = levels_of(column, [])
        if name in covariates and name not in named:
            refuse_if_mostly_numbers(column, levels)  # once merged, it would pass for a factor
        counted = np.where(is_complete, codes, -1) if name in covariates else codes
        needs_deaths = name in covariates or records.has_design
        sizes = _Sizes.of(
            counted, len(levels), records, needs_deaths=needs_deaths, is_binary=not sample.has_times
        )
        sets = _sets_of_levels(levels, sizes, _is_in_order(column, levels))
        if len(sets) == len(levels):
            continue
        names = [_name_of_set(name, [levels[at] for at in one], wording) for one in sets]
        set_of = {at: number for number, one in enumerate(sets) for at in one}
        of_each_level = [set_of[at] for at in range(len(levels))]
        new_codes = np.append(of_each_level, -1)[codes]  # a blank's code of -1 takes the last
        columns[name] = pd.Categorical.from_codes(
            new_codes, pd.Index(names, dtype=object), ordered=True
        )
        if name in covariates:
            base = usual_reference(column, levels)
            if named.get(name) is not None:
                base = place_of_level(name, levels, named[name])
            new_references[name] = names[set_of[base]]
        notes += [
            _merged_note(name, levels, one, sizes, records.nouns, wording)
            for one in sets
            if len(one) > 1
        ]
    if not columns:
        return None
    data = data.copy(deep=False)
    for name, values in columns.items():
        data[name] = values
    others = {name: level for name, level in named.items() if name not in columns}
    return Merged(cohort_of(replace(sample, data=data)), others | new_references, notes)


def _name_of_set(column: str, levels: Sequence[Any], wording: Wording) -> Any:
    """Such as "Secondary or Higher". A level that stands alone keeps its own value."""
    if len(levels) == 1:
        return levels[0]
    return " or ".join(wording.level(column, level) for level in levels)


class _Sizes(NamedTuple):
    """The totals of each level, which add up when levels are merged."""

    of_people: Array
    of_deaths: Array
    weights: Array  # of the deaths and of the others: a row of their sums, and one of squares
    needs_deaths: bool  # as a ratio or a design-based interval does
    needs_others: bool  # as the odds of a yes or no do

    @classmethod
    def of(
        cls, codes: Array, levels: int, records: Records, *, needs_deaths: bool, is_binary: bool
    ) -> Self:
        """A row whose code is -1 is not in the analysis."""
        is_used = (codes >= 0) & (records.weight > 0)

        def by_level(values: Array) -> Array:
            return np.bincount(codes[is_used], values[is_used], minlength=levels)

        each = 1.0 if records.sampling_weight is None else records.sampling_weight
        of_outcomes = [records.weight * records.event, records.weight * ~records.event]
        return cls(
            of_people=by_level(records.people * records.is_last),
            of_deaths=by_level(records.people * records.event),
            weights=np.array([[by_level(one), by_level(one * each)] for one in of_outcomes]),
            needs_deaths=needs_deaths,
            needs_others=needs_deaths and is_binary,
        )

    def people(self, places: list[int]) -> float:
        return float(self.of_people[places].sum())

    def deaths(self, places: list[int]) -> float:
        return float(self.of_deaths[places].sum())

    def is_small(self, places: list[int]) -> bool:
        """By the rules of the cautions: few deaths, or few deaths or survivors expected."""
        risk = self.of_deaths.sum() / max(self.of_people.sum(), 1)
        if self.people(places) * min(risk, 1 - risk) < FEWEST_EXPECTED:
            return True
        deaths, others = (float(effective_size(*one)) for one in self.weights[..., places].sum(-1))
        lacks_deaths = self.needs_deaths and are_few_deaths(deaths)
        return lacks_deaths or (self.needs_others and are_few_deaths(others))


def _is_in_order(column: pd.Series, levels: Sequence[Any]) -> bool:
    """Whether neighbours are alike: numbers, ranges, or categories that somebody put in order."""
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if is_categorical and not is_alphabetical(column.dtype):
        return True
    return holds_numbers(column) or order_of_ranges(levels) is not None


def _sets_of_levels(levels: Sequence[Any], sizes: _Sizes, is_in_order: bool) -> list[list[int]]:
    """The places of the levels that go together. Where merging cannot serve, each stays alone.

    In an order, a small level joins its smaller neighbour. Otherwise small levels join each other,
    and then, if need be, the largest, whose estimate they move least.
    """
    alone = [[place] for place in range(len(levels))]
    apart = [one for one in alone if _NO_ANSWER.search(str(levels[one[0]]))]
    sets = [one for one in alone if one not in apart]
    if sum(map(sizes.is_small, sets)) > len(sets) / 2:
        return alone
    while small := [one for one in sets if sizes.is_small(one)]:
        if len(sets) <= 2:
            return alone
        first = min(small, key=sizes.people)
        if is_in_order:
            at = sets.index(first)
            neighbours = [one for place, one in enumerate(sets) if abs(place - at) == 1]
            second = min(neighbours, key=sizes.people)
        else:
            others = [one for one in small if one != first] or [one for one in sets if one != first]
            second = max(others, key=sizes.people)
        sets = sorted(
            [sorted(first + second), *(one for one in sets if one not in (first, second))]
        )
    return sorted(sets + apart)


def _merged_note(
    name: str,
    levels: Sequence[Any],
    places: Sequence[int],
    sizes: _Sizes,
    nouns: Nouns,
    wording: Wording,
) -> Note:
    each = []
    for place in places:
        counts = f"{sizes.deaths([place]):,.0f} of {sizes.people([place]):,.0f} {nouns.had_it}"
        each.append(f"“{wording.level(name, levels[place])}” ({counts})")
    small = "one was" if sum(sizes.is_small([place]) for place in places) == 1 else "some were"
    return Assumption(
        f"For {mention.column(name)}, {series_of(each)} were merged, since {small} too small for "
        "a test or a ratio.",
        advice=_ADVICE,
    )


def beside_the_unmerged(merged: Sequence[Section], unmerged: Sequence[Section]) -> list[Section]:
    """The paper's sections. A table that merging changed keeps its plain file as it was given."""
    given = {one.name: one for section in unmerged for one in section.exhibits}
    given.pop(FLOW, None)  # which is of the paper alone

    def is_changed(one: Exhibit) -> bool:
        same = given.get(one.name)
        return same is not None and not tidy_table_of(one.result).equals(tidy_table_of(same.result))

    sections, unchanged = [], set()
    for section in merged:
        own = [
            replace(one, suffix="-merged") if is_changed(one) else one for one in section.exhibits
        ]
        unchanged |= {one.name for one in own if not one.suffix}
        sections.append(replace(section, exhibits=own))
    of_files = [
        one for section in unmerged for one in section.exhibits if one.name not in unchanged
    ]
    hidden = [replace(one, in_paper=False) for one in of_files]
    return [*sections, Section("Without merging", exhibits=hidden)]
