"""Speed, scaling, memory and start-up, as ratios from one run. Needs Linux or macOS."""

import argparse
import random
import shutil
import tempfile
import time
import warnings
from datetime import date
from functools import partial
from pathlib import Path

from comparison import HEDGED_CALL, HEDGED_NOTE, compare, compare_peers
from harness import ALPHA, CALL, DAYS, NOTE, RATE, SIGMA, VASICEK, best_time, hull_white, measure, toml_table
from numpy_hedge import call_under_delta, note_under_delta_vega

import simulator

CIR_MODEL = {"kind": "cir", "alpha": ALPHA, "theta": RATE, "sigma": SIGMA / RATE**0.5}
CIR = {"market": CIR_MODEL | {"r0": RATE}, "methods": [CIR_MODEL]}
STRIP = {"strategies": [{"kind": "strip"}]}
DIHEDGE = ("-m", "simulator")


def seconds(scenario: dict, warm_up: dict) -> float:
    """On two threads, after a small run that loads the same kernels."""
    simulator.run(warm_up, threads=2)
    return best_time(partial(simulator.run, scenario, threads=2), budget=2)


def a_note(changes: dict, paths: int) -> dict:
    """The delta hedge of a one-year note under Hull-White, but for the changes."""
    scenario = {"market": hull_white(paths), "trades": [NOTE], "methods": [VASICEK]} | changes
    return scenario | {"market": scenario["market"] | {"paths": paths}}


def speed(changes: dict, paths: int) -> float:
    """Million path-days a second."""
    return paths * DAYS / seconds(a_note(changes, paths), a_note(changes, 16)) / 1e6


def startup(options: argparse.Namespace) -> None:
    bare, helping = (best_time(partial(measure, *command), 5) for command in (("-c", "pass"), (*DIHEDGE, "--help")))
    print(f"dihedge --help: {helping:.2f} s, {helping / bare:.1f} x a bare Python")
    with tempfile.TemporaryDirectory() as folder:
        size = ("--set", "market.paths=16") if options.quick else ()
        demo = partial(measure, *DIHEDGE, "run", "demo", *size, "--out", Path(folder, "demo"))
        took = best_time(demo, 2)  # the first may compile
    print(f"dihedge run demo, with its report: {took:.2f} s, {took / helping:.0f} x --help")


def memory(options: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder, "call.toml")
        text = toml_table("[market]", hull_white(options.paths)) + toml_table("[[trades]]", CALL)
        scenario.write_text(text, encoding="utf-8")
        began = time.perf_counter()
        _, peak = measure(*DIHEDGE, "run", scenario, "--threads", 2, "--out", Path(folder, "run"))
        took = time.perf_counter() - began
    print(f"dihedge run, {options.paths:,} paths, with its files and report: {peak:.0f} MB at the peak, {took:.1f} s")


def note(options: argparse.Namespace) -> None:
    compare(HEDGED_NOTE, note_under_delta_vega, options.headline_paths)


def call(options: argparse.Namespace) -> None:
    compare(HEDGED_CALL, call_under_delta, options.headline_paths)


def peers(options: argparse.Namespace) -> None:
    compare_peers(options.headline_paths, options.peers)


