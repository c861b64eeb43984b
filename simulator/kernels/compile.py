"""The decorators that compile kernels, and their cache on disk. Every numba flag is set here.

    @kernel("grid, f8, out -> void")
    def scale(values: Floats, factor: float, scaled: Floats) -> None: ...

Several results are written `-> out, out`, and a tuple of three grids `grid*3`. A kernel checks the types of its
arguments but not its indices, so shapes need a check of their own.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba import types

Function = TypeVar("Function", bound=Callable[..., Any])

# The other fast-math flags would reorder sums and drop NaNs, so results would depend on the number of lanes.
_FLAGS = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}

_COMPILING = threading.Lock()
_CHECKSUM = "checksum"

_ARRAYS = {
    "vector": (types.float64, 1),
    "grid": (types.float64, 2),
    "cube": (types.float64, 3),
    "ints": (types.int64, 1),
    "int_grid": (types.int64, 2),
    "flags": (types.boolean, 1),
    "words": (types.uint64, 3),
}
_TYPES = {
    "f8": types.float64,
    "i8": types.int64,
    "bool": types.boolean,
    "void": types.void,
    "out": types.Array(types.float64, 2, "C"),
    **{name: types.Array(*layout, "C", readonly=True) for name, layout in _ARRAYS.items()},
    **{f"out_{name}": types.Array(*layout, "C") for name, layout in _ARRAYS.items()},
}
_TYPES |= {f"grid*{count}": types.UniTuple(_TYPES["grid"], count) for count in range(2, 6)}


def kernel(signature: str, brief: bool = False) -> Callable[[Function], Function]:
    """Compile a function at its first call, for this signature alone. Call it from Python, without keywords.

    A `brief` kernel, one pass with next to no arithmetic, keeps the GIL: getting it back would take longer.
    """
    parsed = _parse(signature)

    def decorate(function: Function) -> Function:
        compiled = None

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            nonlocal compiled
            if compiled is None:
                with _COMPILING:
                    if compiled is None:
                        compiled = _compile(function, parsed, brief)
            return compiled(*arguments)

        return cast(Function, call)

    return decorate


def inline(function: Function) -> Function:
    """A helper that becomes part of each kernel that calls it, so that the loop around it can vectorise."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_FLAGS)(function))


def tile_helper(function: Function) -> Function:
    """As `inline`, for a helper with loops of its own, which are then compiled as the kernel's are."""
    return cast(Function, numba.njit(inline="always", **_FLAGS)(function))


def cache_directory() -> Path:
    """Where compiled kernels are kept. Numba misses a change in an inlined helper, so all sources name the folder."""
    root = os.environ.get("DIHEDGE_CACHE") or platformdirs.user_cache_dir("dihedge", appauthor=False)
    return Path(root).expanduser() / "kernels" / _SOURCES_HASH


def _hash_sources() -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


# Taken at import, so that it describes the code in memory even if the files are upgraded during a run.
_SOURCES_HASH = _hash_sources()


def _parse(signature: str) -> Any:
    arguments, _, returned = signature.partition("->")
    try:
        results = [_TYPES[name.strip()] for name in returned.split(",")]
        result = results[0] if len(results) == 1 else types.Tuple(results)
        return result(*(_TYPES[name.strip()] for name in arguments.split(",")))
    except KeyError as error:
        raise ValueError(f"unknown type {error} in {signature!r}; the types are {', '.join(_TYPES)}") from None


def _compile(function: Callable[..., Any], signature: Any, brief: bool) -> Any:
    flags = _FLAGS | {"nogil": not brief}
    folder = cache_directory() / f"{function.__module__}.{function.__name__}"
    # A cache that cannot be written, or that another process is changing, costs a compilation and never a run.
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), _intact_cache(folder):
        return numba.njit(signature, cache=True, **flags)(function)
    return numba.njit(signature, **flags)(function)


@contextlib.contextmanager
def _intact_cache(folder: Path) -> Iterator[None]:
    """Point numba at one kernel's folder, emptied if it was damaged: bad machine code would crash the process."""
    stamp = folder / _CHECKSUM
    recorded = stamp.read_bytes() if stamp.exists() else None
    if recorded != _checksum(folder):
        shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()  # else numba would write beside the sources instead
    users_setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = users_setting
    if (checksum := _checksum(folder)) != recorded or not stamp.exists():
        stamp.write_bytes(checksum)


def _checksum(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.nb[ic]")))).digest()
