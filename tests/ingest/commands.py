"""Running the `deftly` command in this process, which saves a second each time."""

import contextlib
import csv
import io
import re
import subprocess
from unittest import mock

import numpy as np
import pandas as pd
import yaml

from deftly import cli
from deftly.config.load import validate
from deftly.config.sample import Sample
from deftly.data.ingest.scan import Scan, read_sample


def command(*arguments):
    """What `subprocess.run` would return."""
    out, err, status = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO(), 0
    argv = ["deftly", *map(str, arguments)]
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), mock.patch("sys.argv", argv):
        try:
            cli.main()
        except SystemExit as stop:
            status = stop.code
    return subprocess.CompletedProcess(argv, status, out.buffer.getvalue().decode(), err.getvalue())


class Drafted:
    """What `deftly init` makes of some files."""

    def __init__(self, *files):
        done = command("init", *files)
        assert done.returncode == 0, done.stderr
        self.folder, self.config = files[0].parent, yaml.safe_load(done.stdout)
        self.samples, self.rate = self.config["samples"], self.config["generalize"]["reference_rate"]
        self.sample = next(iter(self.samples.values()))
        self.comments = " ".join(" ".join(re.findall(r"^ *# (.*)", done.stdout, re.MULTILINE)).split())
        self.checks = " ".join(" ".join(re.findall(r"CHECK.*(?:\n *#.*)*", done.stdout)).replace("#", "").split())

    def rows(self, *options, estimates=None):
        """What `deftly estimate` prints for the first sample. Its notes are kept in `notes`."""
        sample = self.sample | ({"estimates": estimates} if estimates else {})
        path = self.folder / "drafted.yaml"
        path.write_text(yaml.safe_dump(self.config | {"samples": {"s": sample}}, sort_keys=False), encoding="utf-8")
        done = command("estimate", path, *options)
        assert done.returncode == 0, done.stderr
        self.notes = done.stderr
        return list(csv.DictReader(done.stdout.splitlines()))

    def figure(self, **estimate):
        """One estimate and its standard error."""
        (row,) = self.rows(estimates={"figure": estimate})
        return float(row["estimate"]), float(row["se"] or "nan")


def scanned(files, **settings):
    """The typed records of a sample, and the text of its cautions by name."""
    scan = Scan(validate(Sample, {"files": files, "weight": "W"} | settings))
    records = read_sample(scan.sample, scan).to_pydict()
    names = {caution.name for caution in scan.warnings}
    return records, {
        name: "\n".join(warning.text for warning in scan.warnings if warning.name == name) for name in names
    }


def with_replicates(frame, weight, prefix, count, factors=(0.3, 1, 1, 1.7), unit=None, seed=0):
    """The frame with replicate weights, which move a unit's records together."""
    random = np.random.default_rng(seed)
    units = pd.factorize(frame[unit])[0] if unit else np.arange(len(frame))
    moves = random.permuted(np.tile(np.resize(factors, count), (units.max() + 1, 1)), axis=1)[units]
    columns = [f"{prefix}{number}" for number in range(1, count + 1)]
    return pd.concat([frame, pd.DataFrame(moves * frame[[weight]].to_numpy(), frame.index, columns).round(4)], axis=1)


def replicate_error(frame, values, weight, prefix, count, coefficient):
    """The standard error of a total, by brute force."""
    totals = np.array([frame[f"{prefix}{number}"] @ values for number in range(1, count + 1)])
    return np.sqrt(coefficient * ((totals - frame[weight] @ values) ** 2).sum())


def cluster_error(frame, values, strata, cluster):
    """The same for a stratified cluster sample, from weighted values."""
    totals = values.groupby([frame[strata], frame[cluster]]).sum().groupby(level=0)
    return np.sqrt((totals.size() * totals.var()).sum())


def saved(frame, path):
    """The path, after the frame is written there as CSV."""
    frame.to_csv(path, index=False)
    return path
