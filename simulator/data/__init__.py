"""Market data on disk: a directory of tidy tables, checked as they are read."""

from simulator.data.directory import DataDirectory

__all__ = ["DataDirectory"]
