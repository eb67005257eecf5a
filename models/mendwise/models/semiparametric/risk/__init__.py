"""Who is at risk of each failure, and sums over them."""
