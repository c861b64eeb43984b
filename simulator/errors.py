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
    """Raise messages as DihedgeWarnings at the user's own line. At the command line they are printed instead."""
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
"""How often each notice was raised, which is what its `{count}` stands for."""


def filled(template: str, values: Mapping[str, Any], spell: Callable[[Any, str], str] = format) -> str:
    """Fill a template's fields. Braces around anything but the name of a value stay as they are."""

    def field(match: re.Match[str]) -> str:
        name, style = match[1], match[2] or ""
        if name not in values:
            return match[0]
        if isinstance(values[name], str):
            style = ""
        elif not style and name in ("count", "cases"):
            style = ","
        return spell(values[name], style)

    return FIELD.sub(field, template)


def as_notice(text: str) -> Notice:
    """Wrap a warning that is plain text, as a user's may be."""
    return text if isinstance(text, Notice) else Notice(text)


def worded(counts: Mapping[Any, int]) -> list[Notice]:
    """Turn counted warnings into the notices that are shown, merging those that say the same of several things.

    Notices of one template with `{cases}` become the one of the largest `size`, with their number. Those with `{each}`
    become one that lists their values.
    """
    groups: dict[object, list[Notice]] = {}
    for text, count in counts.items():
        notice = as_notice(text)
        if "{count}" in notice.template:
            notice = Notice(notice.template, **{"count": count} | notice.values)
        is_merged = "{cases}" in notice.template or "each" in notice.values
        key = (notice.template, notice.values.get("reason")) if is_merged else notice
        groups.setdefault(key, []).append(notice)
    return list(map(_merged, groups.values()))


def _merged(group: list[Notice]) -> Notice:
    first = min(group, key=_largest_then_earliest)
    if "each" in first.values:
        items = sorted((notice.values["each"] for notice in group), key=str)
        return Notice(first.template, **first.values | {"each": _listed(items)})
    if "{cases}" in first.template:
        return Notice(first.template, **first.values | {"cases": len(group)})
    return first


def _listed(items: list[Any]) -> Any:
    """Join items with commas as nested notices, so that a report can still spell each in its own language."""
    half = len(items) // 2
    return Notice("{first}, {rest}", first=_listed(items[:half]), rest=_listed(items[half:])) if half else items[0]


def _largest_then_earliest(notice: Notice) -> tuple[Any, ...]:
    size = notice.values.get("size", 0) if "{cases}" in notice.template else 0
    return -size, str(notice.values.get("day"))
