"""How often 90-percent intervals cover the truth, in simulation: statistics, later stages, change and imputation.

python -m benchmarks.added_statistics [STUDY ...] [--samples 2000]

Each line gives the percent of intervals that cover, and in brackets the estimated over the true variance. With 2,000
samples, a coverage has a standard error of 0.7 points. For a test of association it is the percent of true null
hypotheses that are not rejected. Several independent samples are estimated at once, as the domains of one design.
"""

# ruff: noqa: RUF012 - the studies' settings are never changed
import argparse
from collections import defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import erf, expit

from deftly.config.load import validate
from deftly.config.root import RunSettings
from deftly.config.sample import Sample
from deftly.design.sample_data import SampleData
from deftly.direct.analysis import Analysis

STRATIFIED = {"strata": ["SAMPLE", "STRATUM"]}
DESIGNS = {
    "taylor": {"method": "taylor", **STRATIFIED},
    "bootstrap": {"method": "bootstrap", "replicates": 100, **STRATIFIED},
    "sdr": {"method": "sdr"},
    "group_jackknife": {"method": "group_jackknife"},
    "ratio_random_groups": {"method": "ratio_random_groups", "fpc": False},
}
JACKKNIFE = {"method": "jackknife", **STRATIFIED}
AT_ONCE = {"jackknife": 10}
"""A jackknife has a replicate for every cluster of every sample that is estimated with it."""


class Statistics:
    """120 clusters of 8 persons, from 4 strata with unequal rates. Incomes are lognormal, and alike in a cluster."""

    CLUSTERS, SIZE, TAKEN, STANDARD = np.array([4000, 6000, 8000, 12000]), 8, 30, np.array([0.2, 0.3, 0.5])
    designs = DESIGNS
    estimates = {
        "median": {"median": "Y"},
        "geometric mean": {"geometric_mean": "Y"},
        "Gini": {"gini": "Y"},
        "poverty rate, estimated line": {"fgt": "Y", "line": "0.6 * median"},
        "poverty gap, estimated line": {"fgt": "Y", "line": "0.6 * median", "alpha": 1},
        "standardized rate": {"proportion": "ILL == 1", "standardize": {"by": "AGE", "population": {0: 2, 1: 3, 2: 5}}},
        "logistic": {"logistic": "ILL == 1", "predictors": ["X"]},
        "association": {"association": ["AGE", "KIND"]},
    }

    def __init__(self, random):
        self.random, shape = random, (self.CLUSTERS.sum(), self.SIZE)

        def clustered(spread):
            return random.normal(0, spread, (shape[0], 1)) + random.normal(0, 1, shape)

        x, age = clustered(0.4), np.digitize(clustered(0.6), [0, 0.9])
        stratum = np.repeat(np.arange(4), self.CLUSTERS)[:, None]
        ill = random.random(shape) < expit(-1.5 + 0.6 * x + 0.5 * age + random.normal(0, 0.4, (shape[0], 1)))
        income = np.exp(10 + 0.1 * stratum + 0.5 * clustered(0.5))
        self.columns = {
            "Y": income,
            "X": x,
            "AGE": age,
            "ILL": 1 * ill,
            "KIND": np.digitize(clustered(0.8), [-0.8, 0, 1]),
        }
        y, line = np.sort(income.ravel()), 0.6 * np.median(income)
        slopes, model = np.zeros(2), np.column_stack([np.ones(x.size), x.ravel()])
        for _ in range(8):
            p = expit(model @ slopes)
            slopes += np.linalg.solve(model.T * (p * (1 - p)) @ model, model.T @ (ill.ravel() - p))
        self.truth = {
            ("median", ""): np.median(y),
            ("geometric mean", ""): np.exp(np.log(y).mean()),
            ("Gini", ""): (2 * np.arange(len(y)) + 1) @ y / (len(y) * y.sum()) - 1,
            ("poverty rate, estimated line", ""): (y < line).mean(),
            ("poverty gap, estimated line", ""): np.maximum(1 - y / line, 0).mean(),
            ("standardized rate", ""): self.STANDARD @ [ill[age == group].mean() for group in range(3)],
            ("logistic", "X"): slopes[1],
            ("association", "F"): None,
        }

    def draw(self):
        stratum = np.repeat(np.arange(4), self.TAKEN)
        chosen = (np.cumsum(self.CLUSTERS) - self.CLUSTERS)[stratum] + self.random.integers(self.CLUSTERS[stratum])
        design = {"STRATUM": stratum, "ID": np.arange(len(chosen)), "W": self.CLUSTERS[stratum] / self.TAKEN}
        persons = {name: values[chosen].ravel() for name, values in self.columns.items()}
        return {name: np.repeat(values, self.SIZE) for name, values in design.items()} | persons


