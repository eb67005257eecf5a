"""The work of the commands that analyse files, apart from their flags so that `--help` need not import it."""
