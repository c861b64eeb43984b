"""Timing, and the inputs that the benchmarks share. Standard library only: the peers' environment imports it too."""

import argparse
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

RATE, ALPHA, SIGMA, DAYS = 0.12, 0.3, 0.02, 252
CALL = {"kind": "idi_option", "maturity": f"{DAYS}d", "strike": "atm"}
NOTE = {"kind": "percent_cdi_note", "maturity": f"{DAYS}d", "percent": "200%"}
FEE, RATE_SPREAD, VOL_SPREAD = 0.5, 0.00005, 0.02
COSTS = {"per_contract": FEE, "rate_spread": RATE_SPREAD, "vol_spread": VOL_SPREAD}
VASICEK = {"kind": "vasicek", "alpha": ALPHA, "sigma": SIGMA}


def hull_white(paths: int) -> dict:
    return {"kind": "hull_white", "rate": RATE, "alpha": ALPHA, "sigma": SIGMA, "paths": paths}


def toml_table(heading: str, values: dict) -> str:
    return "\n".join([heading, *(f"{key} = {value!r}" for key, value in values.items()), ""])


def best_time(work: Callable[[], object], repeats: int = 3, budget: float = math.inf) -> float:
    """Seconds. The best of several, since other work only ever adds time; no repeat begins after `budget` seconds."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < budget:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def best_batch(hedge: Callable[[int, int], object], batches: Iterable[int], paths: int) -> int:
    """The batch size at which `hedge(paths, batch)` is fastest per path, each tried on whole batches."""

    def seconds_per_path(batch: int) -> float:
        count = batch * math.ceil(paths / batch)
        return best_time(partial(hedge, count, batch), 2) / count

    return min(batches, key=seconds_per_path)


def measure(*arguments: object, python: str = sys.executable, folder: str | None = None) -> tuple[float, float]:
    """Seconds of CPU time and peak MB of a fresh Python, on Linux or macOS. The peak is at least this process's."""
    process = subprocess.Popen([python, *map(str, arguments)], stdout=subprocess.DEVNULL, cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {arguments}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def data_argument(description: str) -> Path:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="a data directory with DI1 and CDI history")
    return parser.parse_args().data
