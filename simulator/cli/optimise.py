"""dihedge optimise"""

import argparse
import sys
from pathlib import Path

import simulator
from simulator.cli.options import Commands, add_command, add_readout, add_scenario, folder_name, load_scenario
from simulator.cli.output import print_readout, progress_bar


def register(commands: Commands) -> None:
    parser = add_command(commands, "optimise", optimise, "choose a hedge at your costs, and test it on fresh paths")
    add_scenario(parser)
    parser.add_argument("--out", metavar="DIR", help="where its files go (default: reports/NAME-optimise)")
    parser.add_argument("--threads", type=int, metavar="N", help="how many cores to use (default: all)")
    add_readout(parser)


def optimise(options: argparse.Namespace) -> None:
    scenario = load_scenario(options)
    out = Path(options.out or Path("reports", f"{folder_name(scenario.name)}-optimise"))
    with progress_bar(scenario.name) as advance:
        flags = {name: getattr(options, name) for name in ("threads", "data", "plot")}
        readout = simulator.optimise(scenario, out=out, progress=advance, **flags)
    print_readout(readout, options)
    print(f"\n{out / 'optimise.html'}", file=sys.stderr if options.json else sys.stdout)
