"""Telling other threads and processes that a transaction has committed.

A signal only saves waiting. It can be lost or repeated, so whoever listens also polls.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psycopg
from sqlalchemy import Connection, Engine, func, select

logger = logging.getLogger(__name__)

_CHANNEL = "mendwise"
_PENDING = "mendwise_topics"


def announce(connection: Connection, topic: str) -> None:
    """Signal `topic` when this write transaction ends."""
    connection.info[_PENDING].add(topic)
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_notify(_CHANNEL, topic)))


class Signals:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._listeners: dict[str, list[Callable[[], object]]] = {}
        self._lock = threading.Lock()
        self._closed = threading.Event()

    @contextmanager
    def listening(self, topic: str, listener: Callable[[], object]) -> Iterator[None]:
        """The listener runs on another thread, and must return at once."""
        with self._lock:
            self._listeners.setdefault(topic, []).append(listener)
        try:
            yield
        finally:
            with self._lock:
                self._listeners[topic].remove(listener)
                if not self._listeners[topic]:
                    del self._listeners[topic]

    @contextmanager
    def sent_on_commit(self, connection: Connection) -> Iterator[None]:
        topics: set[str] = set()
        connection.info[_PENDING] = topics
        yield
        for topic in topics:
            self._deliver(topic)

    def hear_other_processes(self) -> None:
        """SQLite has no way to; there, polling has to do."""
        if self._engine.dialect.name == "postgresql":
            threading.Thread(target=self._relay, name="signal-relay", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _deliver(self, topic: str) -> None:
        with self._lock:
            for listener in self._listeners.get(topic, ()):
                listener()

    def _relay(self) -> None:
        _, parameters = self._engine.dialect.create_connect_args(self._engine.url)
        while not self._closed.is_set():
            try:
                with psycopg.connect(**{**parameters, "autocommit": True}) as connection:
                    connection.execute(f"LISTEN {_CHANNEL}")
                    while not self._closed.is_set():
                        for notification in connection.notifies(timeout=1):
                            self._deliver(notification.payload)
            except psycopg.Error as error:
                logger.debug("Lost the connection for signals: %s", error)
                self._closed.wait(1)
