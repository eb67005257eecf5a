"""From a fit to decisions: availability, PM schedules and fleet calendars."""
