"""Estimated over true variance after a weighting for nonresponse and a calibration, in simulation.

python -m benchmarks.weighting_variance [--samples 2000]

Every method is given the same samples. The true variance is that of the estimates over the samples, so a ratio has a
relative error of about √(2 / samples). Intervals are at 90 percent, about the mean of the estimates.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.design.variance.build import build_design
from deftly.estimation.domains import Domains
from deftly.estimation.statistics.means import Mean
from deftly.estimation.statistics.totals import Total
from deftly.estimation.status import STATUSES
from deftly.inference.estimates import Estimates
from deftly.inference.policy import Policy

HOUSEHOLDS, REGIONS = 200_000, 4
MARGINS = {"age": {"variable": "AGE", "breaks": [18, 35, 50, 65]}, "sex": {"variable": "SEX"}}
DESIGNS = {
    "taylor": {"method": "taylor", "strata": "REGION"},
    "jackknife": {"method": "jackknife", "strata": "REGION"},
    "bootstrap": {"method": "bootstrap", "strata": "REGION", "replicates": 50},
    "sdr": {"method": "sdr"},
    "group_jackknife": {"method": "group_jackknife"},
    "random_groups": {"method": "random_groups"},
    "ratio_random_groups": {"method": "ratio_random_groups"},
}
STATISTICS = ("total", "mean", "mean of a domain")


class Population:
    """Persons in households. Income rises with age and with a register's figure, and owners respond more often."""

    def __init__(self, random):
        self.random, self.sizes = random, 1 + random.poisson(1.3, HOUSEHOLDS)
        self.household = home = np.repeat(np.arange(HOUSEHOLDS), self.sizes)
        self.starts, count = np.cumsum(self.sizes) - self.sizes, len(home)
        self.owner, self.gone = random.random(HOUSEHOLDS) < 0.6, random.random(HOUSEHOLDS) < 0.05
        age = np.clip(random.uniform(15, 70, HOUSEHOLDS)[home] + random.normal(0, 14, count), 0, 90)
        sex, register = random.integers(1, 3, count), random.gamma(6, 2, count)
        shared = random.normal(0, 3, HOUSEHOLDS) + 3 * self.owner
        income = 10 + 0.12 * age + 2 * sex + 0.6 * register + shared[home] + random.normal(0, 3, count)
        region = home * REGIONS // HOUSEHOLDS
        self.columns = {
            "REGION": region,
            "OWNER": 1 * self.owner[home],
            "AGE": age,
            "SEX": sex,
            "REGISTER": register,
            "INCOME": income,
        }

    def write_controls(self, path, everyone):
        """The counts by age and sex and the register's total, of the eligible or of `everyone`."""
        own = {name: values[everyone | ~self.gone[self.household]] for name, values in self.columns.items()}
        ages = np.bincount(np.searchsorted(MARGINS["age"]["breaks"], own["AGE"], side="right"))
        rows = [
            f"age,{item},{count}" for item, count in zip(["<18", "18-35", "35-50", "50-65", ">=65"], ages, strict=True)
        ]
        rows += [f"sex,{sex},{(own['SEX'] == sex).sum()}" for sex in (1, 2)] + [f"REGISTER,,{own['REGISTER'].sum()}"]
        path.write_text("\n".join(["characteristic,item,total", *rows]))
        return path

    def sample(self, households):
        """An equal number of households from each region, in random order within it."""
        size, each = HOUSEHOLDS // REGIONS, households // REGIONS
        chosen = np.concatenate(
            [size * region + self.random.choice(size, each, replace=False) for region in range(REGIONS)]
        )
        responds = self.random.random(len(chosen)) < np.where(self.owner[chosen], 0.85, 0.6)
        status = np.select([self.random.random(len(chosen)) < 0.05, self.gone[chosen], responds], [4, 3, 1], 2)
        unit = np.repeat(np.arange(len(chosen)), self.sizes[chosen])
        rows = self.starts[chosen][unit] + np.arange(len(unit)) - np.searchsorted(unit, unit)
        drawn = {"ID": unit, "STATUS": status[unit], "W": np.full(len(unit), size / each)}
        return pa.table({name: values[rows] for name, values in self.columns.items()} | drawn)


def cases(population, folder):
    """The settings of each row of the table."""
    response = {"responded": "STATUS == 1", "eligible": "STATUS != 3", "unknown": "STATUS == 4", "classes": "OWNER"}
    raking = {
        "margins": list(MARGINS),
        "amounts": "REGISTER",
        "controls": population.write_controls(folder / "a.csv", False),
    }
    steps = [{"nonresponse": response}, {"calibrate": raking}]
    found = {name: {"design": design, "weighting": steps} for name, design in DESIGNS.items()}
    longer = [steps[0], {"calibrate": raking | {"function": "logit", "bounds": [0.3, 3], "per_unit": True}}]
    longer += [{"trim": {"max": 1.9 * HOUSEHOLDS / 400}}, "round"]
    for name in ("taylor", "sdr"):
        found[f"{name}, by household, trimmed and rounded"] = {"design": DESIGNS[name], "weighting": longer}
    alone = {"margins": "sex", "controls": population.write_controls(folder / "b.csv", True)}
    found["random_groups, `design.calibrate`, no nonresponse"] = {
        "design": {"method": "random_groups", "calibrate": alone}
    }
    return found


def study(samples, only=None, households=400):
    """For each case and statistic, estimated over true variance and the intervals' coverage; and the statuses."""
    population = Population(np.random.default_rng(1992))
    with tempfile.TemporaryDirectory() as folder:
        shared = {"weight": "W", "unit": "ID", "characteristics": MARGINS}
        settings = {
            name: validate(Sample, shared | case)
            for name, case in cases(population, Path(folder)).items()
            if not only or name in only
        }
        found = {name: [] for name in settings}
        for seed in range(samples):
            records = population.sample(households)
            for name, sample in settings.items():
                found[name].append(_figures(records, build_design(records, sample, sample.design, seed)))
    results = {}
    for name, figures in found.items():
        estimate, se, lower, upper, status = np.moveaxis(np.array(figures), 2, 0)
        covered = (lower <= estimate.mean(axis=0)) & (estimate.mean(axis=0) <= upper)
        statuses = sorted({STATUSES[int(own)] for own in status.ravel()})
        results[name] = (se**2).mean(axis=0) / estimate.var(axis=0, ddof=1), covered.mean(axis=0), statuses
    return results


def _figures(records, design):
    income, inside = records["INCOME"].to_numpy(), design.weights != 0
    for_domain = inside & (records["REGISTER"].to_numpy() > 14)
    figures = []
    for statistic, chosen in ((Total("y"), inside), (Mean("y"), inside), (Mean("y"), for_domain)):
        measured = statistic.measure([income[chosen]], Domains.one(np.flatnonzero(chosen)), design, 0.9)
        own = Policy().finish(Estimates.of(measured, statistic.quantity, design))
        figures.append([own.estimate[0], own.se[0], own.lower[0], own.upper[0], own.status[0]])
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--only", nargs="*")
    arguments = parser.parse_args()
    print("| Method | Total | Mean | Mean of a domain | Coverage, percent | Status |\n|---|---|---|---|---|---|")
    for name, (ratios, coverage, statuses) in study(arguments.samples, arguments.only).items():
        cells = [*(f"{ratio:.2f}" for ratio in ratios), f"{100 * coverage.min():.0f} to {100 * coverage.max():.0f}"]
        print(f"| {name} | {' | '.join(cells)} | {', '.join(statuses)} |")
