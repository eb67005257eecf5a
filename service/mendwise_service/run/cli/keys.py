"""Create, list and revoke API keys. A change takes effect at once, in every running process."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace

_ROW = "{:<10}{:<12}{:<12}{:<20} {}"
_ADVICE = "Keep this key: it is not shown again. Loopback needs no key unless MENDWISE_REQUIRE_KEY=true."


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    create = actions.add_parser("create", help="make a key and print it, this once")
    create.add_argument("name", type=_text, nargs="?", default="unnamed", help="who or what it is for")
    create.add_argument("--read-only", action="store_true", help="it can neither change data nor start jobs")
    create.add_argument(
        "--fleet", type=_text, action="append", help="limit it to this fleet; may be repeated"
    )
    actions.add_parser("list", help="show the keys, without their secrets")
    actions.add_parser("revoke", help="end a key").add_argument("id", type=_text, help="as shown by `list`")


def run(arguments: Namespace) -> None:
    from mendwise_service.core.access import keys
    from mendwise_service.run.cli._startup import started

    with started() as (database, _), database.write() as connection:
        if arguments.action == "create":
            secret = keys.create_key(
                connection, arguments.name, read_only=arguments.read_only, fleets=arguments.fleet
            )
        elif arguments.action == "revoke" and not keys.revoke_key(connection, arguments.id):
            raise SystemExit("There is no key with that id. `mendwise keys list` shows the ids.")
        stored = keys.list_keys(connection)

    if arguments.action == "create":
        print(secret)
        print(_ADVICE, file=sys.stderr)
    elif arguments.action == "list":
        print(_ROW.format("ID", "CREATED", "ACCESS", "NAME", "FLEETS"))
        for key in stored:
            access, fleets = (
                "read-only" if key.read_only else "read-write",
                ", ".join(key.fleets or ["(all)"]),
            )
            print(_ROW.format(key.id, str(key.created_at.date()), access, key.name, fleets))


def _text(value: str) -> str:
    if not value or not value.isprintable():
        raise ArgumentTypeError("must be printable text, and not empty")
    return value
