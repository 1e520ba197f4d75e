"""The statistics, a file for each family. None of them knows the design, and adding a file adds its statistics."""

import pkgutil
from importlib import import_module

from deftly.estimation.statistic import Statistic

STATISTICS: dict[str, type[Statistic]] = {
    member.key: member
    for module in pkgutil.iter_modules(__path__)
    for member in vars(import_module(f"{__name__}.{module.name}")).values()
    if isinstance(member, type) and issubclass(member, Statistic) and "key" in vars(member)
}
"""By the key that asks for each."""
