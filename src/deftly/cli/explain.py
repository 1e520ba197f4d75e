"""`deftly explain`: from a published factor down to the sums that an auditor can redo by hand."""

import math
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from deftly.cli.audit import Inputs, Results
from deftly.errors import InputError

if TYPE_CHECKING:
    from deftly.audit.trace import Trace

Row = dict[str, Any]
_MOST_ROWS = 200
_RULES = {
    "mean": "the mean of the used areas' factors",
    "weighted": "the mean of the used areas' factors, weighted by their estimates",
    "pooled": "√(Σ se² / Σ srs_se²) over the used areas",
    "median": "the median of the used areas' factors",
}
_REFERENCES = {
    False: "srs_se = √({:g} × estimate × (1 − estimate / size)), and design_factor = se / srs_se.",
    True: "With p = estimate / weight, share_se is the error of p, srs_se = √({:g} × size × p × (1 − p)),\n"
    "and design_factor = size × share_se / srs_se.",
}
_REPLICATE_COLUMNS = [
    *("item", "state", "area", "replicate", "total", "weight", "deviation", "coefficient"),
    *("area_total", "share_deviation"),
]
_DEVIATIONS = {
    "ratio_random_groups": "N × total / weight − N × Y / W (if a group is empty, k N / W × (total − weight × Y / W))",
    "random_groups": "k × total − Y",
    "group_jackknife": "(Y − total) × k / (k − 1) − Y",
}


def explain(
    results: Results,
    characteristic: Annotated[str | None, typer.Option(help="The characteristic's key.")] = None,
    state: Annotated[str | None, typer.Option(help="The state's code, or all.")] = None,
    sample: Annotated[str | None, typer.Option(help="The sample, if several have the characteristic.")] = None,
    band: Annotated[str | None, typer.Option(help="The band, such as 15-30, if several have a factor.")] = None,
    item: Annotated[str | None, typer.Option(help="The item to follow. The default is the largest.")] = None,
    area: Annotated[
        str | None, typer.Option(help="The area to follow, as AREA or STATE/AREA. The default is the first.")
    ] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write every item, area and replicate here as CSV.")
    ] = None,
    inputs: Inputs = None,
    unit: Annotated[
        str | None, typer.Option(help="Follow this unit's weight through the steps of the weighting.")
    ] = None,
    table: Annotated[str | None, typer.Option(help="Follow a cell of this table to its parts and replicates.")] = None,
    line: Annotated[str | None, typer.Option(help="The cell's line, by number or code. The default is 1.")] = None,
    place: Annotated[str | None, typer.Option(help="The code of the cell's place. The default is the first.")] = None,
    level: Annotated[str | None, typer.Option(help="The place's level, such as area, if its code recurs.")] = None,
    period: Annotated[str | None, typer.Option(help="The cell's period. The default is the last.")] = None,
) -> None:
    """Trace a published design factor to its items, areas and replicate totals; or a table's cell, or a weight."""
    from deftly.audit.trace import choose_factor, trace_factor
    from deftly.data.storage.manifest import read_manifest
    from deftly.pipeline.movements import describe_factor

    manifest = read_manifest(results)
    if table is not None:
        if any((characteristic, band, item, unit)):
            raise InputError("`--table` follows a cell. Remove `--characteristic`, `--band`, `--item` and `--unit`.")
        if area:
            within, _, place = area.rpartition("/")
            state, level = within or state, "area"
        wanted = {"period": period, "level": level, "state": state, "place": place, "line": line}
        _explain_cell(results, manifest, table, wanted, inputs or [], export)
        return
    if any((line, place, level, period)):
        raise InputError("`--line`, `--place`, `--level` and `--period` choose a table's cell. Name its `--table`.")
    if unit is not None:
        from deftly.audit.unit_weights import trace_unit

        if any((characteristic, band, item, area, export)):
            raise InputError("`--unit` follows a weight, and takes only `--sample` and `--state`. Remove the others.")
        for title, rows, closing in trace_unit(results, unit, sample, state):
            _show(title, rows, closing)
        return
    published = choose_factor(
        results, {"characteristic": characteristic, "sample": sample, "state": state, "band": band}
    )
    trace = trace_factor(results, manifest, published)
    print(f"{describe_factor(published)}: {published['design_factor'] or 'no factor'} ({published['status']})")
    if not trace.items:
        print("No area in this band has a defined factor.")
        return
    _show("1. The items", trace.items, f"Σ total × factor / Σ total = {trace.factor!r}")
    followed = _choose(trace.cells, "item", item or max(trace.items, key=lambda row: row["total"])["item"])
    reference = _REFERENCES[trace.rests_on_shares].format(1 / trace.settings.reference_rate - 1)
    _show(
        f"2. The areas of item {followed[0]['item']}",
        followed,
        f"{reference}\nThe item's factor is {_RULES[trace.settings.average]}.",
    )
    cell = (
        _choose(followed, "area", area)[0] if area else next((c for c in followed if c["used"] == "yes"), followed[0])
    )
    replicates = _replicates(results, manifest, trace, trace.cells if export else [cell], inputs or [])
    if of_cell := [row for row in replicates if all(row[key] == cell[key] for key in ("item", "state", "area"))]:
        design = manifest["configuration"]["samples"][published["sample"]]["design"]
        title = f"3. The replicates of item {cell['item']} in area {cell['area']} of state {cell['state']}"
        _show(
            title, of_cell, _sums(of_cell, cell, design), _REPLICATE_COLUMNS[3 : None if trace.rests_on_shares else -2]
        )
    if export:
        _export(export, trace, replicates)


