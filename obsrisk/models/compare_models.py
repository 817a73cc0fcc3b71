"""Models side by side, as a paper's main table has them."""

from collections.abc import Mapping, Sequence
from functools import reduce

from obsrisk.core.handle import behind
from obsrisk.core.result import Result, presentation_of
from obsrisk.errors import InputError
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.models.results.side_by_side import side_by_side
from obsrisk.notes import Note, carried
from obsrisk.wording import Wording, series_of


def compare_models(models: Mapping[str, RiskModel] | Sequence[RiskModel]) -> Result:
    """Several models in one table, with their ratios, their groups' variation and their fit.

    Parameters
    ----------
    models : dict or list
        Fitted models, by the names that are to head their columns. In a multilevel paper the first
        is the one with no covariates. Models of different rows bring a caution.

    Returns
    -------
    Result
        The columns ``model``, ``quantity``, ``variable``, ``within``, ``level``, ``estimate``,
        ``se``, ``lower``, ``upper`` and ``p_value``. A quantity has a row only where it is valid:

        - the ratio, such as "odds_ratio", as the model displays it. ``se`` is that of its log.
        - For each level of groups, named in ``variable``: "variance", "icc", "median_odds_ratio"
          and the like, and the "proportional_change_in_variance" from the first model.
        - "people" and "events", unweighted.
        - "deviance", "aic" and "bic", among likelihoods of one kind on the same rows. A design
          leaves only Lumley and Scott's AIC, and a weighted multilevel model has none of them.

    Examples
    --------
    >>> births = ob.simulate.births(seed=1)
    >>> empty = ob.logistic(births, [], outcome="died", random="cluster")
    >>> full = ob.logistic(births, ["multiple"], outcome="died", random="cluster")
    >>> ob.compare_models({"Empty": empty, "Full": full}).table["quantity"].tolist()[-3:]
    ['deviance', 'aic', 'bic']
    """
    if isinstance(models, list | tuple):
        models = {f"Model {number}": one for number, one in enumerate(models, start=1)}
    is_named = isinstance(models, Mapping) and len(models) > 0
    if not is_named or not all(isinstance(one, RiskModel) for one in models.values()):  # type: ignore[union-attr]
        raise InputError("Give fitted models by their names, as in {'Empty': empty, 'Full': full}.")
    named = {str(name): model for name, model in dict(models).items()}  # type: ignore[arg-type]
    if len({behind(model).fit.confidence for model in named.values()}) > 1:
        raise InputError("The models have different confidence levels. Fit all with one.")
    wording = reduce(Wording.over, (presentation_of(one).wording for one in named.values()))
    ratios = {name: behind(model) for name, model in named.items()}
    return side_by_side(ratios, _notes_of(named), wording)


def _notes_of(models: Mapping[str, RiskModel]) -> list[Note]:
    """Each note once. One that holds for only some of the models names them."""
    holders: dict[Note, list[str]] = {}
    for name, model in models.items():
        clusters = behind(model).fit.records.clusters
        for note in dict.fromkeys([*carried(model.notes), *(clusters.notes if clusters else ())]):
            holders.setdefault(note, []).append(name)
    return [
        note
        if len(names) == len(models)
        else note.said_of(series_of(names), topic=str(note.subject_matter))
        for note, names in holders.items()
        if note.is_displayed
    ]
