"""Estimated over true variance for every design, each on the kind of sample that it is meant for.

python -m benchmarks.designs [--samples 2000]

The true variance is that of the estimates over the samples, so a ratio has a relative error of about √(2 / samples).
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.estimate.direct.analysis import Analysis

STRATA, CLUSTERS, HOUSEHOLDS = 15, 200, 8
ESTIMATES = {"total": {"total": "Y"}, "mean": {"mean": "Y"}, "median": {"quantile": "Y"}}


class Population:
    """Persons in households in clusters in strata, alike at every level."""

    def __init__(self, random):
        self.random, count = random, STRATA * CLUSTERS * HOUSEHOLDS
        self.household = np.repeat(np.arange(count), 1 + random.poisson(1.5, count))
        self.cluster = self.household // HOUSEHOLDS
        self.stratum, size = self.cluster // CLUSTERS, len(self.household)
        self.level = random.normal(0, 0.3, STRATA * CLUSTERS)
        self.female = random.integers(0, 2, size)
        shared = 0.05 * self.stratum + self.level[self.cluster] + random.normal(0, 0.3, count)[self.household]
        self.y = 10 + 3 * (shared + 0.8 * self.female + random.normal(0, 0.4, size))

    def records(self, rows, weight, **columns):
        own = {
            "Y": self.y,
            "FEMALE": self.female,
            "STRATUM": self.stratum,
            "CLUSTER": self.cluster,
            "HOUSEHOLD": self.household,
        }
        return pa.table(
            {name: values[rows] for name, values in own.items()} | {"W": weight * np.ones(len(rows))} | columns
        )

    def persons(self, count=600):
        """A simple random sample of under one percent."""
        return self.records(self.random.choice(len(self.y), count, replace=False), len(self.y) / count)

    def unequal_persons(self, count=600):
        chance = (1 + 2 * self.female) / (1 + 2 * self.female).sum()
        rows = self.random.choice(len(self.y), count, p=chance)
        return self.records(rows, 1 / (count * chance[rows]))

    def households(self, count=300):
        """A simple random sample of households, with ids in random order."""
        total = self.household[-1] + 1
        rows = np.flatnonzero(np.isin(self.household, self.random.choice(total, count, replace=False)))
        return self.records(rows, total / count, HOUSEHOLD=self.random.permutation(total)[self.household[rows]])

    def counted_households(self):
        """The same, with weights scaled to the number of persons."""
        records = self.households()
        return records.drop_columns("W").append_column("W", [np.full(len(records), len(self.y) / len(records))])

    def clusters(self, count=2):
        rows = np.flatnonzero(np.isin(self.cluster, self._draw_clusters(count)))
        return self.records(rows, CLUSTERS / count, N=np.full(len(rows), CLUSTERS))

    def many_clusters(self):
        return self.clusters(60)

    def phases(self, third=True):
        """20 clusters of each stratum, half of each of their two substrata, and half or a third of those by region."""
        first = self._draw_clusters(20)
        stratum, total = first // CLUSTERS, np.bincount(self.cluster, self.y)[first]
        second = (self.level[first] > np.median(self.level[first].reshape(STRATA, -1), axis=1)[stratum]).astype(int)
        in_second, weight = self._subsample(2 * stratum + second, np.ones(len(first), bool), [0.5] * 2 * STRATA)
        region = first % 3
        in_third, further = self._subsample(region, in_second, [0.5, 0.5, 1 / 3]) if third else (in_second, 1)
        flags = {
            "IN_SECOND": in_second.astype(int),
            "IN_THIRD": in_third.astype(int),
            "SECOND": second,
            "REGION": region,
        }
        return pa.table(
            {"Y": total, "STRATUM": stratum, "CLUSTER": first, "W": CLUSTERS / 20 * weight * further} | flags
        )

    def two_phases(self):
        return self.phases(third=False)

    def _draw_clusters(self, count):
        return np.concatenate(
            [CLUSTERS * h + self.random.choice(CLUSTERS, count, replace=False) for h in range(STRATA)]
        )

    def _subsample(self, stratum, eligible, rates):
        weight = np.zeros(len(stratum))
        for number, rate in enumerate(rates):
            members = np.flatnonzero(eligible & (stratum == number))
            count = round(rate * len(members))
            weight[self.random.choice(members, count, replace=False)] = len(members) / count
        return weight > 0, weight


def cases(population, controls):
    """For each row of the table: the sampling method, and the design's settings."""
    stratified = {"strata": "STRATUM", "cluster": "CLUSTER"}
    phases = [{"strata": ["STRATUM", "SECOND"], "selected": "IN_SECOND"}, {"strata": "REGION", "selected": "IN_THIRD"}]
    multiphase = {"method": "multiphase_jackknife", **stratified}
    controls.write_text(
        "characteristic,item,total\n" + "".join(f"sex,{n},{c}\n" for n, c in enumerate(np.bincount(population.female)))
    )
    return {
        "srs": ("persons", {"method": "srs"}),
        "robust": ("unequal_persons", {"method": "robust"}),
        "taylor": ("clusters", {"method": "taylor", **stratified}),
        "taylor, 30 percent sampled": ("many_clusters", {"method": "taylor", "population_size": "N", **stratified}),
        "jackknife": ("clusters", {"method": "jackknife", **stratified}),
        "brr": ("clusters", {"method": "brr", **stratified}),
        "brr, Fay 0.5": ("clusters", {"method": "brr", "fay": 0.5, **stratified}),
        "bootstrap": ("clusters", {"method": "bootstrap", "replicates": 100, **stratified}),
        "random_groups": ("households", {"method": "random_groups"}),
        "ratio_random_groups": ("counted_households", {"method": "ratio_random_groups"}),
        "group_jackknife": ("households", {"method": "group_jackknife"}),
        "sdr": ("households", {"method": "sdr"}),
        "sdr, raked": ("households", {"method": "sdr", "calibrate": {"margins": "sex", "controls": controls}}),
        "multiphase_jackknife, two phases": ("two_phases", multiphase | {"phases": phases[:1]}),
        "multiphase_jackknife, three": ("phases", multiphase | {"phases": phases}),
        "the same, own_stratum": ("phases", multiphase | {"phases": phases, "adjust": "own_stratum"}),
        "the same, conditional": ("phases", multiphase | {"phases": phases, "conditional": True}),
        "synthetic": (
            "clusters",
            {"method": "synthetic", "sort_by": "Y", "strata": "STRATUM", "single_cluster": "center"},
        ),
        "polya, plain": ("persons", {"method": "polya", "weighted": False, "replicates": 100}),
        "polya, weighted": ("unequal_persons", {"method": "polya", "replicates": 100}),
        "polya, constrained": (
            "persons",
            {"method": "polya", "replicates": 50, "constraints": {"FEMALE": population.female.mean()}},
        ),
    }


