"""Every state's trial cells together, with the items of different states matched by their codes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from deftly.generalize.item_area_matrix import matched
from deftly.generalize.refined.cell_variance import SHARE_LIMITS
from deftly.generalize.summaries import StateSummary
from deftly.generalize.trials.trial_file import TrialCells, TrialItems, TrialPlaces
from deftly.numerics.arrays import Booleans, Floats, Integers

StateTables = tuple[TrialCells, TrialPlaces, TrialItems]


@dataclass(frozen=True)
class Trials:
    """All states' trial cells. Matrices have a row for each state and a column for each item."""

    cells: TrialCells
    places: TrialPlaces
    state: Integers
    """The state of each place."""
    is_state: Booleans
    """Whether each place is a whole state."""
    names: list[str]
    codes: list[str]
    characteristic: Integers
    """Each item's position in `names`."""
    rows: list[Integers]
    """For each state, the numbers of its own items."""
    records: Integers
    estimate: Floats
    weight_level: Floats
    """A matrix for areas, and one for whole states."""

    @classmethod
    def of(cls, states: Mapping[str, StateSummary], tables: Sequence[StateTables]) -> "Trials":
        """From what the estimate stage left of each state."""
        names, codes, counts = list(next(iter(states.values())).items), list[str](), []
        rows: list[Integers] = [np.zeros(0, np.intp) for _ in states]
        for name in names:
            item_codes, places = matched([state.items[name]["codes"] for state in states.values()])
            rows = [np.append(before, len(codes) + added) for before, added in zip(rows, places, strict=True)]
            codes += item_codes
            counts.append(len(item_codes))
        records, estimate = np.zeros((2, len(states), len(codes)))
        levels, cells, first = np.ones((2, *records.shape)), [], 0
        for number, (state, (found, where, items)) in enumerate(zip(states.values(), tables, strict=True)):
            for matrix, key in ((records, "records"), (estimate, "estimate")):
                matrix[number, rows[number]] = [figure for name in names for figure in state.items[name][key]]
            levels[:, number, rows[number]] = items.weight_level, items.state_weight_level
            found = found.take(where.unit_variance[found.place] > 0)
            cells.append(replace(found, place=found.place + first, items=np.append(rows[number], -1)[found.items]))
            first += len(where)
        state_of = np.repeat(np.arange(len(states)), [len(where) for _, where, _ in tables])
        return cls(
            TrialCells.stacked(cells),
            TrialPlaces.stacked([where for _, where, _ in tables]),
            state_of,
            np.append(np.diff(state_of) > 0, True),
            names,
            codes,
            np.repeat(np.arange(len(names)), counts),
            rows,
            records.astype(int),
            estimate,
            levels,
        )

    @property
    def share(self) -> Floats:
        """P."""
        return np.clip(self.estimate / self.places.weight[self.is_state, None], *SHARE_LIMITS)

    def reference(self, cells: TrialCells) -> Floats:
        """√(b Y (1 − Y/B)): the error that each cell would have from its place's weights alone."""
        return np.sqrt(self.places.unit_variance[cells.place] * cells.estimate * (1 - cells.estimate / cells.base))

    def ratios(self, cells: TrialCells) -> tuple[Floats, Floats]:
        """Each cell's direct error over its reference, and the inverse of that ratio's relative variance.

        A standard error on few degrees of freedom falls short on average by about 1/(4 df), which is made good. Its
        variance has a part from those degrees, one from a cell's few records, and one for what no model can explain.
        """
        ratio = cells.share_se / self.reference(cells) * np.exp(0.25 / cells.df)
        few = np.minimum(cells.records, cells.base_records - cells.records)
        return ratio, 1 / (0.5 / cells.df + 0.4 / few + np.where(self.is_state[cells.place], 0.001, 0.01))
