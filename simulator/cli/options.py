"""Arguments that several commands share."""

import argparse
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from simulator.scenario.scenario import Scenario

T = TypeVar("T")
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
    from simulator.data import default_data_directory

    return Path(options.data).expanduser() if options.data else default_data_directory()


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON alone")


def add_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", type=_plot_file, metavar="FILE", help="draw it too, as .png, .svg or .pdf")


def _plot_file(text: str) -> Path:
    """Refuse a bad name before the work is done."""
    from simulator.reporting.figures import figure_path

    return _parsed(figure_path, text)


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML file, or a shipped name such as demo")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="override a setting: market.paths=1000"
    )
    add_data(parser)


def load_scenario(options: argparse.Namespace) -> "Scenario":
    from simulator.scenario.file import parse_setting
    from simulator.scenario.scenario import Scenario

    return Scenario.load(options.scenario, dict(map(parse_setting, options.set)))


def day(text: str) -> date:
    from simulator.spec.fields import parse_day

    return _parsed(parse_day, text)


def rate(text: str) -> float:
    from simulator.spec.fields import parse_rate

    return _parsed(parse_rate, text)


def shifts(text: str) -> list[float]:
    from simulator.desk.moves import parse_shifts

    return _parsed(parse_shifts, text)


def _parsed(parse: Callable[[str], T], text: str) -> T:
    """argparse shows the message of an ArgumentTypeError, and hides that of a ValueError."""
    try:
        return parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
