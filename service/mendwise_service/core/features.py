"""The packages that make up the service, and the convention by which they join it.

A feature's `routes` module has a `router`. Its `kinds` module, if it has one, defines `JobKind`s.
"""

from collections.abc import Iterable, Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

FEATURES = tuple(
    f"mendwise_service.{name}"
    for name in (
        "histories.fleets",
        "histories.devices",
        "histories.events",
        "imports",
        "analyses.summaries",
        "analyses.fits",
        "analyses.checks",
        "analyses.planning",
        "analyses.forecasts",
        "analyses.backtests",
        "analyses.reviews",
        "reports",
        "jobs",
        "pages",
        "analyses.standing",
        "jobs.webhooks",
        "core.access",
        "run.health",
    )
)


def feature_modules(features: Iterable[str], name: str) -> Iterator[ModuleType]:
    """The module of this name in each feature that has one."""
    for package in features:
        if find_spec(f"{package}.{name}"):
            yield import_module(f"{package}.{name}")
