"""One report from those of independent parts, each of which becomes a stratum."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from mendwise.errors import Notice
from mendwise.models.report import FitReport, covariance_rows

_BY_STRATUM = (
    "parameters",
    "derived",
    "tests",
    "curves",
    "frailties",
    "selection",
    "findings",
    "leaderboard",
)


def joined_report(reports: Mapping[str, FitReport], titles: Mapping[str, str]) -> FitReport:
    """The likelihoods multiply. A warning that only some parts raise opens with the part's title."""
    parts = list(reports.values())
    joined: dict[str, Any] = {
        name: tuple(
            replace(item, stratum=f"{part}:{item.stratum}" if item.stratum else part)
            for part, report in reports.items()
            for item in getattr(report, name)
        )
        for name in _BY_STRATUM
    }
    # A partial likelihood and a full one are on different scales.
    comparable = len({part.baseline == "nonparametric" for part in parts}) == 1
    for name in ("log_likelihood", "aic", "bic"):
        values = [getattr(part, name) for part in parts]
        joined[name] = sum(values) if comparable and None not in values else None
    blocks = [np.array(part.covariance, dtype=float) for part in parts if part.covariance]
    return replace(
        max(parts, key=lambda part: part.failure_count),
        failure_count=sum(part.failure_count for part in parts),
        converged=all(part.converged for part in parts),
        covariance=covariance_rows(block_diag(*blocks)) if blocks else (),
        warnings=tuple(dict.fromkeys(_titled_warnings(reports, titles))),
        **joined,
    )


def _titled_warnings(reports: Mapping[str, FitReport], titles: Mapping[str, str]) -> Iterator[Notice]:
    for part, report in reports.items():
        for notice in report.warnings:
            shared = all(notice in other.warnings for other in reports.values())
            yield notice if shared else Notice(notice.code, f"{titles[part]}: {notice.message}")
