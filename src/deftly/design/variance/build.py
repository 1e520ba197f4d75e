"""From a design's settings and a sample's records to the design itself."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.data.records.columns import numbers
from deftly.data.records.stored import Records
from deftly.design.assign.arrange import arrange
from deftly.design.variance import resampling, taylor
from deftly.design.variance.clusters import find_clusters
from deftly.design.variance.groups import Groups
from deftly.design.variance.jackknife import Jackknife
from deftly.design.variance.multiphase import MultiphaseJackknife
from deftly.design.variance.multistage import in_stages
from deftly.design.variance.phases import conditional_clusters, find_phases
from deftly.design.variance.polya import posterior
from deftly.design.variance.supplied import Supplied
from deftly.design.variance.weighted import weighted
from deftly.estimation.sample_design import SampleDesign


def build_design(
    records: pa.Table,
    sample: Sample,
    design: Design,
    seed: int,
    states: Sequence[tuple[Records, int]] = (),
    stored: Sequence[Path] = (),
) -> SampleDesign:
    """The design over these records, after any weighting. `stored` holds that, if its stage has already done it."""
    return weighted(base_design(records, sample, design, seed, states), records, sample, design, seed, stored)


def base_design(
    records: pa.Table, sample: Sample, design: Design, seed: int, states: Sequence[tuple[Records, int]] = ()
) -> SampleDesign:
    """The design of the base weights. Supplied weights are read from `states` if any are given, each with its count."""
    if design.replicate_prefix is None:
        built = _built(records, sample, design, seed)
    else:
        built = Supplied(numbers(records, sample.weight), states or [(records, records.num_rows)], design)
    if design.center == "mean":
        built.center = "mean"
    return built


def _built(records: pa.Table, sample: Sample, design: Design, seed: int) -> SampleDesign:
    weights, random = numbers(records, sample.weight), np.random.default_rng(seed)
    match design.method:
        case _ if design.stages:
            return in_stages(weights, records, sample, design, random)
        case "ratio_random_groups" | "random_groups" | "group_jackknife":
            return Groups(weights, records, sample, design, seed)
        case "srs":
            return taylor.SimpleRandom(weights)
        case "robust":
            return taylor.robust(records, sample, design, weights)
        case "synthetic":
            return taylor.synthetic(records, sample, design, weights)
        case "taylor":
            return taylor.Taylor(weights, find_clusters(records, sample, design))
        case "jackknife":
            return Jackknife(weights, find_clusters(records, sample, design))
        case "brr":
            return resampling.half_samples(weights, find_clusters(records, sample, design), design, random)
        case "bootstrap":
            return resampling.Bootstrap(weights, find_clusters(records, sample, design), design, random)
        case "sdr":
            return resampling.SuccessiveDifferences(weights, arrange(records, sample, design.order), design, random)
        case "multiphase_jackknife":
            phases = find_phases(records, sample, design, weights)
            if design.conditional:
                return Jackknife(weights, conditional_clusters(phases))
            return MultiphaseJackknife(weights, phases, design.adjust == "own_stratum")
        case "polya":
            return posterior(records, sample, design, weights, random)
