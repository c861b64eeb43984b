"""The tables of a run's report, a subject to a file."""
