"""Exact first and second derivatives of formulas written in plain NumPy."""
