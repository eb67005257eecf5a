"""Failures, spares and budget over a horizon, with maintenance going on as on record."""
