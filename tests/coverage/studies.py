"""Simulated studies with a known truth, for every way of following a cohort."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

import obsrisk as ob
from tests.helpers import SAMPLED

PEOPLE, CLUSTERS = 1500, 100
END = 8  # so few units that half of one matters
WITHIN_CLUSTERS = 0.1  # the correlation of people's normal scores


class Study(NamedTuple):
    completed: bool
    staggered: bool
    late_entry: bool
    clustered: bool

    def __str__(self):
        words = (("exact", "completed"), ("fixed", "staggered"), ("-", "late"), ("-", "clustered"))
        return " ".join(pair[chosen] for pair, chosen in zip(words, self, strict=True))

    def sample(self, rng, people=PEOPLE):
        """Each person's cluster, weight and ages at entry and last contact."""
        cluster = np.arange(people) % CLUSTERS
        enters_late = self.late_entry & (rng.random(people) < 0.5)
        last_seen = rng.uniform(0, 1.25 * END, people) if self.staggered else END
        columns = {
            "cluster": cluster,
            "stratum": cluster % 4,
            "weight": rng.uniform(0.5, 1.5, CLUSTERS)[cluster],
            "entry": rng.uniform(0, END / 2, people) * enters_late,
            "seen": np.minimum(last_seen, END),
        }
        return pd.DataFrame(columns)

    def hazards(self, rng, sample):
        """Each one's cumulative hazard at death: a unit exponential, alike within a cluster."""
        shared = WITHIN_CLUSTERS * self.clustered
        of_cluster = np.sqrt(shared) * rng.normal(size=CLUSTERS)[sample["cluster"]]
        return -special.log_ndtr(of_cluster + np.sqrt(1 - shared) * rng.normal(size=len(sample)))

    @property
    def design(self):
        return SAMPLED if self.clustered else None

    def cohort(self, sample, life, **options):
        """What is seen of these lives."""
        data = sample.assign(time=np.minimum(life, sample["seen"]), died=life < sample["seen"])
        data = data[data["time"] > data["entry"]]
        if "cause" in options:
            data = data.assign(cause=data["cause"] * data["died"])
        if self.completed:
            data = data.assign(time=data["time"] // 1, entry=data["entry"] // 1)
        return ob.Cohort(
            data.drop(columns="seen").assign(person=data.index),
            time="time",
            event="died",
            event_value=True,
            entry="entry" if self.late_entry else None,
            subject="person" if self.late_entry else None,
            completed=self.completed,
            design=self.design,
            **options,
        )


STUDIES = [Study(*choices) for choices in product([False, True], repeat=4)]
