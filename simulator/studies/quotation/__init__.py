"""`quote`: what to charge for a trade, from a market whose vol moves and beside history."""
