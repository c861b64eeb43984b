"""Opening the data directory, and reading it for the commands that take no scenario."""

from simulator.data import DataDirectory
from simulator.market.sources.history import History
from simulator.market.sources.settlements import Settlements


def read_settlements(tables: DataDirectory) -> Settlements:
    """With the gaps that `history` steps over by default."""
    return Settlements(tables.table("di1_settlements"), History().max_gap)
