"""What shows only when all of a sample's files are seen together."""

from collections.abc import Iterable

from deftly.cautions import Caution
from deftly.data.ingest.pooling import Cover, lacks_part, listed, populations, returns
from deftly.data.ingest.request import ColumnRequest


def across_files(request: ColumnRequest, covers: Iterable[Cover]) -> list[Caution]:
    """The cautions that the periods of all a sample's files call for."""
    covers, weight, found = list(covers), request.spellings[request.weight], []
    periods = populations(request.weight, covers)
    if request.pools_periods and len(periods) > 1:
        text = (
            f"The records are of {len(periods)} years or other periods ({listed(periods)}), and {weight} adds "
            f"up to the whole population in each. Write `weight_scale: 1/{len(periods)}` for their average, name the "
            "`period` to keep them apart, or choose one with `keep`."
        )
        told = "The sample pools several periods, each weighted to the whole population. Totals are their sum."
        found.append(Caution("pooled_periods", text, told))
    if request.pools_periods and lacks_part(request.weight, covers):
        found.append(Caution("pooled_periods", ASEC_PARTS))
    if not request.links_households and returns(request.weight, covers):
        text = (
            "A CPS household returns in up to eight months over two years, but each visit is taken for a new "
            "household, so standard errors are too small. Make CPSID the `unit`, adding it to the extract if need be."
        )
        found.append(Caution("households_return", text, _HOUSEHOLDS_RETURN))
    return found


ASEC_PARTS = (
    "The 2014 ASEC has two parts, each weighted to the whole population, and the file has no HFLAG to tell them "
    "apart. Unless one was removed, totals for that year are doubled. Add HFLAG to the extract, and `keep` one part."
)
_HOUSEHOLDS_RETURN = (
    "Households that were interviewed more than once are treated as different households, so the standard errors "
    "of figures that span several months or years are too small."
)
