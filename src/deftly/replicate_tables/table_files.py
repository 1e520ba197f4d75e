"""Reading replicate tables in the Census Bureau's form, whether the Bureau or Deftly wrote them."""

import csv
import gzip
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from deftly.errors import InputError
from deftly.numerics.arrays import Floats
from deftly.replicate_tables.geography import PublishedPlace, place_of

_KEYS = ("TBLID", "GEOID", "NAME", "ORDER", "TITLE")
_REPLICATE = re.compile(r"VAR_REP\d+")
_AVERAGES = re.compile(r"(mean|median|average|per capita|gini)\b", re.IGNORECASE)
_FORM = "A replicate table has the columns TBLID, GEOID, NAME, ORDER, TITLE, estimate, moe, and Var_Rep1 onward."


@dataclass(frozen=True)
class ReplicateTable:
    """One table, from all the files that hold a part of it."""

    name: str
    title: str
    measure: str
    """`count`, `total` of an amount, or what cannot be added, such as `mean`."""
    places: list[PublishedPlace]
    lines: dict[int, str]
    """Each line's title, by its number."""
    parents: dict[int, int] | None
    """The subtotal that each line is a part of, if the publisher says."""
    values: Floats
    """By place and line: the estimate and then its replicates. NaN where a cell is withheld or absent."""
    margins: Floats
    """The published margins of error, by place and line."""
    notes: tuple[str, ...] = ()
    """What the publisher says of every figure."""
    about: Mapping[str, Any] = field(default_factory=dict)
    """What Deftly publishes beside a table, if that says how its replicates were made."""
    cells: Mapping[str, Floats] = field(default_factory=dict)
    """That file's facts of each cell, by place, line and imputation."""

    @property
    def adds(self) -> bool:
        return self.measure in ("count", "total")

    def columns(self, lines: Sequence[int]) -> list[int]:
        """Where lines stand in `values`."""
        numbers = list(self.lines)
        return [numbers.index(line) for line in lines]


def read_tables(paths: Sequence[Path]) -> dict[str, ReplicateTable]:
    """The tables in some files, by name. A table may be divided among files by place."""
    if not paths:
        raise InputError("There is nothing to combine. Name at least one replicate table's file.")
    frames = [(path, _rows(path, content)) for path in paths for content in _contents(path)]
    first, replicates = frames[0][0], _replicates(frames[0][1])
    for path, frame in frames:
        if _replicates(frame) != replicates:
            raise InputError(
                f"{path} has {len(_replicates(frame))} replicates and {first} has {len(replicates)}, so they are not "
                "from one sample. Combine files of one release."
            )
    rows = pd.concat([frame.assign(FILE=str(path)) for path, frame in frames], ignore_index=True)
    return {
        str(name): _table(str(name), table_rows, replicates) for name, table_rows in rows.groupby("TBLID", sort=False)
    }


def _contents(path: Path) -> Iterator[bytes]:
    """The file's bytes, or those of each CSV file that it packs."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Name a replicate table, such as reports/replicates/B17001.csv.")
    content = path.read_bytes()
    try:
        if content.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                names = [name for name in archive.namelist() if name.lower().endswith(".csv")]
                if not names:
                    raise InputError(f"{path} holds no CSV file. {_FORM}")
                yield from (archive.read(name) for name in names if not name.startswith("__MACOSX"))
        else:
            yield gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path} cannot be unpacked: {error}. Download it again.") from None


def _rows(path: Path, content: bytes) -> pd.DataFrame:
    """A file's rows under upper-case headings. Rows with no GEOID give the title and the universe."""
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    try:
        headings = [name.strip().upper() for name in next(csv.reader(text[:100_000].splitlines()[:1]), [])]
        absent = [name for name in (*_KEYS, "ESTIMATE", "VAR_REP1") if name not in headings]
        if absent:
            raise InputError(f"{path} is not a replicate table: it has no column {absent[0]}. {_FORM}")
        kinds = dict.fromkeys((*_KEYS, "MOE", "CME"), str)
        frame = pd.read_csv(
            io.StringIO(text),
            names=headings,
            header=0,
            dtype=kinds,
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            low_memory=False,
        )
    except (pd.errors.ParserError, csv.Error, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path} cannot be read as CSV: {str(error).strip()}. Use the file as published.") from None
    return _checked(path, frame)


