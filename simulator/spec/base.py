"""The base of everything a scenario file describes, and its error messages."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from simulator.errors import InputError


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a word that is not known: the nearest one, or else all of them."""
    choices = sorted(known)
    folded = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), folded, n=1)
    return f"did you mean '{folded[nearest[0]]}'?" if nearest else f"use one of: {', '.join(choices)}"


class Spec(BaseModel):
    """An immutable table of settings that refuses unknown keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        populate_by_name=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            fields = cls.__pydantic_fields__
            for key in table:
                if key not in fields and key not in cls.known_keys():
                    raise ValueError(f"unknown key '{key}'; {suggestion(str(key), cls.known_keys())}")
        return table

    @classmethod
    def parse(cls, table: Any, place: str = "") -> Self:
        """Check a table, or raise one InputError that names each faulty field under `place`."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            raise InputError("; ".join(describe(fault, place) for fault in error.errors())) from None


class Kind(Spec):
    """A spec that a scenario chooses by its `kind`."""

    kind: str = ""
    """A registered name, or `file.py:Class`."""


def describe(fault: ErrorDetails, place: str) -> str:
    where = ".".join(str(part) for part in (place, *fault["loc"]) if part != "")
    if fault["type"].startswith("missing"):
        return f"{where}: this key is required; add it"
    if fault["type"] == "value_error":
        what = fault["msg"].removeprefix("Value error, ")
    elif fault["type"] == "too_short" and not fault["input"]:
        what = "it is empty; give at least one"
    elif fault["type"] == "model_type":
        what = f"expected a table of keys, not {fault['input']!r}"
    else:
        what = f"{fault['msg'].replace('Input should', 'it should')}, not {fault['input']!r}"
    return f"{where}: {what}" if where else what
