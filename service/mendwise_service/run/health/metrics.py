"""Prometheus metrics. Those of requests are this process's own; the rest come from the database."""

from collections.abc import Iterator
from datetime import UTC, datetime

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import Connection, func, select

from mendwise_service.core.database.connection import Database, DatabaseUnavailable
from mendwise_service.core.database.tables import deliveries, jobs
from mendwise_service.run.worker.takeover import live_workers

_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")
_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)


class Metrics:
    def __init__(self, database: Database) -> None:
        registry = self._registry = CollectorRegistry()
        labels = ["method", "route"]
        self._requests = Counter(
            "mendwise_requests", "Requests answered.", [*labels, "status"], registry=registry
        )
        self._seconds = Histogram(
            "mendwise_request_seconds", "Time to answer.", labels, registry=registry, buckets=_SECONDS
        )
        ProcessCollector(registry=registry)
        registry.register(_StoredState(database))

    def count_request(self, method: str, route: str | None, status: int, seconds: float) -> None:
        """No label holds a caller's own words, so their number is bounded."""
        labels = (method if method in _METHODS else "other", route or "other")
        self._requests.labels(*labels, status).inc()
        self._seconds.labels(*labels).observe(seconds)

    def to_text(self) -> bytes:
        return generate_latest(self._registry)


class _StoredState(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        try:
            with self._database.read() as connection:
                gauges = list(_gauges(connection))
        except DatabaseUnavailable:
            gauges = []
        yield GaugeMetricFamily("mendwise_database_up", "Whether the database answers.", bool(gauges))
        yield from gauges


def _gauges(connection: Connection) -> Iterator[Metric]:
    yield GaugeMetricFamily(
        "mendwise_workers", "Workers with a fresh heartbeat.", len(live_workers(connection))
    )

    oldest = connection.scalar(select(func.min(jobs.c.created_at)).where(jobs.c.status == "queued"))
    waited = (datetime.now(UTC) - oldest).total_seconds() if oldest else 0
    yield GaugeMetricFamily("mendwise_queue_age_seconds", "The age of the oldest queued job.", waited)

    for name, table, statuses in (
        ("jobs", jobs, ("queued", "running", "succeeded", "failed", "cancelled")),
        ("webhook_deliveries", deliveries, ("pending", "delivered", "failed")),
    ):
        counts = {
            row[0]: row[1]
            for row in connection.execute(select(table.c.status, func.count()).group_by(table.c.status))
        }
        gauge = GaugeMetricFamily(f"mendwise_{name}", "How many are stored.", labels=["status"])
        for status in statuses:
            gauge.add_metric([status], counts.get(status, 0))
        yield gauge
