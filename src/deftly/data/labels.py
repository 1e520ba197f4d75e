"""What characteristics and their items are called: by the configuration, or else by the data's codebook."""

from collections.abc import Iterable

from deftly.config.characteristic import Characteristic
from deftly.config.sample import Sample
from deftly.data.readers.codebook import Codebook
from deftly.words.codes import CROSS, canonical
from deftly.words.wording import in_words, interval_labels


def characteristic_label(name: str, characteristic: Characteristic, codebook: Codebook) -> str:
    """A characteristic's label."""
    labels = [codebook.variables.get(variable.upper()) for variable in characteristic.variable]
    return characteristic.label or (" by ".join(filter(None, labels)) if labels and all(labels) else in_words(name))


def item_labels(name: str, codes: Iterable[str], sample: Sample, codebook: Codebook) -> list[str]:
    """The labels of some of a characteristic's items."""
    characteristic = sample.characteristics[name]
    given = {canonical(code): label for code, label in characteristic.labels.items()}
    given = interval_labels(characteristic.breaks or []) | given
    values = [value_labels(variable, sample, codebook) for variable in characteristic.variable]

    def from_data(code: str) -> str:
        if len(values) == 1:
            return values[0].get(canonical(code), code)
        parts = code.split(CROSS, len(values) - 1)
        return ", ".join(labels.get(canonical(part), part) for labels, part in zip(values, parts, strict=False))

    return [given.get(canonical(code)) or from_data(code) or in_words(code) for code in codes]


def value_labels(column: str, sample: Sample, codebook: Codebook) -> dict[str, str]:
    """A column's labels by canonical code: those that a characteristic gives it, or else the data's."""
    labels = dict(codebook.values.get(column.upper(), {}))
    for characteristic in sample.characteristics.values():
        if [name.upper() for name in characteristic.variable] == [column.upper()] and not characteristic.breaks:
            labels |= {canonical(code): label for code, label in characteristic.labels.items()}
    return labels
