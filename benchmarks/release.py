"""This checkout against another installation of dihedge, turn about, each in a fresh process on two threads."""

import argparse
import shutil
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

ROLLING = "rolling"
SCENARIOS = Path(__file__).resolve().parents[1] / "scenarios"
CASES = [ROLLING, *sorted(file.stem for file in SCENARIOS.glob("*.toml"))]
TURNS = 3


def in_process(case: str, data: Path) -> float:
    """Seconds that `simulator.run` takes, once a first run has loaded the kernels."""
    from run import daily_starts

    import simulator

    warnings.simplefilter("ignore")
    scenario, warm_up = daily_starts(data) if case == ROLLING else (case, case)
    simulator.run(warm_up, data=data, threads=2)
    began = time.perf_counter()
    simulator.run(scenario, data=data, threads=2)
    return time.perf_counter() - began


def run_case(python: str, case: str, data: Path) -> float:
    command = [python, __file__, "--data", str(data), "--case", case]
    return float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a data directory that every scenario can run on")
    parser.add_argument("--other", metavar="PYTHON", help="a Python in which the other release is installed")
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES, metavar="NAME", help=", ".join(CASES))
    parser.add_argument("--case", choices=CASES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.case:
        return print(in_process(options.case, options.data))
    if not (options.other and shutil.which(options.other)):
        parser.error("--other must name a Python")
    for case in options.only:
        turns = [
            [run_case(python, case, options.data) for python in (options.other, sys.executable)] for _ in range(TURNS)
        ]
        theirs, ours = map(statistics.median, zip(*turns, strict=True))
        print(f"{case}: {ours:.2f} s against {theirs:.2f} s, {ours / theirs:.2f} of the time", flush=True)


if __name__ == "__main__":
    main()
