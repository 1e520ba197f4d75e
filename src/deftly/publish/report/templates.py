"""Loading templates: the office's own where it has them, and otherwise Deftly's."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jinja2 import FileSystemLoader, StrictUndefined, TemplateError, TemplateSyntaxError, Undefined
from jinja2.runtime import Context, Macro
from jinja2.sandbox import SandboxedEnvironment

from deftly.bundle import RESOURCES
from deftly.errors import InputError, did_you_mean
from deftly.publish.report.tree import Node, Slots, parse

TEMPLATES = RESOURCES / "templates"


class _MacroText(str):
    """Markdown that a template's own macro made."""


class _Markdown(SandboxedEnvironment):
    def call(self, context: Context, function: Any, /, *arguments: Any, **options: Any) -> Any:
        found = super().call(context, function, *arguments, **options)
        return _MacroText(found.rstrip("\n")) if isinstance(function, Macro) else found


class Templates:
    """Markdown templates give a tree, and HTML templates give text in which every value is escaped."""

    def __init__(self, overrides: Path | None) -> None:
        self._overrides, self._slots = overrides, Slots()
        self._loader = FileSystemLoader([*filter(None, [overrides]), TEMPLATES])
        options: dict[str, Any] = {
            "loader": self._loader,
            "undefined": StrictUndefined,
            "trim_blocks": True,
            "lstrip_blocks": True,
        }
        self._markdown = _Markdown(finalize=self._hold, **options)
        self._html = SandboxedEnvironment(autoescape=True, **options)
        self._html.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
        self._html.globals["source"] = self.source
        known = FileSystemLoader(TEMPLATES).list_templates()
        if overrides and not set(known) & set(offered := FileSystemLoader(overrides).list_templates()):
            hint = next(filter(None, (did_you_mean(name, known) for name in offered)), "")
            raise InputError(f"No file in {overrides} has the name of a template.{hint} They are: {', '.join(known)}.")

    def blocks(self, name: str, **context: Any) -> list[Node]:
        """A Markdown template's blocks."""
        self._slots = Slots()
        with self._blaming(name):
            return parse(self._markdown.get_template(name).render(context), self._slots)

    def html(self, name: str, **context: Any) -> str:
        """An HTML template's text."""
        with self._blaming(name):
            return self._html.get_template(name).render(context) + "\n"

    def source(self, name: str) -> str:
        """A file as it stands, such as the style sheet."""
        return self._loader.get_source(self._html, name)[0]

    def _hold(self, value: object) -> str:
        """A macro's text holds its values' markers already."""
        return str(value) if isinstance(value, Undefined | _MacroText) else self._slots.hold(value)

    @contextmanager
    def _blaming(self, name: str) -> Iterator[None]:
        try:
            yield
        except (TemplateError, SyntaxError, TypeError, ValueError) as error:
            if not self._overrides:
                raise
            place = f"{error.name}, line {error.lineno}" if isinstance(error, TemplateSyntaxError) else name
            raise InputError(
                f"The template {place} cannot be used: {error}. Correct it in {self._overrides}."
            ) from None
