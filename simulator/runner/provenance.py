"""What a run's numbers depend on: the scenario, the data, the code, the libraries and the CPU."""

import hashlib
import json
import platform
import sys
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from simulator.results import FORMAT
from simulator.runner.job import Job
from simulator.scenario.case import run_assumptions
from simulator.scenario.sweep import combinations, spelt

Fingerprint = dict[str, dict[str, str]]
"""By subject, as a message names it, the value of each item."""

_LIBRARY = Path(__file__).parents[1]
_MOST_NAMED = 3


def provenance(job: Job) -> dict[str, Any]:
    """The head of run.json."""
    return {
        "format": FORMAT,
        "name": job.scenario.name,
        "versions": _versions(),
        "cpu": _cpu(),
        "scenario": job.scenario.resolved(),
        "cases": {
            name: {key: spelt(value) for key, value in settings.items()}
            for name, settings in (combinations(job.scenario.sweep) if job.scenario.sweep else {}).items()
        },
        "trade_tables": list(job.scenario.trade_tables),
        "assumptions": run_assumptions(job.cases),
        "data": job.data_hashes,
    }


def fingerprint(job: Job) -> Fingerprint:
    from llvmlite.binding import get_host_cpu_features

    ours = {path.relative_to(_LIBRARY.parent).as_posix(): _hash(path) for path in sorted(_LIBRARY.rglob("*.py"))}
    user_files = {path: hashlib.sha256(text.encode()).hexdigest() for path, text in job.scenario.user_files.items()}
    others = {str(path): _hash(path) for path in _other_code(job)}
    features = ",".join(sorted(name for name, present in get_host_cpu_features().items() if present))
    return {
        "the scenario": dict(_flat(job.scenario.resolved())),
        "the data": dict(job.data_hashes),
        "the code": others | user_files | ours,
        "the installed versions": _versions("llvmlite", "pydantic"),
        "the CPU": {"model": _cpu(), "instruction set": features},
    }


def differences(before: Fingerprint, after: Fingerprint) -> list[str]:
    """Each subject that changed, with the first of its items that did."""
    found = []
    for subject, new in after.items():
        old = before.get(subject, {})
        if changed := [item for item in old | new if old.get(item) != new.get(item)]:
            more = f" and {len(changed) - _MOST_NAMED:,} more" if len(changed) > _MOST_NAMED else ""
            found.append(f"{subject} ({', '.join(changed[:_MOST_NAMED])}{more})")
    return found


def _versions(*more: str) -> dict[str, str]:
    libraries = {name: version(name) for name in ("dihedge", "numpy", "scipy", "pandas", "numba", *more)}
    return {"python": platform.python_version(), **libraries}


def _cpu() -> str:
    from llvmlite.binding import get_host_cpu_name

    return f"{platform.machine()} {get_host_cpu_name()}"


def _other_code(job: Job) -> list[Path]:
    """The files of the scenario's kinds wherever they are, and of every imported module that is not installed."""
    scenarios = [case.scenario for case in job.cases]
    kinds = {type(kind) for each in scenarios for kind in (each.market, *each.trades, *each.methods, *each.strategies)}
    of_kinds = {base.__module__ for kind in kinds for base in kind.__mro__}
    standard_library = Path(platform.__file__).parent
    files = set()
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or name in ("__main__", "__mp_main__") or name.startswith("simulator."):
            continue
        path = Path(file)
        if name in of_kinds or not ("-packages" in file or path.is_relative_to(standard_library)):
            files.add(path)
    return sorted(path for path in files if path.is_file() and not path.is_relative_to(_LIBRARY))


def _hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _flat(value: Any, place: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list) and value:
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(each, f"{place}.{key}" if place else str(key))
    else:
        yield place, json.dumps(value, default=str)
