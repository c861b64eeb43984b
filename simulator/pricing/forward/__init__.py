"""The methods for an option on a forward rate."""
