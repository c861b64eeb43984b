"""dihedge quote and validate: what to charge, and whether a market's tails can be believed."""

import argparse

from simulator.cli.options import Commands, add_command, add_json, add_period, add_readout, add_scenario, settings
from simulator.cli.output import call, print_readout, progress_bar


def register(commands: Commands) -> None:
    parser = add_command(commands, "quote", quote, "give each trade's value, reserve and ticket, and what to charge")
    add_scenario(parser)
    parser.add_argument("--date", metavar="DAY", help="the session (default: the scenario's start, or the data's last)")
    parser.add_argument("--solve", metavar="KEY", help="find the percent, spread, fixed_rate or strike to quote")
    parser.add_argument("--out", metavar="DIR", help="also write quote.html and quote.xlsx there")
    add_json(parser)

    parser = add_command(commands, "validate", validate, "set a random market's bands against what history did")
    parser.add_argument("--out", metavar="DIR", help="also write validate.html and validate.xlsx there")
    add_scenario(parser)
    parser.add_argument("--horizon", nargs="+", metavar="TENOR", help="how far ahead (126d 252d 504d)")
    add_period(parser, required=False)
    add_readout(parser)


def quote(options: argparse.Namespace) -> None:
    _show("quote", options)


def validate(options: argparse.Namespace) -> None:
    _show("validate", options)


def _show(function: str, options: argparse.Namespace) -> None:
    with progress_bar(options.scenario) as advance:
        readout = call(function, options, set=settings(options), progress=advance)
    print_readout(readout, options)
