"""Several models in one table: their ratios, the variation between their groups, and their fit."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.inference.intervals import with_ci
from obsrisk.core.result import Presentation, Result
from obsrisk.models.fitting.sandwich import aic, bic
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.results.ratios import Ratios, table_lines, within_text
from obsrisk.models.results.term_tests import have_the_same_rows
from obsrisk.models.results.variation import (
    VARIATION_WORDS,
    measures_of_variation,
    proportional_change,
    variance_methods,
)
from obsrisk.notes import Footnote, Harm, Note, caution
from obsrisk.rounding import number_text
from obsrisk.tables.plan import Column, EstimateColumn, Labelled, Plan
from obsrisk.wording import Wording, series_of

Row = dict[str, Any]

_ESTIMATES = ["estimate", "se", "lower", "upper"]
_COLUMNS = ["model", "quantity", "variable", "within", "level", *_ESTIMATES, "p_value"]
_CHANGE = "proportional_change_in_variance"
_OF_FIT = {"deviance": "Deviance", "aic": "AIC", "bic": "BIC"}


def side_by_side(
    models: Mapping[str, Ratios],
    notes: Sequence[Note],
    wording: Wording,
    *,
    with_change: bool = True,
) -> Result:
    fits = {name: ratios.fit for name, ratios in models.items()}
    first = next(iter(fits.values()))
    same_rows = all(have_the_same_rows(first, fit) for fit in fits.values())
    comparable = same_rows and _have_one_kind_of_likelihood(list(fits.values()))
    rows = []
    for name, ratios in models.items():
        base = first if with_change and same_rows and ratios.fit is not first else None
        own = [
            *_of_ratios(ratios),
            *_of_variation(ratios.fit, base),
            *_of_fit(ratios.fit, comparable),
        ]
        rows += [row | {"model": name} for row in own]
    table = pd.DataFrame(rows, columns=_COLUMNS)

    notes = [*notes, *([] if same_rows else [_different_rows_caution(fits)])]
    notes += _conventions(fits, table, same_rows=same_rows)
    return Result(
        title="Models side by side",
        notes=notes,
        _table=table,
        _presentation=Presentation(tabulate=partial(_plan, models), wording=wording),
    )


def _have_one_kind_of_likelihood(fits: Sequence[Fit]) -> bool:
    """Whether those that have a likelihood weigh the rows alike, and leave out the same part."""
    fits = [fit for fit in fits if fit.solution.log_likelihood is not None]
    kinds = {
        fit.model.likelihoods[0] if fit.family.is_partial else type(fit.outcome) for fit in fits
    }
    weights = [fit.records.relative_weight for fit in fits]
    designs = {fit.records.has_design for fit in fits}
    return len(kinds) == len(designs) == 1 and all(np.allclose(one, weights[0]) for one in weights)


def _of_ratios(ratios: Ratios) -> list[Row]:
    """A ratio's standard error is that of its log, as in the model's own table."""
    rows = ratios.rows[~ratios.rows["is_reference"].astype(bool)]
    rows = rows.assign(quantity=ratios.fit.ratio_name, within=rows["within"].map(within_text))
    rows["level"] = rows["level"].where(rows["level"].notna(), "per " + rows["per"])
    return rows[_COLUMNS[1:]].to_dict("records")


def _of_variation(fit: Fit, base: Fit | None) -> Iterator[Row]:
    """Each level's measures, and its change from the ``base``, if that has the same level."""
    is_alike = base is not None and base.ratio_name == fit.ratio_name
    of_base = base.solution.variations if base and is_alike else ()
    for variation, measures in zip(
        fit.solution.variations, measures_of_variation(fit), strict=True
    ):
        groups = variation.groups
        yield from measures.assign(variable=groups.name).to_dict("records")
        for other in of_base:
            is_same_level = (other.groups.name, other.groups.kind) == (groups.name, groups.kind)
            if is_same_level and other.variance:
                change = proportional_change(variation.variance, other.variance)
                yield {"quantity": _CHANGE, "variable": groups.name, "estimate": change}


def _of_fit(fit: Fit, comparable: bool) -> list[Row]:
    """A design's likelihood is only a device, though Lumley and Scott's AIC allows for that."""
    solution, records = fit.solution, fit.records
    found = {"people": records.head_count, "events": fit.outcome.event_count}
    if comparable and (log_likelihood := solution.log_likelihood) is not None:
        found["aic"] = aic(log_likelihood, solution.penalty)
        if not records.has_design:
            size = found["events" if fit.family.is_partial else "people"]
            found["deviance"] = -2 * log_likelihood
            found["bic"] = bic(log_likelihood, solution.penalty, size)
    order = ["people", "events", *_OF_FIT]
    return [{"quantity": name, "estimate": found[name]} for name in order if name in found]


# Presentation


