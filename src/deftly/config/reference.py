"""The configuration's reference page, made from its models: `python -m deftly.config.reference`."""

import ast
import inspect
import json
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from deftly.config.design import KEYS
from deftly.config.estimates import StatisticKeys
from deftly.config.load import sections_in
from deftly.config.root import Config
from deftly.estimation.statistic import Statistic
from deftly.estimation.statistics import STATISTICS
from deftly.schema.section import Section

_OPENING = """\
# Configuration reference

Every key, with its default. [Configuration](configuration.md) explains how they fit together. This page is
made from the models in `src/deftly/config` by `make docs`.
"""


def reference_page() -> str:
    """The page, as Markdown."""
    methods = [
        f"| `{method}` | {', '.join(f'`{key}`' for key in sorted(keys)) or 'none'} |" for method, keys in KEYS.items()
    ]
    closing = [
        "## The keys that each method reads\n",
        "With `replicate_prefix`, a replicate method reads `replicates`, `multipliers`, `coefficients`, `df`,",
        "`center`, `empty_replicates`, `calibrate` and, for `brr`, `fay`. When it builds its own:\n",
        "| Method | Keys |\n|---|---|",
        *methods,
    ]
    return "\n".join([_OPENING, *_sections(Config, "", {}), *closing]) + "\n"


def _sections(model: type[BaseModel], path: str, seen: dict[type[BaseModel], str]) -> Iterator[str]:
    seen[model] = path
    yield f"## {f'`{path}`' if path else 'Top level'}\n\n{model.__doc__}\n\n| Key | Default | Meaning |\n|---|---|---|"
    inner = []
    for name, field in model.model_fields.items():
        if any(base in seen and name in base.model_fields for base in model.__bases__ if issubclass(base, BaseModel)):
            continue  # it is listed with the section that this one extends
        meaning, schema = " ".join(_docstrings(model).get(name, "").split()), model.model_json_schema()
        entry = schema["properties"][name]
        if choices := entry.get("enum") or entry.get("items", {}).get("enum"):
            meaning += f" From {', '.join(f'`{choice}`' for choice in choices)}."
        for section in sections_in(field.annotation):
            place = f"{path}.{name}".lstrip(".") + {"object": ".NAME", "array": "[]"}.get(entry.get("type"), "")
            if section not in seen:
                inner.append((section, seen.setdefault(section, place)))
            meaning += f" See `{seen[section]}`."
        yield f"| `{name}` | {_default(field)} | {meaning} |"
    yield ""
    for section, place in inner:
        yield from _sections(section, place, seen)


@cache
def _docstrings(model: type) -> dict[str, str]:
    """The text under each key. Pydantic could read these, but would then do so at the start of every job."""
    found: dict[str, str] = {}
    for base in reversed(model.__mro__):
        if base is StatisticKeys:
            for key, statistic in STATISTICS.items():
                found |= {key if name == "of" else name: text for name, text in _docstrings(statistic).items()}
        elif issubclass(base, Section | Statistic):
            for line, text in pairwise(ast.parse(inspect.getsource(base)).body[0].body):  # type: ignore[attr-defined]
                match line, text:
                    case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(meaning))):
                        found[name] = meaning
    return found


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel) or value in (None, [], {}, ""):
        return ""
    if isinstance(value, list):
        return "all" if isinstance(value[0], str) else f"`[{', '.join(f'{edge:g}' for edge in value)}]`"
    return "`1/6`" if value == 1 / 6 else f"`{value if isinstance(value, str) else json.dumps(value)}`"


if __name__ == "__main__":
    print(reference_page(), end="")
