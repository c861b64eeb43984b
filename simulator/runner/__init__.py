"""Running a scenario: cutting it into chunks, working through them, and merging their results."""
