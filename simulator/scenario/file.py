"""Finding and reading a scenario's TOML, and changing it with dotted keys."""

import re
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from simulator.data.text import decode
from simulator.errors import InputError, located
from simulator.spec import suggestion
from simulator.spec.fields import read_float

_DEEPEST = 32
_LARGEST_FILE = 20 * 2**20  # bytes
_DECIMAL_COMMA_IN_LIST = re.compile(r"[\[,]\s*[+-]?\d+,\d+\s*[%dmy]", re.IGNORECASE)
_TYPOGRAPHIC = {"“": "a curly quote", "”": "a curly quote", "‘": "a curly quote", "\xa0": "a no-break space"}


def shipped_scenarios() -> dict[str, Path]:
    folder = Path(str(resources.files("dihedge_scenarios")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_scenario(name: str | Path) -> Path:
    """A file, or else a shipped scenario of that name."""
    path, shipped = Path(name).expanduser(), shipped_scenarios()
    if path.exists() and not path.is_dir():
        return path
    if str(name) in shipped:
        return shipped[str(name)]
    if path.is_dir():
        raise InputError(f"{name} is a directory; give the scenario's .toml file")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{name}: there is no such file; check the path")
    raise InputError(f"'{name}' is neither a file nor a shipped scenario; {suggestion(str(name), shipped)}")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}); check the path and its permissions") from None
    if len(content) > _LARGEST_FILE:
        raise InputError(f"it is over {_LARGEST_FILE // 2**20} MB, too large for a scenario; check the path")
    text = decode(content).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("it is not a text file; save the scenario as UTF-8 TOML")
    try:
        return as_plain(tomllib.loads(text, parse_float=read_float))
    except (RecursionError, InputError):
        raise InputError("its lists or tables are nested too deeply; flatten them") from None
    except ValueError as error:
        cause = next((name for mark, name in _TYPOGRAPHIC.items() if mark in text), None)
        remedy = (
            f"the file holds {cause}: retype it in a plain-text editor"
            if cause
            else 'text, tenors and percentages need straight quotes ("12,5%"), and bare numbers a decimal point'
        )
        raise InputError(f"it is not valid TOML: {error}; {remedy}") from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or else plain text."""
    key, equals, text = setting.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"--set {setting}: write it as KEY=VALUE, like --set market.paths=1000")
    with located(f"--set {setting}"):
        return key.strip(), _parse_value(text.strip())


def _parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}", parse_float=read_float)["value"]
    except tomllib.TOMLDecodeError:
        if not re.fullmatch(r"\[[^\[\]{}\"']+\]", text):
            return text
    # A shell strips the quotes from ["130%","200%"].
    if _DECIMAL_COMMA_IN_LIST.search(text):
        raise InputError("a comma here may be a decimal or a separator; use decimal points inside a list")
    return [_parse_value(entry.strip()) for entry in text[1:-1].split(",")]


def as_plain(value: Any, depth: int = 0) -> Any:
    """A copy in dicts and lists, as TOML would give: a program may pass tuples, arrays and NumPy's numbers."""
    if depth > _DEEPEST:
        raise InputError("its lists or tables are nested too deeply; flatten them")
    if isinstance(value, Mapping):
        return {key: as_plain(each, depth + 1) for key, each in value.items()}
    if getattr(getattr(value, "dtype", None), "kind", "M") != "M":  # NumPy's dates are read as they are
        value = value.tolist()
    return [as_plain(each, depth + 1) for each in value] if isinstance(value, list | tuple) else value


def with_settings(table: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the scenario's table with each dotted key set."""
    changed = as_plain(table)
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
    if isinstance(parent, dict):
        return part
    if not isinstance(parent, list):
        raise InputError(f"cannot set {described} is a single value or an object, not a table; set it whole")
    if not (part.isdecimal() and int(part) < len(parent)):
        raise InputError(f"cannot set {described} has {len(parent)} entries; follow it with a number, counted from 0")
    return int(part)