def scaling(options: argparse.Namespace) -> None:
    sizes = (options.paths // 10, options.paths)
    warm_up, *scenarios = ({"market": hull_white(paths), "trades": [CALL]} for paths in (16, *sizes))
    few, many = (seconds(scenario, warm_up) for scenario in scenarios)
    print(f"{sizes[0]:,} paths: {few:.2f} s; {sizes[1]:,} paths: {many:.2f} s, {many / few:.1f} x the time")


def against_delta(name: str, changes: dict, paths: int) -> None:
    baseline, found = speed({}, paths), speed(changes, paths)
    print(
        f"{name}, a one-year note, {paths:,} paths: {found:.2f} M path-days/s,"
        f" {baseline / found:.1f} x the time of delta under Hull-White"
    )


def delta_vega(options: argparse.Namespace) -> None:
    against_delta("delta_vega", {"strategies": [{"kind": "delta_vega"}]}, options.paths // 20)


def strip(options: argparse.Namespace) -> None:
    against_delta("strip", STRIP, options.paths // 100)


def stochastic_vol(options: argparse.Namespace) -> None:
    typed = hull_white(1) | {"kind": "stochastic_vol"}
    against_delta("stochastic_vol market", {"market": typed}, options.paths // 5)
    if options.data:
        market = {"kind": "stochastic_vol", "curve": date(2015, 1, 2), "data": str(options.data)}
        against_delta("stochastic_vol market from history", {"market": market}, options.paths // 5)


def cir(options: argparse.Namespace) -> None:
    against_delta("CIR market and method", CIR, options.paths // 20)


def hjm(options: argparse.Namespace) -> None:
    market = {"kind": "hjm", "curve": date(2015, 1, 2), "data": str(options.data)}
    against_delta("HJM market", {"market": market}, options.paths // 100)


def against_one_note(name: str, many: dict, one: dict) -> None:
    baseline, took = (seconds(scenario, one) for scenario in (one, many))
    print(f"{name}: {took:.2f} s, {took / baseline:.1f} x one note alone")


def daily_starts(data: Path, last: date = date(2021, 12, 30)) -> tuple[dict, dict]:
    """A two-year note from every session since 2003, and from the first alone."""
    first = date(2003, 1, 2)
    market, note = {"kind": "history", "data": str(data)}, NOTE | {"maturity": "2y"}
    many, one = (
        {"market": market, "trades": [note | {"start": start}]} for start in ({"from": first, "to": last}, first)
    )
    return many, one


def rolling(options: argparse.Namespace) -> None:
    last = date(2003, 1, 31) if options.quick else date(2021, 12, 30)
    against_one_note(f"daily starts of a two-year note, 2003 to {last}", *daily_starts(options.data, last))


def book(options: argparse.Namespace) -> None:
    rng, size = random.Random(0), 10 if options.quick else 500
    kinds = [
        lambda: {"kind": "percent_cdi_note", "percent": rng.uniform(0.8, 1.4)},
        lambda: {"kind": "percent_cdi_swap", "percent": rng.uniform(0.8, 1.4)},
        lambda: {"kind": "idi_option", "type": rng.choice(["call", "put"])},
    ]
    trades = [
        rng.choice(kinds)() | {"maturity": f"{rng.randint(30, 1000)}d", "quantity": rng.choice([-1, 1]), "book": "book"}
        for _ in range(size)
    ]
    market = {"kind": "history", "data": str(options.data), "start": date(2015, 1, 2), "end": "1y"}
    many, one = ({"market": market, "trades": own} for own in (trades, [NOTE | {"maturity": "2y"}]))
    against_one_note(f"a book of {size} trades over a year", many, one)


# `memory` comes before any run in this process, since a child inherits its parent's peak.
IN_ORDER = startup, memory, note, call, peers, scaling, delta_vega, strip, stochastic_vol, cir, hjm, rolling, book
CASES = {case.__name__: case for case in IN_ORDER}
NEED_DATA = {"hjm", "rolling", "book"}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="DI1 and CDI history, for hjm, rolling and book")
    parser.add_argument("--peers", metavar="PYTHON", help="a Python with peers.txt installed (default: create one)")
    parser.add_argument("--only", nargs="+", choices=CASES, metavar="NAME", help=f"some of: {', '.join(CASES)}")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it works")
    options = parser.parse_args()
    if options.peers and not shutil.which(options.peers):
        parser.error(f"--peers: {options.peers} is not a program")
    if options.data and not options.data.is_dir():
        parser.error(f"--data: {options.data} is not a directory")
    if not options.data and (needy := NEED_DATA.intersection(options.only or ())):
        parser.error(f"--data is needed for {', '.join(sorted(needy))}")
    options.paths, options.headline_paths = (10_000, 4096) if options.quick else (1_000_000, 262_144)
    return options


def main() -> None:
    options = parse_options()
    warnings.simplefilter("ignore", simulator.DihedgeWarning)
    if options.quick:
        print("Tiny sizes: these figures measure overheads, not speed.")
    began = time.perf_counter()
    for name, case in CASES.items():
        if options.only and name not in options.only:
            continue
        print(f"\n[{name}]", flush=True)
        if name in NEED_DATA and not options.data:
            print("skipped: needs --data")
        else:
            case(options)
    print(f"\n{time.perf_counter() - began:.0f} s in all")


if __name__ == "__main__":
    main()
