"""The tree that both forms of a report are made from, and how Markdown becomes it.

A node is a dictionary with a `kind`, so that the tree can be handed to Typst as JSON.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from deftly.publish.report.mathematics import spoken, typeset
from deftly.publish.report.printing import plain

Node = dict[str, Any]
Cell = str | tuple[str, str]
"""A table's cell: text, or text and a footnote's mark. A footnote has its mark first."""

_MARKDOWN = MarkdownIt("commonmark", {"html": False, "typographer": True}).enable(["table", "smartquotes"])
_SLOT = re.compile("\ue000([0-9]+)\ue001")
_ROOM = 44
"""The ems of a page that a table's columns are widened to fill."""
_NARROWEST_PAGE = 50
_FIGURE, _WIDE_LETTER = re.compile(r"−?[0-9][0-9.,]*|–"), re.compile("[A-Zmw%&@]")
_INLINE = ("text", "math", "link")


def text(value: object) -> Node:
    """Words that are never read as markup."""
    return {"kind": "text", "text": plain(value)}


@lru_cache(maxsize=256)
def math(formula: str, display: bool = False) -> Node:
    """A formula, within a line or on a line of its own."""
    formatted = typeset(formula, slashes=not display)
    forms = {
        "mathml": formatted.mathml,
        "pieces": formatted.pieces or [formatted.mathml],
        "typst": formatted.typst,
        "spoken": spoken(formula),
    }
    return {"kind": "formula" if display else "math"} | forms


def table(
    title: str,
    columns: Sequence[str],
    rows: Sequence[Sequence[Cell]],
    *,
    spanner: str = "",
    spanners: Mapping[str, int] | None = None,
    notes: Sequence[Cell] = (),
) -> Node:
    """A table whose first column heads its rows. A row with one cell heads the rows after it.

    `spanner` stands over all the other columns. Each of `spanners` stands over so many of them.
    """

    def cleaned(cells: Sequence[Cell]) -> list[str | list[str]]:
        return [plain(cell) if isinstance(cell, str) else list(map(plain, cell)) for cell in cells]

    over = spanners or {spanner: len(columns) - 1}
    widths = _widths(columns, rows)
    return {
        "kind": "table",
        "id": "",
        "label": "",
        "title": plain(title),
        "columns": list(map(plain, columns)),
        "spanner": plain(spanner),
        "rows": list(map(cleaned, rows)),
        "widths": widths,
        "one_line": _on_one_line(rows, widths),
        "notes": cleaned(notes),
        "spanners": [[plain(words), span] for words, span in over.items() if span] if any(over) else [],
        "run_in": False,  # an office's own templates may read this, and `spanner`
    }


def _widths(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[float]:
    """The width in ems of each column but the first. Typst lays out a table faster if it need not measure."""
    widths = []
    for position, heading in enumerate(columns[1:], 1):
        cells = (row[position] for row in rows if len(row) > position)
        longest = max((len(cell if isinstance(cell, str) else cell[0]) for cell in cells), default=0)
        widths.append(min(max(0.49 * longest, *(0.58 * len(word) for word in [*heading.split(), "000"])), 16))
    room = _ROOM - len(columns) - 0.6 * max(len(str(row[0])) for row in [columns, *rows] if row)
    stretch = min(max(room / (sum(widths) or 1), 1), 1.6)
    return [round(stretch * width, 2) for width in widths]


def _on_one_line(rows: Sequence[Sequence[Cell]], widths: Sequence[float]) -> list[bool]:
    """Whether each row is sure to be: it has plain numbers, and a heading that would fit in the widest letters."""
    page = _NARROWEST_PAGE * (0.65 if len(widths) == 1 else 1)
    room = page - sum(widths) - (len(widths) + 1) * (0.67 if len(widths) > 6 else 1.34)

    def fits(heading: Cell, *figures: Cell) -> bool:
        if not (isinstance(heading, str) and heading.isascii() and figures):
            return False
        width = 0.56 * len(heading) + 0.5 * len(_WIDE_LETTER.findall(heading))
        return width < room and all(isinstance(cell, str) and _FIGURE.fullmatch(cell) for cell in figures)

    return [fits(*row) for row in rows]


class Slots:
    """Stands in for each value that a template inserts, so that Markdown's parser never sees the value."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []

    def hold(self, value: object) -> str:
        """A marker for a node, or for anything else as text."""
        self.nodes.append(value if isinstance(value, dict) else text("" if value is None else value))
        return f"\ue000{len(self.nodes) - 1}\ue001"


def parse(markdown: str, slots: Slots | None = None) -> list[Node]:
    """The blocks of some Markdown. Its headings go below the level of a section."""
    return list(_Parser(slots).blocks(_tree(markdown)))


@lru_cache(maxsize=128)
def _tree(markdown: str) -> SyntaxTreeNode:
    """With markers for its values, a section's text is mostly the same in every state."""
    return SyntaxTreeNode(_MARKDOWN.parse(markdown))


class _Parser:
    def __init__(self, slots: Slots | None) -> None:
        self._slots = slots

    def blocks(self, parent: SyntaxTreeNode) -> Iterator[Node]:
        for node in parent.children:
            match node.type:
                case "paragraph":
                    children = _merged(self._inline(node))
                    if len(children) == 1 and children[0]["kind"] not in (*_INLINE, "strong", "em", "code"):
                        yield children[0]
                    else:
                        yield {"kind": "paragraph", "children": children}
                case "heading":
                    yield {"kind": "heading", "children": list(self._inline(node))}
                case "bullet_list" | "ordered_list":
                    items = [list(self.blocks(item)) for item in node.children]
                    yield {"kind": "list", "ordered": node.type == "ordered_list", "entries": items}
                case "blockquote":
                    yield {"kind": "quote", "children": list(self.blocks(node))}
                case "fence" | "code_block":
                    yield {"kind": "preformatted", "text": "\n".join(map(plain, node.content.splitlines()))}
                case "table":
                    rows = [
                        [_words(self._inline(cell)) for cell in row.children]
                        for part in node.children
                        for row in part.children
                    ]
                    yield table("", rows[0], rows[1:])

    def _inline(self, parent: SyntaxTreeNode) -> Iterator[Node]:
        for node in parent.children:
            match node.type:
                case "text":
                    yield from self._filled(node.content)
                case "softbreak" | "hardbreak":
                    yield text(" ")
                case "code_inline":
                    yield {"kind": "code", "text": _words(self._filled(node.content))}
                case "strong" | "em":
                    yield {"kind": node.type, "children": list(self._inline(node))}
                case "link" if re.match(r"https?://|mailto:", target := str(node.attrs["href"])):
                    yield {"kind": "link", "target": target, "children": list(self._inline(node))}
                case _:  # an image gives its description, since a report fetches nothing
                    yield from self._inline(node)

    def _filled(self, content: str) -> Iterator[Node]:
        for position, part in enumerate(_SLOT.split(content) if self._slots else [content]):
            if position % 2 and self._slots:
                yield self._slots.nodes[int(part)]
            elif part:
                yield text(part)


def _merged(nodes: Iterator[Node]) -> list[Node]:
    """With each run of text as one node, which is far less work for the typesetter."""
    merged: list[Node] = []
    for is_text, run in groupby(nodes, lambda node: node["kind"] == "text"):
        members = list(run)
        merged += [{"kind": "text", "text": _words(members)}] if is_text else members
    return merged


def _words(nodes: Iterator[Node] | list[Node]) -> str:
    return "".join(node.get("text") or _words(node.get("children", [])) for node in nodes)
