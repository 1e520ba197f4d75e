"""A calibration's equations Σ w x = t, solved in the full sample and in every replicate, or refused with the cause."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from deftly.config.weighting import Calibrate
from deftly.design.weight.adjustment_cells import AdjustmentCells
from deftly.design.weight.methods.blocks import Blocks, times_rows
from deftly.design.weight.methods.distances import function_called
from deftly.design.weight.methods.influence import Tangent, diagonal
from deftly.design.weight.methods.newton import calibrate
from deftly.design.weight.methods.raking import rake
from deftly.design.weight.variables import Variable
from deftly.errors import InputError
from deftly.numerics.arrays import Booleans, Floats, Integers

MAX_VARIABLES = 2_000
_ROUNDS = 15
HOLDING = Calibrate(function="linear", totals={"1": 0})
"""How replicates are made to give the totals that the full sample already gives."""


class UnmetError(InputError):
    """Controls that cannot be met as they stand. `cells` marks those of every block that failed."""

    def __init__(self, message: str, cells: Booleans) -> None:
        super().__init__(message)
        self.cells = cells


@dataclass(frozen=True)
class Equations:
    """An equation for each of the `variables`, which are the columns of `blocks.x`."""

    blocks: Blocks
    variables: Sequence[Variable]
    controls: Floats
    margin: Integers | None = None
    """The margin of each variable, where all are items and so can be raked in stages."""

    def solve(self, cells: AdjustmentCells, settings: Calibrate) -> tuple[Floats, Tangent]:
        """What each weight is multiplied by, and the derivatives of that in the full sample."""
        widths = np.bincount(self.blocks.of_column, minlength=1)
        if widths.max() > MAX_VARIABLES:
            raise InputError(
                f"{widths.max():,} controls would have to be met at once, and the limit is {MAX_VARIABLES:,}. "
                "Give all the margins for the same kind of place, so that each place is calibrated apart."
            )
        x, h, d = self.blocks.x, cells.factors[:, 0], np.abs(cells.base[:, 0] * cells.factors[:, 0])
        inverse, free = self.blocks.inverse(d)
        if settings is not HOLDING:
            self._check_agreement(d, inverse, free, settings)
        weights = cells.weights
        if self.margin is not None and settings.function == "raking" and not settings.bounds:
            rounds = min(_ROUNDS, settings.max_iterations)
            ratios, is_settled = rake(self.blocks, self.margin, weights, self.controls, rounds)
            if not is_settled:
                ratios *= self._by_newton(weights * ratios, free, cells, settings)
        else:
            ratios = self._by_newton(weights, free, cells, settings)
        g = ratios[:, 0]
        return ratios, Tangent(diagonal(g), times_rows(x, np.abs(h)), times_rows(x, h * g), times_rows(x, g), inverse)

    def _by_newton(self, weights: Floats, free: Booleans, cells: AdjustmentCells, settings: Calibrate) -> Floats:
        """The full sample is solved first, and each replicate starts from its solution."""
        blocks, controls = self.blocks.keeping(free), self.controls[free]
        function, limit = function_called(settings.function, settings.bounds), settings.max_iterations
        full = calibrate(blocks, weights[:, :1], controls, function, iterations=limit)
        self._check_gaps(full.gaps, free, cells, settings)
        removed = full.factors[:, 0] == 0  # a record that a bound of 0 takes out of the sample is in no replicate
        weights[removed] = 0
        self._check_replicates(weights, cells)
        solved = calibrate(blocks, weights, controls, function, full.multipliers[:, 0], limit)
        self._check_gaps(solved.gaps, free, cells, settings)
        solved.factors[removed] = 0
        return solved.factors

    def _check_agreement(self, weights: Floats, inverse: sparse.csr_array, free: Booleans, settings: Calibrate) -> None:
        """A variable that is a sum of others must have the control that theirs imply."""
        x, bound = self.blocks.x, np.flatnonzero(~free)
        made_of = sparse.csr_array(times_rows(x[:, bound], weights).T @ x @ inverse)
        implied, size = made_of @ self.controls, abs(made_of) @ np.abs(self.controls)
        differs = np.abs(implied - self.controls[bound]) > max(settings.tolerance, 1e-10) * size
        is_amount = np.array([not variable.items for variable in self.variables])
        lengths = np.sqrt(x.power(2).T @ weights)
        for row in [*np.flatnonzero(differs)[:1], *np.flatnonzero(is_amount[bound] & (lengths[bound] > 0))]:
            unmet, terms = self.variables[bound[row]], made_of[[row]]
            others = terms.indices[np.abs(terms.data) * lengths[terms.indices] > 1e-6 * lengths[bound[row]]]
            names = ", ".join(dict.fromkeys(self.variables[other].name for other in sorted(others)))
            figures = f"{unmet} has the control {self.controls[bound[row]]:,.10g}, "
            figures += f"but the other controls imply {implied[row]:,.10g}"
            if is_amount[bound[row]] and is_amount[others].all():
                raise InputError(
                    f"in {unmet.place}, the totals are collinear: {unmet} follows from {names}."
                    + f" They also disagree: {figures}." * bool(differs[row])
                    + " Remove one of them."
                )
            if differs[row]:
                raise self._unmet(
                    f"{settings.function} did not converge in {unmet.place}, because the controls of {names} disagree: "
                    f"{figures}. Make every margin's controls add up to the same total. If they do, then the sample "
                    "does not tell some of their items apart: merge those.",
                    bound[differs],
                )

    def _check_replicates(self, weights: Floats, cells: AdjustmentCells) -> None:
        """A control cannot be met in a replicate that holds none of its records."""
        held = abs(self.blocks.x).T @ np.abs(weights)
        empty = (held <= 1e-12 * held[:, :1]) & (self.controls != 0)[:, None]
        for column, number in np.argwhere(empty.T)[:1]:
            variable = self.variables[number]
            raise self._unmet(
                f"the calibration cannot converge in {variable.place}: "
                f"{variable} has no weight in {cells.name(column)}. "
                "Merge small items, or use a method whose replicates keep more of the sample, such as sdr.",
                np.flatnonzero(empty.any(axis=1)),
            )

    def _check_gaps(self, gaps: Floats, free: Booleans, cells: AdjustmentCells, settings: Calibrate) -> None:
        numbers, unmet = np.flatnonzero(free), gaps > settings.tolerance
        for column, first in np.argwhere(unmet.T)[:1]:
            block = np.flatnonzero(self.blocks.of_column == self.blocks.of_column[numbers[first]])
            weighted = (self.blocks.x.T @ cells.weights[:, column])[block]
            ratios = np.divide(self.controls[block], weighted, out=np.ones(len(block)), where=weighted != 0)
            low, high = settings.bounds or (0 if settings.function == "raking" else -np.inf, np.inf)
            beyond = np.maximum(low - ratios, ratios - high)
            worst = numbers[np.where(np.isin(numbers, block), gaps[:, column], 0).argmax()]
            variable = self.variables[block[beyond.argmax()] if beyond.max() > 0 else worst]
            cause = (
                f"the control of {variable} is {ratios[beyond.argmax()]:.4g} times its weighted total"
                if beyond.max() > 0
                else f"{variable} is left {gaps[np.searchsorted(numbers, worst), column]:.2g} of its control away"
            )
            where = f"in {variable.place}, in {cells.name(column)}"
            raise self._unmet(
                f"the bounds {low:g} to {high:g} cannot be met {where}: {cause}. Widen `bounds`, merge small items, "
                "or check the controls; if it is close, raise `max_iterations`."
                if settings.bounds
                else f"{settings.function} did not converge {where}: {cause}. Check the controls, merge small items, "
                "or raise `max_iterations`.",
                numbers[unmet.any(axis=1)],
            )

    def _unmet(self, message: str, variables: np.ndarray) -> UnmetError:
        return UnmetError(message, np.isin(self.blocks.of_row, self.blocks.of_column[variables]))
