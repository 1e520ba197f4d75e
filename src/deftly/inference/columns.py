"""Finished estimates as the columns of result files, in which a status or a verdict is a word."""

import numpy as np
import pyarrow as pa

from deftly.data.storage.schemas import all_alike, repeated
from deftly.estimation.status import STATUSES
from deftly.inference.estimates import NUMBERS, Estimates
from deftly.inference.verdicts import VERDICTS


def figure_columns(figures: Estimates) -> dict[str, np.ndarray | pa.Array]:
    """Every column that a file may have of them, by its name."""
    count, diagnostics = len(figures), figures.diagnostics
    optional = {name: getattr(figures, name) for name in ("deff", "imputation_share")}
    return {
        **{name: getattr(figures, name) for name in (*NUMBERS, "cv", "p_value")},
        **{name: values if len(values) else np.full(count, np.nan) for name, values in optional.items()},
        **{name: getattr(diagnostics, name) for name in ("records", "contributing", "dominance")},
        "df": figures.df if figures.df.dtype.kind == "i" else np.rint(figures.df).astype(int),
        "status": repeated(STATUSES, figures.status),
        "reliability": repeated(VERDICTS, figures.verdicts.verdict),
        "reason": repeated(figures.verdicts.reasons, figures.verdicts.reason),
        "level": np.full(count, figures.level),
        "units": all_alike(figures.quantity.stored_units, count),
    }
