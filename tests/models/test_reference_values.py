"""Every row of the outside reference values for the risk-factor paper, to 1e-5.

Discrete time, piecewise-constant regression and Fine-Gray are not methods of ours. The rows of
inequality are in ``test_more_reference_values``.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import despite

DESIGN = ob.SurveyDesign(weight="weight", cluster="v021", strata="v023")
EDUCATION = ["edu_primary", "edu_secondary", "edu_higher"]
TERMS = {"children": ["male", "multiple", "rural", *EDUCATION], "mgus2": ["male", "anaemic", "age"]}
NAMES = {"Intercept": "(Intercept)", "log(shape)": "log_shape"}
FIELDS = ["estimate", "se", "lower", "upper"]
NOT_OURS = "not a target|piecewise|discrete"

pytestmark = despite("shrinks the variance", "draws ratios", "only 18 groups", "So few clusters")


@cache
def read(folder, name):
    if not name.startswith("children"):
        return pd.read_csv(folder / "risk-models" / f"{name}.csv")
    children = pd.read_csv(folder / "dhs/expected/cox_children.csv")
    children = children.merge(pd.read_csv(folder / "risk-models/children_extra.csv"))
    return children.assign(mother_age=children["mother_age_months"] / 12)


class Case:
    """One model of one data set. Each method yields (quantity, term, estimate, se, limits)."""

    def __init__(self, folder, data, model):
        self.name, self.model = data, model
        self.data = read(folder, data)
        self.design = DESIGN if "design" in model else None
        self.cohort = ob.Cohort(self.data, time="time", event="event", design=self.design)
        self.terms = TERMS.get(data.split()[0], ["age", "female"])
        self.groups = model.partition(" by ")[2].partition(" ")[0] or None

    def crude(self, fit_with):
        """The education columns are one factor there."""
        terms = [term for term in self.terms if term not in EDUCATION]
        terms += ["v106"] * (terms != self.terms)
        table = fit_with(terms, categorical=terms[3:]).with_crude().table
        names = dict(zip(["v106: 1", "v106: 2", "v106: 3"], EDUCATION, strict=True))
        for row in table.itertuples():
            yield "coef", names.get(row.term, row.term), row.crude_coef, row.crude_se

    def logistic(self):
        def fit_with(terms, **options):
            options["measure"] = "risk ratio" if "poisson" in self.model else "odds ratio"
            if self.name == "children infant":
                ages = {"before": 12, "age_at_end": "months_since_birth"}
                return ob.logistic(self.cohort, terms, **ages, **options)
            return ob.logistic(self.data, terms, outcome="event", design=self.design, **options)

        if "crude" in self.model:
            yield from self.crude(fit_with)
            return
        fit = fit_with(self.terms)
        yield from of_fit(fit)
        yield "n", "", int(fit.notes[-2].split()[0].replace(",", ""))

    def multilevel_logistic(self):
        terms = [] if "null" in self.model else self.terms
        yield from of_fit(ob.logistic(self.data, terms, outcome="event", random=self.groups))

    def parametric(self):
        fit = ob.parametric_hazards(self.cohort, self.terms, distribution=self.model.split()[0])
        yield from of_fit(fit)
        log_times = np.log(self.data["time"]) @ self.data["event"]
        yield "loglik_log_time", "", fit.log_likelihood + log_times

    def frailty(self):
        baseline, kind, *_ = self.model.split()
        if baseline == "cox":
            fit = ob.cox(self.cohort, self.terms, ties=kind, frailty=self.groups)
        else:
            option = {"frailty" if kind == "gamma" else "random": self.groups}
            fit = ob.parametric_hazards(self.cohort, self.terms, distribution=baseline, **option)
        yield from of_fit(fit)
        for row in fit.table.itertuples():
            yield "hazard_ratio", row.term, row.hazard_ratio, row.hazard_ratio * row.se
        for row in fit.group_ratios.table.head(3).itertuples():
            yield "frailty", f"group {row.group}", row.ratio

    def cox_terms(self):
        if "crude" in self.model:
            yield from self.crude(lambda terms, **more: ob.cox(self.cohort, terms, **more))
        elif "adjusted" in self.model:
            yield from of_fit(ob.cox(self.cohort, self.terms))
        elif "interaction" in self.model:
            a, b = ("male", "anaemic") if self.name == "mgus2" else ("multiple", "rural")
            fit = ob.cox(self.cohort, self.terms, interactions=[(a, b)])
            yield from of_fit(fit, {f"{a} × {b}": f"{a}:{b}"})
            within = fit.effects(a).table.set_index(["within", "level"]).loc[f"{b}: 1", "1"]
            yield "log_hr", f"{a} at {b}=1", within["coef"], within["se"]
        else:
            yield from self.spline()

    def spline(self):
        name, knots, against, values = "mother_age", [17, 23, 29, 39], 25, [15, 20, 30, 40, 45]
        if self.name == "mgus2":
            name, knots, against, values = "age", [48, 68, 77, 87], 70, [40, 60, 80, 90]
        fit = ob.cox(self.cohort, self.terms, splines={name: knots})
        yield from of_fit(fit)
        for row in fit.effects(name, values, against=against).table.itertuples():
            yield "log_hr", f"{name} {row.level} v {against}", row.coef, row.se
        yield from of_tests(fit, name, {"no effect": "overall", "a straight line": "nonlinear"})

    def age_varying(self):
        name, ages = ("male", [12.5, 60.5]) if self.name == "mgus2" else ("multiple", [1, 12])
        fit = ob.cox(self.cohort, self.terms, by_age={name: ages})
        in_bands = [term for term in fit.table["term"] if " × " in term]
        yield from of_fit(fit, {term: f"{name}_band{i + 1}" for i, term in enumerate(in_bands)})
        yield from of_tests(fit, name, {"the same at every age": "same effect in every band"})

    def standardised(self):
        name, times = ("anaemic", [60, 120]) if self.name == "mgus2" else ("multiple", [12, 59])
        if "kaplan-meier" in self.model:
            to = times[-1]
            table = ob.kaplan_meier(self.cohort, by=name).restricted_mean(to).table
            for row in table.itertuples():
                yield "restricted_mean", f"{name}={row[1]} to {to}", row.estimate, row.se
            yield "restricted_mean", f"difference to {to}", row.difference, row.difference_se
        elif "cox" in self.model:
            fit = ob.cox(self.cohort, self.terms, ties="breslow")
            for row in fit.standardise(name, at=times).table.itertuples():
                yield row.quantity, f"{name} at time {row.time:g}", row.estimate, row.se
        else:
            fit = ob.logistic(self.data, self.terms, outcome="event", design=self.design)
            for row in fit.standardise(name).table.itertuples():
                yield row.quantity, name, row.estimate, row.se

    def table_one(self):
        if self.model == "collinearity":
            for row in ob.cox(self.cohort, self.terms).vif().table.itertuples():
                yield "vif", row.term, row.vif
            return
        design = DESIGN if self.model in ("design", "rao_scott") else None
        cohort = ob.Cohort(self.data, time="time", event="event", design=design)
        names = ["male", "multiple", "rural", "v106", "wealth"]
        table = ob.table_one(cohort, self.terms[:2] if self.name == "mgus2" else names).table
        for row in table.itertuples():
            level = f"{row.variable}={row.level}"
            yield from [("n", level, row.n), ("deaths", level, row.deaths)]
            yield "share_of_sample", level, row.share, row.share_se
            yield "share_dead", level, row.share_dead, row.se, row.lower, row.upper
            test = {"chi2": row.statistic, "F": row.statistic, "df": row.df, "df1": row.df}
            test |= {"df2": row.denominator_df, "p": row.p_value}
            yield from ((quantity, row.variable, value) for quantity, value in test.items())

    def rates(self):
        name, breaks = (
            ("male", [0, 12.5, 60.5]) if self.name == "mgus2" else ("rural", [0, 1, 12, 24])
        )
        options = {"per": 1, "limits": "log" if self.model in ("log", "design") else "exact"}
        by_group = ob.death_rates(self.cohort, name, **options).table
        by_time = ob.death_rates(self.cohort, breaks=[*breaks, np.inf], **options).table
        spans = zip(by_time["start"], by_time["end"], strict=True)
        terms = ["all", f"{name}=0", f"{name}=1"]
        terms += [f"time {start:g}-{end:g}".replace("inf", "Inf") for start, end in spans]
        table = pd.concat([ob.death_rates(self.cohort, **options).table, by_group, by_time])
        for term, row in zip(terms, table.itertuples(), strict=True):
            yield from [("deaths", term, row.deaths), ("person_time", term, row.person_time)]
            yield "rate", term, row.rate, row.se, row.lower, row.upper
        ratio, lower, upper = by_group[["rate_ratio", "ratio_lower", "ratio_upper"]].iloc[1]
        yield "rate_ratio", name, ratio, ratio * np.log(upper / ratio) / 1.959963985, lower, upper


def of_fit(fit, names=NAMES):
    for row in fit.table.itertuples():
        yield "coef", names.get(row.term, row.term), row.coef, row.se
    yield "loglik", "", fit.log_likelihood
    for row in fit.variation.table.itertuples() if fit.variation else ():
        yield {"p_value": "lr_p"}.get(row.quantity, row.quantity), "", row.estimate, row.se
        if row.quantity == "variance":
            yield "theta", "", row.estimate, row.se
        if row.quantity == "variance" and row.estimate:
            for name in ("log_theta", "log_variance"):
                yield "coef", name, np.log(row.estimate), row.se / row.estimate


def of_tests(fit, term, names):
    for row in fit.wald_tests().table.query("term == @term").itertuples():
        yield "wald_chi2", names.get(row.hypothesis), row.statistic
        yield "wald_df", names.get(row.hypothesis), row.df


ROWS = {
    "logistic": 71,
    "multilevel_logistic": 21,
    "parametric": 89,
    "frailty": 172,
    "table_one": 118,
    "rates": 62,
    "cox_terms": 79,
    "age_varying": 27,
    "standardised": 39,
}


@pytest.mark.parametrize("method", ROWS)
@despite("Too little is known", "so unequal in weight", "interval is rough for v106")
def test_every_reference_row(reference, method):
    wanted = pd.read_csv(reference / "risk-models" / f"{method}.csv").fillna({"term": ""})
    wanted = wanted[~wanted["model"].str.contains(NOT_OURS)]
    misses = []
    for (data, model), rows in wanted.groupby(["data", "model"], sort=False):
        case = getattr(Case(reference, data, model), method)
        found = {(quantity, term): values for quantity, term, *values in case()}
        for row in rows.to_dict("records"):
            ours = dict(zip(FIELDS, found[row["quantity"], row["term"]], strict=False))
            for field in (field for field in FIELDS if pd.notna(row[field])):
                if not np.isclose(ours[field], row[field], rtol=1e-5, atol=0):
                    misses.append((*list(row.values())[:4], field, ours[field], row[field]))
    assert not misses
    assert len(wanted) == ROWS[method]
