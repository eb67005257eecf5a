"""Real processes for system tests: the service, its workers, and a PostgreSQL of their own."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import httpx

from tests.support.service import TEST_FEATURES, Calls
from tests.support.waiting import eventually

ROOT = Path(__file__).parents[2]
WITH_DRILLS = [
    sys.executable,
    "-c",
    f"from mendwise_service.run.cli import main; exit(main(features={TEST_FEATURES}))",
]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Client(Calls, httpx.Client):
    def __init__(self, port, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=150, trust_env=False)


class Process(subprocess.Popen):
    def __init__(self, command, environment, log, folder=ROOT):
        self._log = log
        with log.open("w") as output:
            super().__init__(
                command, env=environment, cwd=folder, stdout=output, stderr=output, start_new_session=True
            )

    @property
    def log(self):
        return self._log.read_text()

    def logged(self, pattern):
        """Wait for this to appear in the log, and return the match."""

        def found():
            has_ended = self.poll() is not None
            match = re.search(pattern, self.log)
            assert match or not has_ended, self.log
            return match

        return eventually(found, 120)

    def ready(self):
        self.logged("Serving" if "serve" in self.args else "Worker started")
        return self

    def crash(self):
        """`kill -9`, of this process and not of its children."""
        self.kill()
        self.wait()

    def stop(self):
        self.terminate()
        return self.wait(60)


class Deployment(ExitStack):
    """Processes on one database. All are killed on leaving, and their logs printed for a failed test."""

    def __init__(self, database_url, folder, command=WITH_DRILLS, cwd=ROOT):
        super().__init__()
        self.folder, self._command, self._cwd = folder, command, cwd
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MENDWISE_")}
        self.environment = inherited | {"MENDWISE_DATABASE_URL": database_url}
        self.port = free_port()

    def start(self, *arguments, **settings):
        environment = self.environment | {
            f"MENDWISE_{name.upper()}": str(value) for name, value in settings.items()
        }
        process = Process(
            [*self._command, *arguments], environment, self.folder / f"{uuid4().hex}.log", self._cwd
        )
        self.callback(self._end, process)
        return process

    def start_api(self, *arguments, **settings):
        return self.start("serve", "--port", str(self.port), *arguments, **settings)

    def client(self, key=None, port=None):
        client = Client(port or self.port, key)
        self.callback(client.close)
        return client

    @staticmethod
    def _end(process):
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        print(
            process.args[-4:],
            *[line for line in process.log.splitlines() if '"Request"' not in line],
            sep="\n",
        )


def postgresql_tools():
    """The folder that holds `initdb`, or None."""
    found = [
        *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")),
        *filter(None, [shutil.which("initdb")]),
    ]
    return Path(found[-1]).resolve().parent if found else None


class Cluster:
    """A PostgreSQL server that a test may stop."""

    def __init__(self, folder):
        self.port, self._data = free_port(), f"{folder}/data"
        self._user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.
        if self._user:
            shutil.chown(folder, self._user)
        self.run("initdb", "-D", self._data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self.run("pg_ctl", "start", "-w", "-D", self._data, "-o", options, "-l", f"{self._data}/log")

    def crash(self):
        """Stop without a checkpoint, so that starting again has to recover."""
        self.run("pg_ctl", "stop", "-w", "-D", self._data, "-m", "immediate")

    def new_database_url(self):
        self.run(
            "createdb", "-h", "127.0.0.1", "-p", str(self.port), "-U", "postgres", name := f"d{uuid4().hex}"
        )
        return f"postgresql://postgres@127.0.0.1:{self.port}/{name}"

    def run(self, tool, *arguments, **options):
        command = [postgresql_tools() / tool, *arguments]
        done = subprocess.run(command, user=self._user, cwd="/", capture_output=True, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout


@contextmanager
def running_cluster():
    with tempfile.TemporaryDirectory() as folder:
        cluster = Cluster(folder)
        cluster.start()
        try:
            yield cluster
        finally:
            cluster.crash()
