"""A note under `delta_vega` and a call under `delta`, with costs: ours against NumPy, and against other tools."""

import hashlib
import json
import math
import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from harness import CALL, COSTS, DAYS, NOTE, VASICEK, best_batch, best_time, hull_white
from numpy_hedge import Hedger, call_under_delta, hedging_errors

import simulator
from simulator.kernels.normals import BLOCK, Normals

HERE = Path(__file__).resolve().parent
HEDGED_CALL = {"trades": [CALL], "costs": COSTS}
HEDGED_NOTE = {"trades": [NOTE], "methods": [VASICEK], "strategies": [{"kind": "delta_vega"}], "costs": COSTS}
TURNS = 3


def peers_python() -> Path:
    """The Python of the environment that peers.txt describes, created on first use."""
    requirements = HERE / "peers.txt"
    digest = hashlib.sha256(requirements.read_bytes() + sys.version.encode()).hexdigest()[:12]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", f"dihedge-peers-{digest}")
    python, complete = folder / "bin" / "python", folder / "complete"
    if not complete.exists():
        print(f"installing the peers in {folder}", flush=True)
        for command in ([sys.executable, "-m", "venv", folder], [python, "-m", "pip", "install", "-r", requirements]):
            if subprocess.run(list(map(str, command)), stdout=sys.stderr, check=False).returncode:
                raise SystemExit(f"could not install the peers: give --peers a Python that has {requirements}")
        complete.touch()
    return python


def peer_rows(python: str, paths: int) -> list[dict]:
    done = subprocess.run([python, str(HERE / "peers.py"), str(paths)], stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise SystemExit(f"the peers failed: does {python} have the packages in {HERE / 'peers.txt'}?")
    return json.loads(done.stdout.splitlines()[-1])


def our_errors(scenario: dict, paths: int, threads: int) -> np.ndarray:
    return simulator.run(scenario | {"market": hull_white(paths)}, threads=threads).outcomes["hedging_error"].to_numpy()


def check_same_hedge(scenario: dict, hedger: Hedger) -> None:
    """On the same random numbers, the two must agree path by path."""
    normals = Normals(0, 0, np.arange(BLOCK))
    gap = np.abs(hedger(BLOCK, lambda: normals.draw()[0]) - our_errors(scenario, BLOCK, 1)).max()
    if not gap < 0.001:
        raise SystemExit(f"NumPy's hedge is not ours: a path differs by R$ {gap:.3g}")


def limit_row(paths: int) -> dict:
    """One normal for each path and day, from our own generator."""

    def draw(first: int) -> None:
        normals = Normals(0, 0, np.arange(first, min(first + 16 * BLOCK, paths)))
        for _ in range(DAYS):
            normals.draw()

    draw(0)
    with ThreadPoolExecutor(2) as pool:
        seconds = best_time(lambda: list(pool.map(draw, range(0, paths, 16 * BLOCK))))
    return {"name": "random numbers alone, 2 threads", "paths": paths, "seconds": seconds}


def against_numpy(scenario: dict, hedger: Hedger, paths: int) -> list[dict]:
    """NumPy's row, then ours on two threads and on one: each the median of a few turns, taken in turn."""
    check_same_hedge(scenario, hedger)
    batch = best_batch(partial(hedging_errors, hedger), (2000, 4000, 8000, 12_000, 16_000, 32_000), min(paths, 32_000))
    jobs = {
        f"NumPy, 1 thread, batches of {batch:,}": partial(hedging_errors, hedger, paths, batch),
        "dihedge, 2 threads": partial(our_errors, scenario, paths, 2),
        "dihedge, 1 thread": partial(our_errors, scenario, paths, 1),
    }
    turns = [[best_time(job, 1) for job in jobs.values()] for _ in range(TURNS)]
    medians = map(statistics.median, zip(*turns, strict=True))
    return [{"name": name, "paths": paths, "seconds": seconds} for name, seconds in zip(jobs, medians, strict=True)]


def compare(scenario: dict, hedger: Hedger, paths: int) -> None:
    for size in (paths, paths // 4):
        show(against_numpy(scenario, hedger, size))


def compare_peers(paths: int, python: str | None) -> None:
    peers = peer_rows(python or str(peers_python()), paths // 6)
    show([*against_numpy(HEDGED_CALL, call_under_delta, paths), *peers, limit_row(paths)])
    print(
        "We and NumPy hedge an IDI call with costs; the others hedge a stock without, and should match Black-Scholes."
    )
    for row in peers:
        # Four standard errors of a fat-tailed sample's sd, and 5% because the stock's formula is asymptotic.
        if not abs(row["spread"] / row["expected"] - 1) < 0.05 + 4 / math.sqrt(row["paths"]):
            raise SystemExit(f"{row['name']}: the error's spread is not that of this hedge")


def show(rows: list[dict]) -> None:
    """The first row is the baseline."""
    speeds = [row["paths"] * DAYS / row["seconds"] for row in rows]
    print(f"{'':38}{'paths':>10}{'seconds':>9}{'M path-days/s':>15}{'x NumPy':>9}")
    for row, speed in zip(rows, speeds, strict=True):
        print(f"{row['name']:38}{row['paths']:10,}{row['seconds']:9.2f}{speed / 1e6:15.2f}{speed / speeds[0]:9.2f}")
