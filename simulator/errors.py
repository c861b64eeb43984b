"""What users are told: the one error that they are meant to see, and warnings."""

import re
import sys
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from itertools import takewhile
from typing import Any, Self

FIELD = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
"""A template's `{name}` or `{name:format}`."""

AT_THE_COMMAND_LINE = ContextVar("at the command line", default=False)
_OUR_MODULES = ("simulator.", "pydantic.", "functools")
_FLAGS = {"start": "from", "end": "to"}


class InputError(ValueError):
    """Bad input. The message names the place and the remedy; the command line shows it and exits with status 2."""


class DihedgeWarning(UserWarning):
    """Something to know before acting on a result."""


def announce(messages: Iterable[str]) -> None:
    """Raise each through Python's `warnings`, at the caller's own line. A command prints them instead."""
    if AT_THE_COMMAND_LINE.get():
        return
    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    inside = takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith(_OUR_MODULES), frames)
    level = 1 + len(list(inside))
    for message in dict.fromkeys(messages):
        warnings.warn(str(message), DihedgeWarning, stacklevel=level)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise


def option(keyword: str) -> str:
    """A function's keyword as the user typed it: `min_volume` in Python, and --min-volume in a command."""
    return f"--{_FLAGS.get(keyword, keyword).replace('_', '-')}" if AT_THE_COMMAND_LINE.get() else f"`{keyword}`"


class Notice(str):
    """A warning in English that keeps its template and values, so that a report can say it in another language."""

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        notice = super().__new__(cls, filled(template, values) if values else template)
        notice.template, notice.values = template, values
        return notice

    def as_json(self) -> dict[str, Any]:
        def plain(value: Any) -> Any:
            value = value.item() if getattr(value, "size", 0) == 1 else value  # NumPy's numbers and dates
            if isinstance(value, Notice):
                return value.as_json()
            if isinstance(value, date):
                return {"date": value.isoformat()[:10]}
            return value if isinstance(value, int | float) else str(value)

        return {"template": self.template, "values": {name: plain(value) for name, value in self.values.items()}}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        def typed(value: Any) -> Any:
            if not isinstance(value, dict):
                return value
            return date.fromisoformat(value["date"]) if "date" in value else cls.from_json(value)

        return cls(stored["template"], **{name: typed(value) for name, value in stored["values"].items()})

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_json, (self.as_json(),)


Warnings = Counter[Notice]
"""How often each was raised, which is what its `{count}` stands for."""


def filled(template: str, values: Mapping[str, Any], spell: Callable[[Any, str], str] = format) -> str:
    """Braces around anything but the name of a value stay as they are."""

    def field(found: re.Match[str]) -> str:
        if (name := found[1]) not in values:
            return found[0]
        style = "" if isinstance(values[name], str) else found[2] or "," * (name in ("count", "cases"))
        return spell(values[name], style)

    return FIELD.sub(field, template)


def as_notice(text: str) -> Notice:
    """A user's own warning may be plain text."""
    return text if isinstance(text, Notice) else Notice(text)


def worded(counts: Mapping[Any, int]) -> list[Notice]:
    """Each as it is shown. Those of one template with `{cases}` become one: the first of the largest `size`.

    So do those with `{each}`, which then lists their values.
    """
    groups: dict[object, list[Notice]] = {}
    for text, count in counts.items():
        each = as_notice(text)
        if "{count}" in each.template:
            each = Notice(each.template, **{"count": count} | each.values)
        is_merged = "{cases}" in each.template or "each" in each.values
        groups.setdefault((each.template, each.values.get("reason")) if is_merged else each, []).append(each)
    return list(map(_merged, groups.values()))


def _merged(group: list[Notice]) -> Notice:
    first = min(group, key=_precedence)
    if "each" in first.values:
        return Notice(
            first.template, **first.values | {"each": _listed(sorted((n.values["each"] for n in group), key=str))}
        )
    return Notice(first.template, **first.values | {"cases": len(group)}) if "{cases}" in first.template else first


def _listed(values: list[Any]) -> Any:
    """Nested, so that a report can spell each in its own language."""
    half = len(values) // 2
    return Notice("{first}, {rest}", first=_listed(values[:half]), rest=_listed(values[half:])) if half else values[0]


def _precedence(notice: Notice) -> tuple[Any, ...]:
    return -notice.values.get("size", 0) if "{cases}" in notice.template else 0, str(notice.values.get("day"))
