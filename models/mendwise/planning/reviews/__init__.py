"""A review of a whole site: which PM tasks to keep, do more often, stretch or drop."""
