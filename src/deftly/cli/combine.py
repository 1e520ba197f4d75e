"""`deftly combine`: exact errors for sums, ratios and differences of published cells."""

import json
import math
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from deftly.cautions import CautionWarning, show

_RATIO, _DIFFERENCE, _ZERO = "For a ratio", "For a difference and its test", "For the modelled margin of a zero"
_FIGURES = ("estimate", "se", "moe", "lower", "upper", "level", "kind", "status", "p_value", "significant")
Names = list[str] | None


def _option(text: str, panel: str | None = None, metavar: str | None = None) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


def combine(
    files: Annotated[list[Path], typer.Argument(help="Replicate tables: Deftly's or the Census Bureau's.")],
    places: Annotated[Names, _option("GEOIDs, codes or names. By default, the whole.", metavar="A,B")] = None,
    lines: Annotated[Names, _option("Such as 2-5,9 or B19001:2-5. By default, the total.", metavar="LINES")] = None,
    over: Annotated[Names, _option("The denominator's lines.", _RATIO, "LINES")] = None,
    over_places: Annotated[Names, _option("Its places, if they are others.", _RATIO, "A,B")] = None,
    minus_places: Annotated[Names, _option("The second figure's places.", _DIFFERENCE, "A,B")] = None,
    minus_lines: Annotated[Names, _option("Its lines.", _DIFFERENCE, "LINES")] = None,
    minus_over: Annotated[Names, _option("Its denominator's lines.", _DIFFERENCE, "LINES")] = None,
    average_weight: Annotated[float | None, _option("The state's average weight.", _ZERO)] = None,
    population: Annotated[float | None, _option("Everyone in the places.", _ZERO)] = None,
    level: Annotated[float, typer.Option(help="The confidence level.")] = 0.9,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
) -> None:
    """Add, divide or compare the cells of replicate tables, with an exact margin of error."""
    options = {name: value for name, value in locals().items() if name not in ("files", "as_json")}
    from deftly.replicate_tables import combination

    with warnings.catch_warnings(action="ignore", category=CautionWarning):
        result = combination.combine(files, **options)
    show(result.cautions)
    if not as_json:
        print(result)
        return
    figures = {name: getattr(result, name) for name in (*_FIGURES, "description")}
    figures |= {name: None for name, value in figures.items() if isinstance(value, float) and math.isnan(value)}
    print(
        json.dumps(
            figures | {"cautions": [caution.text for caution in result.cautions], "units": result.units}, indent=2
        )
    )
