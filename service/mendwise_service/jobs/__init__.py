"""Jobs as the API sees them: their kinds, their records, and how they are accepted."""