def _explain_cell(
    results: Path, manifest: Any, table: str, cell: dict[str, str | None], inputs: list[Path], export: Path | None
) -> None:
    from deftly.audit.table_cell import trace_cell
    from deftly.data.storage.csv_tables import write_table
    from deftly.data.storage.files import replacing

    for step, (title, rows, closing) in enumerate(trace_cell(results, manifest, table, cell, inputs), 1):
        left_out = f"... and {len(rows) - _MOST_ROWS:,} more, which `--export` writes.\n" * (len(rows) > _MOST_ROWS)
        _show(f"{step}. {title}", rows[:_MOST_ROWS], left_out + closing)
        if export:
            with replacing(export / f"step_{step}.csv") as path:
                write_table(path, list(rows[0]), rows)


def _sums(replicates: list[Row], cell: Row, design: dict[str, Any]) -> str:
    """How the replicates add up to the cell's published errors."""
    by_groups = replicates[0]["weight"] is not None
    about_mean = ", less the mean of those" * (design["center"] == "mean")
    deviation = "total − Y; under linearization, a cluster's total less its stratum's mean"
    se = math.sqrt(sum(row["coefficient"] * row["deviation"] ** 2 for row in replicates))
    lines = [
        f"deviation = {_DEVIATIONS[design['method']] if by_groups else deviation}{about_mean}.",
        f"√(Σ coefficient × deviation²) = {se:.10g}, and the published se is {cell['se']:.10g}.",
    ]
    if "share_se" not in cell:
        return "\n".join(lines)
    if not (defined := [row for row in replicates if _text(row["share_deviation"])]):
        return "\n".join([*lines, "These deviations are already those of N times the share, so share_se = se / size."])
    share = (
        "(Y − total) / (W − weight) − p"
        if by_groups
        else "total / area_total − p; under linearization, that of (total − p × area_total) / W"
    )
    scale = sum(row["coefficient"] for row in replicates) / (sum(row["coefficient"] for row in defined) or 1)
    se = math.sqrt(scale * sum(row["coefficient"] * row["share_deviation"] ** 2 for row in defined))
    rescaled = "" if len(defined) == len(replicates) else ", scaled up for the replicates that leave the area empty,"
    lines.append(f"share_deviation = {share}{about_mean}.")
    lines.append(f"√(Σ coefficient × share_deviation²){rescaled} = {se:.10g}, and share_se is {cell['share_se']:.10g}.")
    return "\n".join(lines)


def _replicates(
    results: Path, manifest: dict[str, Any], trace: "Trace", cells: list[Row], folders: list[Path]
) -> list[Row]:
    from deftly.audit.inputs import find_inputs, relocated_config
    from deftly.audit.replicates import replicate_rows

    found = find_inputs(manifest, results, folders)
    if lost := [located.original.name for located in found if not located.intact]:
        print(
            f"Replicate totals need the inputs as they were, and {lost[0]} is gone or changed. Try `--inputs`.",
            file=sys.stderr,
        )
        return []
    with tempfile.TemporaryDirectory() as scratch:
        config = relocated_config(manifest, found, Path(scratch))
        rows = replicate_rows(config, trace.published["sample"], trace.published["characteristic"], cells)
        return [dict.fromkeys(_REPLICATE_COLUMNS) | row for row in rows]


def _choose(rows: list[Row], key: str, wanted: str) -> list[Row]:
    from deftly.words.codes import canonical

    state, _, code = wanted.rpartition("/") if key == "area" else ("", "", wanted)
    chosen = [
        r for r in rows if canonical(r[key]) == canonical(code) and canonical(state) in ("", canonical(r["state"]))
    ]
    if not chosen:
        raise InputError(
            f"This factor has no {key} {wanted}. It has {', '.join(list(dict.fromkeys(r[key] for r in rows))[:40])}."
        )
    return chosen


def _show(title: str, rows: list[Row], closing: str, columns: list[str] | None = None) -> None:
    columns = [name for name in columns or rows[0] if any(_text(row[name]) for row in rows)]
    lines = [columns, *([_text(row[name]) for name in columns] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    print(f"\n{title}", *("  ".join(map(str.rjust, line, widths)) for line in lines), closing, sep="\n")


def _text(value: Any) -> str:
    return "" if value is None or value != value else f"{value:.10g}" if isinstance(value, float) else str(value)


def _export(folder: Path, trace: "Trace", replicates: list[Row]) -> None:
    from deftly.data.storage.csv_tables import write_table
    from deftly.data.storage.files import replacing

    for name, rows in (("items", trace.items), ("areas", trace.cells), ("replicates", replicates)):
        with replacing(folder / f"{name}.csv") as path:
            write_table(path, _REPLICATE_COLUMNS if name == "replicates" else list(rows[0]), rows)
