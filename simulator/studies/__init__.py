"""Models set against history: estimates, curve fits and forecasts."""
