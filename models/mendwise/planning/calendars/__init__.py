"""Dated PMs for a fleet whose crew has limited hours."""
