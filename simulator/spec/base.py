"""The base of everything a scenario file describes, and its error messages."""

import ast
import difflib
import inspect
import textwrap
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler, ValidationError, model_validator
from pydantic_core import CoreSchema, ErrorDetails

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
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        """Describes each key by its docstring. Pydantic's own option would read them at every start-up."""
        schema = handler(core)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        for name, field in cls.model_fields.items():
            owner = next((each for each in cls.__mro__ if name in inspect.get_annotations(each)), cls)
            if (text := _docstrings(owner).get(name)) and (key := field.alias or name) in properties:
                properties[key] = properties[key] | {"description": field.description or text}
        return schema

    @classmethod
    def parse(cls, table: Any, place: str = "") -> Self:
        """Check a table, or raise one InputError that names each faulty field under `place`."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            raise InputError("; ".join(describe(fault, place) for fault in error.errors())) from None


@cache
def _docstrings(cls: type) -> dict[str, str]:
    """Of the fields that this very class declares; none where it has no source."""
    try:
        body = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0].body  # type: ignore[attr-defined]
    except (OSError, TypeError, SyntaxError):
        return {}
    return {
        ast.unparse(field.target): inspect.cleandoc(text.value.value)
        for field, text in pairwise(body)
        if isinstance(field, ast.AnnAssign)
        and isinstance(text, ast.Expr)
        and isinstance(text.value, ast.Constant)
        and isinstance(text.value.value, str)
    }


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
