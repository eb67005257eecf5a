"""Intervals beyond Wald's: profile likelihood, and the bootstrap by simulation or by device."""
