"""The `[risk]` table."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from simulator.spec import Count, Day, Rate, Spec

DEFAULT_STRESSES = (date(2008, 10, 22), date(2017, 5, 18), date(2020, 3, 12))


class Stress(Spec):
    """The move of the market from one day to another."""

    first: Day | None = Field(None, alias="from")
    """The day before the move. It defaults to the session before `to`."""
    to: Day
    """The last day of the move."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.first and self.first >= self.to:
            raise ValueError(f"`from`, {self.first}, is not before `to`, {self.to}; correct one of them")
        return self


def _one_session(value: Any) -> Any:
    return value if isinstance(value, Mapping | Stress) else {"to": value}


class RiskSettings(Spec):
    """What `daily` measures."""

    window: Annotated[Count, Field(ge=20)] = 504
    """How many past moves the VaR rests on."""
    level: Annotated[Rate, Field(ge=0.5, lt=1)] = 0.99
    """Of the VaR and the expected shortfall."""
    stress: (
        tuple[Annotated[Stress, BeforeValidator(_one_session), WithJsonSchema({"type": ["string", "object"]})], ...]
        | None
    ) = None
    """Sessions, or periods. By default 2008-10-22, 2017-05-18 and 2020-03-12, where the data has them."""
