"""Reading YAML so that it never changes a value: every scalar stays text, and every key keeps its line."""

import codecs
import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from deftly.errors import InputError

MAX_BYTES = 20_000_000
MAX_VALUES = 500_000  # after aliases are expanded
MAX_DEPTH = 50

Place = tuple[str | int, ...]


@dataclass
class Document:
    """A YAML file as plain dictionaries, lists, text and None, with the line of each place."""

    path: Path
    content: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    _values: int = 0

    def _fault(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {cause}")

    def _build(self, node: yaml.Node, place: Place, depth: int = 0) -> Any:
        self._values += 1
        if self._values > MAX_VALUES or depth > MAX_DEPTH:
            limits = f"{MAX_VALUES:,} values or {MAX_DEPTH} levels"
            raise self._fault(node, f"with its aliases expanded, the file passes {limits}. Use fewer aliases.")
        self.lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self._build(item, (*place, i), depth + 1) for i, item in enumerate(node.value)]
        return None if node.tag.endswith(":null") else node.value

    def _mapping(self, node: yaml.MappingNode, place: Place, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._fault(key, "a key must be a plain name.")
            if key.tag.endswith(":merge"):
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(source, yaml.MappingNode):
                        raise self._fault(key, "`<<` merges a mapping, or a list of mappings.")
                    merged = self._build(source, place, depth) | merged
            elif key.value in mapping:
                raise self._fault(key, f"the key {key.value} is repeated. Rename or remove one.")
            else:
                self.lines[(*place, key.value)] = key.start_mark.line + 1
                mapping[key.value] = self._build(value, (*place, key.value), depth)
        return merged | mapping


def read_document(path: Path) -> Document:
    """Read a YAML file in UTF-8, UTF-16 or Windows-1252."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give the path of a YAML file.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes. Give the YAML configuration, not the data.")
    document = Document(path)
    try:
        if node := yaml.compose(_decode(raw, path), yaml.SafeLoader):
            document.content = document._build(node, ())
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        advice = "Indent with spaces, and quote any text that holds a colon or starts with a sign."
        raise InputError(f"{path}{line}: this is not valid YAML ({error.problem}). {advice}") from None
    except UnicodeError:
        raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8.") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path} is not YAML text. `deftly init FILE` drafts a configuration.") from None
    return document


def _decode(raw: bytes, path: Path) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252")
        logging.getLogger("deftly").warning("Note: %s is not UTF-8, and was read as Windows-1252.", path)
        return text
