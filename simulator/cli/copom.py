"""dihedge copom"""

from functools import partial

from simulator.cli.options import Commands, add_command, add_data, add_period, add_readout
from simulator.cli.output import show


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "copom", partial(show, "copom"), "show what the market prices for each COPOM meeting"
    )
    parser.add_argument(
        "--date", metavar="DAY", help="the session (default: the last); with --from or --to, it picks the next meeting"
    )
    add_period(parser, required=False)
    add_data(parser)
    add_readout(parser)
