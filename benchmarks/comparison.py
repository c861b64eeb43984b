"""A call under `delta` and a note under `delta_vega`: ours against NumPy, and for the call against other tools too."""

import hashlib
import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from harness import CALL, DAYS, NOTE, VASICEK, best_batch, best_time, hull_white
from numpy_hedge import Hedger, call_under_delta, hedging_errors, note_under_delta_vega

import simulator
from simulator.kernels.normals import BLOCK, Normals

HERE = Path(__file__).resolve().parent
HEDGED_CALL = {"trades": [CALL]}
HEDGED_NOTE = {"trades": [NOTE], "methods": [VASICEK], "strategies": [{"kind": "delta_vega"}]}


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


def numpy_row(hedger: Hedger, paths: int) -> dict:
    batch = best_batch(partial(hedging_errors, hedger), (2000, 4000, 8000, 12_000, 20_000, 32_000), paths // 5)
    paths = batch * math.ceil(paths / batch)
    hedge = partial(hedging_errors, hedger, paths, batch)
    name = f"NumPy, 1 thread, batches of {batch:,}"
    return {"name": name, "paths": paths, "spread": hedge().std(), "seconds": best_time(hedge)}


def our_row(scenario: dict, paths: int, threads: int, expected: float) -> dict:
    def hedge(count: int) -> float:
        result = simulator.run(scenario | {"market": hull_white(count)}, threads=threads)
        return result.outcomes["hedging_error"].std()

    hedge(paths // 5)  # compiles the kernels, the fused one too
    spreads = []
    seconds = best_time(lambda: spreads.append(hedge(paths)), budget=6)
    name = f"dihedge, {threads} thread{'s' * (threads > 1)}"
    return {"name": name, "paths": paths, "seconds": seconds, "spread": spreads[0], "expected": expected}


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
    """Ours on two threads, ours on one, and NumPy's."""
    baseline = numpy_row(hedger, paths // 10)
    one, two = (our_row(scenario, paths, threads, baseline["spread"]) for threads in (1, 2))
    return [two, one, baseline]


def compare_call(paths: int, python: str | None) -> None:
    peers = peer_rows(python or str(peers_python()), paths // 25)
    show([*against_numpy(HEDGED_CALL, call_under_delta, paths), *peers, limit_row(paths)])
    print("We and NumPy hedge an IDI call, and should agree; the others hedge a stock, and should match Black-Scholes.")


def compare_note(paths: int) -> None:
    show(against_numpy(HEDGED_NOTE, note_under_delta_vega, paths))


def show(rows: list[dict]) -> None:
    two, _, baseline, *_ = rows
    for row in rows:
        row["speed"] = row["paths"] * DAYS / row["seconds"]
    print(f"{'':38}{'paths':>10}{'M path-days/s':>15}{'x NumPy':>9}{'ours / it':>11}  sd of the error (expected)")
    for row in rows:
        spread = f"  {row['spread']:.4g}" if "spread" in row else ""
        spread += f" ({row['expected']:.4g})" if "expected" in row else ""
        print(
            f"{row['name']:38}{row['paths']:10,}{row['speed'] / 1e6:15.2f}"
            f"{row['speed'] / baseline['speed']:9.2f}{two['speed'] / row['speed']:11.2f}{spread}"
        )
    for row in rows:
        # Four standard errors of a fat-tailed sample's sd, and 5% because the stock's formula is asymptotic.
        tolerance = 0.05 + 4 / math.sqrt(min(row["paths"], baseline["paths"]))
        if "expected" in row and not abs(row["spread"] / row["expected"] - 1) < tolerance:
            raise SystemExit(f"{row['name']}: the error's spread is not that of this hedge")
