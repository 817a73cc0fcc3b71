"""Multiple imputation of covariates."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.any_outcome import OfTable, sample_with_any_outcome
from obsrisk.core.cohort.assigning import is_recoded_from
from obsrisk.core.cohort.causes import still_observed
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import holds_numbers, is_blank, numbers
from obsrisk.core.groups import levels_of
from obsrisk.core.options import Names, whole
from obsrisk.core.records.design import SurveyDesign, design_columns
from obsrisk.core.records.imputations import Imputations, with_replaced
from obsrisk.core.records.records import Records
from obsrisk.core.records.ties import TiedDeaths
from obsrisk.core.result import Presentation
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.models.missing.chained_equations import DONORS, ROUNDS, Chain, Variable
from obsrisk.models.terms.covariates import refuse_if_mostly_numbers
from obsrisk.notes import SUBJECTS, Assumption, Footnote, Note, caution
from obsrisk.tables.plan import Counts, EstimateColumn, Labelled, Plan
from obsrisk.wording import Wording, series_of

IMPUTED = "imputed values"  # the topic of the note that says how they were drawn
_FEWEST_IMPUTATIONS = 20
_NEARLY_ALL = 0.9
_ONE_MEASUREMENT = 0.99  # the correlation of two columns, such as weeks and days

# Arithmetic


def hazard_met(records: Records, has_outcome: Array) -> Array:
    """Nelson and Aalen's cumulative hazard of an outcome at each row's exit, less that at entry.

    Outcomes at one time are taken one after another, by Efron's rule, as in R's ``mice``.
    """
    ties = TiedDeaths(replace(records, event=has_outcome, sampling_weight=None), None, efron=True)
    rises, _ = ties.hazard_increments(ties.denominators(ties.weight))
    return ties.risk_sets.sum_while_at_risk(rises)


# The public function


def impute(
    data: Cohort | pd.DataFrame,
    covariates: Names,
    *,
    auxiliary: Names = None,
    categorical: Names = None,
    m: int | None = None,
    seed: int = 1,
    outcome: str | None = None,
    event_value: Any = None,
    design: SurveyDesign | None = None,
    drop_missing: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Imputed:
    """Fill the blanks of covariates several times over, for a model to pool.

    Parameters
    ----------
    data : Cohort or DataFrame
        A row for each person. Times, outcomes and designs are never imputed.
    covariates : str or list of str
        Every column that the model will have, complete or not.
    auxiliary : str or list of str, optional
        Further columns that help to predict the blanks.
    categorical : str or list of str, optional
        Numbers that are factors. Text, categories and numbers with two values always are.
    m : int, optional
        The number of imputations. By default the percentage of incomplete rows, and at least 20.
    seed : int
        The same seed gives the same imputations, with the same version of NumPy.
    outcome : str, optional
        The column of the model's outcome, a yes or no or a count, unless it is a cohort's own.
    event_value, design, drop_missing : optional
        For a DataFrame, as in ``logistic``. Only a blank outcome or design needs dropping.
    progress : callable, optional
        It is called with the number of imputations that are done, and ``m``.

    Returns
    -------
    Imputed
        Give it to ``cox``, ``fine_gray``, ``logistic`` or any other model in place of the data.
        That model's table gains ``denominator_df``, the fraction of missing information ``fmi``,
        and the complete rows' ratios, such as ``complete_hazard_ratio``.

        Its own table sets what was imputed beside what was observed, with the columns
        ``variable``, ``level``, ``missing``, ``observed`` and ``imputed``. The last two are a
        measurement's mean, or a level's share.

    References
    ----------
    Chained equations, as in R's ``mice``, with White and Royston's predictors for survival.

    Examples
    --------
    >>> babies = ob.simulate.register(seed=1, form="tidy")
    >>> cohort = ob.Cohort(babies, time="days", cause="outcome")
    >>> imputed = ob.impute(cohort, ["apgar", "sex"], m=20, seed=1)
    >>> ob.cox(imputed, ["apgar", "sex"]).title
    'Cox regression, pooled over 20 imputations'
    """
    of_table = OfTable(design=design, frequency=None, drop_missing=drop_missing)
    sample, of_outcome = sample_with_any_outcome(data, outcome, event_value, **of_table)
    sample = _with_a_row_each(sample)
    given = [*sample.find_columns(covariates), *sample.find_columns(auxiliary)]
    names = [name for name in dict.fromkeys(given) if name not in of_outcome]
    if not names:
        raise InputError("Name the model's columns with covariates=.")
    factors, notes = sample.find_columns(categorical), list(sample.notes)
    variables = {name: _variable(sample.data[name], name in factors, notes) for name in names}
    incomplete = {name: one for name, one in variables.items() if one.is_blank.any()}
    notes += _checked(sample, incomplete)

    lacks_any = np.any([one.is_blank for one in variables.values()], axis=0)
    usual = max(_FEWEST_IMPUTATIONS, math.ceil(100 * lacks_any.mean()))
    m = usual if m is None else whole("m", m, least=2, most=limits.IMPUTATIONS)
    if m * len(lacks_any) > limits.IMPUTED_ROWS:
        raise InputError(
            f"{m:,} imputations of {len(lacks_any):,} rows pass the limit of "
            f"{limits.IMPUTED_ROWS:,} rows in all. Ask for fewer with m= (--imputations)."
        )
    chain = Chain([*variables.values(), *_always_used(sample, of_outcome)])
    rng, draws = np.random.default_rng(whole("seed", seed, least=0)), []
    for done in range(m):
        if progress:
            progress(done, m)
        draws.append(chain.impute(rng))

    donors = dict(zip(incomplete, map(np.array, zip(*draws, strict=True)), strict=True))
    used = {
        *names,
        *of_outcome,
        sample.event,
        sample.cause,
        *design_columns(sample.design).values(),
    }
    imputations = Imputations(sample.data[list(incomplete)], donors, m, used)
    notes += _conventions(sample, variables, lacks_any, m, seed)
    filled = with_replaced(sample.data, imputations.filled(0))
    return Imputed(
        title="Observed and imputed values",
        notes=[*notes, Footnote("They may rightly differ, if blanks go with the other columns.")],
        _table=_summary(imputations, incomplete),
        _presentation=Presentation(tabulate=_plan, wording=sample.wording),
        _sample=replace(sample, data=filled, notes=tuple(notes), imputations=imputations),
    )


def _with_a_row_each(sample: Sample) -> Sample:
    records = sample.records
    if not records.is_last.all() or (records.people != 1).any():
        raise InputError("Imputing needs one row for each person, with no frequency or subject.")
    if sample.data.index.is_unique:
        return sample
    return replace(sample, data=sample.data.reset_index(drop=True))


def _variable(column: pd.Series, is_declared: bool, notes: list[Note]) -> Variable:
    blank = is_blank(column)
    if column[~blank].nunique() < 2:
        raise InputError(f"Column {column.name!r} has no two different values. Leave it out.")
    if holds_numbers(column) and not is_declared:
        values = numbers(column.to_frame(), column.name, signed=True, allow_missing=True)
        if column.nunique() > 2:
            return Variable(values, blank, is_factor=False)
    places, levels = levels_of(column.mask(blank), notes, most=limits.TERMS)
    if not is_declared:
        refuse_if_mostly_numbers(column, levels)
    return Variable(places, blank, is_factor=True)


def _always_used(sample: Sample, of_outcome: Sequence[str]) -> Iterator[Variable]:
    """The outcome, without which ratios would be drawn towards 1, and the design."""
    records, none = sample.records, np.zeros(len(sample.records), dtype=bool)
    measurement = partial(Variable, is_blank=none, is_factor=False)
    if not sample.has_outcome:
        yield from (_variable(sample.data[name], False, []) for name in of_outcome)
    for has_outcome in _each_outcome(sample):
        yield measurement(has_outcome.astype(float))
        if sample.has_times and has_outcome.any():
            yield measurement(hazard_met(records, has_outcome))
    if (weight := records.sampling_weight) is not None:
        yield measurement(np.log(np.maximum(weight, weight[weight > 0].min())))
    if records.clusters and "strata" in design_columns(sample.design):
        _, stratum = np.unique(
            records.clusters.stratum[records.clusters.of_row], return_inverse=True
        )
        yield Variable(stratum, none, is_factor=True)


def _each_outcome(sample: Sample) -> list[Array]:
    records = sample.records
    outcomes = [records.event] if sample.has_outcome else []
    if sample.cause is not None:
        causes = sample.data[sample.cause]
        ended = causes[~still_observed(causes, sample.censored_value)]
        outcomes += [causes.isin([cause]).to_numpy() for cause in ended.unique()]
    elif records.named_competing is not None:
        outcomes.append(records.named_competing.rows)
    return list({rows.tobytes(): rows for rows in outcomes}.values())


def _checked(sample: Sample, incomplete: Mapping[str, Variable]) -> list[Note]:
    """Refuse what must not be imputed, and caution of what is mostly imputed."""
    nouns, died = sample.nouns, sample.records.event
    for name, variable in incomplete.items():
        if name in sample.not_asked:
            raise InputError(
                f"Column {name!r} is blank by design, where there is no value to impute. Give "
                "those rows a level of their own, or leave them out with subset()."
            )
        for who, rows in ((nouns.events, died), (nouns.others, ~died)):
            if died.any() and rows.any() and variable.is_blank[rows].mean() > _NEARLY_ALL:
                raise InputError(
                    f"Column {name!r} is blank for nearly all the {who}, so the data say nothing "
                    "of its ratio. Leave it out."
                )
    for one, other in permutations(incomplete, 2):
        if _are_one_measurement(sample.data[one], sample.data[other]):
            raise InputError(
                f"{listed([one, other])} are one measurement in two forms, and are blank together. "
                "Impute only the one that the model needs."
            )
    mostly = [mention.column(name) for name, one in incomplete.items() if one.is_blank.mean() > 0.5]
    if not mostly:
        return []
    return [
        caution(
            f"Over half of the values of {SUBJECTS} were imputed, so results rest heavily on how.",
            advice="Report the model without it too.",
            about=mostly,
        )
    ]


def _are_one_measurement(new: pd.Series, old: pd.Series) -> bool:
    """Each would then only repeat the other's first guess, round after round."""
    if not (is_blank(new) >= is_blank(old)).all():
        return False
    if holds_numbers(new) and holds_numbers(old) and abs(new.corr(old)) > _ONE_MEASUREMENT:
        return True
    return new.nunique() < old.nunique() / 2 and new.nunique() <= 10 and is_recoded_from(new, old)


