"""Groups whose numbers start again in each cluster, as a survey's households do."""

import re

import pandas as pd

from obsrisk import mention
from obsrisk.core.columns import holds_numbers
from obsrisk.files.vocabulary import words_of_name
from obsrisk.notes import Assumption, Note, caution

_NUMBER = r"( ?(id|no|num|number|code|line))?"
_CLUSTER = re.compile(rf"(cluster|psu|ea|village|grappe|conglomerado){_NUMBER}|h?v 0[02]1|hh 1")
_HOUSEHOLD = re.compile(rf"(household|hh|menage|hogar|domicilio){_NUMBER}|h?v 002|hh 2")
_WOMAN = re.compile(rf"(mother|woman|line|ln|mere|madre|mae){_NUMBER}|v 003")


def households_within(
    data: pd.DataFrame, name: str, cluster: str | None, notes: list[Note]
) -> str | None:
    """The column of clusters, if this one numbers households within it. No household is in two."""
    if not _HOUSEHOLD.fullmatch(words_of_name(name)):
        return None
    cluster = cluster if cluster not in (None, name) else _column_of_clusters(data)
    if cluster is None or not _recurs_across(data[name], data[cluster]):
        return None
    notes.append(
        Assumption(
            advice=(
                f"The numbers of {name!r} recur in each {cluster!r}, and count as different "
                "households there."
            )
        )
    )
    return cluster


def recurring_number_notes(data: pd.DataFrame, name: str, cluster: str | None) -> list[Note]:
    """A caution for other groups, which may be numbered within clusters or may truly cross them."""
    if cluster is None and _WOMAN.fullmatch(words_of_name(name)):
        cluster = _column_of_clusters(data)
    if cluster is None or not holds_numbers(data[name]):
        return []
    if not _recurs_across(data[name], data[cluster]):
        return []
    return [
        caution(
            f"The numbers of {mention.column(name)} recur in many clusters "
            f"({mention.column(cluster)}), and each was taken as one group.",
            advice="If they start again in each cluster, make a column that joins the two.",
        )
    ]


def _column_of_clusters(data: pd.DataFrame) -> str | None:
    return next((name for name in data if _CLUSTER.fullmatch(words_of_name(name))), None)


def _recurs_across(groups: pd.Series, clusters: pd.Series) -> bool:
    """Whether most rows' groups are in several clusters, and not because they hold them whole."""
    group, cluster = (pd.Series(pd.factorize(column)[0]) for column in (groups, clusters))
    is_in_several = cluster.groupby(group).transform("nunique") > 1
    shares_its_cluster = group.groupby(cluster).transform("nunique") > 1
    return bool((is_in_several & shares_its_cluster).mean() > 0.5)
