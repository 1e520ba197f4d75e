"""The cells that a user names, found in the tables and checked: each is published, and none is counted twice."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from deftly.cautions import Caution
from deftly.errors import InputError, did_you_mean
from deftly.numerics.arrays import Floats
from deftly.replicate_tables.geography import PublishedPlace
from deftly.replicate_tables.subtotals import subtotals_above
from deftly.replicate_tables.table_files import ReplicateTable
from deftly.words.codes import canonical
from deftly.words.wording import counted

Choice = str | int | Iterable[str | int]
"""Places or lines: a list, or text with commas."""

_LINES = re.compile(r"(?:(.+):)?\s*(\d{1,9})(?:\s*[-–]\s*(\d{1,9}))?")


@dataclass(frozen=True)
class Block:
    """Some lines of one table in some of its places."""

    table: ReplicateTable
    rows: list[int]
    lines: list[int]

    @property
    def places(self) -> list[PublishedPlace]:
        return [self.table.places[row] for row in self.rows]

    @cached_property
    def values(self) -> Floats:
        return self.table.values[np.ix_(self.rows, self.table.columns(self.lines))]

    @property
    def margins(self) -> Floats:
        return self.table.margins[np.ix_(self.rows, self.table.columns(self.lines))]

    def __str__(self) -> str:
        titles = [self.table.lines[line].strip().rstrip(":") for line in self.lines]
        lines = f"line {self.lines[0]} ({titles[0]})" if len(titles) == 1 else f"lines {ranges(self.lines)}"
        names = [place.name or place.geoid for place in self.places]
        return (
            f"{self.table.name} {lines} in {' and '.join(names) if len(names) <= 3 else counted(len(names), 'place')}"
        )


@dataclass(frozen=True)
class ChosenCells:
    """Cells that are to be added."""

    blocks: list[Block]

    @property
    def total(self) -> Floats:
        """The sum, and then the same sum in each replicate."""
        return np.sum([block.values.sum(axis=(0, 1)) for block in self.blocks], axis=0)

    @property
    def places(self) -> list[PublishedPlace]:
        return self.blocks[0].places

    @property
    def counts(self) -> bool:
        return all(
            block.table.about.get("quantity", {}).get("kind", block.table.measure) == "count" for block in self.blocks
        )

    def facts(self, name: str) -> Floats:
        """One of the publisher's facts of the cells, with a row for each and a column for each imputation."""
        each = (
            x.table.cells[name][np.ix_(x.rows, x.table.columns(x.lines))] for x in self.blocks if name in x.table.cells
        )
        return np.concatenate([facts.reshape(-1, facts.shape[-1]) for facts in each] or [np.zeros((0, 1))])

    def within(self, other: "ChosenCells") -> bool:
        """Whether everyone who is counted here is known to be counted in the other."""
        return all(any(_within(block, outer) for outer in other.blocks) for block in self.blocks)

    def cautions(self) -> Iterator[Caution]:
        """Double counting that the files can neither show nor rule out."""
        if len(self.blocks) > 1:
            names = " and ".join(block.table.name for block in self.blocks)
            yield Caution("tables_may_overlap", f"Lines of {names} are added. Check that no one is counted in both.")
        kinds = {(place.level, place.state or place.code[:2]): place for place in self.places}
        for one, other in combinations(kinds.values(), 2):
            if one.may_overlap(other):
                text = f"{one} and {other} are places of different kinds. Check that none of those added overlap."
                yield Caution("places_may_overlap", text)
                return

    def __str__(self) -> str:
        return " plus ".join(map(str, self.blocks))


def select(tables: Mapping[str, ReplicateTable], places: Choice | None, lines: Choice | None) -> ChosenCells:
    """With no places or no lines named, it takes those that lie within no other, and so counts everyone once."""
    blocks = [Block(tables[name], _rows(tables[name], places), line) for name, line in _lines(tables, lines).items()]
    for block in blocks:
        _refuse_withheld(block)
        if not block.table.adds and (len(blocks) > 1 or block.values[..., 0].size > 1):
            raise InputError(
                f"Each cell of {block.table.name} is a {block.table.measure.replace('_', ' ')}, and these cannot be "
                "added. Name one place and one line, or compare two with --minus-places or --minus-lines."
            )
    return ChosenCells(blocks)


def ranges(lines: Sequence[int]) -> str:
    """Lines as they are typed.

    >>> ranges([9, 2, 3, 4, 5])
    '2-5,9'
    """
    starts = [line for line in sorted(lines) if line - 1 not in lines]
    ends = [line for line in sorted(lines) if line + 1 not in lines]
    return ",".join(f"{start}-{end}" if end > start else str(start) for start, end in zip(starts, ends, strict=True))


def _pieces(names: Choice, what: str) -> list[str]:
    listed = [names] if isinstance(names, str | int) else names
    pieces = [piece.strip() for name in listed for piece in str(name).split(",") if piece.strip()]
    if not pieces:
        raise InputError(f"The list of {what} is empty. Name at least one, or leave the option out.")
    return pieces


