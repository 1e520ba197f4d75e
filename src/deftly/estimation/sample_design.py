"""What a design offers: it turns records into totals for many cells at once, and knows nothing of any statistic."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy

from deftly.estimation.domains import Domains
from deftly.estimation.structure import Structure
from deftly.estimation.totals import Matrix, Totals, adder, by_columns, dense, product
from deftly.estimation.variance import Center, replicate_variance
from deftly.numerics.arrays import Floats, Integers
from deftly.numerics.cell_sums import weighted_rows
from deftly.numerics.ordering import is_sorted

BLOCK_VALUES = 1 << 20
"""About how many numbers are worked on at once."""


class SampleDesign(ABC):
    """A total's variance is Σ coefficient × deviation², and its deviations are linear in its parts.

    Throughout, `rows` are positions among all the design's records.
    """

    center: Center = "estimate"
    controls = False
    """Whether the weights were made to match some totals."""
    controls_means = False
    """Whether they match means instead, and leave the population's size free."""
    status: str | None = None
    """A warning that every estimate under this design carries."""
    status_of_totals: str | None = None
    """One that only totals carry."""

    def __init__(self, weights: Floats, coefficients: Floats, structure: Structure | int) -> None:
        """A whole number in place of the structure is the degrees of freedom of every estimate."""
        self.weights, self.coefficients = weights, coefficients
        self.structure = structure if isinstance(structure, Structure) else Structure(structure)

    def weights_of(self, domains: Domains) -> Floats:
        """The weights of the domains' records, which are not to be changed."""
        is_everyone = len(domains.rows) == len(self.weights) and is_sorted(domains.rows)
        return self.weights if is_everyone else self.weights[domains.rows]

    def totals(self, domains: Domains, values: Floats) -> Totals:
        """The weighted totals of `values`, which has a row for each of the cells' records."""
        weights = self.weights_of(domains)
        full = np.column_stack([domains.sums(weights * y) for y in values.T])
        return Totals(full, self.parts(domains, values, full))

    def parts(self, domains: Domains, values: Floats, full: Floats) -> list[Matrix]:
        """The `parts` of those totals, given the `full` ones."""
        loadings = self.loadings(domains.rows)
        return [product(adder(domains.index, domains.count, y), loadings) for y in values.T]

    def loadings(self, rows: Integers) -> scipy.sparse.csr_array:
        """A row for each record: what a value of 1 adds to each part."""
        raise NotImplementedError

    @abstractmethod
    def deviations(self, parts: Matrix) -> Floats:
        """A row for each row of `parts`, and a column for each coefficient."""

    def variance(self, deviations: Floats) -> Floats:
        """The variance of each row of `deviations`."""
        return replicate_variance(deviations, self.coefficients, self.center, self.structure.subsamples)

    def variances(self, parts: Matrix) -> Floats:
        """The variance of the total that each row of `parts` belongs to."""
        blocks = (parts[first : first + self.step] for first in range(0, parts.shape[0], self.step))
        return np.concatenate([np.zeros(0), *(self.variance(self.deviations(block)) for block in blocks)])

    @property
    def step(self) -> int:
        """How many figures' deviations are held at once."""
        return max(BLOCK_VALUES // len(self.coefficients), 1)

    @property
    def domains_at_once(self) -> int:
        """How many cells' totals may be held. Parts from loadings are sparse, and never outgrow the records."""
        return sys.maxsize if type(self).parts is SampleDesign.parts else 4 * self.step


class Linearized(SampleDesign):
    """A design under which a statistic varies as the total of its linearized values does. It gives `loadings`."""

    def within_domains(self, parts: Matrix, records: Integers, weight: Floats) -> Matrix:
        """The parts of linearized statistics that are not totals, given their domains' records and sums of weights."""
        return parts


class Replicated(SampleDesign):
    """A design that computes a statistic again under other weights. A deviation is a replicate's total less the
    full sample's. Unless a design knows a shorter way, those deviations are themselves the parts.
    """

    @abstractmethod
    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        """A row for each record and a column for each replicate."""

    def parts(self, domains: Domains, values: Floats, full: Floats) -> list[Matrix]:
        totals = np.zeros((*full.shape, len(self.coefficients)))
        step = max(8 * BLOCK_VALUES // max(len(domains.rows), 1), 1)
        for first in range(0, len(self.coefficients), step):
            some = slice(first, first + step)
            weights = np.ascontiguousarray(self.replicate_weights(domains.rows, some))
            totals[:, :, some] = weighted_rows(domains.index, domains.count, values, weights, np.arange(len(weights)))
        return less_full(totals, full)

    def deviations(self, parts: Matrix) -> Floats:
        return parts

    def shortcut(self, totals: Totals, formula: Callable[..., Floats]) -> tuple[Floats, Integers] | None:
        """The variance of a function of totals, and the replicates in which it is undefined, if they can be found
        without visiting every replicate for every cell.
        """
        return None

    def replicate_totals(self, totals: Totals) -> Floats:
        """The totals in each replicate, as cells × variables × replicates."""
        return np.stack([self.deviations(part) for part in totals.parts], axis=1) + totals.full[:, :, None]


class ByClasses(Replicated):
    """Replicates that treat whole classes of records alike, so that the classes' totals are all that they need."""

    parts = SampleDesign.parts


class ByFactors(ByClasses):
    """Replicates that multiply the weights of each class of records by a factor."""

    def __init__(
        self, weights: Floats, classes: Integers, factors: Floats, coefficients: Floats, structure: Structure | int
    ) -> None:
        super().__init__(weights, coefficients, structure)
        self.classes, self.factors = classes, np.ascontiguousarray(factors)

    def replicate_weights(self, rows: Integers, replicates: slice = slice(None)) -> Floats:
        return self.weights[rows, None] * self.factors[self.classes[rows], replicates]

    def loadings(self, rows: Integers) -> scipy.sparse.csr_array:
        return by_columns(self.classes[rows], self.weights[rows], len(self.factors))

    def deviations(self, parts: Matrix) -> Floats:
        return times(parts, self.factors) - parts.sum(axis=1)[:, None]


def less_full(totals: Floats, full: Floats) -> list[Matrix]:
    """Replicate totals, as cells × variables × replicates, turned in place into each variable's deviations."""
    totals -= full[:, :, None]
    return list(totals.transpose(1, 0, 2))


def times(parts: scipy.sparse.csr_array, matrix: np.ndarray) -> Floats:
    """The product of sparse parts and a matrix, which may hold small whole numbers and is never copied."""
    figure = np.repeat(np.arange(parts.shape[0]), np.diff(parts.indptr))
    return dense(weighted_rows(figure, parts.shape[0], parts.data[:, None], matrix, parts.indices)[:, 0])
