"""Describing a fleet without a model."""
