"""How a survey was studied, as far as its file tells: who was counted, and the paper's methods."""

from obsrisk.core.handle import behind
from obsrisk.core.sections import Exhibit
from obsrisk.dhs.recode.fieldwork import FIELDWORK
from obsrisk.dhs.recode.recode import Recode
from obsrisk.reports.cohort.study import (
    FLOW,
    Count,
    covariate_sentences,
    flow_exhibit,
    model_counts,
)
from obsrisk.reports.document.report import Finding, Study
from obsrisk.reports.survey.risk_factors import RiskFactors
from obsrisk.wording import Wording

_MONTHS_OF_THE_COHORT = 60
_WOMEN_OF = {"GR": "women interviewed who reported a pregnancy"}  # by the kind of file
_WOMEN_OF |= dict.fromkeys(("BR", "KR"), "women interviewed who reported a birth")
_MISSING = (
    "A record that lacks a date, an outcome or a variable was left out of each analysis that "
    "needed it (complete-case analysis), and is counted under the first table that it bears on."
)


def opening_finding(recode: Recode) -> Finding:
    births, deaths = len(recode.tables["births"]), recode.child_deaths
    if deaths is None:
        return Finding(f"The survey has the reports of {recode.women_count:,} women", FLOW)
    text = (
        f"Of {births:,} children born to {recode.women_count:,} women, {deaths:,} had died by the "
        "interview (unweighted counts, at any age)"
    )
    return Finding(text, FLOW)


def survey_flow(recode: Recode, factors: RiskFactors, wording: Wording) -> Exhibit:
    births, deaths = len(recode.tables["births"]), recode.child_deaths
    counts = [Count(recode.women_count, _WOMEN_OF.get(recode.kind, "women interviewed"))]
    if births:
        counts.append(Count(births, "births reported, from which rates are made", deaths))
    if factors.cohort is not None:
        sample = behind(factors.cohort)
        records = sample.records
        earlier = int((recode.months_ago("births") >= _MONTHS_OF_THE_COHORT).sum())
        left_out = births - len(records)
        reasons = [("born earlier", earlier), ("no valid date or outcome", left_out - earlier)]
        reasons = [(why, count) for why, count in reasons if count]
        what = "births of the last five years"
        counts.append(Count(len(records), what, records.death_count, left_out, reasons))
        counts += model_counts(sample, factors.fit, wording)
    return flow_exhibit(counts, recode.notes, recode.wording)


def design_sentences(recode: Recode) -> list[str]:
    women = recode.tables["women"]
    design = (
        f"The data are from a household survey of {recode.women_count:,} women, in "
        f"{women['cluster'].nunique():,} clusters and {recode.describe_strata()}."
    )
    return [design, *(note for note in recode.notes if note.topic == FIELDWORK)]


def survey_study(recode: Recode, factors: RiskFactors) -> Study:
    outcome = []
    if recode.has("b5"):
        outcome.append(
            "The main outcome was the death of a child before the age of five, as its mother "
            "reported it. Time was counted from birth, and living children were censored at the "
            "interview."
        )
    if recode.has("mm4"):
        outcome.append(
            "Adult and maternal deaths were those that women reported of their siblings."
        )
    return Study(
        design=design_sentences(recode),
        outcome=outcome,
        variables=[*covariate_sentences(factors.fit), *factors.merges],
        missing=[_MISSING],
    )
