"""Record the released formats.

    python -m tests.compatibility.record openapi     after any change to the API that breaks nothing
    python -m tests.compatibility.record release     once a release; it writes releases/VERSION

`release` runs the installed `mendwise`, or the command that follows it. It needs PostgreSQL installed.
A release is never recorded again once it is out: old records are the test.
"""

import json
import re
import sqlite3
import sys
import tempfile
from contextlib import closing
from hashlib import sha256
from pathlib import Path

from mendwise_service.core.database.connection import Database
from mendwise_service.core.settings import Settings
from mendwise_service.run.app import create_app
from tests.compatibility.contents import fill
from tests.compatibility.samples import DATABASE_KINDS, RELEASES, Sample, save_sample
from tests.compatibility.surface import library_surface
from tests.support.processes import ROOT, Deployment, running_cluster
from tests.support.service import ok

OPENAPI = ROOT / "docs" / "openapi.json"

_PROSE = {"description", "summary", "title", "example", "examples", "tags"}
_HARMLESS_KEY = f"mw_{'0' * 8}_{'0' * 64}"


def current_openapi():
    """Nothing connects to the database."""
    return create_app(Database("sqlite:///unused.db", 1), Settings()).openapi()


def record_openapi():
    OPENAPI.write_text(json.dumps(current_openapi(), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def record_release(*command):
    command = command or [Path(sys.executable).with_name("mendwise")]
    with tempfile.TemporaryDirectory() as folder, running_cluster() as cluster:
        file, url = Path(folder, "mendwise.db"), cluster.new_database_url()
        schema, on_sqlite, key = _serve_and_fill(command, f"sqlite:///{file}", file.parent)
        with closing(sqlite3.connect(file)) as connection:
            samples = [_without_secrets("\n".join(connection.iterdump()), on_sqlite, key)]
        _, on_postgresql, key = _serve_and_fill(command, url, file.parent)
        dump = cluster.run("pg_dump", "--no-owner", "--inserts", url).decode()
        # Newer versions of pg_dump add commands that older versions of psql do not know.
        samples.append(_without_secrets(re.sub(r"(?m)^\\(un)?restrict .*", "", dump), on_postgresql, key))

    (target := RELEASES / schema["info"]["version"]).mkdir(exist_ok=True)
    (target / "openapi.json").write_text(json.dumps(_without_prose(schema), separators=(",", ":")) + "\n")
    (target / "library.txt").write_text("\n".join(library_surface()) + "\n")
    for kind, sample in zip(DATABASE_KINDS, samples, strict=True):
        save_sample(target.name, kind, sample)


def _serve_and_fill(command, url, folder):
    with Deployment(url, folder, command, cwd=folder) as deployment:
        api = deployment.start_api("--no-worker", webhook_hosts="cmms.example").ready()
        key = deployment.start("keys", "create", "--read-only", "--fleet", "pumps").logged(r"(mw_\w+)\n")[1]
        client = deployment.client()
        schema, expected = ok(client.get("/openapi.json")), fill(client, deployment.start("worker").ready())
        api.stop()
    return schema, expected, key


def _without_secrets(sql, expected, key):
    """Put in secrets that nobody could take for real ones."""
    sql = sql.replace(sha256(key.encode()).hexdigest(), sha256(_HARMLESS_KEY.encode()).hexdigest())
    return Sample(re.sub(r"whsec_[\w+/=]+", "c2FtcGxl", sql), expected | {"key": _HARMLESS_KEY})


def _without_prose(node, holds_names=False):
    if isinstance(node, list):
        return [_without_prose(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        name: value if name == "default" else _without_prose(value, name == "properties")
        for name, value in node.items()
        if holds_names or name not in _PROSE
    }


if __name__ == "__main__":
    name, *arguments = sys.argv[1:] or [""]
    {"openapi": record_openapi, "release": record_release}.get(name, lambda *_: sys.exit(__doc__))(*arguments)
