"""Proportional intensities, fitted by partial likelihood."""
