"""dihedge fit"""

import argparse

from simulator.cli.options import Commands, add_command, add_data, add_period, add_readout
from simulator.cli.output import call, print_readout, progress_bar


def register(commands: Commands) -> None:
    parser = add_command(commands, "fit", fit, "fit a short-rate model to a day's DI1 curve")
    add = parser.add_argument
    add("model", choices=("vasicek", "cir", "vasicek_sv", "cir_sv"), help="_sv corrects for stochastic volatility")
    add("--date", nargs="+", action="extend", metavar="DAY", help="the sessions to fit")
    add_period(parser, required=False)
    add("--every", type=int, metavar="N", help="fit every Nth session of the range (1)")
    add("--min-volume", type=int, metavar="N", help="leave out DI1s that traded fewer contracts (0)")
    add_data(parser)
    add_readout(parser)


def fit(options: argparse.Namespace) -> None:
    with progress_bar("Fitting") as advance:
        readout = call("fit", options, progress=advance)
    print_readout(readout, options)
