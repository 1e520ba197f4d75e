"""A drafted sample, and how it is written as commented YAML."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from deftly.config.base import UNDECIDED

WIDTH = 110


@dataclass
class Draft:
    """One sample's settings, with a comment for some of its keys."""

    name: str
    title: str
    settings: dict[str, Any]
    comments: dict[str, str] = field(default_factory=dict)
    rate: float | None = None


def as_yaml(drafts: Sequence[Draft]) -> str:
    """The whole configuration."""
    lines = [
        "# Drafted by `deftly init`. Try it with `deftly check FILE`, and run it with `deftly run FILE`.",
        "# Paths may also be relative to this file.",
        *_entry("title", drafts[0].title, 0),
        "",
        "samples:",
    ]
    names = [draft.name for draft in drafts]
    for position, draft in enumerate(drafts):
        number = names[: position + 1].count(draft.name)
        lines.append(f"  {draft.name}{f'_{number}' if number > 1 else ''}:")
        for key, value in draft.settings.items():
            lines += _comment(draft.comments.get(key, ""), 4)
            lines += [f"    # {key}:"] if value is None else _entry(key, value, 4)
        lines.append("")
    rate = next((draft.rate for draft in drafts if draft.rate), UNDECIDED)
    return "\n".join(
        [
            *lines,
            "generalize:",
            *_comment("Design factors are relative to a simple random sample at this rate.", 2),
            f"  reference_rate: {rate}",
            *_comment("One column of factors. For one by percent in sample, give edges such as [15, 30, 45].", 2),
            "  bands: []",
            "",
        ]
    )


def _comment(text: str, indent: int) -> list[str]:
    start = " " * indent + "# "
    return textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=start)


def _entry(key: Any, value: Any, indent: int) -> Iterator[str]:
    """On one line if it fits, and otherwise with a line for each part."""
    start = f"{' ' * indent}{_inline(key)}:"
    whole = f"{start} {_inline(value)}"
    if (len(whole) <= WIDTH and key != "characteristics") or not value or not isinstance(value, dict | list):
        yield whole
    elif isinstance(value, list):
        yield from [start, *(f"{' ' * indent}  - {_inline(part)}" for part in value)]
    else:
        yield from [start, *(line for name, part in value.items() for line in _entry(name, part, indent + 2))]


def _inline(value: Any) -> str:
    return yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=1 << 30, allow_unicode=True)[1:-2]
