"""Forecasts of failures, spares and budget."""
