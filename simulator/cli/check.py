"""dihedge check"""

import argparse

from simulator.cli.options import Commands, add_command, add_scenario, load_scenario
from simulator.cli.output import counted, print_table, print_warnings

_MOST_ROWS = 40


def register(commands: Commands) -> None:
    add_scenario(add_command(commands, "check", check, "validate a scenario, and estimate what its run would take"))


def check(options: argparse.Namespace) -> None:
    from simulator.runner.check import estimate_footprint, rehearse

    scenario = load_scenario(options)
    job, warnings = rehearse(scenario, options.data)
    footprint = estimate_footprint(job)
    case = job.cases[0]
    print(f"{scenario.name}: {scenario.market.kind} market, {counted(job.combinations, 'combination')}\n")
    if len(job.cases) > 1:
        print(f"The first of {len(job.cases):,} cases:")
    print_table(
        ["trade", "first day", "last day", "members", "paths" if case.source.paths else "starts"],
        [
            [
                book.name,
                str(min(each.entry for each in book.starts[0])),
                str(max(each.last for lane in book.starts for each in lane)),
                f"{len(book.members):,}",
                f"{case.lanes(book):,}",
            ]
            for book in case.books[:_MOST_ROWS]
        ],
        names=3,
    )
    if len(case.books) > _MOST_ROWS:
        print(f"and {len(case.books) - _MOST_ROWS:,} more")
    print(f"\nmethods:    {', '.join(method.id for method in scenario.methods)}")
    print(f"strategies: {', '.join(strategy.id for strategy in scenario.strategies)}")
    for key, values in scenario.sweep.items():
        print(f"sweep:      {key}, {len(values)} values")
    print("\nRough estimates, from a short rehearsal on this machine:")
    print(f"time:       about {_duration(footprint.seconds)} on {counted(footprint.cores, 'core')}")
    print(f"memory:     about {_size(footprint.memory)}")
    print(f"disk:       about {_size(footprint.disk)}")
    print_warnings(warnings)
    print("\nThe scenario is valid, and the first day of each trade prices and hedges.")


def _duration(seconds: float) -> str:
    unit, name = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{max(seconds / unit, 1):,.0f} {name}"


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(float(f'{size / 1e6:.2g}'), 1):.0f} MB"
