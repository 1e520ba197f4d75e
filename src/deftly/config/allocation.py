"""Allocation flags: the columns that mark an imputed value."""

from typing import Any

from pydantic import model_validator

from deftly.schema import expression
from deftly.schema.expression import Expression
from deftly.schema.section import Column, ReadsColumns, Use, Uses


class AllocationFlag(ReadsColumns):
    """One item's imputation rate. A column's name alone stands for its `flag`."""

    flag: Column
    """A column that is not 0 where the value was imputed."""
    universe: Expression | None = None
    """The condition for a record to have been asked. The rate is a share of those; by default, of all."""

    @model_validator(mode="before")
    @classmethod
    def _a_name_is_the_flag(cls, settings: Any) -> Any:
        return {"flag": settings} if isinstance(settings, str) else settings

    def uses(self) -> Uses:
        """The columns that the rate reads, and how."""
        yield self.flag, Use.NUMBER
        if self.universe:
            yield from expression.uses(self.universe)
