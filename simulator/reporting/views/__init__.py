"""The charts of a run, by subject, and the choice among them."""
