"""Robson's ten groups: who has the caesareans."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import ratio
from obsrisk.core.columns import numbers, refuse
from obsrisk.core.groups import Labels, grouping_columns, split, stack
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.options import Names
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.maternity.clinical.robson_rule import UNCLASSIFIED
from obsrisk.maternity.clinical.robson_women import classified_women
from obsrisk.maternity.exact import binomial_rate, exact_note
from obsrisk.maternity.inputs.births import Births, births_of
from obsrisk.maternity.inputs.cells import Blanks, GestationAs, checked_blanks, levels_in
from obsrisk.maternity.small_cells import People, explaining_small_cells
from obsrisk.notes import SUBJECTS, Caution, Footnote, Harm, Method, Note, arranged, carried, warned
from obsrisk.plots.forest import Forest
from obsrisk.tables.plan import EstimateColumn, Plan, Statistics, Words, group_headings
from obsrisk.wording import Wording, series_of

GROUPS = {
    "1": "Nulliparous, spontaneous labour",
    "2": "Nulliparous, induced or no labour",
    "3": "Multiparous, spontaneous labour",
    "4": "Multiparous, induced or no labour",
    "5": "Previous caesarean",
    "6": "Nulliparous, breech",
    "7": "Multiparous, breech",
    "8": "Multiple pregnancy",
    "9": "Transverse or oblique lie",
    "10": "Preterm, cephalic",
}
_SUBGROUPS = {
    "2a": "Nulliparous, induced",
    "2b": "Nulliparous, no labour",
    "4a": "Multiparous, induced",
    "4b": "Multiparous, no labour",
    "5.1": "One previous caesarean",
    "5.2": "Two or more",
}
_USUAL = {  # as they are printed, and their bounds
    "Size of group 9 (%)": ("under 1", 0, 1),
    "Caesareans in group 9 (%)": ("100", 100, 100),
    "Size of groups 1 and 2 (%)": ("35 to 42", 35, 42),
    "Size of groups 3 and 4 (%)": ("about 30", np.nan, np.nan),
    "Size of groups 6 and 7 (%)": ("3 to 4", 3, 4),
    "Size of group 8 (%)": ("1.5 to 2", 1.5, 2),
    "Size of group 10 (%)": ("under 5", 0, 5),
    "Group 1 over group 2": ("2 or more", 2, np.inf),
    "Group 3 over group 4": ("2 or more", 2, np.inf),
}
_MANY_UNCLASSIFIED, _FEWEST_CAESAREANS_IN_9 = 10, 90  # percent
_MOST_TRANSVERSE = 0.01  # of women
_CI = ("lower", "upper")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RobsonTable(Result):
    """The result of ``maternity.robson``, with its ``checks``, ``subgroups`` and ``women``."""

    _checks: Result
    _subgroups: Result | None
    _women: pd.DataFrame | None

    @property
    def checks(self) -> Result:
        """Each ``check`` of quality, with its ``value``, what is ``usual``, and ``is_unusual``."""
        return self._checks

    @property
    def subgroups(self) -> Result:
        """The same table for 2a, 2b, 4a, 4b, 5.1 and 5.2."""
        if self._subgroups is None:
            raise InputError("Subgroups need a row for each woman, and these were counts.")
        return self._subgroups

    @property
    def women(self) -> pd.DataFrame:
        """Each woman's ``group`` and ``subgroup``, under the index of her first row."""
        if self._women is None:
            raise InputError("These were counts, with no row for each woman.")
        return self._women.copy()


