"""Fitting a model to a fleet."""
