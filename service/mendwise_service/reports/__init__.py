"""What a planner reads. `building` and `by_group` compute it, and `documents` say what is shown.

Only `kinds`, `orders` and `routes` know of a database, so the command line uses the rest as it is.
"""