class LongTail:
    """200 persons whose incomes have a long tail: lognormal, with a Gini coefficient of 0.6."""

    SIZE, SPREAD = 200, 1.2
    designs = {name: DESIGNS[name] for name in ("taylor", "sdr")}
    estimates = {"geometric mean": {"geometric_mean": "Y"}, "Gini": {"gini": "Y"}}
    truth = {("geometric mean", ""): 1, ("Gini", ""): erf(SPREAD / 2)}

    def __init__(self, random):
        self.random = random

    def draw(self):
        y = self.random.lognormal(0, self.SPREAD, self.SIZE)
        return {"STRATUM": 0, "ID": np.arange(self.SIZE), "W": 1000.0, "Y": y}


class Stages:
    """30 of 40 schools, and 5 pupils of each. So many schools are taken that the pupils are half the variance."""

    later = {"cluster": "SCHOOL", "population_size": "SCHOOLS", "stages": [{"population_size": "PUPILS"}]}
    designs = {
        "taylor": DESIGNS["taylor"] | later,
        "jackknife": JACKKNIFE | later,
        "bootstrap": DESIGNS["bootstrap"] | later,
        "taylor, without `stages`": DESIGNS["taylor"] | later | {"stages": []},
    }
    estimates = {"mean": {"mean": "Y"}, "total": {"total": "Y"}}

    def __init__(self, random):
        self.random = random
        self.schools = [random.normal(random.normal(5, 1), 2, random.integers(20, 40)) for _ in range(40)]
        self.truth = {("mean", ""): np.concatenate(self.schools).mean(), ("total", ""): sum(map(np.sum, self.schools))}

    def draw(self):
        chosen = self.random.choice(40, 30, replace=False)
        y = np.concatenate([self.random.choice(self.schools[school], 5, replace=False) for school in chosen])
        pupils = np.repeat([len(self.schools[school]) for school in chosen], 5)
        design = {"STRATUM": 0, "SCHOOL": np.repeat(chosen, 5), "SCHOOLS": 40, "PUPILS": pupils, "ID": np.arange(150)}
        return design | {"W": 40 / 30 * pupils / 5, "Y": y}


