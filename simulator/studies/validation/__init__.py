"""`validate`: a random market, walked forward through history."""