def _different_rows_caution(fits: Mapping[str, Fit]) -> Note:
    sizes = series_of([f"{fit.records.head_count:,.0f}" for fit in fits.values()])
    return caution(
        f"The models are of different records or outcomes ({sizes} records), so their ratios may "
        "differ for that reason alone, and their fit and variances cannot be compared.",
        advice="Fit all to the rows that have every covariate, with cohort.subset() or dropna().",
        harm=Harm.MEANING,
    )


def _conventions(fits: Mapping[str, Fit], table: pd.DataFrame, *, same_rows: bool) -> list[Note]:
    said, given = [], table.groupby("quantity")["model"].nunique()
    if any(fit.records.sampling_weight is not None for fit in fits.values()):
        said.append("Counts are unweighted.")
    if _CHANGE in given:
        said.append(
            f"The change in variance is the share by which it falls from “{next(iter(fits))}”."
        )
    if "deviance" in given:
        said.append("The deviance is -2 × the log likelihood.")
    elif "aic" in given:
        said.append("With a design, AIC is Lumley and Scott's, and there is no deviance or BIC.")
    if same_rows and given.get("aic", 0) < len(fits):
        if any(fit.solution.log_likelihood is None for fit in fits.values()):
            said.append("A model that has no true likelihood has no deviance, AIC or BIC.")
        else:
            said.append("The likelihoods are of different kinds, so their fit cannot be compared.")
    methods = [note for fit in fits.values() for note in variance_methods(fit.solution.variations)]
    return [*([Footnote(" ".join(said))] if said else []), *methods]


def _plan(models: Mapping[str, Ratios], table: pd.DataFrame, wording: Wording) -> Plan:
    """A line is known by its heading and its words. Each model fills its own cells of it."""
    lines: dict[tuple[str, str], Row] = {}
    for part in (_ratio_lines, _variation_lines, _fit_lines):
        of_part: dict[str, dict[str, Row]] = {}
        for at, (name, ratios) in enumerate(models.items()):
            for heading, words, cells in part(ratios, table[table["model"] == name], wording):
                line = of_part.setdefault(heading, {"": {}}).setdefault(words, {})
                line |= {f"{key} {at}": value for key, value in cells.items()}
        for heading, own in of_part.items():
            for words, line in own.items():
                role = "indented" if words else "heading"
                unit = words if part is _variation_lines else "ratio"
                lines[heading, words] = line | {
                    "term": words or heading,
                    "role": role,
                    "unit": unit,
                }

    fit = next(iter(models.values())).fit
    names = [f"{key} {at}" for key in (*_ESTIMATES, "instead") for at in range(len(models))]
    rows = pd.DataFrame(lines.values(), columns=["term", "role", "unit", *names])
    kinds = {ratios.fit.ratio_words for ratios in models.values()}
    columns: list[Column] = [Labelled("term", fit.nouns.factor)]
    for at, (name, ratios) in enumerate(models.items()):
        heading = name if len(kinds) == 1 else f"{name}: {ratios.fit.ratio_words}"
        ci, instead = (f"lower {at}", f"upper {at}"), f"instead {at}"
        columns.append(
            EstimateColumn(f"estimate {at}", heading, ci, decimals=2, unit="unit", instead=instead)
        )
    levels = {ratios.fit.confidence for ratios in models.values()}
    what = f"{kinds.pop()}s" if len(kinds) == 1 else "ratios"
    key = (
        f"Cells are {with_ci(what, levels.pop())}, each adjusted for the other terms of its column."
    )
    return Plan(rows, columns, roles=rows["role"].tolist(), footnotes=[key])


Line = tuple[str, str, Row]  # its heading, its words (none for the heading's own line), its cells


def _ratio_lines(ratios: Ratios, _: pd.DataFrame, wording: Wording) -> Iterator[Line]:
    for panel in ratios.panels:
        lines = table_lines(panel, wording)
        for line in lines:
            words = "" if line["role"] == "heading" else line["term"]
            yield lines[0]["term"], words, {key: line.get(key) for key in (*_ESTIMATES, "instead")}


def _variation_lines(ratios: Ratios, own: pd.DataFrame, wording: Wording) -> Iterator[Line]:
    for row in own[own["quantity"].isin(VARIATION_WORDS)].to_dict("records"):
        heading = wording.text(f"Variation between groups ({mention.column(row['variable'])})")
        words, cells = VARIATION_WORDS[row["quantity"]], {key: row[key] for key in _ESTIMATES}
        if row["quantity"] == _CHANGE:
            words, cells = (
                "Change in variance (%)",
                {"instead": number_text(100 * row["estimate"], 1)},
            )
        yield heading, wording.text(words), cells


def _fit_lines(ratios: Ratios, own: pd.DataFrame, wording: Wording) -> Iterator[Line]:
    nouns = ratios.fit.nouns
    shown = {"people": nouns.people, "events": nouns.heading} | _OF_FIT
    for row in own[own["quantity"].isin(shown)].itertuples():
        text = number_text(row.estimate, 1 if row.quantity in _OF_FIT else 0)
        heading = "Fit" if row.quantity in _OF_FIT else "Numbers"
        yield wording.text(heading), wording.text(shown[row.quantity]), {"instead": text}
