"""The `hjm` method."""
