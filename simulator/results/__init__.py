"""A run's tables and their directory, and the writers that put any command's files in place."""

from simulator.results.access import NoRoom
from simulator.results.directory import amending, read_run, write_tables
from simulator.results.folder import check_files, write_files
from simulator.results.publish import CHUNKS, check_destination, publishing
from simulator.results.tables import FORMAT, KEYS, LINES, RunTables

__all__ = [
    "CHUNKS",
    "FORMAT",
    "KEYS",
    "LINES",
    "NoRoom",
    "RunTables",
    "amending",
    "check_destination",
    "check_files",
    "publishing",
    "read_run",
    "write_files",
    "write_tables",
]
