"""The models of results in format version 1, which have no refined model of crossed cells and no b for each band."""

from collections.abc import Sequence

from deftly.calculator.answer import figure
from deftly.calculator.models import Parameters, RefinedFactor
from deftly.errors import require
from deftly.words.codes import canonical

Rows = list[dict[str, str]]


def parameters(rows: Rows, state: str, constrained: bool) -> Parameters:
    """From the characteristics' rows of `gvf`."""
    for row in rows:
        require(
            bool(row["b"]),
            f"No variance function could be fitted to {row['characteristic']} in {state}. Use the design factor.",
        )
    best = max(rows, key=lambda row: float(row["b_constrained"]))
    note, largest = f"The parameters are those of {best['characteristic']} ({state}).", float(best["largest"])
    if constrained:
        return Parameters(None, float(best["b"]), notes=(note,))
    note += f" Totals up to {figure(largest, True)} take the free fit, and anything else the constrained one."
    return Parameters(float(best["a"]), float(best["b"]), 1, (note,), largest, float(best["b_constrained"]))


def refined(
    shapes: Rows, items: Rows, codes: Sequence[str] | None, band: str, percent: float, where: str
) -> RefinedFactor:
    """From the characteristics' rows of `refined_shapes` and `refined_factors`."""
    shapes = [row for row in shapes if row["band"] == band]
    require(
        len(shapes) == 1 and len(codes or []) < 2,
        "Refined factors are for one characteristic in these results. Use the design factor for a cross-tabulation, "
        "or run them again with this release.",
    )
    shape, item = shapes[0], codes[0] if codes else None
    name = shape["characteristic"]
    require(shape["status"] == "ok", f"There is no refined factor for {name} ({where}). Use the design factor.")
    factors = {canonical(row["item"]): row["factor"] for row in items}
    known = ", ".join(row["item"] for row in items[:20])
    require(item is None or canonical(item) in factors, f"{name} has no item {item}. It has {known}.")
    factor = shape["factor"] if item is None else factors[canonical(item)]
    note = f"The refined factor is that of {name}{'' if item is None else f', item {item}'} ({where})."
    multiplier, rate, share = (float(shape[key]) for key in ("multiplier", "rate_exponent", "share_exponent"))
    return RefinedFactor(float(factor), percent / 100, multiplier, rate, share, (note,))
