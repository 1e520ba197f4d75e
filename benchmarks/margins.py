"""How often the printed 90-percent margins and intervals hold the truth, where the features meet.

python -m benchmarks.margins [--samples 40] [--seed 1]

Designs, weightings, periods and imputation are crossed, on samples of a simulated population. Each sample is one state
of a larger frame, so that one call makes many. Figures are judged by the rule that `deftly init` drafts.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.known_population import IMPUTATIONS, Population, true_figures
from deftly import Survey
from deftly.draft.draft import RULE

STRATIFIED = {"strata": ["ST", "STRATUM"], "cluster": "PSU"}
DESIGNS = {
    "ratio_random_groups": (0, {"method": "ratio_random_groups"}),
    "group_jackknife": (0, {"method": "group_jackknife"}),
    "sdr": (0, {"method": "sdr", "replicates": 40}),
    "taylor, households": (0, {"method": "taylor", "strata": "AREA"}),
    "taylor, 16 clusters": (2, {"method": "taylor", **STRATIFIED}),
    "taylor, 56 clusters": (7, {"method": "taylor", **STRATIFIED}),
    "jackknife, 16 clusters": (2, {"method": "jackknife", **STRATIFIED}),
    "brr, 16 clusters": (2, {"method": "brr", "fay": 0.5, **STRATIFIED}),
    "bootstrap, 56 clusters": (7, {"method": "bootstrap", "replicates": 60, **STRATIFIED}),
}
"""The clusters that are drawn from each stratum, or 0 for a sample of households, and the design."""
WEIGHTINGS = ("none", "nonresponse and raking", "merging and rounding")
LAYERS = ("one period", "two periods", "imputed")
FIGURES = {
    "everyone": {"total": "1"},
    "majority": {"total": "RACE == 1"},
    "minority": {"total": "RACE == 2"},
    "small minority": {"total": "RACE == 3"},
    "most of a minority": {"total": "RACE == 2 and AGE < 80"},
    "rare count": {"total": "RARE == 1"},
    "total": {"total": "INCOME"},
    "share": {"proportion": "INCOME < 15000"},
    "rare share": {"proportion": "RARE == 1"},
    "share in a minority": {"proportion": "INCOME < 15000", "where": "RACE == 2"},
    "mean": {"mean": "INCOME"},
    "mean in a minority": {"mean": "INCOME", "where": "RACE == 2"},
    "ratio": {"ratio": ["INCOME", "AGE"]},
    "median": {"median": "INCOME"},
    "interpolated median": {"median": "AGE", "interpolate": True},
    "geometric mean": {"geometric_mean": "INCOME"},
    "Gini": {"gini": "INCOME"},
    "Theil": {"theil": "INCOME"},
    "S80/S20": {"share_ratio": "INCOME"},
    "slope": {"regression": "INCOME", "predictors": "AGE"},
    "men": {"mean": "INCOME", "where": "SEX == 1"},
    "women": {"mean": "INCOME", "where": "SEX == 2"},
    "difference": {"difference": ["men", "women"]},
}
FOLLOWED = ("mean", "share", "median", "total")
AT_ONCE = 10
"""Samples in one frame. The replicates of a jackknife or of half-samples grow with it."""


def key(name):
    return "".join(filter(str.isalnum, name))


def steps_of(weighting, population, folder):
    """The steps of a weighting, whose controls it writes for every sample of a frame."""
    counts = [
        {"state": state, "characteristic": name.lower(), "item": item, "total": total}
        for name in ("RACE", "SEX")
        for item, total in population.persons[name].value_counts().items()
        for state in range(1, AT_ONCE + 1)
    ]
    pd.DataFrame(counts).to_csv(controls := Path(folder, "controls.csv"), index=False)
    raking = {"margins": ["sex"], "controls": controls}
    merging = {"margins": ["race", "sex"], "merge": {"min_records": 40, "order": {"race": [[3, 2], 1]}}}
    return {
        "none": [],
        "nonresponse and raking": [
            {"nonresponse": {"responded": "RESPONDS == 1", "classes": ["ST", "AREA"]}},
            {"calibrate": raking},
        ],
        "merging and rounding": [{"calibrate": raking | merging}, "round"],
    }[weighting]


def one_case(case, samples, seed):
    """Every figure of every sample, with its truth."""
    (design, weighting, layers), population = case, Population(np.random.default_rng(seed))
    population.random = np.random.default_rng([seed, *"".join(case).encode()])
    (clusters, settings), periods = DESIGNS[design], 1 + (layers == "two periods")
    truths = [true_figures(population.in_period(period)) for period in range(periods)]
    names, truth = {key(name): name for name in FIGURES}, truths[-1]
    asked = {key(name): x if "difference" in x else x | {"by": "ST"} for name, x in FIGURES.items()}
    sample = {"design": settings, "reliability": yaml.safe_load("\n".join(RULE))["reliability"]}
    if periods > 1:
        sample["period"] = "YEAR"
        for name, (kind, slopes) in product(FOLLOWED, {"change": (-1, 1), "average": (0.5, 0.5)}.items()):
            asked[kind + name], names[kind + name] = {kind: name}, f"{kind} of a {name}"
            truth = truth | {names[kind + name]: np.dot(slopes, [of_period[name] for of_period in truths])}
    if layers == "imputed":
        sample["imputations"] = {"INCOME": [f"INCOME{n}" for n in range(1, IMPUTATIONS + 1)]}
    found, margins = [], {name.lower(): {"variable": name} for name in ("RACE", "SEX")}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sample |= {"weighting": steps_of(weighting, population, folder), "characteristics": margins}
        for number in range(-(-samples // AT_ONCE)):
            states = range(1, AT_ONCE + 1)
            frame = pd.concat(
                part.assign(ST=state) for state in states for part in population.sample(clusters, periods)
            )
            frame = population.imputed(frame) if layers == "imputed" else frame
            survey = Survey(frame, weight="W", state="ST", area="AREA", unit="HH", seed=number, **sample)
            found.append(survey.estimates(asked))
    figures = pd.concat(found).query("term != 'intercept' and not domain.str.contains('YEAR=1')")
    figures = figures.assign(figure=figures.name.map(names), design=design, weighting=weighting, layers=layers)
    return figures.assign(truth=figures.figure.map(truth))


def study(samples, seed=1, cases=None, each=map):
    """A row for each figure, which says whether its margin and its interval hold the truth."""
    cases = cases or list(product(DESIGNS, WEIGHTINGS, LAYERS))
    figures = pd.concat(each(partial(one_case, samples=samples, seed=seed), cases), ignore_index=True)
    slack = 1e-7 * figures.truth.abs()
    return figures.assign(
        margin=(figures.estimate - figures.truth).abs() <= figures.moe + slack,
        interval=(figures.lower - slack <= figures.truth) & (figures.truth <= figures.upper + slack),
    )


def coverage(figures, by):
    """The percent that cover, and their number, in each group."""
    groups = figures.groupby(by, sort=False)
    return (100 * groups[["margin", "interval"]].mean()).assign(figures=groups.size())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=40, help="For each design, weighting and kind of layers.")
    parser.add_argument("--seed", type=int, default=1)
    with ProcessPoolExecutor() as pool:
        found = study(**vars(parser.parse_args()), each=pool.map)
    print(coverage(found, ["status", "reliability"]).round(1).to_string(), "\n\nShown without a mark:")
    shown = found[found.reliability == "show"]
    for by in ("design", "weighting", "layers", "figure"):
        print(coverage(shown, by).round(1).to_string(), end="\n\n")
    crossed = pd.concat(coverage(shown, ["figure", by]) for by in ("design", "weighting", "layers", "status"))
    lowest = crossed[crossed.figures >= 100].sort_values("margin").head(12)
    print("The lowest of the crosses:", lowest.round(1).to_string(), sep="\n")
