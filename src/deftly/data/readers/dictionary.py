"""The data dictionary of the American Community Survey, in the Census Bureau's CSV form."""

from pathlib import Path

from deftly.data.readers.codebook import Codebook
from deftly.data.readers.dialect import DELIMITERS, rows_of
from deftly.data.readers.streams import streams_in
from deftly.data.readers.text import Text
from deftly.errors import InputError
from deftly.words.codes import canonical


def read_dictionary(path: Path) -> Codebook:
    """Labels from `NAME` rows, and from `VAL` rows that name one code and not a range."""
    lines = Text(streams_in(path)[0], None).head(10_000_000)
    for delimiter in DELIMITERS:
        codebook = Codebook()
        for _, cells in rows_of(lines, delimiter):
            match cells:
                case ["NAME", name, _, _, label, *_]:
                    codebook.variables[name.upper()] = label
                case ["VAL", name, _, _, low, *_] if set(low) == {"b"}:  # how the dictionary writes a blank
                    codebook.missing[name.upper()] = [low]
                case ["VAL", name, _, _, low, high, label, *_] if low == high:
                    codebook.values.setdefault(name.upper(), {})[canonical(low)] = label
        if codebook.variables:
            return codebook
    raise InputError(
        f"{path.name} is not an ACS data dictionary: it has no NAME rows. "
        "Give the dictionary's CSV form, or a DDI codebook ending in .xml."
    )
