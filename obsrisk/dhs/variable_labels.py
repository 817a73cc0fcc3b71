"""What a survey's variables are called in tables and figures."""

from collections.abc import Sequence

from obsrisk.dhs.birth_groups import GROUPED_AS
from obsrisk.dhs.naming import PLAIN_NAMES, Naming, is_column, name_of
from obsrisk.dhs.sources import Source
from obsrisk.dhs.variables import parse
from obsrisk.wording import Wording

_OF_OUR_OWN = {
    "mother_age": "Mother's age at the birth (years)",
    "birth_order": "Birth order",
    "birth_interval": "Preceding birth interval",
    "birth_spacing": "Preceding birth interval",
    "birth_size": "Size at birth",
    "multiple": "Type of birth",
    "multiple: 0": "single",
    "multiple: 1": "multiple",
}


def survey_wording(files: Sequence[Source], naming: Naming, asked_for: Sequence[str]) -> Wording:
    """The file's label for each name that may be used, and ours for the groups that we make."""
    of_columns = {str(k): v for file in files for k, v in file.variable_labels.items() if v}
    of_variables = {parse(column)[0]: label for column, label in reversed(of_columns.items())}
    labels = of_variables | _OF_OUR_OWN
    labels |= {grouped: _OF_OUR_OWN[name] for name, grouped in GROUPED_AS.items()}
    for name in (*PLAIN_NAMES, *asked_for):
        key = naming.key_of(name)
        if is_column(key):  # which outranks any variable of ours by that name
            labels = {k: v for k, v in labels.items() if k.partition(": ")[0] != name}
        if label := of_columns.get(name_of(key)) if is_column(key) else labels.get(key):
            labels[name] = label
    return Wording(labels, capitalise_levels=True)
