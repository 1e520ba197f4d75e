"""What states are called."""

from collections.abc import Mapping

from deftly.bundle import RESOURCES
from deftly.data.storage.csv_tables import read_table
from deftly.words.codes import ALL, canonical


def state_names(labels: Mapping[str, str], configured: Mapping[str, str]) -> dict[str, str]:
    """A name for each code in `labels`, which holds what the data call it, if anything.

    The configuration comes first, and then the data. FIPS names are used only if every code is a FIPS code.
    """
    given = {canonical(code): name for code, name in configured.items()}
    fips = {canonical(row["fips"]): row["name"] for row in read_table(RESOURCES / "states.csv")}
    if not {canonical(code) for code in labels} - {ALL} - given.keys() <= fips.keys():
        fips = {}
    names = {}
    for code, label in labels.items():
        official = fips.get(canonical(code))
        if official and label.partition("/")[0] in ("", official):  # the ACS dictionary writes Idaho/ID
            label = official
        unnamed = f"State {code}" if code.isdigit() else code
        whole = "All states" if len(labels) > 1 else "Whole sample"
        names[code] = given.get(canonical(code)) or (whole if code == ALL else label or unnamed)
    return names
