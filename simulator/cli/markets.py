"""dihedge smile, copom and forecast: what one day's market prices."""

from functools import partial

from simulator.cli.options import Commands, add_command, add_data, add_factors, add_period, add_readout
from simulator.cli.output import show


def register(commands: Commands) -> None:
    for add in (_smile, _copom, _forecast):
        add(commands)


def _smile(commands: Commands) -> None:
    parser = add_command(commands, "smile", partial(show, "smile"), "show a day's IDI smiles beside the proxy vols")
    parser.add_argument("--date", required=True, metavar="DAY", help="the session")
    parser.add_argument("--maturity", metavar="F27", help="one expiry alone, as a ticker or a date")
    add_data(parser)
    add_readout(parser)


def _copom(commands: Commands) -> None:
    parser = add_command(
        commands, "copom", partial(show, "copom"), "show what the market prices for each COPOM meeting"
    )
    parser.add_argument(
        "--date", metavar="DAY", help="the session (default: the last); with --from or --to, it picks the next meeting"
    )
    add_period(parser, required=False)
    add_data(parser)
    add_readout(parser)


def _forecast(commands: Commands) -> None:
    parser = add_command(
        commands, "forecast", partial(show, "forecast"), "simulate future DI1 prices with the HJM model"
    )
    add = parser.add_argument
    add("--date", required=True, metavar="DAY", help="the session whose curve is the start")
    add("--to", dest="end", required=True, metavar="DAY", help="the day whose prices are forecast")
    add("--window", nargs=2, metavar=("FROM", "TO"), help="the history that gives the factors (two years up to --date)")
    add_factors(parser)
    add("--gamma", type=float, metavar="X", help="multiply every vol by this (1)")
    add("--paths", type=int, metavar="N", help="an even number of paths (10000)")
    add("--seed", type=int, metavar="N", help="the seed of the random numbers (0)")
    add_data(parser)
    add_readout(parser)
