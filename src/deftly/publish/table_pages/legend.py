"""What a reader needs to read one table: its marks, its reasons, its formats and its summary."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from deftly.estimation.status import CONTROLLED, UNDEFINED, WITHHELD
from deftly.inference.estimates import Estimates
from deftly.inference.formatter import Formatter, with_units
from deftly.inference.intervals import FEW_DF
from deftly.inference.verdicts import CAUTION, SUPPRESS, VERDICTS
from deftly.tables.published import PublishedTable
from deftly.words.numbers import NOT_AVAILABLE
from deftly.words.wording import counted

OUTCOMES = {
    "show": "shown",
    "caution": "shown with caution",
    "suppress": "suppressed",
    "withheld": "withheld",
    "empty": "with no estimate",
}
"""What can become of a cell, in words."""
IN_PLACE = {"suppress": "suppressed", "withheld": "withheld", "empty": NOT_AVAILABLE}
"""What is printed in place of a figure."""
_ZEROS = {
    "bound": "The margin is the most that a sample of its size is likely to have missed.",
    "acs": "The margin comes from a model of the sample's average weight and the size of the place.",
}


@dataclass(frozen=True)
class Reason:
    """A numbered footnote."""

    number: int
    verdict: str
    text: str


@dataclass(frozen=True)
class Summary:
    """How many of a table's figures came to each outcome."""

    figures: str
    """`estimates` or `percentages`."""
    counts: dict[str, int]
    """By outcome, without those that do not occur."""
    modelled: int
    median_cv: float

    @property
    def total(self) -> int:
        return sum(self.counts.values())

    def __str__(self) -> str:
        parts = ", ".join(f"{count:,} {OUTCOMES[outcome]}" for outcome, count in self.counts.items())
        modelled = f" {counted(self.modelled, 'margin is', 'margins are')} modelled." if self.modelled else ""
        cv = "" if math.isnan(self.median_cv) else f" The median CV of those printed is {100 * self.median_cv:.1f}%."
        return f"{counted(self.total, self.figures[:-1])}: {parts}.{modelled}{cv}"


