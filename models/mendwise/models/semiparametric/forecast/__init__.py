"""Nonparametric baselines in the form that the simulator needs."""
