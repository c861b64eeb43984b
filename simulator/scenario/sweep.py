"""`[sweep]`: one case for each combination of some settings' values."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from simulator.errors import InputError, located

BASE = "base"
MOST_CASES = 10_000
SWEPT_SECTIONS = ("market", "trades", "methods", "strategies", "costs")

Given = TypeVar("Given")
Made = TypeVar("Made")


def swept_values(table: Any, prefix: str = "") -> dict[str, list[Any]]:
    """The values of each dotted key. TOML makes nested tables of a key without quotes, so those are flattened."""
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
    """Each case's settings, by its name."""
    if (count := math.prod(map(len, values.values()))) > MOST_CASES:
        raise InputError(f"sweep: it makes {count:,} cases, over the limit of {MOST_CASES:,}; sweep fewer values")
    settings = (dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values()))
    return {"; ".join(f"{key}={spelt(value)}" for key, value in each.items()): each for each in settings}


def each_case(make: Callable[[str, Given], Made], cases: Mapping[str, Given], unswept: Given) -> dict[str, Made]:
    """`make(name, case)` by name. An error names its case, unless it is there whatever the sweep sets."""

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
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {spelt(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(spelt, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def worlds(values: Mapping[str, list[Any]]) -> dict[str, str]:
    """For each case, the name of what it sets that no hedger chooses: the market, the trades and the costs."""
    given = {key: each for key, each in values.items() if not key.startswith(("methods", "strategies"))}
    return {
        name: "; ".join(f"{key}={spelt(settings[key])}" for key in given) or BASE
        for name, settings in combinations(values).items()
    }
