"""How long repairs and PMs take, in hours whatever the fleet's unit of age."""

from mendwise.models.durations.job_times import JobTime, job_time

__all__ = ["JobTime", "job_time"]
