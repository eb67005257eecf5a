"""Standing plans: a fleet's analysis, run again on a timetable or after its history changes."""
