"""Child mortality, as the DHS reports give it."""

from obsrisk.core.inference import risk_limit_if_none
from obsrisk.core.options import Names
from obsrisk.core.result import Result
from obsrisk.dhs import rates
from obsrisk.dhs.periods import Years, period_of
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.synthetic_cohort import SEGMENTS_OF, ChildrenAtRisk, child_mortality_rates
from obsrisk.notes import Method

_INDICATORS = list(SEGMENTS_OF)
_CONVENTIONS = Method(
    "Deaths per 1,000 by the synthetic cohort method: in the first month (NNMR), first year "
    "(IMR), from 1 to 4 among those alive at 1 (CMR) and before 5 (U5MR). PNMR is IMR less NNMR."
)


def child_mortality(
    survey: Survey, *, years: Years = (0, 4), by: Names = None, confidence: float = 0.95
) -> Result:
    """Neonatal, post-neonatal, infant, child and under-five mortality per 1,000.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    years : (int, int)
        The first and last whole year before the survey.
    by : str or list of str, optional
        Any recode variables, or "region", "residence", "education", "wealth", "religion" or "sex".
    confidence : float
        The level of the limits.

    Returns
    -------
    Result
        Rows for NNMR, PNMR, IMR, CMR and U5MR in each group, with the columns ``indicator``,
        ``estimate``, ``se``, ``lower`` and ``upper``; ``n``, the fewest children at risk in any
        age segment of the rate, unweighted; and ``small``, which marks an ``n`` under 250.

    References
    ----------
    The DHS Program's synthetic cohort method, as in R's DHS.rates.

    Examples
    --------
    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> ob.dhs.child_mortality(survey, years=(0, 4)).table["indicator"].tolist()
    ['NNMR', 'PNMR', 'IMR', 'CMR', 'U5MR']
    """
    recode = recode_of(survey, by)
    notes = list(recode.notes)
    period = period_of(years)
    children = ChildrenAtRisk(recode, period, notes)

    tables = []
    for labels, rows in recode.groups("births", by, notes):
        deaths, weight_at_risk = children.totals(rows)
        estimate, se = rates.jackknife_of_group(
            child_mortality_rates, children.cluster[rows], deaths, weight_at_risk
        )
        people = weight_at_risk.sum(axis=0) * recode.people_per_weight("births", rows)
        fewest = [people[segments].min() for segments in SEGMENTS_OF.values()]
        if_none = 1000 * risk_limit_if_none(fewest, confidence)
        table = rates.rate_table({"indicator": _INDICATORS}, estimate, se, confidence, if_none)
        at_risk = children.unweighted_at_risk(rows)
        table["n"] = [at_risk[segments].min() for segments in SEGMENTS_OF.values()]
        table["small"] = table["n"] < rates.FEWEST_CHILDREN
        tables.append((labels, table))

    return rates.present_rates(
        f"Child mortality, {period}",
        tables,
        [*notes, _CONVENTIONS, rates.JACKKNIFE],
        confidence,
        drawn=_INDICATORS,
        unit="deaths per 1,000",
    )
