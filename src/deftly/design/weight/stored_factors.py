"""A weighting's factors on disk, so that later stages need not solve it again."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from deftly.data.storage.files import read_json, write_json
from deftly.design.weight.chain import Factors

_FACTS = "design.json"
_ARRAYS = ("cell", "matrix", "weights")


def write_factors(factors: Factors, facts: dict[str, Any], folder: Path) -> None:
    """Write the factors, and the few `facts` that the design needs besides."""
    for name in _ARRAYS:
        np.save(folder / f"{name}.npy", getattr(factors, name))
    write_json(folder / _FACTS, facts)


def read_factors(folders: Sequence[Path]) -> tuple[Factors, dict[str, Any]]:
    """What `write_factors` wrote for the whole sample, or for several states whose records lie end to end."""
    cells, matrices, weights = (
        [np.load(folder / f"{name}.npy", mmap_mode="r") for folder in folders] for name in _ARRAYS
    )
    firsts = np.cumsum([0, *map(len, matrices)]).tolist()
    cell = np.concatenate([cell + first for cell, first in zip(cells, firsts, strict=False)])
    matrix = np.asarray(matrices[0]) if len(matrices) == 1 else np.concatenate(matrices)
    return Factors(cell, matrix, np.concatenate(weights)), read_json(folders[0] / _FACTS)
