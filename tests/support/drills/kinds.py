import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mendwise.errors import InsufficientData
from mendwise_service.core.api.schemas import RequestModel
from mendwise_service.jobs.definition import JobKind, Parts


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
    job.stage("Drilling")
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


class SplitDrillRequest(RequestModel):
    parts: list[DrillRequest]


@dataclass
class SplitDrillResult:
    parts: list[list[float] | str]
    """Each part's times, or the code of its error."""


def run_split_drill(request, job):
    return SplitDrillResult(
        [part.times if isinstance(part, DrillResult) else part.code for part in job.parts]
    )


_PARTS = Parts(
    "Drilling in parts",
    DrillResult,
    count=lambda request, job: len(request.parts),
    run=lambda request, job, number: run_drill(request.parts[number], job),
)
SPLIT_DRILL = JobKind("split_drill", SplitDrillRequest, SplitDrillResult, run_split_drill, parts=_PARTS)
