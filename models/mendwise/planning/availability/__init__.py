"""Availability curves and forecasts of failures and cost."""
