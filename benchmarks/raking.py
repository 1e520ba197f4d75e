"""Raking 80 replicates in each of 2,000 areas to age, sex and race, against R's survey. The data are simulated.

python -m benchmarks.raking [--areas 2000] [--for-r 200]

Both rake a smaller survey, of a size that R can finish, and their standard errors are compared. Only the raking is
timed there. Deftly then does the whole survey as a user would, from the files to the estimates.
"""

import argparse
import io
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.national_survey import AREAS, ONE_YEAR, SDR, state_records, write_config, write_survey
from benchmarks.timing import ROOT, program, timed
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.design.variance.build import base_design
from deftly.design.variance.weighted import weighted
from deftly.design.weight.control_table import read_controls
from deftly.estimation.domains import Domains

MARGINS = {name: {"variable": name} for name in ("AGE", "SEX", "RACE")}


def controls_of(frame):
    """Each area's counts under other weights, which lean on the margins by up to a fifth."""
    total = frame.WEIGHT * (1 + 0.02 * (frame.AGE - 5)) * (1 + 0.03 * frame.RACE) * (1.1 - 0.07 * frame.SEX)
    parts = (total.groupby([frame.STATE, frame.AREA, frame[name].rename("item")]).sum() for name in MARGINS)
    return pd.concat(
        part.rename("total").reset_index().assign(characteristic=name)
        for name, part in zip(MARGINS, parts, strict=True)
    )


def settings_for(controls):
    steps = [{"calibrate": {"function": "raking", "margins": list(MARGINS), "controls": str(controls)}}]
    return {"characteristics": MARGINS, "weighting": steps}


def side_by_side(folder, areas):
    """The seconds of processor time that Deftly and each of R's ways take, and how far their errors differ."""
    records = state_records(1, areas * ONE_YEAR // AREAS, areas)
    frame = records.to_pandas()
    frame.to_csv(folder / "sample.csv", index=False)
    controls_of(frame).to_csv(folder / "controls.csv", index=False)
    places = {"weight": "WEIGHT", "state": "STATE", "area": "AREA", "design": SDR}
    sample = validate(Sample, places | settings_for(folder / "controls.csv"))
    base = base_design(records, sample, sample.design, 0)
    cells = Domains(np.arange(len(frame)), frame.AREA.to_numpy() - frame.AREA.min(), areas)
    base.totals(cells, np.ones((len(frame), 1)))  # loads the compiled loop, as R has loaded its package
    read_controls(sample, sample.weighting[0].calibrate)  # neither side is timed for reading its files
    start = time.process_time()
    raked = weighted(base, records, sample, sample.design, 0)
    seconds = {"Deftly": time.process_time() - start}
    errors = np.sqrt(raked.variances(raked.totals(cells, frame[["INCOME"]].to_numpy()).parts[0]))
    seconds |= timed(["Rscript", ROOT / "benchmarks" / "raking.R", folder]).value
    return seconds, np.abs(errors / pd.read_csv(folder / "survey.csv").se - 1).max()


def whole(folder, areas):
    """`deftly estimate`, for the mean income in every area."""
    write_survey(folder, areas * ONE_YEAR // AREAS, areas)
    frames = (
        pd.read_parquet(path, columns=["STATE", "AREA", "WEIGHT", *MARGINS]) for path in sorted(folder.glob("state_*"))
    )
    pd.concat(map(controls_of, frames)).to_csv(folder / "all_controls.csv", index=False)
    estimates = {"income": {"mean": "INCOME", "by": ["STATE", "AREA"]}}
    config = write_config(folder, "raked", estimates=estimates, **settings_for(folder / "all_controls.csv"))
    run = timed(program("deftly", "estimate", config))
    return run, len(pd.read_csv(io.StringIO(run.output)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=int, default=AREAS)
    parser.add_argument("--for-r", type=int, default=200)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        run, count = whole(Path(scratch), arguments.areas)
        print(f"deftly estimate, {count:,} areas: {run.seconds:.1f} s and {run.gibibytes:.2f} GiB", flush=True)
        seconds, difference = side_by_side(Path(scratch), arguments.for_r)
    for name, own in seconds.items():
        print(f"{name}, {arguments.for_r} areas: {own:.2f} s, {own / seconds['Deftly']:.0f} times Deftly's")
    print(f"The standard errors differ by at most {difference:.1g} of their size.")
