"""dihedge price"""

import argparse
import re

from simulator.cli.options import Commands, add_command, add_readout, add_scenario, settings
from simulator.cli.output import show
from simulator.errors import InputError


def register(commands: Commands) -> None:
    parser = add_command(commands, "price", price, "price each trade by each method, with its risks")
    add_scenario(parser)
    parser.add_argument("--date", metavar="DAY", help="the valuation date (default: each trade's start)")
    parser.add_argument(
        "--by", choices=["book", "strike", "meeting"], help="net each book: by DI1, strike or COPOM meeting"
    )
    parser.add_argument("--shift", metavar="FROM:TO:STEP", help="P&L in a parallel move of rates: -100bp:100bp:25bp")
    parser.add_argument("--vol-shift", metavar="FROM:TO:STEP", help="and in moves of the quoted vols: -20%%:20%%:10%%")
    # Else argparse takes -100bp:100bp:25bp for an option. It has no public setting for this.
    parser._negative_number_matcher = re.compile(r"-[.,]?\d")
    parser.add_argument("--meetings", metavar="N", help="P&L in each outcome of COPOM's next 1 or 2 decisions")
    parser.add_argument("--sensitivities", action="store_true", help="also show those to the models' parameters")
    parser.add_argument("--plot-trade", metavar="ID", help="the trade or book to draw (default: the first)")
    add_readout(parser)


def price(options: argparse.Namespace) -> None:
    if options.plot_trade and not options.plot:
        raise InputError("--plot-trade chooses what --plot draws; add --plot FILE")
    show("price", options, set=settings(options))
