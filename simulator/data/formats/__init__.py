"""The files that B3, the central bank and PYield publish."""
