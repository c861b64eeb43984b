"""Trades and books as they stand on one day: prices, risks, tickets and moves."""
