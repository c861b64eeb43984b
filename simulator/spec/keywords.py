"""Checking the keywords of a public function, as a scenario's keys are checked."""

from collections.abc import Callable
from functools import cache, wraps
from inspect import signature
from typing import Any, TypeVar

from pydantic import ConfigDict, ValidationError, validate_call

from simulator.errors import InputError, option
from simulator.spec.base import describe, suggestion

T = TypeVar("T")


def checked(function: Callable[..., T]) -> Callable[..., T]:
    """Parse each argument by its annotation, so that a day may be "2026-03-02" and a rate "12,5%"."""
    declared = signature(function)
    optional = [name for name, parameter in declared.parameters.items() if parameter.kind is parameter.KEYWORD_ONLY]
    validated = cache(lambda: validate_call(config=ConfigDict(arbitrary_types_allowed=True))(function))

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> T:
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in declared.parameters.values()):
            for name in keywords.keys() - declared.parameters.keys():
                raise InputError(f"unknown keyword '{name}'; {suggestion(name, optional)}")
        try:
            by_position = dict(
                zip(declared.parameters, declared.bind_partial(*arguments, **keywords).args, strict=False)
            )
        except TypeError as error:
            raise InputError(f"{error}; give each setting once, by its keyword") from None
        try:
            return validated()(**by_position | keywords)
        except ValidationError as error:
            if error.title != function.__name__:
                raise
            fault = error.errors()[0]
            raise InputError(describe(fault | {"loc": ()}, option(str(fault["loc"][0])))) from None

    return call
