"""What is started: the app, the command line, the worker and the probes."""
