"""Users' own classes: loading them from `file.py:Class`, and telling their failures from ours."""

import hashlib
import linecache
import sys
import tokenize
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from types import FrameType, ModuleType

from simulator.errors import InputError
from simulator.spec.base import Kind

_OURS = ("simulator", "dihedge_strategies")
_CALL_OBSERVERS = ("simulator.engine.events", "simulator.runner.executors")


def read_source(path: Path) -> str:
    try:
        with tokenize.open(path) as file:
            return file.read()
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}); paths are relative to the scenario file") from None
    except (SyntaxError, UnicodeDecodeError):
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None


def load_module(path: str, source: str) -> ModuleType:
    """Run a user's file once. The module is named after its content, so a worker sent the text finds its classes."""
    name = "dihedge_user_" + hashlib.sha256(f"{path}\0{source}".encode()).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = path
        linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except Exception as error:
            del sys.modules[name]
            raise InputError(f"{path} could not be loaded: {describe_failure(error)}; correct the file") from error
    return sys.modules[name]


def is_shipped(code: object) -> bool:
    """Whether a class or function comes with dihedge."""
    return _package(getattr(code, "__module__", "")) in _OURS


def describe_failure(error: BaseException) -> str:
    """An exception, with the last line of the user's that ran."""
    lines = [
        f" ({Path(frame.f_code.co_filename).name}, line {line})" for frame, line in _trace(error) if _is_users(frame)
    ]
    return f"{type(error).__name__}: {error}{''.join(lines[-1:])}"


def blame(error: Exception, place: str = "your own code failed", suspects: Iterable[object] = ()) -> None:
    """Raise an InputError in place of an error that a user's code caused. Return on any other.

    One raised outside that code may still come from what it returned, so any `suspects` that are a user's are named.
    What an observer raises is left alone: the program that passed it may be waiting for it.
    """
    if isinstance(error, InputError | MemoryError | Stop):
        return
    for (caller, _), (frame, _) in pairwise(_trace(error)):
        if _is_users(frame):
            if caller.f_globals.get("__name__") in _CALL_OBSERVERS:
                return
            raise InputError(f"{place}: {describe_failure(error)}; correct it") from error
    if names := dict.fromkeys(type(suspect).__name__ for suspect in suspects if not is_shipped(type(suspect))):
        raise InputError(
            f"{describe_failure(error)}; this may come from what your {' or '.join(names)} returns, so check that "
            "against docs/guide/extending.md"
        ) from error


@contextmanager
def users_code(suspects: Iterable[object] = ()) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        blame(error, suspects=suspects)
        raise


class Stop(Exception):
    """Raised by our own observers, to leave the loop early."""


def _trace(error: BaseException) -> Iterator[tuple[FrameType, int]]:
    return traceback.walk_tb(error.__traceback__)


def _package(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _is_users(frame: FrameType) -> bool:
    package, file = _package(frame.f_globals.get("__name__")), frame.f_code.co_filename
    if package in _OURS or package in sys.stdlib_module_names:
        return False
    # An installed package is a library, unless it adds a kind. A name in <> is a prompt's, or generated code.
    return package == "__main__" or package in _packages_of(Kind) or not ("-packages" in file or file.startswith("<"))


def _packages_of(base: type) -> set[str]:
    return {_package(base.__module__)}.union(*map(_packages_of, base.__subclasses__()))
