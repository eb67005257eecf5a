"""The `mendwise` command.

Each subcommand is a module whose docstring is its help, with `add_arguments(parser)` and `run(arguments)`.
It imports what is heavy inside `run`, so that `--help` and the other subcommands stay quick.
"""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules

from mendwise_service import VERSION
from mendwise_service.core.features import FEATURES


def main(argv: Sequence[str] | None = None, features: Sequence[str] = FEATURES) -> int:
    parser = argparse.ArgumentParser(
        prog="mendwise", description="From maintenance histories to failure models and PM schedules."
    )
    parser.add_argument("--version", action="version", version=f"mendwise {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in sorted(found.name for found in iter_modules(__path__) if not found.name.startswith("_")):
        module = import_module(f"{__name__}.{name}")
        if hasattr(module, "add_arguments"):
            about = module.__doc__ or ""
            command = commands.add_parser(name, help=about.partition("\n")[0], description=about)
            module.add_arguments(command)
            command.set_defaults(run=module.run, features=features)
    arguments = parser.parse_args(argv)
    try:
        return arguments.run(arguments) or 0
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
