"""Which areas' sizes are known. Losinger's ratio form gives a total its whole variance only in those."""

import numpy as np

from deftly.config.design import Design
from deftly.config.sample import Sample
from deftly.design.assign.areas import Areas
from deftly.design.weight.chain import steps_of
from deftly.design.weight.steps.calibrate import CalibrateStep
from deftly.numerics.arrays import Booleans

MATCH = 0.05
"""Weights match a count if they are within this share of it, over √units: a tenth of what chance would leave."""


def free_sizes(sample: Sample, design: Design, areas: Areas) -> Booleans:
    """The areas in which the ratio form would leave out the variance of the sum of weights."""
    if design.method != "ratio_random_groups" or design.fixed_sizes or _is_calibrated_to_sizes(sample, design):
        return np.zeros(len(areas.size), bool)
    matches = np.abs(areas.weight / areas.size - 1) <= MATCH / np.sqrt(areas.units)
    return ~(matches & (sample.counts is not None))


def _is_calibrated_to_sizes(sample: Sample, design: Design) -> bool:
    return any(isinstance(step, CalibrateStep) and step.fixes_area_sizes for step in steps_of(sample, design).values())
