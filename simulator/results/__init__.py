"""A run's tables and their directory, and the writer that puts any command's files in a directory."""

from simulator.results.directory import read_run

__all__ = ["read_run"]
