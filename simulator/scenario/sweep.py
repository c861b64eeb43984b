"""Apply dotted settings to a scenario's table, and expand its `[sweep]` into one table for each case."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from simulator.errors import InputError, located

BASE = "base"
MOST_CASES = 10_000
SWEPT_SECTIONS = ("market", "trades", "methods", "strategies", "costs")
DEFAULT_TABLES = {"methods": [{"kind": "market"}], "strategies": [{"kind": "delta"}]}
_DEEPEST = 32

Given = TypeVar("Given")
Made = TypeVar("Made")


def overridden(table: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a scenario's table with a user's settings applied. A key that is set is no longer swept."""
    changed = _with_settings(table, settings)
    if settings and "sweep" in changed:
        sweep = swept_values(changed["sweep"])
        changed["sweep"] = {key: values for key, values in sweep.items() if key not in settings}
    return changed


def case_tables(table: Mapping[str, Any], sweep: Mapping[str, list[Any]]) -> dict[str, dict[str, Any]]:
    """Return the whole table of each case of a sweep, by the case's name."""
    tables = {}
    for name, settings in combinations(sweep).items():
        with located(f"sweep, with {name}"):
            tables[name] = _with_settings(table, settings)
    return tables


def swept_values(table: Any, prefix: str = "") -> dict[str, list[Any]]:
    """Return the values of each dotted key, flattening the nested tables that TOML makes of a key without quotes."""
    if not isinstance(table, Mapping):
        raise InputError('sweep: expected a table of lists, like "strategies.0.every" = [1, 5, 21]')
    values: dict[str, list[Any]] = {}
    for name, entry in table.items():
        key = f"{prefix}{name}"
        if isinstance(entry, Mapping):
            values |= swept_values(entry, f"{key}.")
        elif not (isinstance(entry, list) and entry):
            raise InputError(f"sweep.{key}: expected a list of one value or more, like [1, 5, 21]")
        elif key.split(".")[0] not in SWEPT_SECTIONS:
            raise InputError(f"sweep.{key}: this cannot be swept; begin the key with {', '.join(SWEPT_SECTIONS)}")
        elif len(set(map(spelt, entry))) < len(entry):
            raise InputError(f"sweep.{key}: a value is repeated; keep one of each")
        else:
            values[key] = entry
    return values


def combinations(values: Mapping[str, list[Any]]) -> dict[str, dict[str, Any]]:
    """Return the settings of each case of a sweep, by the case's name."""
    if (count := math.prod(map(len, values.values()))) > MOST_CASES:
        raise InputError(f"sweep: it makes {count:,} cases, over the limit of {MOST_CASES:,}; sweep fewer values")
    cases = (dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values()))
    return {_name_of(settings): settings for settings in cases}


def _name_of(settings: Mapping[str, Any]) -> str:
    return "; ".join(f"{key}={spelt(value)}" for key, value in settings.items())


def each_case(make: Callable[[str, Given], Made], cases: Mapping[str, Given], unswept: Given) -> dict[str, Made]:
    """Call `make(name, case)` on each case. An error names its case, unless it occurs whatever the sweep sets."""

    def fault(name: str, case: Given) -> str | None:
        try:
            make(name, case)
        except InputError as error:
            return str(error)
        return None

    made: dict[str, Made] = {}
    for name, case in cases.items():
        try:
            made[name] = make(name, case)
        except InputError as error:
            others = (unswept, next(reversed(list(cases.values()))))  # the last differs from the first in every key
            if not made and all(fault(name, other) == str(error) for other in others):
                raise
            with located(f"sweep, with {name}"):
                raise
    return made


def spelt(value: Any) -> str:
    """Write a swept value as it appears in the name of a case."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {spelt(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(spelt, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def contest_names(values: Mapping[str, list[Any]]) -> dict[str, str]:
    """Name each case's contest: the settings that no hedger chooses, which are the market, trades and costs."""
    given = [key for key in values if not key.startswith(("methods", "strategies"))]
    cases = combinations(values)
    return {name: _name_of({key: settings[key] for key in given}) or BASE for name, settings in cases.items()}


def as_plain(value: Any, depth: int = 0) -> Any:
    """Copy a value into the dicts and lists of TOML. A program may pass tuples, arrays and NumPy's numbers."""
    if depth > _DEEPEST:
        raise InputError("its lists or tables are nested too deeply; flatten them")
    if isinstance(value, Mapping):
        return {key: as_plain(entry, depth + 1) for key, entry in value.items()}
    if getattr(getattr(value, "dtype", None), "kind", "M") != "M":  # NumPy's dates are read as they are
        value = value.tolist()
    return [as_plain(entry, depth + 1) for entry in value] if isinstance(value, list | tuple) else value


def _with_settings(table: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a scenario's table with each dotted key set."""
    changed = as_plain(DEFAULT_TABLES | dict(table))
    for key, value in settings.items():
        parent: Any = changed
        parts = key.split(".")
        for depth, part in enumerate(parts):
            place = _place_in(parent, part, f"'{key}': {'.'.join(parts[:depth])}")
            if depth == len(parts) - 1:
                parent[place] = as_plain(value)
            else:
                parent = parent.setdefault(place, {}) if isinstance(parent, dict) else parent[place]
    return changed


def _place_in(parent: Any, part: str, described: str) -> Any:
    """Return the key or the list index that one part of a dotted key stands for."""
    if isinstance(parent, dict):
        return part
    if not isinstance(parent, list):
        raise InputError(f"cannot set {described} is a single value or an object, not a table; set it whole")
    if not (part.isdecimal() and int(part) < len(parent)):
        raise InputError(f"cannot set {described} has {len(parent)} entries; follow it with a number, counted from 0")
    return int(part)
