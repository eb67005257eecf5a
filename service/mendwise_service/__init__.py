"""The Mendwise service: HTTP routes, storage, jobs, imports, pages and the command line."""
