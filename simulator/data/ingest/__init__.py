"""Bringing files into the data directory, and saying what it holds."""
