"""The one simulator behind bootstraps, forecasts and schedules."""
