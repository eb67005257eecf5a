"""Maximising a likelihood, whichever model it belongs to."""
