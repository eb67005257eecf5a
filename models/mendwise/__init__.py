"""Models of repairable equipment."""
