"""Fleets, devices and events, and the rows that store them."""
