"""Vol surfaces, from a formula or from quotes."""