@dataclass(frozen=True)
class Legend:
    """A table's marks, reasons and formats, which are the same on its page and in its sheet."""

    table: PublishedTable

    @property
    def key(self) -> str:
        """The table's name, with its period if it has one."""
        return " ".join(filter(None, [self.table.name, self.table.period]))

    @property
    def heading(self) -> str:
        return f"{self.table.title}, {self.table.period}" if self.table.period else self.table.title

    @property
    def measure(self) -> str:
        """The heading of the column of estimates."""
        heading = self.table.heading
        return (
            heading
            if heading == "Percent" and not self.table.figures.quantity.units
            else with_units(heading, self.table.figures.quantity)
        )

    @property
    def level(self) -> str:
        return f"{100 * self.table.level:g}"

    @property
    def has_nchs_interval(self) -> bool:
        """Whether the rule has intervals of its own, which are then printed beside the margins."""
        return self.table.policy.has_nchs_interval(self.table.figures.quantity.kind)

    @property
    def percent(self) -> Estimates | None:
        """None also where the total is the only line."""
        return self.table.percent if len(self.table.lines) > 1 else None

    @property
    def base(self) -> str:
        """What a line's percentage is taken of."""
        return "the subtotal above" if any(line.base for line in self.table.lines) else "the total"

    @property
    def about(self) -> str:
        """Who is in the table, and what its percentages and margins are."""
        percent = f" Each percentage is of {self.base}." if self.percent else ""
        return f"Universe: {self.table.universe}.{percent} Margins of error are at {self.level} percent."

    @cached_property
    def paths(self) -> list[str]:
        """Each line's label after those of the subtotals that it is a part of."""
        paths: list[str] = []
        for line in self.table.lines:
            paths.append(f"{paths[line.parent]}, {line.label}" if line.parent else line.label)
        return paths

    @cached_property
    def formatters(self) -> list[Formatter]:
        """The formatter of the estimates, and that of any percentages."""
        return [Formatter.fitting(x.quantity, x.estimate, x.se) for x in (self.table.estimate, self.percent) if x]

    @cached_property
    def reasons(self) -> dict[tuple[str, str], Reason]:
        """Each verdict and reason that marks some figure, the cautions first."""
        found = set()
        for figures in filter(None, [self.table.estimate, self.percent]):
            exists, verdicts = self.outcomes(figures) != list(OUTCOMES).index("empty"), figures.verdicts
            pairs = np.unique((verdicts.verdict.astype(int) * len(verdicts.reasons) + verdicts.reason)[exists])
            found |= {
                (VERDICTS[pair // len(verdicts.reasons)], verdicts.reasons[pair % len(verdicts.reasons)])
                for pair in pairs
            }
        marked = sorted(pair for pair in found if pair[0] in ("caution", "suppress") or pair[1])
        return {pair: Reason(number, *pair) for number, pair in enumerate(marked, 1)}

    def footnotes(self, figures: Estimates) -> np.ndarray:
        """The number of each cell's reason, or 0."""
        verdicts = figures.verdicts
        numbers = np.zeros((len(VERDICTS), len(verdicts.reasons)), int)
        for (verdict, text), reason in self.reasons.items():
            numbers[VERDICTS.index(verdict), np.equal(verdicts.reasons, text)] = reason.number
        return numbers[verdicts.verdict, verdicts.reason]

    def marks_in(self, place: int | None) -> tuple[list[Reason], bool]:
        """The reasons that one place's figures need, or every place's, and whether any margin is modelled."""
        if place is None:
            return list(self.reasons.values()), self.has_modelled
        figures = [figures.take(np.array([place])) for figures in (self.table.estimate, self.percent) if figures]
        numbers = {number for figure in figures for number in self.footnotes(figure).flat}
        modelled = any(figure.modelled.any() for figure in figures)
        return [reason for reason in self.reasons.values() if reason.number in numbers], modelled

    def outcomes(self, figures: Estimates) -> np.ndarray:
        """What became of each cell, as a position in `OUTCOMES`."""
        cases = {
            "withheld": figures.status == WITHHELD,
            "empty": figures.status >= UNDEFINED,
            "suppress": figures.verdicts.verdict == SUPPRESS,
            "caution": figures.verdicts.verdict == CAUTION,
        }
        outcomes = np.select(list(cases.values()), [list(OUTCOMES).index(name) for name in cases], 0)
        return np.where(np.isnan(figures.estimate) & (outcomes < 2), list(OUTCOMES).index("empty"), outcomes)

    @cached_property
    def summaries(self) -> list[Summary]:
        """Of the estimates, and of any percentages but the total's."""
        summaries = [self._summary("estimates", self.table.estimate, 0)]
        return [*summaries, self._summary("percentages", self.percent, 1)] if self.percent else summaries

    def has(self, outcome: str) -> bool:
        return any(outcome in summary.counts for summary in self.summaries)

    @property
    def has_modelled(self) -> bool:
        return any(summary.modelled for summary in self.summaries)

    def _summary(self, name: str, figures: Estimates, first: int) -> Summary:
        counts = np.bincount(self.outcomes(figures)[:, first:].ravel(), minlength=len(OUTCOMES)).tolist()
        cvs = figures.cv[:, first:][np.isfinite(figures.cv[:, first:])]
        return Summary(
            figures=name,
            counts={outcome: count for outcome, count in zip(OUTCOMES, counts, strict=True) if count},
            modelled=int(figures.modelled[:, first:].sum()),
            median_cv=float(np.median(cvs)) if len(cvs) else math.nan,
        )


def explanations(legends: list[Legend]) -> dict[str, str]:
    """What each heading and mark of some tables means, for those that occur."""

    def occurs(outcome: str) -> bool:
        return any(legend.has(outcome) for legend in legends)

    rules = dict.fromkeys(legend.table.policy.rule.in_words for legend in legends if legend.table.policy.rule)
    floors = sorted({legend.table.min_records for legend in legends if legend.has("withheld")})
    has_few_df = any(((x.table.estimate.df < FEW_DF) & (x.table.estimate.moe > 0)).any() for x in legends)
    entries = {
        "Margin": f"The margin of error at {legends[0].level} percent. In that share of samples, the estimate lies "
        "within one margin of the figure that a full count would give."
        + f" With under {FEW_DF} degrees of freedom it takes Student's t, and so is wider." * has_few_df
        + " A median's is at least half the width of its interval."
        * any(x.table.figures.quantity.kind == "quantile" for x in legends),
        "SE and CV": "The standard error, and the coefficient of variation: the standard error as a percentage of the "
        "estimate.",
        "95% interval": any(legend.has_nchs_interval for legend in legends)
        and "The interval by which the National Center for Health Statistics judges a count or a percentage. It is not "
        "symmetric about the estimate.",
        "Verdicts": " ".join(rules),
        "Caution": occurs("caution") and "The figure is printed, but is weak. Use it with care.",
        "Suppressed": occurs("suppress") and "The figure is too unreliable to print. It still counts in its totals.",
        "Withheld": bool(floors)
        and f"The cell rests on fewer than {' or '.join(map(str, floors))} records, or would give away one that does. "
        "A rate rests on its cases or on the others, whichever are fewer. It still counts in its totals.",
        "Modelled": any(legend.has_modelled for legend in legends)
        and "A sample shows no error when it holds no case, or no exception, although it may have missed some. "
        + _ZEROS[legends[0].table.policy.zeros],
        "Controlled": any((legend.table.estimate.status == CONTROLLED).any() for legend in legends)
        and "The weights are made to give this figure, so it has no sampling error and its margin is 0.",
        "Dash": "The sample gives no such figure.",
    }
    return {term: text for term, text in entries.items() if text}
