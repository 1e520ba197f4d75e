"""A drafted sample, and how it is written as commented YAML."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from deftly.schema.section import UNDECIDED, Uses

WIDTH = 110
RELATIVE_RATE = 0.5
"""For weights that average 1. The reference variance has the factor 1/rate − 1, which is then 1, as it should be."""
RELATIVE_WEIGHTS = (
    "The weights average 1, so totals count weighted sample records and not the population. Shares and means are "
    "unaffected. Design factors are relative to a simple random sample of the same size from a large population."
)
KEYS = (
    *("label", "files", "format", "join", "missing", "expected_codes", "substrings", "derived", "keep"),
    *("one_record_per", "weight", "weight_scale", "period", "state", "area", "unit", "design", "imputations"),
    *("characteristics", "estimates", "tables", "allocation_flags", "cautions"),
)
"""A sample's keys, in the order in which they are written."""
_RATE = " Write the sample's size over the population's, such as 1/1000, or 0.5 if the weights average 1."
_MAPPINGS = ("format", "missing", "expected_codes", "substrings", "derived", "characteristics", "cautions")
_BY_LINE = ("characteristics", "estimates", "tables", "cautions")


@dataclass
class Draft:
    """One sample's settings, with a comment for some of its keys. A key set to None is written commented out."""

    name: str
    title: str
    settings: dict[str, Any] = field(default_factory=lambda: {key: {} for key in _MAPPINGS})
    comments: dict[str, str] = field(default_factory=dict)
    rate: float | None = None
    shared: dict[str, Any] = field(default_factory=dict)
    """Settings of the whole configuration that the survey's publisher uses."""
    is_doubtful: bool = False
    """Whether the table may not hold this kind of record once each."""

    def say(self, key: str, comment: str) -> None:
        """Add to what is said above a key."""
        self.comments[key] = f"{self.comments.get(key, '')} {comment}".strip()

    def keep(self, condition: str, comment: str) -> None:
        """Add a condition for belonging to the sample."""
        earlier = self.settings.get("keep")
        self.settings["keep"] = f"({earlier}) and ({condition})" if earlier else condition
        self.say("keep", comment)


RULE = [
    "# Figures that meet one of these are marked. Put your office's own rule here, or name nchs or statcan.",
    "reliability:",
    "  - {when: records < 10, verdict: caution, reason: It rests on fewer than 10 records.}",
    "  - when: kind in ['count', 'proportion', 'total', 'mean', 'quantile', 'ratio'] and cv > 0.3",
    "    verdict: caution",
    "    reason: The standard error is over 30 percent of the estimate.",
]


def as_yaml(drafts: Sequence[Draft]) -> str:
    """The whole configuration."""
    lines = [
        "# Drafted by `deftly init`. Try it with `deftly check FILE`, and run it with `deftly run FILE`.",
        "# Paths may also be relative to this file.",
        *_comment(drafts[0].comments.get("title", ""), 0),
        *_entry("title", drafts[0].title, 0),
        *(line for key, value in drafts[0].shared.items() for line in _entry(key, value, 0)),
        *RULE,
        "",
        "samples:",
    ]
    names = [draft.name for draft in drafts]
    for position, draft in enumerate(drafts):
        number = names[: position + 1].count(draft.name)
        lines.append(f"  {draft.name}{f'_{number}' if number > 1 else ''}:")
        for key in KEYS:
            value, comment = draft.settings.get(key, {}), draft.comments.get(key, "")
            if value in ({}, [], None):
                is_shown = "CHECK" in comment or (comment and value is None)
                lines += [*_comment(comment, 4), f"    # {key}:"] if is_shown else []
            else:
                lines += [*_comment(comment, 4), *_entry(key, value, 4)]
        lines.append("")
    rate = next((draft.rate for draft in drafts if draft.rate), None)
    return "\n".join(
        [
            *lines,
            "generalize:",
            *_comment("Design factors are relative to a simple random sample at this rate." + _RATE * (not rate), 2),
            f"  reference_rate: {UNDECIDED if rate is None else rate if rate >= 0.005 else f'1/{round(1 / rate)}'}",
            *_comment("One column of factors. For one by percent in sample, give edges such as [15, 30, 45].", 2),
            "  bands: []",
            "",
        ]
    )


def has(uses: Uses, columns: set[str]) -> bool:
    """Whether all the columns that something reads are there."""
    return all(name.upper() in columns for name, _ in uses)


def own_rate(records: int, weight: float) -> float | None:
    """A sample's rate to two figures, as 0.012 or as 1 in 16,000; none if its weights are not a population's."""
    if not 0 < records < 0.99 * weight:
        return None
    rate = records / weight
    return float(f"{rate:.2g}") if rate >= 0.005 else 1 / float(f"{1 / rate:.2g}")


def _comment(text: str, indent: int) -> list[str]:
    start = " " * indent + "# "
    return textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)


def _entry(key: Any, value: Any, indent: int) -> Iterator[str]:
    """On one line if it fits, and otherwise with a line for each part, or for as many short parts as fit."""
    start, inner = f"{' ' * indent}{_inline(key)}:", " " * (indent + 2)
    whole = f"{start} {_inline(value)}"
    if isinstance(value, str) and len(whole) > WIDTH and value.endswith("."):  # sentences
        folded = textwrap.wrap(value, WIDTH - len(inner), break_on_hyphens=False, break_long_words=False)
        yield from [f"{start} >-", *(inner + line for line in folded)]
    elif (len(whole) <= WIDTH and not (key in _BY_LINE and indent == 4)) or not isinstance(value, dict | list):
        yield whole
    elif isinstance(value, list):
        yield start
        for part in value:
            pairs = part.items() if isinstance(part, dict) else ()
            nested = [line for name, entry in pairs for line in _entry(name, entry, indent + 4)]
            yield from [f"{inner}- {nested[0].lstrip()}", *nested[1:]] if nested else [f"{inner}- {_inline(part)}"]
    elif key in ("missing", "expected_codes", "labels"):
        yield from [start, *_packed([_inline({name: part})[1:-1] for name, part in value.items()], inner)]
    else:
        yield from [start, *(line for name, part in value.items() for line in _entry(name, part, indent + 2))]


def _packed(parts: list[str], inner: str) -> list[str]:
    lines = [f"{inner}{{{parts[0]}"]
    for part in parts[1:]:
        fits = len(lines[-1]) + len(part) + 3 <= WIDTH
        lines[-1:] = [f"{lines[-1]}, {part}"] if fits else [f"{lines[-1]},", f"{inner} {part}"]
    return [*lines[:-1], lines[-1] + "}"]


def _inline(value: Any) -> str:
    return yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=1 << 30, allow_unicode=True)[1:-2]
