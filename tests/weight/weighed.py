"""A lopsided sample with nonresponse, its controls, and designs built on it."""

import numpy as np
import pandas as pd

from deftly import Survey
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.ingest.scan import read_frame
from deftly.design.variance.build import build_design
from tests.surveys import CHARACTERISTICS, PLACES, lopsided

FRAME = lopsided(states=[6, 16], areas=2, households=70)
FRAME["STATUS"] = np.random.default_rng(1).choice([1, 2, 3, 4], FRAME.HH.max() + 1, p=[0.7, 0.18, 0.06, 0.06])[FRAME.HH]
FRAME["PLACE"] = FRAME.HH % 5
RESPONSE = {"responded": "STATUS == 1", "eligible": "STATUS != 3", "unknown": "STATUS == 4", "classes": ["ST", "SEX"]}
TOTALS = {"1": 1.05 * FRAME.W.sum(), "SEX == 1": 0.5 * FRAME.W.sum(), "INCOME": 1.02 * (FRAME.W * FRAME.INCOME).sum()}


def controls_of(frame=FRAME, places=("ST", "AREA"), margins=("sex", "race"), seed=2):
    """Counts that agree with each other, since they come from one other set of weights."""
    frame = frame.assign(total=frame.W * np.random.default_rng(seed).uniform(0.6, 1.6, len(frame)))
    parts = [
        frame.groupby([*places, name.upper()])
        .total.sum()
        .reset_index()
        .rename(columns={name.upper(): "item"})
        .assign(characteristic=name)
        for name in margins
    ]
    return pd.concat(parts, ignore_index=True)


def raking(folder, controls=None, **settings):
    """A step that rakes to the controls, which it writes to the folder."""
    controls = controls_of() if controls is None else controls
    path = folder / f"controls_{len(list(folder.glob('controls_*')))}.csv"
    controls.to_csv(path, index=False)
    return {"calibrate": {"margins": list(controls.characteristic.unique()), "controls": path} | settings}


def survey(weighting, method="sdr", frame=FRAME, **design):
    return Survey(
        frame, **PLACES, characteristics=CHARACTERISTICS, design={"method": method} | design, weighting=weighting
    )


def design_of(weighting, method="sdr", frame=FRAME, seed=1, **design):
    settings = {"characteristics": CHARACTERISTICS, "design": {"method": method} | design, "weighting": weighting}
    sample = validate(Sample, PLACES | settings)
    return build_design(read_frame(frame, sample), sample, sample.design, seed)


def all_weights(design):
    """The full sample's weights, and then each replicate's."""
    return np.column_stack([design.weights, design.replicate_weights(np.arange(len(design.weights)))])
