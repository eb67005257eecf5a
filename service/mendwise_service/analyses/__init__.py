"""A schema, a job kind and a route for each library function, and standing plans."""