def robson(
    births: Any,
    *,
    by: Names = None,
    parity_counts_this_birth: bool | None = None,
    blank_previous: Blanks | None = None,
    blanks: Blanks | None = None,
    gestation_as: GestationAs | None = None,
    date_order: str | None = None,
    confidence: float = 0.95,
) -> RobsonTable:
    """Each of Robson's groups: its size, its caesarean rate and its contribution.

    A woman with a value missing is classified if every possible value gives one group.

    Parameters
    ----------
    births : DataFrame
        A row for each woman, or for each baby with a column ``mother``. It has ``fetuses``,
        ``presentation``, ``gestation``, ``parity``, ``previous_caesareans``, ``onset`` and
        ``caesarean``. Or else counts: ``group``, ``women`` and ``caesareans``.
    by : str or list of str, optional
        Columns of groups, such as hospitals, each of which has its own table.
    parity_counts_this_birth : bool, optional
        Whether the register's parity does. If hardly anybody's is 0, you must say.
    blank_previous : {"zero", "missing"}, optional
        What a blank for previous caesareans means. By default it is not known.
    blanks : {"zero", "missing"}, optional
        What a blank for this caesarean means.
    gestation_as : {"weeks.days", "decimal weeks", "days"}, optional
        How gestation is written, if it can be read in two ways.
    date_order : str, optional
        "dmy", "mdy" or "ymd", if the dates that tell a mother's deliveries apart do not settle it.
    confidence : float
        The confidence level.

    Returns
    -------
    RobsonTable
        A row for each ``group`` from "1" to "10", and for any "unclassified". It has ``women`` and
        ``caesareans`` and, in percent, the ``size``, the ``rate`` with ``lower`` and ``upper``,
        and the ``absolute`` and ``relative`` contributions.

    References
    ----------
    WHO's implementation manual (2017), as Senanayake et al. (2019) apply it.

    Examples
    --------
    >>> counts = {"group": [1, 3, 5], "women": [350, 500, 150], "caesareans": [35, 15, 100]}
    >>> ob.maternity.robson(counts).table.loc[[4], ["group", "size", "absolute"]]
      group  size  absolute
    4     5  15.0      10.0
    """
    check_confidence(confidence)
    register = births_of(births, blanks=blanks, gestation_as=gestation_as, date_order=date_order)
    notes: list[Note] = []
    names, of_women = grouping_columns(register.data, by), not register.has("women")
    if of_women:
        blank = checked_blanks(blank_previous, "blank_previous")
        rows = classified_women(register, parity_counts_this_birth, blank, notes)
        firsts = register.first_rows[rows.index]
        rows = rows.rename(columns={"caesarean": "caesareans"}).assign(women=1)
        rows.index, of_groups = register.data.index[firsts], register.data[names].iloc[firsts]
    else:
        rows, of_groups = _counts_given(register), register.data[names]
    if not rows["women"].sum():
        raise InputError("No woman is left to classify.")
    parts = [(labels, rows.iloc[own]) for labels, own in split(of_groups, names, notes)]
    tables = [(labels, _table(own, "group", GROUPS, confidence)) for labels, own in parts]

    cautions = [note for one in tables for note in _cautions(*one)]
    notes = [*register.notes_of("gestation", "mother", "caesarean"), *notes]
    notes += [*warned(arranged(cautions)), *_method_notes(of_women), exact_note(confidence)]
    plan, wording = partial(_plan, names, confidence), register.wording
    table, subgroups = stack(tables), None
    if of_women:
        subgroups = Result(
            title="Robson's subgroups",
            notes=carried(notes),
            _table=stack((k, _table(own, "subgroup", _SUBGROUPS, confidence)) for k, own in parts),
            _presentation=Presentation(tabulate=plan, wording=wording),
        )
    has_contributions = table["absolute"].notna().any()
    charts = {"contribution": partial(_chart, tables, confidence)} if has_contributions else {}
    return RobsonTable(
        title="Caesareans by Robson's groups",
        notes=notes,
        _table=table,
        _presentation=Presentation(charts, plan, wording),
        _checks=_checks(tables, names, notes, wording),
        _subgroups=subgroups,
        _women=rows[["group", "subgroup"]] if of_women else None,
    )


def _counts_given(register: Births) -> pd.DataFrame:
    """Subgroups are added to their groups."""
    levels = {group: {own for own in _SUBGROUPS if own[0] == group} for group in GROUPS}
    place = levels_in(register.column("group"), levels | {UNCLASSIFIED: set()})
    group = np.array([*GROUPS, UNCLASSIFIED])[np.nan_to_num(place, nan=-1).astype(int)]
    columns = [register.column(name) for name in ("women", "caesareans")]
    women, caesareans = (numbers(register.data, column.name) for column in columns)
    refuse(columns[1], caesareans > women, "is more than the women", "Correct those rows.")
    return pd.DataFrame({"group": group, "women": women, "caesareans": caesareans})


def _table(rows: pd.DataFrame, key: str, levels: Iterable[str], confidence: float) -> pd.DataFrame:
    """A file of caesareans alone gives only their relative contributions."""
    sums = rows.groupby(key)[["women", "caesareans"]].sum()
    sums = sums.reindex([*levels, *sums.index.intersection([UNCLASSIFIED])], fill_value=0)
    all_women, all_caesareans = rows["women"].sum(), rows["caesareans"].sum(skipna=False)
    if np.isnan(all_caesareans):
        sums["caesareans"] = np.nan
    women, caesareans = sums.to_numpy(dtype=float).T
    rate, lower, upper = binomial_rate(caesareans, women, confidence)
    shares = pd.DataFrame({"size": ratio(women, all_women), "rate": rate})
    shares = shares.assign(lower=lower, upper=upper, absolute=ratio(caesareans, all_women))
    if np.isnan(all_caesareans):
        shares[list(_CI)] = np.nan
    if all_caesareans == all_women:
        shares[:] = np.nan
    shares["relative"] = ratio(caesareans, all_caesareans)
    return sums.rename_axis("group").reset_index().join(100 * shares)


def _values_checked(table: pd.DataFrame) -> list[float]:
    """In the order of ``_USUAL``."""
    by_group = table.set_index("group")

    def size(*groups: int) -> float:
        return by_group.loc[list(map(str, groups)), "size"].sum(skipna=False)

    sizes = [size(1, 2), size(3, 4), size(6, 7), size(8), size(10)]
    ratios = [float(ratio(size(1), size(2))), float(ratio(size(3), size(4)))]
    return [size(9), by_group.at["9", "rate"], *sizes, *ratios]


# Presentation


