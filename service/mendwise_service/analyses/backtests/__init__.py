"""Backtests of forecasts on a fleet's own record."""
