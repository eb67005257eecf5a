"""Goodness of fit: whether a model's account of the failures holds up."""
