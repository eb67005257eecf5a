"""The report that a planner reads. `building` computes its content, and `rendering` draws that as HTML.

Only `kinds`, `orders` and `routes` know of jobs or a database, so the command line uses the rest as it is.
"""
