"""This checkout against another installation of dihedge, turn about, each in a fresh process."""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import measure

CASES = ("cir", "strip", "rolling")


def in_process(case: str, data: Path) -> float:
    """Seconds, with the kernels loaded."""
    from run import CIR, STRIP, a_note, daily_starts, seconds

    if case == "rolling":
        return seconds(*daily_starts(data))
    changes, paths = {"cir": (CIR, 50_000), "strip": (STRIP, 10_000)}[case]
    return seconds(a_note(changes, paths), a_note(changes, 16))


def run_case(python: str, case: str, data: Path) -> float:
    command = [python, __file__, "--data", str(data), "--case", case]
    return float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def run_command(python: str, *arguments: object) -> float:
    with tempfile.TemporaryDirectory() as folder:  # so that neither imports the checkout from where it stands
        began = time.perf_counter()
        measure("-m", "simulator", *arguments, python=python, folder=folder)
        return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="a data directory with DI1 and CDI history")
    parser.add_argument("--other", metavar="PYTHON", help="a Python in which the other release is installed")
    parser.add_argument("--scenario", type=Path, help="a scenario file that both run, with its reports")
    parser.add_argument("--case", choices=CASES, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.case:
        return print(in_process(options.case, options.data))
    if not (options.other and shutil.which(options.other)):
        parser.error("--other must name a Python")
    jobs = {case: lambda python, case=case: run_case(python, case, options.data) for case in CASES}
    jobs["--help"] = lambda python: run_command(python, "--help")
    if file := options.scenario:
        jobs[file.name] = lambda python: run_command(python, "run", file.resolve(), "--threads", 2, "--out", "run")
    for name, job in jobs.items():
        turns = [[job(python) for python in (options.other, sys.executable)] for _ in range(4)][1:]  # one may compile
        theirs, ours = map(statistics.median, zip(*turns, strict=True))
        ratio = statistics.median(other / own for other, own in turns)
        print(f"{name}: {ours:.2f} s against {theirs:.2f} s, {ratio:.2f} times as fast", flush=True)


if __name__ == "__main__":
    main()