# Presentation


def _conventions(
    sample: Sample, variables: Mapping[str, Variable], lacks_any: Array, m: int, seed: int
) -> list[Note]:
    incomplete = {name: one for name, one in variables.items() if one.is_blank.any()}
    if not incomplete:
        return [Assumption(advice="No value was missing, so nothing was imputed.")]
    blanks = [
        f"{one.is_blank.sum():,} of {mention.column(name)}" for name, one in incomplete.items()
    ]
    predictors = [*map(mention.column, variables), "the outcome"]
    predictors += ["its Nelson-Aalen hazard"] * sample.has_times
    predictors += ["the design's weights and strata"] * (sample.design is not None)
    of_kind = {
        False: f"measurements by predictive mean matching with {DONORS} donors",
        True: "levels by logistic regression",
    }
    ways = series_of(sorted({of_kind[one.is_factor] for one in incomplete.values()}))
    said = (
        f"In {lacks_any.sum():,} of {len(lacks_any):,} records, missing values "
        f"({series_of(blanks)}) were imputed {m} times by chained equations: {ways}, in {ROUNDS} "
        f"rounds, with the seed {seed}. The predictors were {series_of(predictors)}. Given those, "
        "the values are taken to be missing at random."
    )
    return [Assumption(said, topic=IMPUTED)]


