"""The gate on key estimates and tables that their reliability rule finds too weak."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from deftly.config.release import KeyFigures
from deftly.config.root import Config
from deftly.data.storage.csv_tables import read_table
from deftly.errors import InputError, did_you_mean
from deftly.words.codes import ALL, canonical, file_stem

_FAILING = {"show": ("caution", "suppress"), "caution": ("suppress",)}
_PLACE = ("state", "place", "line", "domain", "term", "period")
_EXAMPLES = 3
_TOTAL = "total"

Row = dict[str, str]


def check_key_figures(config: Config) -> None:
    """Refuse a gate that names what the configuration does not have, since it could never fail."""
    for number, key in enumerate(config.release.gates.reliable):
        where = f"release.gates.reliable.{number}"
        if (sample := config.samples.get(key.sample)) is None:
            raise InputError(f"{where}: there is no sample {key.sample}.{did_you_mean(key.sample, config.samples)}")
        kind, name, known = (
            ("table", key.table, sample.tables) if key.table else ("estimate", key.estimate, sample.estimates)
        )
        if name not in known:
            raise InputError(f"{where}: {key.sample} has no {kind} {name}.{did_you_mean(name or '', known)}")
        if sample.reliability is None:
            raise InputError(f"{where}: {key.sample} has no rule to judge its figures by. Give it `reliability`.")


def weak_figures(key: KeyFigures, files: Mapping[str, Path]) -> Iterator[str]:
    """Why these figures fail, if they do. A cell that is withheld counts as suppressed."""
    name = f"the {'table' if key.table else 'estimate'} {key.table or key.estimate} of {key.sample}"
    chosen = {"state": key.states, "level": key.levels, "line": key.lines}
    wanted = {column: {_spelled(column, code): code for code in codes} for column, codes in chosen.items() if codes}
    found: set[tuple[str, str]] = set()
    examples: list[str] = []
    count, weak = 0, Counter[str]()
    for row in _cells(key, files) if key.table else _estimates(key, files):
        spelled = {column: _spelled(column, row[column]) for column in wanted}
        if all(spelled[column] in wanted[column] for column in wanted):
            count += 1
            found.update(spelled.items())
            verdict = "suppress" if row.get("withheld") else row["reliability"]
            if verdict in _FAILING[key.worst]:
                weak[verdict] += 1
                examples += [_describe(row)] if len(examples) < _EXAMPLES else []
    absent = [
        f"{column} {code}"
        for column, allowed in wanted.items()
        for k, code in allowed.items()
        if (column, k) not in found
    ]
    if absent or not count:
        yield f"reliable: {name} has no figure{' for ' if absent else ''}{', '.join(absent)}"
    if weak.total() > key.max_share * count:
        verdicts = " or ".join(f"`{verdict}`" for verdict in sorted(weak))
        yield f"reliable: {name} has {weak.total():,} of {count:,} figures marked {verdicts}: {'; '.join(examples)}"


def _spelled(column: str, code: str) -> str:
    return canonical(code) if column == "state" else code.lower() if column == "level" else code or _TOTAL


def _estimates(key: KeyFigures, files: Mapping[str, Path]) -> Iterator[Row]:
    for table in ("estimates", "state_estimates"):
        rows = read_table(files[f"tables/{table}.csv"])
        yield from ({"state": ALL} | row for row in rows if (row["sample"], row["name"]) == (key.sample, key.estimate))


def _cells(key: KeyFigures, files: Mapping[str, Path]) -> Iterator[Row]:
    import pyarrow.parquet as pq

    columns = ["level", "state", "place", "line", "period", "reliability", "reason", "withheld"]
    with pq.ParquetFile(files[f"tables/cells/{file_stem(key.sample)}.{file_stem(key.table or '')}.parquet"]) as file:
        for batch in file.iter_batches(columns=columns):
            yield from batch.to_pylist()


def _describe(row: Row) -> str:
    place = ", ".join(f"{column} {row[column]}" for column in _PLACE if row.get(column))
    return f"{place} ({f'withheld: {why}' if (why := row.get('withheld')) else row['reason']})"
