"""Waiting for other threads and processes, without assuming how fast they are."""

import os
import time
from pathlib import Path


def eventually(condition, seconds=60):
    """The first true value that `condition` returns."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Still not so after {seconds} seconds."
        time.sleep(0.03)
    return value


def traced_processes(trace):
    """The ids of the processes in which a drill has started."""
    return [int(line) for line in trace.read_text().split()] if trace.exists() else []


def is_running(process_id):
    """A process that has died but has not been reaped does not count."""
    try:
        os.kill(process_id, 0)
        return not Path("/proc").is_dir() or ") Z " not in Path(f"/proc/{process_id}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return False