def _lines(tables: Mapping[str, ReplicateTable], names: Choice | None) -> dict[str, list[int]]:
    """Lines by table, from text such as `2-5,9` or `B19001:2-5,9`. A table's name holds until the next."""
    table = next(iter(tables.values())) if len(tables) == 1 else None
    if table and names is None:
        return {table.name: [line for line, above in subtotals_above(table).items() if not above]}
    chosen: dict[str, list[int]] = defaultdict(list)
    for piece in ["1"] if names is None else _pieces(names, "lines"):
        if not (parts := _LINES.fullmatch(piece)):
            raise InputError(f'"{piece}" is not a line. Give the numbers of the column ORDER, such as 2-5,9.')
        table = _table_named(tables, parts[1].strip()) if parts[1] else table
        if table is None:
            raise InputError(
                f"The files hold the tables {', '.join(tables)}. Say whose lines are meant, as in "
                f"--lines {next(iter(tables))}:{piece}."
            )
        first, last = int(parts[2]), int(parts[3] or parts[2])
        if first > last:
            raise InputError(f"The lines {piece} run backward. Write {last}-{first}.")
        if (absent := next((line for line in range(first, last + 1) if line not in table.lines), None)) is not None:
            raise InputError(f"{table.name} has no line {absent}. Its lines are {ranges(list(table.lines))}.")
        chosen[table.name] += range(first, last + 1)
    for name, lines in chosen.items():
        _refuse_lines_twice(tables[name], lines)
    return chosen


def _table_named(tables: Mapping[str, ReplicateTable], name: str) -> ReplicateTable:
    found = tables.get(name) or {key.casefold(): table for key, table in tables.items()}.get(name.casefold())
    if found is None:
        raise InputError(f"The files hold no table {name}, only {', '.join(tables)}. Add its file.")
    return found


def _refuse_lines_twice(table: ReplicateTable, lines: list[int]) -> None:
    above = subtotals_above(table)
    for line, times in Counter(lines).items():
        if times > 1:
            raise InputError(f"Line {line} of {table.name} is named twice, and would be counted twice. Name it once.")
        if outer := above[line].intersection(lines):
            raise InputError(
                f'Line {line} of {table.name}, "{table.lines[line]}", is a part of line {max(outer)}, '
                f'"{table.lines[max(outer)]}", so their sum would count it twice. Leave one of them out.'
            )


def _rows(table: ReplicateTable, names: Choice | None) -> list[int]:
    if names is None:
        inner = {row for row, _ in _nested(table.places)}
        rows = [row for row in range(len(table.places)) if row not in inner]
        if len({table.places[row].level for row in rows}) > 1:
            raise InputError(f"{table.name} has places of several kinds, which may overlap. Choose some with --places.")
        return rows
    rows = list(_find_places(table, _pieces(names, "places")))
    places = [table.places[row] for row in rows]
    for row, times in Counter(rows).items():
        if times > 1:
            raise InputError(f"{table.places[row]} is named twice, and would be counted twice. Name it once.")
    for row, outer in _nested(places):
        raise InputError(
            f"{places[row]} lies within {outer}, so their sum would count it twice. Leave one of them out."
        )
    return rows


def _nested(places: Sequence[PublishedPlace]) -> Iterator[tuple[int, PublishedPlace]]:
    """The position of each place that another holds, with that other. A holder's code starts that of its part."""
    by_code: dict[str, list[PublishedPlace]] = defaultdict(list)
    for place in places:
        by_code[place.code].append(place)
    for row, place in enumerate(places):
        holders = (outer for end in range(len(place.code) + 1) for outer in by_code.get(place.code[:end], ()))
        yield from ((row, outer) for outer in holders if outer.holds(place))


def _find_places(table: ReplicateTable, pieces: list[str]) -> Iterator[int]:
    """Each place by its GEOID, its name or its code. A name may have commas, so the longest match is taken."""
    exact: dict[str, set[int]] = defaultdict(set)
    loose: dict[str, set[int]] = defaultdict(set)
    for row, place in enumerate(table.places):
        longer = (f"{place.level}{zeros}US{place.code}" for zeros in ("00", "0000"))
        for spelling in (place.geoid, *longer, place.code, place.name):
            exact[_spelling(spelling.split(","))].add(row)
        for spelling in (place.code, place.own_code, place.name.partition(",")[0]):
            loose[canonical(spelling)].add(row)
    while pieces:
        length = next((n for n in range(min(len(pieces), 8), 1, -1) if _spelling(pieces[:n]) in exact), 1)
        name, pieces = pieces[:length], pieces[length:]
        found = sorted(exact.get(_spelling(name)) or loose.get(canonical(name[0]), set()))
        if not found:
            hint = did_you_mean(name[0], [text for place in table.places for text in (place.name, place.geoid)])
            raise InputError(
                f"{table.name} has no place {name[0]}.{hint} Give a GEOID, such as {table.places[-1].geoid}, "
                "the code after its US, or a name."
            )
        if len(found) > 1:
            one, other = (table.places[row] for row in found[:2])
            raise InputError(f"{', '.join(name)} may be {one} or {other}. Give its whole GEOID.")
        yield found[0]


def _spelling(parts: Iterable[str]) -> str:
    return ",".join(part.strip().casefold() for part in parts)


def _refuse_withheld(block: Block) -> None:
    for row, column in np.argwhere(np.isnan(block.values).any(axis=2)):
        line = block.lines[column]
        raise InputError(
            f'Line {line} of {block.table.name}, "{block.table.lines[line]}", is withheld or has no replicates in '
            f"{block.places[row]}, so nothing that includes it can be worked out. Use a subtotal or a larger place."
        )


def _within(block: Block, outer: Block) -> bool:
    if block.table is not outer.table:
        return False
    above, rows, holders = subtotals_above(block.table), set(outer.rows), outer.places
    subtotals = set().union(*above.values())

    def finest(lines: list[int]) -> set[int]:
        return {line for line in above if line not in subtotals and {line, *above[line]}.intersection(lines)}

    return finest(block.lines) <= finest(outer.lines) and all(
        row in rows or any(holder.holds(block.table.places[row]) for holder in holders) for row in block.rows
    )
