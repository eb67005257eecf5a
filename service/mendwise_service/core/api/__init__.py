"""What every route shares: routing, bodies, paging and errors."""
