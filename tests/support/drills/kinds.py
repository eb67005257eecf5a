import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mendwise.errors import InsufficientData
from mendwise_service.core.api.schemas import RequestModel
from mendwise_service.jobs.definition import JobKind


class DrillRequest(RequestModel):
    until: str | None = None
    """Keep running until this file exists."""
    trace: str | None = None
    """Append the process's id to this file on starting."""
    end: Literal["succeed", "refuse", "raise", "die"] = "succeed"
    long: bool = False


@dataclass
class DrillResult:
    times: list[float]
    arrays: str
    """The same for two jobs only if they were handed the very same histories."""
    not_a_number: float | None = float("nan")


def run_drill(request, job):
    if request.trace:
        with Path(request.trace).open("a") as trace:
            print(os.getpid(), file=trace)
    while request.until and not Path(request.until).exists():
        job.progress(0.5)
        time.sleep(0.02)
    if request.end == "refuse":
        raise InsufficientData("too_few_failures", "There are too few failures.")
    if request.end == "raise":
        raise ZeroDivisionError("a secret of the code")
    if request.end == "die":
        os._exit(1)
    histories = job.histories
    mark = vars(histories).setdefault("mark", os.urandom(8).hex())
    return DrillResult(histories.events.time.tolist(), mark)


DRILL = JobKind("drill", DrillRequest, DrillResult, run_drill, is_long=lambda request: request.long)
