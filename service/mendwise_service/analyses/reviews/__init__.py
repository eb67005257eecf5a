"""Reviews of a whole site: the job, its rows as a file, and its calendar."""
