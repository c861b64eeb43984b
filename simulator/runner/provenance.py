"""What a run's numbers depend on: the scenario, the data, the code, the libraries and the CPU."""

import hashlib
import json
import platform
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from simulator.analysis.changes import flattened
from simulator.results.tables import FORMAT
from simulator.runner.job import Job
from simulator.scenario.case import run_assumptions
from simulator.scenario.sweep import combinations, spelt

Fingerprint = dict[str, dict[str, str]]
"""The value of each item, grouped under the subject that a message names, such as "the data"."""

_LIBRARY = Path(__file__).parents[1]
_MOST_NAMED = 3


def provenance(job: Job) -> dict[str, Any]:
    """The head of run.json."""
    return {
        "format": FORMAT,
        "name": job.scenario.name,
        "versions": versions(),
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
    """Describe everything that must be unchanged for a run to resume."""
    from llvmlite.binding import get_host_cpu_features

    settings = {key: json.dumps(value, default=str) for key, value in flattened(job.scenario.resolved()).items()}
    user_files = {path: hashlib.sha256(text.encode()).hexdigest() for path, text in job.scenario.user_files.items()}
    others = {str(path): _hash(path) for path in _other_code(job)}
    features = ",".join(sorted(name for name, present in get_host_cpu_features().items() if present))
    return {
        "the scenario": settings,
        "the data": dict(job.data_hashes),
        "the code": others | user_files | source_hashes(),
        "the installed versions": versions("llvmlite", "pydantic"),
        "the CPU": {"model": _cpu(), "instruction set": features},
    }


def differences(before: Fingerprint, after: Fingerprint) -> list[str]:
    """Name each subject that changed, with its first few changed items."""
    changes = []
    for subject, new in after.items():
        old = before.get(subject, {})
        if changed := [item for item in old | new if old.get(item) != new.get(item)]:
            more = f" and {len(changed) - _MOST_NAMED:,} more" if len(changed) > _MOST_NAMED else ""
            changes.append(f"{subject} ({', '.join(changed[:_MOST_NAMED])}{more})")
    return changes


def source_hashes() -> dict[str, str]:
    """Return the hash of each source file of dihedge and of its strategies, by its path from the package."""
    hashes = {}
    for package in filter(None, map(find_spec, ("simulator", "dihedge_strategies"))):
        for folder in package.submodule_search_locations or ():
            for path in Path(folder).rglob("*.py"):
                hashes[f"{package.name}/{path.relative_to(folder).as_posix()}"] = _hash(path)
    return dict(sorted(hashes.items()))


def versions(*more: str) -> dict[str, str]:
    """Return the versions of Python, dihedge, the numerical libraries and any `more` packages."""
    libraries = {name: version(name) for name in ("dihedge", "numpy", "scipy", "pandas", "numba", *more)}
    return {"python": platform.python_version(), **libraries}


def _cpu() -> str:
    from llvmlite.binding import get_host_cpu_name

    return f"{platform.machine()} {get_host_cpu_name()}"


def _other_code(job: Job) -> list[Path]:
    """The files of the scenario's kinds wherever they are, and of every imported module that is not installed."""
    scenarios = [case.scenario for case in job.cases]
    kinds = {type(kind) for spec in scenarios for kind in (spec.market, *spec.trades, *spec.methods, *spec.strategies)}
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
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()  # the same on Windows