def study(samples, only=None):
    """For each case, its sampling method and estimated over true variance of each statistic."""
    population, found = Population(np.random.default_rng(1990)), {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (method, design) in cases(population, Path(folder, "controls.csv")).items():
            if only and name not in only:
                continue
            settings = {
                "weight": "W",
                "design": design,
                "estimates": ESTIMATES,
                "characteristics": {"sex": {"variable": "FEMALE"}},
            }
            sample = validate(
                Sample, settings | ({} if "persons" in method or "phases" in method else {"unit": "HOUSEHOLD"})
            )
            tables = [
                Analysis("", sample, getattr(population, method)(), seed, 0.9).table("estimates")
                for seed in range(samples)
            ]
            estimates, errors = (
                np.array([[row[key] for row in rows] for rows in tables]) for key in ("estimate", "se")
            )
            found[name] = (
                method,
                dict(zip(ESTIMATES, (errors**2).mean(axis=0) / estimates.var(axis=0, ddof=1), strict=True)),
            )
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    print("| Design | Sample | Total | Mean | Median |\n|---|---|---|---|---|")
    for name, (method, ratios) in study(parser.parse_args().samples).items():
        print(f"| {name} | {method.replace('_', ' ')} |", " | ".join(f"{ratio:.2f}" for ratio in ratios.values()), "|")
