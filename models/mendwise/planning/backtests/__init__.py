"""How well forecasts from the earlier record would have told the later one."""
