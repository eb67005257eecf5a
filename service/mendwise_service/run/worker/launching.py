"""How child processes start. This module imports little, so that they can warm up while the parent does."""

import multiprocessing
import os
import sys
from collections.abc import Sequence
from multiprocessing.context import SpawnContext
from typing import cast


def process_context(features: Sequence[str]) -> SpawnContext:
    """On Linux, children fork in milliseconds from a server that has done the imports.

    Elsewhere forking is unsafe, and each child takes a few seconds to start.
    """
    # Jobs run side by side, and sums over several threads would not give the same digits everywhere.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(
        ["mendwise_service.run.worker.child", *(f"{name}.kinds" for name in features)]
    )
    forkserver.ensure_running()
    return cast(SpawnContext, multiprocessing.get_context("forkserver"))
