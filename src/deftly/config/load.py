"""Turning a YAML file or a dictionary into checked settings, with every fault named at once."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from deftly.config.document import Document, Place, read_document
from deftly.config.root import Config
from deftly.errors import InputError, did_you_mean
from deftly.schema.section import UNDECIDED

Model = TypeVar("Model", bound=BaseModel)
MAX_FAULTS = 20


def load_config(path: Path | str) -> Config:
    """Read and check a configuration file."""
    document = read_document(Path(path))
    if not isinstance(document.content, dict):
        raise InputError(f"{path} holds no settings. `deftly init FILE` drafts a configuration.")
    return validate(Config, document.content, Path(path).absolute().parent, document)


def validate(
    model: type[Model], settings: Mapping[str, Any], folder: Path | None = None, document: Document | None = None
) -> Model:
    """Check `settings` against a section. Paths start from `folder`, or else the working directory."""
    try:
        return model.model_validate(settings, context={"folder": folder or Path.cwd()})
    except ValidationError as error:
        faults = [_describe(model, fault, document) for fault in error.errors()]
        more = [f"... and {len(faults) - MAX_FAULTS} more."] if len(faults) > MAX_FAULTS else []
        raise InputError("\n".join(faults[:MAX_FAULTS] + more)) from None


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The sections that a key's type holds, directly or within lists and mappings."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _keys_beside(model: type[BaseModel], place: Place) -> list[str]:
    for step in place[:-1]:
        if field := model.model_fields.get(str(step)):
            model = next(sections_in(field.annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _describe(model: type[BaseModel], fault: ErrorDetails, document: Document | None) -> str:
    place = fault["loc"]
    match fault["type"]:
        case _ if isinstance(fault["input"], str) and fault["input"] == UNDECIDED:
            cause = "this is for you to decide. The comment above it says what is needed."
        case "extra_forbidden" if place[-1] == "codebook" and "format" in _keys_beside(model, place):
            cause = "unknown key. Write it under `format`, as in format: {codebook: FILE}."
        case "extra_forbidden":
            known = [key for key in _keys_beside(model, place) if key != "codebooks"]  # which Deftly fills in
            cause = "unknown key." + (did_you_mean(str(place[-1]), known) or f" Use {', '.join(known)}.")
        case "missing":
            cause = "this key is required. Add it."
        case "value_error":
            cause = fault["msg"].removeprefix("Value error, ").rstrip(".") + "."
        case _:
            expected = fault["msg"].replace("Input should", "it should").split(" or instance of")[0]
            found = "blank" if fault["input"] is None else repr(fault["input"])[:60]
            cause = f"the value is {found}, but {expected[0].lower()}{expected[1:]}."
    where = []
    if document:
        lines = (document.lines.get(place[:length]) for length in range(len(place), 0, -1))
        line = next(filter(None, lines), None)
        where.append(f"{document.path}, line {line}" if line else str(document.path))
    return ": ".join([*where, *filter(None, [".".join(map(str, place))]), cause])
