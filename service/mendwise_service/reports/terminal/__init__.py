"""The work of `mendwise analyze`, apart from its flags so that `--help` need not import it."""
