"""`optimise`: choosing a hedge on some lanes, and testing it on others."""
