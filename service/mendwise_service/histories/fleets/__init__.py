"""Fleets: their settings, their revisions, and their histories as of any revision."""
