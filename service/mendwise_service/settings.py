"""Everything that an operator can set, each as MENDWISE_<NAME> in the environment."""

from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt
from pydantic_settings import BaseSettings, SettingsConfigDict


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
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"
    """`auto` writes text to a terminal, and JSON to anything else."""
