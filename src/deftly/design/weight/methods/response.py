"""The adjustment for nonresponse within classes."""

from typing import NamedTuple

import numpy as np

from deftly.design.weight.methods.blocks import indicators
from deftly.numerics.arrays import Booleans, Floats, Integers

RESPONDENT, NONRESPONDENT, INELIGIBLE, UNKNOWN = range(4)
_NOTHING = 1e-12


class Outcomes(NamedTuple):
    """The weight with each outcome. Each has a row for each class and a column for each replicate."""

    respondents: Floats
    nonrespondents: Floats
    ineligible: Floats
    unknown: Floats

    @property
    def eligible(self) -> Floats:
        """The weight that is known to be eligible."""
        return self.respondents + self.nonrespondents

    @property
    def known(self) -> Floats:
        """The weight whose eligibility is known."""
        return self.eligible + self.ineligible

    @property
    def for_unknown(self) -> Floats:
        """all / known, which takes the unknown to be eligible in the same share as the known."""
        return _ratio(self.known + self.unknown, self.known)

    @property
    def for_nonresponse(self) -> Floats:
        """eligible / responding."""
        return _ratio(self.eligible, self.respondents)

    @property
    def factor(self) -> Floats:
        """What a respondent's weight is multiplied by."""
        return self.for_unknown * self.for_nonresponse

    @property
    def stranded(self) -> Booleans:
        """Where there is weight to hand over, and nobody to take it."""
        least = _NOTHING * np.abs(self).sum(axis=0)
        unanswered = (self.respondents <= least) & (np.abs(self.nonrespondents) > least)
        return unanswered | ((self.known <= least) & (np.abs(self.unknown) > least))


def outcomes(weights: Floats, outcome: Integers, classes: Integers, count: int) -> Outcomes:
    """The sums of the weights by outcome and class."""
    sums = indicators(outcome * count + classes, len(Outcomes._fields) * count).T @ weights
    return Outcomes(*sums.reshape(len(Outcomes._fields), count, -1))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.ones_like(top), where=bottom != 0)
