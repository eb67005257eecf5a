"""Warm child processes. A job gets one that already holds its fleet, if there is one."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mendwise_service.core.settings import Settings
from mendwise_service.histories.fleets.snapshots import Snapshot
from mendwise_service.jobs.lifecycle import Claim, Report
from mendwise_service.run.worker.child import Done, serve_jobs
from mendwise_service.run.worker.launching import process_context


class ChildDied(Exception):
    """The child process ended in the middle of a job."""


class Child:
    def __init__(self, settings: Settings, features: Sequence[str]) -> None:
        context = process_context(features)
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(
            target=serve_jobs, args=(far_end, settings, features), name="mendwise-job"
        )
        with far_end:
            self._process.start()
        self.kept: frozenset[Snapshot] = frozenset()
        self.is_busy = False

    @property
    def has_died_idle(self) -> bool:
        """An idle child sends nothing, so anything to read is the end of its pipe."""
        return self._pipe.poll()

    def begin(self, claim: Claim) -> None:
        self.is_busy = True
        try:
            self._pipe.send(claim)
        except OSError as error:
            raise ChildDied from error

    def next_message(self, timeout: float) -> Report | Done | None:
        try:
            message: Report | Done | None = self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError) as error:
            raise ChildDied from error
        if isinstance(message, Done):
            self.kept, self.is_busy = message.kept, False
        return message

    def kill(self) -> None:
        self._pipe.close()
        self._process.kill()
        self._process.join()


class ChildPool:
    def __init__(self, settings: Settings, features: Sequence[str]) -> None:
        self._settings, self._features = settings, features
        self._lock = threading.Lock()
        self._idle = [Child(settings, features)]
        self._most_idle = settings.job_processes + 1

    @contextmanager
    def child_for(self, snapshot: Snapshot) -> Iterator[Child]:
        """A child that is still busy on leaving is killed, which is how a computation is stopped."""
        child = self._take(snapshot)
        try:
            yield child
        finally:
            with self._lock:
                if child.is_busy:
                    child.kill()
                else:
                    self._idle.append(child)
                while len(self._idle) > self._most_idle:
                    self._idle.pop(0).kill()

    def keep_a_spare(self) -> None:
        with self._lock:
            self._top_up()

    def close(self) -> None:
        with self._lock:
            self._most_idle = 0
            while self._idle:
                self._idle.pop().kill()

    def _take(self, snapshot: Snapshot) -> Child:
        with self._lock:
            self._top_up()
            child = max(reversed(self._idle), key=lambda idle: snapshot in idle.kept)
            self._idle.remove(child)
            return child

    def _top_up(self) -> None:
        for child in [idle for idle in self._idle if idle.has_died_idle]:
            self._idle.remove(child)
            child.kill()
        if not self._idle:
            self._idle.append(Child(self._settings, self._features))