def _checks(
    tables: Sequence[tuple[Labels, pd.DataFrame]],
    by: list[str],
    notes: list[Note],
    wording: Wording,
) -> Result:
    usual, low, high = map(np.array, zip(*_USUAL.values(), strict=True))
    parts = []
    for labels, table in tables:
        value = np.array(_values_checked(table))
        checks = pd.DataFrame({"check": list(_USUAL), "value": value, "usual": usual})
        parts.append((labels, checks.assign(is_unusual=(value < low) | (value > high))))
    meaning = Footnote(
        "These describe a population and are no targets. An unusual value may be a fault of "
        "coding, above all in group 9, or may show whom the facility serves."
    )
    return Result(
        title="Checks of Robson's groups",
        notes=[*carried(notes), meaning],
        _table=stack(parts),
        _presentation=Presentation(tabulate=partial(_checks_plan, by), wording=wording),
    )


def _checks_plan(by: list[str], table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(verdict=np.where(table["is_unusual"], "Unusual", ""))
    columns = [Words("check", "Check"), Statistics("value", "Here"), Words("usual", "Usually")]
    under = group_headings(rows, by, wording)
    return Plan(rows, [*columns, Words("verdict", "Remark")], under=under)


def _cautions(labels: Labels, table: pd.DataFrame) -> list[Note]:
    """Not yet warned."""
    by_group, doubts = table.set_index("group"), []
    women, transverse = table["women"].sum(), by_group.loc["9"]
    _, least_size, _ = binomial_rate(transverse["women"], women, 0.95)
    if table["caesareans"].sum() == women > 0:
        said = "every woman had a caesarean, so only relative contributions can be given"
        doubts.append((said, "Rates and sizes need every birth, vaginal ones too."))
    elif least_size > _MOST_TRANSVERSE or transverse["upper"] < _FEWEST_CAESAREANS_IN_9:
        said = "group 9 has over 1% of women or many vaginal births, so the coding is suspect"
        doubts.append((said, "Check how presentation was recorded."))
    if by_group["size"].get(UNCLASSIFIED, 0) > _MANY_UNCLASSIFIED:
        said = f"over {_MANY_UNCLASSIFIED}% of women are unclassified, so the groups are too small"
        doubts.append((said, ""))
    about = [mention.group(labels)] if labels else []
    where = f"In Robson's table for {SUBJECTS}," if labels else "In Robson's table,"
    return [
        Caution(f"{where} {said}.", advice=advice, about=about, harm=Harm.MEANING)
        for said, advice in doubts
    ]


def _method_notes(of_women: bool) -> list[Note]:
    key = Footnote(
        "Groups 1 to 5 are of one cephalic baby from 37 weeks. Size is of all women. A group's "
        "absolute contribution is its caesareans over all women, and its relative one is over all "
        "caesareans."
    )
    rule = Method(
        "A woman with a value missing was classified if every possible value gave the same group "
        "(our own rule). Augmented labour is spontaneous, and face and brow are cephalic."
    )
    return [key, rule] if of_women else [key]


def _named(groups: pd.Series) -> list[str]:
    words = GROUPS | _SUBGROUPS
    return [f"{one}: {words[one]}" if one in words else one.capitalize() for one in groups]


def _with_total(table: pd.DataFrame, confidence: float) -> pd.DataFrame:
    total = table.iloc[[0]].assign(group="all", **table[["women", "caesareans"]].sum(min_count=1))
    shares = 100 * binomial_rate(total["caesareans"], total["women"], confidence)
    total[["rate", *_CI]] = np.transpose(shares) if table["rate"].notna().any() else np.nan
    sums = table[["size", "absolute", "relative"]].sum(min_count=1)
    return pd.concat([table, total.assign(**sums)])


def _plan(by: list[str], confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table
    if "1" in table["group"].to_numpy():
        of_each = table.groupby((table["group"] == "1").cumsum())
        rows = pd.concat([_with_total(own, confidence) for _, own in of_each], ignore_index=True)
    columns = [
        Words("words", "Group"),
        People("women", "Women"),
        People("caesareans", "Caesareans"),
        Statistics("size", "Size (%)"),
        EstimateColumn("rate", with_ci("Rate, %", confidence), _CI, decimals=1),
        Statistics("absolute", "Absolute (%)"),
        Statistics("relative", "Relative (%)"),
    ]
    rows = rows.assign(words=_named(rows["group"]))
    filled = [column for column in columns if rows[column.name].notna().any()]
    return explaining_small_cells(Plan(rows, filled, under=group_headings(rows, by, wording)))


def _chart(tables: Sequence[tuple[Labels, pd.DataFrame]], confidence: float) -> Forest:
    """Bars that add up to the caesarean rate."""
    parts = []
    for labels, table in tables:
        shares = 100 * binomial_rate(table["caesareans"], table["women"].sum(), confidence)
        rows = pd.DataFrame(shares.T, columns=["estimate", *_CI]).assign(
            label=_named(table["group"])
        )
        parts.append(rows.assign(variable=series_of(list(map(str, labels.values())))))
    label = with_ci("Caesareans, % of all women", confidence)
    return Forest(pd.concat(parts), label, has_bars=True, caption="each group's contribution")