class Change:
    """Three periods of 200 households in 4 strata, half of which are replaced each time. Incomes correlate by 0.8."""

    STRATA, TAKEN, POPULATION = 4, 50, 50_000
    designs, settings = DESIGNS, {"period": "T"}
    estimates = {
        "mean": {"mean": "Y"},
        "total": {"total": "Y"},
        "share": {"proportion": "Y < 9"},
        "change in a mean": {"change": "mean"},
        "change in a total": {"change": "total"},
        "change in a share": {"change": "share"},
        "relative change": {"change": "mean", "relative": True},
        "average": {"average": "mean"},
    }

    def __init__(self, random):
        self.random, shape = random, (self.STRATA, self.POPULATION)
        lasting = random.gamma(9, 2 / 3, shape) + 4
        self.y = np.array([lasting + random.normal(0.2 * period, 1, shape) for period in range(3)])
        means, shares = self.y.mean(axis=(1, 2)), (self.y < 9).mean(axis=(1, 2))
        self.truth = {
            ("change in a mean", ""): means[2] - means[1],
            ("change in a total", ""): self.y[2].sum() - self.y[1].sum(),
            ("change in a share", ""): shares[2] - shares[1],
            ("relative change", ""): means[2] / means[1] - 1,
            ("average", ""): means.mean(),
        }

    def replaced(self):
        """How many of each stratum's households are replaced in each period."""
        return np.full(self.STRATA, self.TAKEN // 2)

    def draw(self):
        queue = np.array([self.random.choice(self.POPULATION, 3 * self.TAKEN, False) for _ in range(self.STRATA)])
        period, stratum, place = np.indices((3, self.STRATA, self.TAKEN)).reshape(3, -1)
        unit = queue[stratum, place + period * self.replaced()[stratum]]
        design = {"T": period, "STRATUM": stratum, "ID": stratum * self.POPULATION + unit, "N": self.POPULATION}
        return design | {"W": self.POPULATION / self.TAKEN, "Y": self.y[period, stratum, unit]}


class SmallStrata(Change):
    """60 strata of two households. Half of the strata replace one each time, and the others keep both."""

    STRATA, TAKEN, POPULATION = 60, 2, 2000
    designs = {"taylor": DESIGNS["taylor"], "jackknife": JACKKNIFE}

    def replaced(self):
        return np.arange(self.STRATA) % 2


class Separate(Change):
    """As `change`, but each period is a new sample, as the one-year files of the ACS are."""

    designs = {name: DESIGNS[name] for name in ("taylor", "ratio_random_groups")}

    def replaced(self):
        return np.full(self.STRATA, self.TAKEN)


class LargeFraction(Change):
    """As `change`, but a period's sample is a quarter of the population."""

    POPULATION = 200
    designs = {
        "taylor": DESIGNS["taylor"] | {"population_size": "N"},
        "ratio_random_groups": {"method": "ratio_random_groups"},
        "the same, `fpc: false`": DESIGNS["ratio_random_groups"],
    }


class Imputation:
    """400 persons. A third of their scores are missing at random, and are imputed five times from a normal model."""

    SIZE = 400
    designs = {name: DESIGNS[name] for name in ("taylor", "sdr", "ratio_random_groups")}
    settings = {"imputations": {"Y": [f"Y{number}" for number in range(5)]}}
    estimates = {
        "mean": {"mean": "Y"},
        "share": {"proportion": "Y < 0"},
        "median": {"median": "Y"},
        "regression": {"regression": "Y", "predictors": ["X"]},
        "association": {"association": ["LOW", "KIND"]},
    }
    settings |= {"derived": {"LOW": "Y < 0"}}
    truth = {
        ("mean", ""): 0,
        ("share", ""): 0.5,
        ("median", ""): 0,
        ("regression", "X"): 0.6,
        ("association", "F"): None,
    }

    def __init__(self, random):
        self.random = random

    def draw(self):
        random, x, kind = self.random, self.random.normal(0, 1, self.SIZE), self.random.integers(3, size=self.SIZE)
        y, seen = 0.6 * x + random.normal(0, 1, self.SIZE), random.random(self.SIZE) < expit(0.8 + 0.7 * x)
        model = np.column_stack([np.ones(self.SIZE), x, kind == 1, kind == 2])
        fit, (squares,), *_ = np.linalg.lstsq(model[seen], y[seen])
        root = np.linalg.cholesky(np.linalg.inv(model[seen].T @ model[seen]))
        drawn = {"STRATUM": 0, "ID": np.arange(self.SIZE), "W": 1000.0, "X": x, "KIND": kind}
        for name in self.settings["imputations"]["Y"]:
            spread = np.sqrt(squares / random.chisquare(seen.sum() - 4))
            slopes = fit + spread * root @ random.normal(size=4)
            drawn[name] = np.where(seen, y, model @ slopes + random.normal(0, spread, self.SIZE))
        return drawn


STUDIES = {
    "statistics": Statistics,
    "long_tail": LongTail,
    "stages": Stages,
    "change": Change,
    "separate": Separate,
    "small_strata": SmallStrata,
    "large_fraction": LargeFraction,
    "imputation": Imputation,
}


def estimated(study, design, samples, seed):
    """The estimates of several samples, each of which is an area and a domain."""
    frame = pd.concat(pd.DataFrame(sample).assign(SAMPLE=number) for number, sample in enumerate(samples))
    frame["ID"] += frame.SAMPLE * 1_000_000
    if "SCHOOL" in frame:
        frame["SCHOOL"] += frame.SAMPLE * 1000
    estimates = {
        name: estimate if estimate.keys() & {"change", "average"} else estimate | {"by": "SAMPLE"}
        for name, estimate in study.estimates.items()
    }
    settings = {"weight": "W", "area": "SAMPLE", "unit": "ID", "design": design, "estimates": estimates}
    sample = validate(Sample, settings | getattr(study, "settings", {}))
    analysis = Analysis(
        "", SampleData(sample, seed, pa.Table.from_pandas(frame, preserve_index=False)), RunSettings(), False
    )
    return pd.DataFrame(analysis.table("estimates"))


def coverage(study, count, methods=None):
    """For each figure and design: the share of intervals that cover, the variance ratio, and the share unsound."""
    samples, found = [study.draw() for _ in range(count)], defaultdict(dict)
    for method, design in study.designs.items():
        if methods and method not in methods:
            continue
        step = AT_ONCE.get(method, 50)
        table = pd.concat(
            estimated(study, design, samples[first : first + step], first) for first in range(0, count, step)
        )
        table = table[~table.domain.str.startswith("T=1")]
        for (name, term), truth in study.truth.items():
            own = table[(table.name == name) & (table.term == term)]
            covers = own.significant == "no" if truth is None else (own.lower <= truth) & (truth <= own.upper)
            found[name][method] = (
                covers.mean(),
                (own.se**2).mean() / own.estimate.var(),
                (own.status == "unsound").mean(),
            )
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES), metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--methods", nargs="*")
    arguments = parser.parse_args()
    for name in arguments.studies:
        found = coverage(STUDIES[name](np.random.default_rng(18)), arguments.samples, arguments.methods)
        cells = {
            figure: {
                method: f"{100 * covered:.1f}" + f" ({ratio:.2f})" * bool(ratio > 0) + " unsound" * bool(unsound > 0.5)
                for method, (covered, ratio, unsound) in own.items()
            }
            for figure, own in found.items()
        }
        print(f"{name}: {STUDIES[name].__doc__}\n{pd.DataFrame(cells).T.to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
