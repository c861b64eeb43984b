"""dihedge run"""

import argparse
import atexit
import gc
import sys
from pathlib import Path

from simulator.cli.options import Commands, add_command, add_scenario, folder_name, load_scenario
from simulator.cli.output import print_result, progress_bar


def register(commands: Commands) -> None:
    parser = add_command(commands, "run", run, "run a scenario, and write its tables and report")
    add_scenario(parser)
    parser.add_argument("--out", metavar="DIR", help="where the run is written (default: reports/NAME)")
    parser.add_argument("--threads", type=int, metavar="N", help="how many cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster; 'local' starts one")
    parser.add_argument("--resume", action="store_true", help="go on with a run that was interrupted or killed")


def run(options: argparse.Namespace) -> None:
    from simulator.results.publish import check_destination
    from simulator.runner.result import Result
    from simulator.runner.run import Run

    scenario = load_scenario(options)
    out = Path(options.out).expanduser() if options.out else Path("reports", folder_name(scenario.name))
    check_destination(out)
    atexit.register(gc.freeze)  # spares the exit a sweep of numba's many objects, which would delay Ctrl-C
    planned = None
    try:
        with progress_bar(scenario.name) as progress:
            planned = Run(scenario, options.data, options.threads, options.scheduler, progress)
            planned.into(out, options.resume, lambda news: print(f"dihedge: {news}", file=sys.stderr))
    finally:
        if planned and planned.finished:  # also where it had to be saved under another name
            print_result(Result(planned.finished))
    print(f"\nReport: {out / 'report.html'}" if scenario.output.report else f"\nTables: {out}")
