"""Arguments that several commands share."""

import argparse
import re
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import simulator

Commands = Any  # argparse does not export the type of its subparsers


def add_command(
    commands: Commands, name: str, command: Callable[[argparse.Namespace], None], summary: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
    parser.set_defaults(command=command)
    return parser


def add_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data", metavar="DIR", help="the market data directory")


def data_path(options: argparse.Namespace) -> Path:
    from simulator.data.directory import default_data_directory

    return Path(options.data).expanduser() if options.data else default_data_directory()


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON alone")


def add_readout(parser: argparse.ArgumentParser) -> None:
    """Add the flags of every command that `show` prints."""
    parser.add_argument("--plot", metavar="FILE", help="draw it too, as .png, .svg or .pdf")
    add_json(parser)


def add_period(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument("--from", dest="start", required=required, metavar="DAY", help="the first session")
    parser.add_argument("--to", dest="end", required=required, metavar="DAY", help="the last session")


def add_factors(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--basis", choices=("zero", "forward"), help="the rates whose moves give the factors (zero)")
    parser.add_argument("--tenors", nargs="+", metavar="DAYS", help="their tenors: 21 42 6m 1y 2y (monthly to 4y)")
    parser.add_argument(
        "--moves", choices=("maturity", "tenor"), help="what a moving rate keeps (tenor, with --tenors)"
    )
    parser.add_argument("--spline", action="store_true", help="read past curves by a cubic spline")
    parser.add_argument("--factors", type=int, metavar="N", help="how many factors to keep (3)")
    parser.add_argument("--cap", metavar="RATE", help="the continuous rate above which vols stop growing")


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML file, or a shipped name such as demo")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override a setting: market.paths=1000"
    )
    add_data(parser)


def settings(options: argparse.Namespace) -> dict[str, Any]:
    from simulator.scenario.file import parse_setting

    return dict(map(parse_setting, options.set))


def load_scenario(options: argparse.Namespace) -> "simulator.Scenario":
    return simulator.Scenario.load(options.scenario, settings(options))


def day(text: str) -> date:
    from simulator.spec.fields import parse_day

    try:
        return parse_day(text)
    except ValueError as error:  # argparse shows the message of an ArgumentTypeError, and hides this one's
        raise argparse.ArgumentTypeError(str(error)) from None


def folder_name(name: str) -> str:
    """Return a scenario's name as one plain path component."""
    return re.sub(r"[^\w.+ -]+", "_", name).strip(". ")[:100] or "run"
