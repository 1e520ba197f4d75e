"""What a file or its codebook says about its columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass
class Codebook:
    """Labels and missing codes, by column name in upper case. Value labels are then by canonical code."""

    variables: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    missing: dict[str, list[str]] = field(default_factory=dict)

    def __or__(self, other: "Codebook") -> "Codebook":
        """Both together; `other` wins where they differ."""
        values = {name: self.values.get(name, {}) | labels for name, labels in other.values.items()}
        return Codebook(self.variables | other.variables, self.values | values, self.missing | other.missing)

    def renamed(self, new: Mapping[str, str]) -> "Codebook":
        """The codebook, with some columns under new names."""
        return Codebook(
            {new.get(name, name): label for name, label in self.variables.items()},
            {new.get(name, name): labels for name, labels in self.values.items()},
            {new.get(name, name): codes for name, codes in self.missing.items()},
        )

    def about(self, columns: set[str]) -> "Codebook":
        """The part that concerns `columns`."""
        return Codebook(
            {name: label for name, label in self.variables.items() if name in columns},
            {name: labels for name, labels in self.values.items() if name in columns},
            {name: codes for name, codes in self.missing.items() if name in columns},
        )
