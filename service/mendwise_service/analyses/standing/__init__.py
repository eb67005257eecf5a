"""Standing plans: a fleet's analysis or review, run again on a timetable or after its history changes."""
