"""Models whose baseline is left to the data."""
