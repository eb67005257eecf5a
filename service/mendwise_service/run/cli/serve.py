"""Migrate the database, then serve the API and run jobs."""

from argparse import ArgumentParser, Namespace

from mendwise_service.run.worker.launching import process_context


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=8000, help="0 picks a free one (default: %(default)s)")
    parser.add_argument("--no-worker", action="store_true", help="leave the jobs to `mendwise worker`")


def run(arguments: Namespace) -> None:
    if not arguments.no_worker:
        process_context(arguments.features)

    from mendwise_service.core.access.keys import create_first_key
    from mendwise_service.core.access.origins import is_loopback
    from mendwise_service.core.api.server import listen, serve
    from mendwise_service.run.app import create_app
    from mendwise_service.run.cli._startup import started
    from mendwise_service.run.worker.worker import Worker

    with listen(arguments.host, arguments.port) as listener, started() as (database, settings):
        if settings.require_key or not is_loopback(listener.getsockname()[0]):
            settings = settings.model_copy(update={"require_key": True})
            with database.write() as connection:
                secret = create_first_key(connection)
            if secret:
                # Not through the log, which must hold no secrets.
                print(
                    f"This service needs an API key. Here is its first, shown only once:\n{secret}",
                    flush=True,
                )
        app = create_app(database, settings, arguments.features)
        if arguments.no_worker:
            serve(app, listener, settings, on_stop=lambda: None)
        else:
            with Worker(database, settings, arguments.features) as worker:
                serve(app, listener, settings, on_stop=worker.runner.drain)
