"""Estimated over true variance for every design, each on the kind of sample that it is meant for.

python -m benchmarks.designs [NAME ...] [--samples 400]

The true variance is that of the estimates over 25 times as many samples, or 5 times under raking and constraints.
It fails if a pairing that carries no status or caution lies outside 0.9 to 1.25.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa

from deftly.config.load import validate
from deftly.config.root import RunSettings
from deftly.config.sample import Sample
from deftly.design.sample_data import SampleData
from deftly.direct.analysis import Analysis

STRATA, CLUSTERS, HOUSEHOLDS = 15, 200, 8
LOW, HIGH = 0.9, 1.25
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
        self.cluster_total = np.bincount(self.cluster, self.y)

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
        return self.records(rows, CLUSTERS / count, N=np.full(len(rows), CLUSTERS), REGION=self.stratum[rows] % 4)

    def many_clusters(self):
        return self.clusters(60)

    def phases(self, third=True, merged=1):
        """20 clusters in 200, half of each of a stratum's two substrata, and half or a third of those by region.

        The strata are `merged` so many at a time.
        """
        size, strata = merged * CLUSTERS, STRATA // merged
        first = np.concatenate([size * h + self.random.choice(size, 20 * merged, replace=False) for h in range(strata)])
        stratum, total = first // size, self.cluster_total[first]
        second = (self.level[first] > np.median(self.level[first].reshape(strata, -1), axis=1)[stratum]).astype(int)
        in_second, weight = self._subsample(2 * stratum + second, np.ones(len(first), bool), [0.5] * 2 * strata)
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

    def two_phases_in_large_strata(self):
        return self.phases(third=False, merged=5)

    def unequal_households(self, count=300):
        """Households whose first member is a woman are three times as likely to be drawn."""
        chance = 1 + 2 * self.female[np.searchsorted(self.household, np.arange(self.household[-1] + 1))]
        drawn = self.random.choice(len(chance), count, replace=False, p=chance / chance.sum())
        rows = np.flatnonzero(np.isin(self.household, drawn))
        return self.records(rows, chance.sum() / (count * chance[self.household[rows]]))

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
        "ratio_random_groups": ("households", {"method": "ratio_random_groups"}),
        "the same, fixed_sizes": ("counted_households", {"method": "ratio_random_groups", "fixed_sizes": True}),
        "group_jackknife": ("households", {"method": "group_jackknife"}),
        "sdr": ("households", {"method": "sdr"}),
        "sdr, raked": ("households", {"method": "sdr", "calibrate": {"margins": "sex", "controls": controls}}),
        "multiphase_jackknife, two phases": ("two_phases", multiphase | {"phases": phases[:1]}),
        "the same, 3 large strata": ("two_phases_in_large_strata", multiphase | {"phases": phases[:1]}),
        "multiphase_jackknife, three": ("phases", multiphase | {"phases": phases}),
        "the same, own_stratum": ("phases", multiphase | {"phases": phases, "adjust": "own_stratum"}),
        "the same, conditional": ("phases", multiphase | {"phases": phases, "conditional": True}),
        "synthetic, 15 strata": (
            "clusters",
            {"method": "synthetic", "sort_by": "Y", "strata": "STRATUM", "single_cluster": "center"},
        ),
        "synthetic, 4 regions": ("clusters", {"method": "synthetic", "sort_by": "Y", "strata": "REGION"}),
        "synthetic, no strata": ("clusters", {"method": "synthetic", "sort_by": "Y"}),
        "polya, plain": ("persons", {"method": "polya", "weighted": False, "replicates": 100}),
        "polya, weighted": ("unequal_persons", {"method": "polya", "replicates": 100}),
        "polya, by households": ("unequal_households", {"method": "polya", "replicates": 100}),
        "polya, constrained": (
            "persons",
            {"method": "polya", "replicates": 50, "constraints": {"FEMALE": population.female.mean()}},
        ),
    }


def plain_estimates(records):
    """The total, mean and median by the weights alone, which is quick enough to find their true variance."""
    y, weight = records["Y"].to_numpy(), records["W"].to_numpy()
    order = np.argsort(y)
    median = y[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]]
    return weight @ y, weight @ y / weight.sum(), median


def pairing(draw, sample, samples, truth):
    """For each statistic: estimated over true variance, and the status or caution that most samples flag it with."""
    tables, flags = [], {statistic: Counter() for statistic in ESTIMATES}
    for seed in range(samples):
        analysis = Analysis("", SampleData(sample, seed, draw()), RunSettings())
        tables.append(analysis.table("estimates"))
        cautions = [caution.name for caution in analysis.data.cautions()]
        for row in tables[-1]:
            flags[row["name"]][next((flag for flag in (row["status"], *cautions) if flag != "ok"), "")] += 1
    estimates, errors = (np.array([[row[key] for row in rows] for rows in tables], float) for key in ("estimate", "se"))
    ratios = np.nanmean(errors**2, axis=0) / (estimates.var(axis=0, ddof=1) if truth is None else truth)
    return {name: (ratio, flags[name].most_common(1)[0][0]) for name, ratio in zip(ESTIMATES, ratios, strict=True)}


def study(samples, only=None):
    """For each case: its name, its sampling method, and what `pairing` found."""
    population, truths = Population(np.random.default_rng(1990)), {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (method, design) in cases(population, Path(folder, "controls.csv")).items():
            if only and name not in only:
                continue
            settings = {
                "weight": "W",
                "unit": None if "persons" in method or "phases" in method else "HOUSEHOLD",
                "design": design,
                "estimates": ESTIMATES,
                "characteristics": {"sex": {"variable": "FEMALE"}} if "calibrate" in design else {},
            }
            draw, sample = getattr(population, method), validate(Sample, settings)
            if "calibrate" in design or "constraints" in design:  # these change the estimates themselves
                yield name, method, pairing(draw, sample, 5 * samples, None)
                continue
            if method not in truths:
                truths[method] = np.var([plain_estimates(draw()) for _ in range(25 * samples)], axis=0, ddof=1)
            yield name, method, pairing(draw, sample, samples, truths[method])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="The rows to make. The default is all.")
    parser.add_argument("--samples", type=int, default=400)
    arguments, outside = parser.parse_args(), []
    print("| Design | Sample | Total | Mean | Median |\n|---|---|---|---|---|")
    for name, method, found in study(arguments.samples, arguments.names):
        entries = (f"{ratio:.2f} `{flag}`" if flag else f"{ratio:.2f}" for ratio, flag in found.values())
        print(f"| {name} | {method.replace('_', ' ')} |", " | ".join(entries), "|", flush=True)
        outside += [f"{name}: {key}" for key, (ratio, flag) in found.items() if not (flag or LOW <= ratio <= HIGH)]
    if outside:
        sys.exit(f"Outside {LOW} to {HIGH}, and not flagged: {'; '.join(outside)}")


if __name__ == "__main__":
    main()
