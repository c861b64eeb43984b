"""Find a scenario's file and read its TOML, or the TOML of one `--set`."""

import re
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

from simulator.data.text import decode
from simulator.errors import InputError, located
from simulator.spec import suggestion
from simulator.spec.fields import read_float

_LARGEST_FILE = 20 * 2**20  # bytes
_DECIMAL_COMMA_IN_LIST = re.compile(r"[\[,]\s*[+-]?\d+,\d+\s*[%dmy]", re.IGNORECASE)
_TYPOGRAPHIC = {"“": "a curly quote", "”": "a curly quote", "‘": "a curly quote", "\xa0": "a no-break space"}


def _shipped_folder() -> Path:
    return Path(str(resources.files("dihedge_scenarios")))


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_shipped_folder().glob("*.toml"))}


def shipped_file(name: str) -> Path | None:
    """Return the trade sheet or the strategy of this name that comes with a shipped scenario, if there is one."""
    files = (path for pattern in ("*.csv", "[a-z]*.py") for path in _shipped_folder().glob(pattern))
    return next((path for path in files if path.name == name), None)


def named_file(table: Any) -> str:
    """The file that a table reads, as its `file` or as its kind's `file.py:Class`; empty if there is none."""
    return str(table.get("file") or str(table.get("kind")).rpartition(":")[0]) if isinstance(table, dict) else ""


def folder_of_class(table: Any, folder: Path) -> Path:
    """Where a table's `file.py:Class` is: beside the scenario, or else among the shipped scenarios' files."""
    name = named_file(table)
    return _shipped_folder() if name and not (folder / name).exists() and shipped_file(name) else folder


def read_scenario(name: str | Path) -> tuple[dict[str, Any], Path]:
    """Return the table in a file or a shipped scenario, and the folder to which its paths are relative."""
    file = find_scenario(name)
    with located(name):
        table = {"name": file.stem} | read_toml(file)
    # A path set on a shipped scenario means the user's directory, not the installed package.
    return table, Path() if file == shipped_scenarios().get(str(name)) else file.parent


def find_scenario(name: str | Path) -> Path:
    """Return the file at this path, or else the shipped scenario of this name."""
    path = Path(name).expanduser()
    shipped = shipped_scenarios()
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
        return tomllib.loads(text, parse_float=read_float)
    except RecursionError:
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
    """Parse KEY=VALUE, where the value is TOML or else plain text."""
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
