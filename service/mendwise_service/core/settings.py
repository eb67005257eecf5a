"""Everything that an operator can set, each as MENDWISE_<NAME> in the environment."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from mendwise_service.core.hosts import host_and_port


def _checked_host(entry: str) -> str:
    host_and_port(entry)
    return entry


_Host = Annotated[str, AfterValidator(_checked_host)]
_Delay = Annotated[float, Field(ge=0, le=30 * 86_400)]
_COMMA_SEPARATED = BeforeValidator(
    lambda given: given.replace(",", " ").split() if isinstance(given, str) else given
)
_RETRY_SECONDS = (5, 30, 300, 1800, 7200, 18_000, 36_000, 36_000)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="MENDWISE_",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    database_url: str = Field(default="sqlite:///mendwise.db", repr=False)
    """A SQLAlchemy URL, for SQLite or PostgreSQL."""
    database_timeout_seconds: PositiveFloat = 20
    """How long to wait for a lock or a connection before answering 503."""
    database_connections: int = Field(default=20, ge=5)
    """The most connections that a process holds for requests and chores."""
    max_import_bytes: PositiveInt = 100 * 2**20
    """The largest file that can be imported, and the most that a workbook may unpack to."""
    job_processes: PositiveInt = 2
    """How many long jobs a worker runs at once. Short jobs always have room besides."""
    short_job_seconds: PositiveFloat = 2
    """A job that computes for longer than this counts as long."""
    job_timeout_seconds: PositiveFloat = 3600
    """How long a job may compute."""
    job_attempts: PositiveInt = 3
    """How often a job may lose its process before it fails."""
    worker_expiry_seconds: PositiveFloat = 10
    """How long a worker may be silent before another takes over its jobs."""
    drain_seconds: float = Field(default=20, ge=0)
    """How long running jobs may go on after SIGTERM before they return to the queue."""
    job_retention_days: float = Field(default=90, ge=0, le=36_500)
    """How long finished jobs and webhook deliveries are kept. 0 keeps them for ever."""
    require_key: bool = False
    """Ask for an API key on loopback too. On any other address this is always on."""
    max_body_bytes: PositiveInt = 256 * 2**20
    max_queued_jobs: PositiveInt = 1000
    max_requests_per_second: PositiveFloat = 500
    """For each key and API process, with bursts of ten seconds' worth."""
    webhook_hosts: Annotated[tuple[_Host, ...], NoDecode, _COMMA_SEPARATED] = ()
    """Where webhooks may go, each as `host` or `host:port`."""
    webhook_timeout_seconds: PositiveFloat = 10
    webhook_retry_seconds: Annotated[tuple[_Delay, ...], NoDecode, _COMMA_SEPARATED] = _RETRY_SECONDS
    """The pauses between attempts to deliver a webhook."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"
    """`auto` writes text to a terminal, and JSON to anything else."""