def _checked(path: Path, frame: pd.DataFrame) -> pd.DataFrame:
    """The columns that are needed, with numbers as numbers."""
    replicates = _replicates(frame)
    if replicates != [f"VAR_REP{number}" for number in range(1, len(replicates) + 1)] or len(replicates) < 80:
        raise InputError(
            f"{path} has {len(replicates)} columns of replicates, but the variance needs all of Var_Rep1 to "
            "Var_Rep80 or beyond, in order. Use the file as published."
        )
    cells = frame["GEOID"].notna()
    if not cells.any():
        raise InputError(f"{path} has no row with a GEOID, and so no cell. Use the file as published.")

    def refuse(wrong: pd.Series, cause: str) -> None:
        if wrong.any():
            raise InputError(f"{path}, line {wrong.argmax() + 2:,}: {cause}. Use the file as published.")

    figures, frame = ["ESTIMATE", *replicates], frame.copy()
    given = cells & frame["ESTIMATE"].notna() & frame[replicates].notna().any(axis=1)
    for name in frame.select_dtypes(exclude="number").columns.intersection(["ORDER", "MOE", *figures]):
        frame[name] = pd.to_numeric(frame[name], errors="coerce")
    refuse(cells & frame["TBLID"].isna(), "TBLID is empty")
    refuse(cells & (frame["ORDER"] % 1 != 0), "ORDER is not a whole number")
    lacking = ~np.isfinite(frame[figures].to_numpy(float)) & given.to_numpy()[:, None]
    name = figures[lacking.argmax() % len(figures)].title()
    refuse(pd.Series(lacking.any(axis=1)), f"{name} is missing or is not a number")
    return frame.reindex(columns=[*_KEYS, "MOE", *figures])


def _replicates(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if _REPLICATE.fullmatch(name)]


def _table(name: str, rows: pd.DataFrame, replicates: list[str]) -> ReplicateTable:
    titles, about = rows.loc[rows["GEOID"].isna(), "TITLE"].dropna(), _about(name, rows["FILE"].unique())
    title = str(titles.iloc[0]) if len(titles) else name
    cells = _each_once(name, rows[rows["GEOID"].notna()].fillna({"NAME": "", "TITLE": ""}), replicates)
    firsts, lines = cells.drop_duplicates("GEOID"), cells.drop_duplicates("ORDER").sort_values("ORDER")
    facts = about.get("places", {})
    places = [place_of(row.GEOID, row.NAME, facts.get(row.GEOID, {})) for row in firsts.itertuples()]
    at = pd.Index(firsts["GEOID"]).get_indexer(cells["GEOID"]), pd.Index(lines["ORDER"]).get_indexer(cells["ORDER"])
    values = np.full((len(places), len(lines), 1 + len(replicates)), np.nan)
    margins = np.full(values.shape[:2], np.nan)
    values[at], margins[at] = cells[["ESTIMATE", *replicates]], cells["MOE"]
    average = _AVERAGES.match(title)
    guessed = average[1].lower() if average else "total" if title.lower().startswith("aggregate") else "count"
    return ReplicateTable(
        name=name,
        title=title,
        measure=about.get("measure", guessed),
        places=places,
        lines={int(row.ORDER): row.TITLE for row in lines.itertuples()},
        parents={int(line): parent for line, parent in about["parents"].items()} if "parents" in about else None,
        values=values,
        margins=margins,
        notes=tuple(about.get("notes", ())),
        about=about if "design" in about else {},
        cells=_facts_of_cells(name, about, places, lines["ORDER"].to_numpy(int)) if "design" in about else {},
    )


def _facts_of_cells(
    name: str, about: Mapping[str, Any], places: list[PublishedPlace], lines: np.ndarray
) -> dict[str, Floats]:
    """The JSON file's facts of the cells that the CSV files hold."""
    position, count = {geoid: row for row, geoid in enumerate(about["places"])}, len(about["parents"]) + 1
    if lines.max() > count or any(place.geoid not in position for place in places):
        raise InputError(
            f"The JSON file of {name} lacks some of its cells, so it is of another release. Download both again."
        )
    at, facts = np.ix_([position[place.geoid] for place in places], lines - 1), {}
    for key, values in about["cells"].items():
        each = (
            np.array(values, float).reshape(len(position), count, -1)[at]
            if isinstance(values, list)
            else np.array(values, float)
        )
        facts[key] = np.broadcast_to(each, (len(places), len(lines), about["imputations"]))
    return facts


def _each_once(name: str, cells: pd.DataFrame, replicates: list[str]) -> pd.DataFrame:
    """A cell that two files hold alike is one cell. If they differ, the files are of different releases."""
    again = cells[cells.duplicated(["GEOID", "ORDER"], keep=False)]
    unlike = again.drop_duplicates(["GEOID", "ORDER", "ESTIMATE", *replicates])
    unlike = unlike[unlike.duplicated(["GEOID", "ORDER"], keep=False)].sort_values(["GEOID", "ORDER"])
    if len(unlike):
        one, other = unlike.iloc[0], unlike.iloc[1]
        raise InputError(
            f"{one.FILE} and {other.FILE} give different figures for line {one.ORDER:g} of {name} in {one.NAME}. "
            "Replicates combine only within one release. To compare two, combine each alone and give the results to "
            "`deftly se difference`."
        )
    return cells.drop_duplicates(["GEOID", "ORDER"])


def _about(name: str, files: Sequence[str]) -> dict[str, Any]:
    """What Deftly publishes beside a table, and the Bureau's form has no room for. Empty if it is not there."""
    for path in (Path(file).with_suffix(".json") for file in files):
        try:
            about = json.loads(path.read_bytes()) if path.is_file() else None
        except ValueError as error:
            raise InputError(f"{path} is not JSON: {error}. Download it again, or move it away.") from None
        if isinstance(about, dict) and about.get("table") == name:
            return about
    return {}
