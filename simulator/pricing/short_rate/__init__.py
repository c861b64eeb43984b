"""The `vasicek` and `cir` methods, and where their parameters come from."""