def _summary(imputations: Imputations, incomplete: Mapping[str, Variable]) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for name, variable in incomplete.items():
        known, drawn = (
            variable.values[~variable.is_blank],
            variable.values[imputations.donors[name]],
        )
        count = variable.is_blank.sum()
        if not variable.is_factor:
            rows.append((name, None, count, known.mean(), drawn.mean()))
            continue
        _, levels = levels_of(imputations.observed[name].mask(variable.is_blank), [])
        for place, level in enumerate(levels):
            rows.append((name, str(level), count, np.mean(known == place), np.mean(drawn == place)))
    return pd.DataFrame(rows, columns=["variable", "level", "missing", "observed", "imputed"])


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    rows, is_level = table.copy(), table["level"].notna()
    rows.loc[is_level, ["observed", "imputed"]] *= 100
    rows["words"] = [
        f"{wording.level(name, level)}, %" if level is not None else "Mean"
        for name, level in zip(table["variable"], table["level"], strict=True)
    ]
    rows["missing"] = rows["missing"].mask(rows["variable"].duplicated())
    columns = [
        Labelled("words", "Characteristic"),
        Counts("missing", "Missing"),
        EstimateColumn("observed", "Observed", decimals=1, unit="variable"),
        EstimateColumn("imputed", "Imputed", decimals=1, unit="variable"),
    ]
    return Plan(rows, columns, under=[wording.variable(name) for name in rows["variable"]])
