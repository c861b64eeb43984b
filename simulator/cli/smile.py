"""dihedge smile"""

from functools import partial

from simulator.cli.options import Commands, add_command, add_data, add_readout
from simulator.cli.output import show


def register(commands: Commands) -> None:
    parser = add_command(commands, "smile", partial(show, "smile"), "show a day's IDI smiles beside the proxy vols")
    parser.add_argument("--date", required=True, metavar="DAY", help="the session")
    parser.add_argument("--maturity", metavar="F27", help="one expiry alone, as a ticker or a date")
    add_data(parser)
    add_readout(parser)
