"""Availability, schedules and calendars from a stored fit, and all of it in one call."""
